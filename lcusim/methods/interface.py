"""What a method must say: which keys it takes, which circuits it needs, and what its counts mean.

Compiling, noise, observables, mitigation, backends and storage are the same for all methods, and
none of them asks for a method's name.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import cirq

from lcusim.backends.costs import Cost
from lcusim.devices import Device
from lcusim.exact.fitting import COHERENT
from lcusim.hamiltonians import Hamiltonian, InitialState
from lcusim.methods.counts import RATES, Counts, Facts, GroupsByRole, expectation_columns, outcomes
from lcusim.methods.problem import Problem
from lcusim.mitigation.estimation import mitigated_columns
from lcusim.mitigation.readout import corrected_columns

if TYPE_CHECKING:
    from lcusim.studies.definition.point import Point

Columns = dict[str, Any]


class Method(ABC):
    """A value of a study's `method` key.

    Attributes:
        keys: The sweep keys that it takes, beyond those that all methods of its kind take. Other
            methods' keys have no effect on it, and are empty in its rows.
        own_columns: The columns that only it fills.
    """

    name: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ()
    own_columns: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def columns(self, point: Mapping[str, Any], facts: Facts, counts: Counts) -> Columns:
        """A row's measured values, from its stored facts and each role's histogram."""

    def estimates(self, row: Mapping[str, Any], counts: Counts, groups: GroupsByRole) -> Columns:
        """The columns that need more than histograms. `row` has the point, facts and `columns`."""
        return {}


class Variant(NamedTuple):
    """A compiled circuit as `Program.variant` changes it. `flip` inverts the last flag's bit."""

    basis: str | None = None
    flag: str | None = None
    twin: bool = False
    flip: bool = False


class CircuitMethod(Method):
    """A method that runs circuits, on the simulator or on hardware.

    Attributes:
        ignores: Keys that all other such methods take, but that have no effect on this one.
        fit: The `method` of `fit_formula` that gives its weights.
        shots_note: What the report says of its shots, if not every circuit gets them all.
        postselects: Whether a shot is of no further use once a flag reads 1. If not, all its bits
            are stored for `estimates`, and the fact `parts` lists each circuit as a `Part`.
    """

    shots_note: ClassVar[str] = ""
    postselects: ClassVar[bool] = True
    ignores: ClassVar[tuple[str, ...]] = ()
    fit: ClassVar[str] = COHERENT

    @abstractmethod
    def circuits(self, asked: Problem) -> list[tuple[float, Problem]]:
        """What to compile for the study's problem, the longest first, each with a weight.

        By default an observable is the weighted sum of its means over the accepted shots.
        """

    def target(self, asked: Problem) -> list[tuple[float, Problem]]:
        """What the method estimates: the weighted sum of the means in these problems' states."""
        return self.circuits(asked)

    def shares(self, asked: Problem) -> list[Fraction] | None:
        """The part of the study's shots that each of `circuits` gets. By default each gets all."""
        return None

    def cost(self, asked: Problem, gates: Callable[[Problem], float]) -> float:
        """The gates that buy the variance of one shot, given the `gates` of each of `circuits`.

        A circuit with g gates, the weight w and the success rate p adds w²/(p·n) to the variance
        of an observable of norm 1, for n·g gates. The best n make the price (Σ |w| √(g/p))².
        """
        roots = (
            abs(w) * math.sqrt(gates(it) / (it.predict().p_success if it.formula.steps[1:] else 1))
            for w, it in self.circuits(asked)
        )
        return sum(roots) ** 2

    def diagnostics(self, main: Problem) -> dict[str, Variant]:
        """Further circuits by role, made from the first of `circuits` if that has flags."""
        return {}

    def noiseless(self, target: Problem) -> Facts:
        """What the first `target` gives, apart from the observable and the state's error."""
        return {}

    def note(self, asked: Problem) -> str | None:
        """A warning, if the method will not do quite what was asked."""
        return None

    def columns(self, point: Mapping[str, Any], facts: Facts, counts: Counts) -> Columns:
        """By default the shots, those that succeeded, and the observable."""
        main = outcomes(facts["flags"], counts["main"])
        return {"shots": main.total(), "successes": main[""], **expectation_columns(facts, counts)}

    def estimates(self, row: Mapping[str, Any], counts: Counts, groups: GroupsByRole) -> Columns:
        """By default the corrected and the mitigated values of what `columns` has counted."""
        counted = [rate for rate, count in RATES.items() if count in row]
        corrected = corrected_columns(row, counts, counted, groups.get("main", ()))
        return corrected | mitigated_columns(row, groups, counted)


class Drawn(NamedTuple):
    """Simulated shots.

    Attributes:
        groups: A histogram for each independent group of twirled instances or of trajectories,
            with all bits in its keys.
        facts: How far the simulation is from exact. Of each figure, a point keeps the largest.
    """

    groups: list[Counter[str]]
    facts: Mapping[str, float] = {}


class Experiment(Protocol):
    """A point made ready to sample. Each role takes some shots and gives a histogram."""

    @property
    def facts(self) -> Facts:
        """What is known without sampling: noiseless values, costs and the placement."""

    @property
    def roles(self) -> tuple[str, ...]:
        """The names of what must be sampled, `main` first."""

    @property
    def memory(self) -> int:
        """Roughly the most bytes that `sample` takes."""

    @property
    def cost(self) -> Cost:
        """That of simulating one typical circuit, or for a method without circuits its runs."""

    @property
    def block(self) -> int | None:
        """If shots take time, how many to draw with one seed: a power of ten."""

    def jobs(self, role: str, shots: int) -> list[tuple[cirq.Circuit, int]]:
        """One role's noiseless circuits, each with its share of `shots`."""

    def tally(self, role: str, result: cirq.Result) -> Counter[str]:
        """The histogram of one job. Histograms of one role add."""

    def sample(self, role: str, shots: int, seed: int) -> Counter[str]:
        """The histogram from the built-in simulation, under the point's noise."""

    def draw(self, role: str, shots: int, seed: int, first: int = 0) -> Drawn:
        """The same in full. The role already has `first` shots."""

    def simulated_facts(self) -> Facts:
        """What only the built-in simulation knows, such as the fidelity."""


class DirectMethod(Method):
    """A method that has no circuits, and draws its shots itself."""

    @abstractmethod
    def check(self, point: "Point", hamiltonian: Hamiltonian, device: Device) -> None:
        """Raise `InputError` if the point cannot run."""

    @abstractmethod
    def prepare(self, point: "Point", hamiltonian: Hamiltonian, state: InitialState) -> Experiment:
        """Make the point ready to sample."""
