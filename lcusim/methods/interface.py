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
        """Turn a point's counts into the measured values of its row.

        Args:
            point: The value of each sweep key.
            facts: What was stored beside the counts, such as noiseless values and costs.
            counts: The histogram of each of the point's circuits, by its role.

        Returns:
            The values, by the name of their column.
        """

    def estimates(self, row: Mapping[str, Any], counts: Counts, groups: GroupsByRole) -> Columns:
        """Work out the columns that need more than the summed histograms.

        Args:
            row: The point, its facts, and what `columns` returned.
            counts: The histogram of each of the point's circuits, by its role.
            groups: By role, a histogram of all bits for each independent group of shots.

        Returns:
            Further values, by the name of their column. By default there are none.
        """
        return {}


class Variant(NamedTuple):
    """A compiled circuit as `Program.variant` changes it. `flip` inverts the last flag's bit."""

    basis: str | None = None
    flag: str | None = None
    twin: bool = False
    flip: bool = False


class CircuitMethod(Method):
    """The base class for a study's `method` that runs circuits, on the simulator or on hardware.

    A subclass must set `name` and define `circuits`. It then gets every backend, noise model and
    observable. Its methods take a `Problem`, which holds a Hamiltonian, a formula, a time, an
    initial state and the options that `predict` and `compile_program` share.

    Attributes:
        name: The value of a study's `method` key that selects it.
        keys: The sweep keys that it takes, beyond those that all such methods take.
        own_columns: The columns that only it fills.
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
        """Say which circuits the method runs.

        Args:
            asked: The problem that the study's point poses.

        Returns:
            A weight and a problem to compile for each circuit, the longest first. By default an
            observable is the weighted sum of its means over their accepted shots.
        """

    def target(self, asked: Problem) -> list[tuple[float, Problem]]:
        """Say what the method estimates, so that its noiseless values can be computed.

        Args:
            asked: The problem that the study's point poses.

        Returns:
            Pairs of a weight and a problem. The method estimates the weighted sum of an
            observable's means in these problems' states. By default they are the `circuits`.
        """
        return self.circuits(asked)

    def shares(self, asked: Problem) -> list[Fraction] | None:
        """Say how the study's shots are shared among the circuits.

        Args:
            asked: The problem that the study's point poses.

        Returns:
            The fraction of the shots for each of `circuits`. The default, None, gives each circuit
            the full number.
        """
        return None

    def cost(self, asked: Problem, gates: Callable[[Problem], float]) -> float:
        """Count the gates that the method must run to match the variance of one accepted shot.

        A circuit with g gates, the weight w and the success rate p adds w²/(p·n) to the variance of
        an observable of norm 1 if it gets n shots, which take n·g gates.

        Args:
            asked: The problem that the study's point poses.
            gates: A function that counts the gates of each problem in `circuits`.

        Returns:
            The gates when the shots are shared in the best way, which is (Σ |w| √(g/p))².
        """
        roots = (
            abs(w) * math.sqrt(gates(it) / (it.predict().p_success if it.formula.steps[1:] else 1))
            for w, it in self.circuits(asked)
        )
        return sum(roots) ** 2

    def diagnostics(self, main: Problem) -> dict[str, Variant]:
        """Name further circuits that are made from the first of `circuits`, if that has flags.

        Args:
            main: The problem of that first circuit.

        Returns:
            How each differs from it, by the role under which its counts are stored. By default
            there are none.
        """
        return {}

    def noiseless(self, target: Problem) -> Facts:
        """Compute noiseless values to store, beyond the observable and the state's error.

        Args:
            target: The first of the problems that the method `target` returns.

        Returns:
            The values by name. By default there are none.
        """
        return {}

    def note(self, asked: Problem) -> str | None:
        """Warn the user if the method will not do quite what was asked.

        Args:
            asked: The problem that the study's point poses.

        Returns:
            The text of the warning, or by default None.
        """
        return None

    def columns(self, point: Mapping[str, Any], facts: Facts, counts: Counts) -> Columns:
        """Turn a point's counts into the measured values of its row.

        Args:
            point: The value of each sweep key.
            facts: What was stored beside the counts, such as noiseless values and costs.
            counts: The histogram of each of the point's circuits, by its role.

        Returns:
            The values, by the name of their column. By default they are the shots, the successes,
            and the observable with its interval.
        """
        main = outcomes(facts["flags"], counts["main"])
        return {"shots": main.total(), "successes": main[""], **expectation_columns(facts, counts)}

    def estimates(self, row: Mapping[str, Any], counts: Counts, groups: GroupsByRole) -> Columns:
        """Work out the columns that need more than the summed histograms.

        Args:
            row: The point, its facts, and what `columns` returned.
            counts: The histogram of each of the point's circuits, by its role.
            groups: By role, a histogram of all bits for each independent group of shots.

        Returns:
            Further values, by the name of their column. By default they are the corrected and the
            mitigated values of what `columns` has counted.
        """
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
