"""`NoisySimulator`: chooses a method that fits in memory, and runs it."""

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass, field
from functools import partial

import cirq
import numpy as np

from lcusim.backends.circuits.lightcone import LightCone, light_cone
from lcusim.backends.circuits.steps import Measurement, Steps, result
from lcusim.backends.costs import Cost
from lcusim.backends.dense import outcomes
from lcusim.backends.dense.registers import DensityMatrix, StateVector
from lcusim.backends.dense.tree import WORKING_COPIES, Tree
from lcusim.backends.mps.runs import LEAST_TOLERANCE, TOLERANCE
from lcusim.backends.mps.trajectories import MpsTrajectories
from lcusim.backends.trajectories import Trajectories
from lcusim.errors import InputError, check_choice, check_integer, check_real
from lcusim.machine import default_memory, headroom
from lcusim.wording import figure, in_bytes, plural, sheet

EXACT_METHODS = (StateVector.METHOD, DensityMatrix.METHOD)
METHODS = ("auto", *EXACT_METHODS, Trajectories.METHOD, MpsTrajectories.METHOD)
_MOST_SHOTS = 10**15  # Double precision counts exactly up to here.
_Solver = Tree | Trajectories | MpsTrajectories
Seed = int | np.random.SeedSequence | np.random.Generator | np.random.RandomState | None


@dataclass(frozen=True, eq=False)
class Solution:
    """A simulated circuit, from which any number of shots can be drawn.

    Attributes:
        method: `state_vector`, `density_matrix`, `trajectories` or `mps`.
        state: The normalised state of the chosen key's qubits, given that every other measurement
            records zero, before that key's own readout error: a vector if the method kept it pure,
            otherwise a density matrix. None if it is unknown, or that condition is impossible.
        acceptance: The probability of that condition, or None if it is unknown.
    """

    method: str
    state: np.ndarray | None = field(repr=False)
    acceptance: float | None
    _draw: outcomes.Shots = field(repr=False)
    _result: Callable[[np.ndarray], cirq.Result] = field(repr=False)

    def __repr__(self) -> str:
        rows = {"acceptance": figure(self.acceptance)}
        if self.state is not None:
            kind = "vector" if self.state.ndim == 1 else "density matrix"
            rows["state"] = f"{kind} of {plural(len(self.state).bit_length() - 1, 'qubit')}"
        return sheet(f"Solution by {self.method}", rows)

    def sample(self, repetitions: int, seed: Seed = None) -> cirq.Result:
        """Shots in random order, but for those that `shots_per_trajectory` bundles."""
        repetitions = check_integer("repetitions", repetitions, minimum=0)
        bits = self._draw.draw(repetitions, _generator(seed))
        return _with_truncation(self._result(bits), self._draw)

    def counts(self, shots: int, seed: Seed = None) -> tuple[cirq.Result, np.ndarray]:
        """Shots, as a result that holds each outcome once, and how often each occurred.

        With the exact methods, the cost hardly grows with the shots. A seed gives other shots
        here than in `sample`.
        """
        if (shots := check_integer("shots", shots, minimum=0)) > _MOST_SHOTS:
            raise InputError(f"shots must be at most {_MOST_SHOTS:.0e}, not {shots}.")
        rows, counts = self._draw.count(shots, _generator(seed))
        return _with_truncation(self._result(rows), self._draw), counts


class NoisySimulator(cirq.Sampler):
    """Simulates circuits that already hold their noise, such as those from `add_noise`.

    Args:
        seed: Fixes the shots of `run`.
        method: `state_vector` for noiseless circuits, `density_matrix`, or `trajectories` through
            qsim. `auto` takes the first of these that applies and fits in memory. `mps`
            follows trajectories of a matrix product state, at any width. It truncates, so `auto`
            never takes it, and its results have the attributes `discarded_weight` and `bond`.
        memory: The bytes that a simulation may take; by default half of the machine's, or of
            the limit on this process.
        max_discarded_weight: For `mps`, the most that one trajectory may discard. Bonds grow until
            they meet it, and if they cannot, sampling raises `InputError`.
        shots_per_trajectory: For `mps`, how many consecutive shots may share a trajectory. That is
            faster, but only whole bundles of this many shots are then independent.
    """

    def __init__(
        self,
        seed: Seed = None,
        *,
        method: str = "auto",
        memory: float | None = None,
        max_discarded_weight: float = TOLERANCE,
        shots_per_trajectory: int = 1,
    ) -> None:
        self._rng = _generator(seed)
        self._method = check_choice("method", method, METHODS)
        self.memory = default_memory() if memory is None else check_real("memory", memory)
        self._watches_limits = memory is None
        if self.memory <= 0:
            raise InputError(f"memory must be a positive number of bytes, not {memory}.")
        self._tolerance = check_discarded_weight(max_discarded_weight)
        self._bundle = check_integer("shots_per_trajectory", shots_per_trajectory, minimum=1)

    def __repr__(self) -> str:
        return f"<NoisySimulator: method {self._method}, up to {self.memory / 1e9:.3g} GB>"

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> list[cirq.Result]:
        repetitions = check_integer("repetitions", repetitions, minimum=0)
        results: list[cirq.Result] = []
        for resolver in cirq.to_resolvers(params):
            steps = _measured(cirq.resolve_parameters(program, resolver) if resolver else program)
            solver = self._choose(light_cone(steps))
            shots = outcomes.Afresh(solver) if isinstance(solver, Tree) else solver
            bits = shots.draw(repetitions, self._rng)
            results.append(_with_truncation(result(steps.clbits, bits, resolver), shots))
        return results

    def probabilities(
        self, circuit: cirq.AbstractCircuit, qubits: Iterable[cirq.Qid]
    ) -> np.ndarray:
        """The exact distribution of `qubits` at the end of the circuit, the first most significant.

        Measurements disturb the state and decide controlled gates, but nothing is post-selected. A
        qubit that the circuit never touches is 0.
        """
        steps = Steps(circuit)
        wanted = steps.measure(_check_qubits(qubits, steps))
        solver = self._choose(light_cone(steps, only=wanted), exact_only=True)
        assert isinstance(solver, Tree)
        return outcomes.probabilities(solver)

    def solve(self, circuit: cirq.AbstractCircuit, *, state_of: str | None = "system") -> Solution:
        """Simulate once, for shots to be drawn later and for the state under the key `state_of`."""
        cone, wires = _cone_and_wires(circuit, state_of)
        solver = self._choose(cone, keep=wires or ())
        to_result = partial(result, cone.source.clbits)
        if not isinstance(solver, Tree):
            return Solution(solver.METHOD, None, None, solver, to_result)
        shots, state, acceptance = outcomes.solve(solver, wires, self.memory)
        return Solution(solver.form.METHOD, state, acceptance, shots, to_result)

    def cost(
        self, circuit: cirq.AbstractCircuit, *, state_of: str | None = "system", patience: float = 5
    ) -> Cost:
        """The method, memory and nominal time of `solve`, and of each shot after it.

        Only `mps` simulates anything to find out, for about `patience` seconds at most.
        """
        cone, wires = _cone_and_wires(circuit, state_of)
        solver, _ = self._fitting(cone, wires or ())
        return solver.cost(patience) if isinstance(solver, MpsTrajectories) else solver.cost()

    def _choose(
        self, cone: LightCone, *, keep: Sequence[int] = (), exact_only: bool = False
    ) -> _Solver:
        solver, needed = self._fitting(cone, keep, exact_only)
        self._check_headroom(cone, needed)
        return solver

    def _fitting(
        self, cone: LightCone, keep: Sequence[int], exact_only: bool = False
    ) -> tuple[_Solver, int]:
        """A method and its bytes. Nothing of the state's size is allocated here."""
        noiseless = cone.is_noiseless
        obstacles = []
        fitting: Tree | None = None
        for form in (StateVector, DensityMatrix):
            if self._method not in ("auto", form.METHOD):
                continue
            if form is StateVector and not noiseless:
                obstacles.append("a state vector cannot hold noise")
                continue
            tree = Tree(cone, form, keep)
            if tree.memory > self.memory:
                obstacles.append(f"a {form.METHOD.replace('_', ' ')} needs {in_bytes(tree.memory)}")
                continue
            fitting = tree
            # Each reset of an entangled qubit doubles a state vector's work, but not a matrix's.
            if tree.hidden_forks <= min(len(cone.wires), outcomes.LISTED_FORKS):
                break
        if fitting is not None:
            return fitting, fitting.memory
        if self._method not in EXACT_METHODS and (self._method != "auto" or not noiseless):
            if exact_only:
                obstacles.append("trajectories give only samples, through run()")
            elif cone.has_control:
                obstacles.append("trajectories cannot run classical control")
            elif self._method == MpsTrajectories.METHOD:
                return MpsTrajectories(cone, self._tolerance, self._bundle, self.memory), 0
            elif (needed := Trajectories.memory(cone)) > self.memory:
                obstacles.append(f"trajectories need {in_bytes(needed)}")
            elif obstacle := Trajectories.obstacle():
                obstacles.append(obstacle)
            else:
                return Trajectories(cone), needed
        way_out = ' The method "mps" reaches further, if the entanglement is modest.'
        raise InputError(
            f"Cannot simulate {len(cone.wires)} qubits in {in_bytes(self.memory)} of memory: "
            f"{'; '.join(obstacles)}.{'' if exact_only or cone.has_control else way_out}"
        )

    def _check_headroom(self, cone: LightCone, needed: int) -> None:
        """Fail rather than be killed. Another method would fit, but would draw other shots."""
        if self._watches_limits and needed > (left := headroom()):
            raise InputError(
                f"Simulating {len(cone.wires)} qubits needs {in_bytes(needed)}, and only "
                f"{in_bytes(left)} is left under this process's memory limit. Free some memory, or "
                "raise the limit of the worker, job or container."
            )


def max_exact_qubits(memory: float | None = None) -> int:
    """The width up to which any noisy circuit without mid-circuit measurement is solved exactly."""
    entries = int(default_memory() if memory is None else memory) // (8 * WORKING_COPIES)
    return max(entries.bit_length() - 1, 0) // 2


def check_discarded_weight(value: object) -> float:
    if not LEAST_TOLERANCE <= (weight := check_real("max_discarded_weight", value)) <= 0.1:
        raise InputError(
            f"max_discarded_weight must lie between {LEAST_TOLERANCE:g} and 0.1, not {value}."
        )
    return weight


def _with_truncation(shots: cirq.Result, source: outcomes.Shots) -> cirq.Result:
    """Attributes on Cirq's own class, since Cirq could not store a subclass as JSON."""
    if isinstance(source, MpsTrajectories):
        vars(shots).update(source.truncation._asdict())
    return shots


def _cone_and_wires(
    circuit: cirq.AbstractCircuit, key: str | None
) -> tuple[LightCone, tuple[int, ...] | None]:
    """The light cone, and the wires under `key` if it is measured once and at the end."""
    cone = light_cone(steps := _measured(circuit))
    named = [s for s in steps.steps if isinstance(s, Measurement) and str(s.key) == key]
    if len(named) == 1 and cone.final.get(named[0].wires[0]) == named[0].clbits[0]:
        return cone, named[0].wires
    return cone, None


def _measured(circuit: cirq.AbstractCircuit) -> Steps:
    if not (steps := Steps(circuit)).num_clbits:
        raise InputError("The circuit has no measurements to sample.")
    return steps


def _check_qubits(given: Iterable[cirq.Qid], steps: Steps) -> list[cirq.Qid]:
    if not isinstance(given, Iterable) or isinstance(given, Set):
        raise InputError(f"Give the qubits as a list, the most significant first, not {given!r}.")
    qubits = list(given)
    kinds = tuple({type(qubit) for qubit in steps.wires}) or cirq.Qid
    for index, qubit in enumerate(qubits):
        if not isinstance(qubit, kinds):
            raise InputError(f"{qubit!r} is not among the circuit's qubits, nor of their kind.")
        if qubit in qubits[:index]:
            raise InputError(f"{qubit!r} is listed twice.")
    return qubits


def _generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**31 - 1)
    if seed is not None and not isinstance(seed, np.random.SeedSequence | np.random.Generator):
        seed = check_integer("seed", seed, minimum=0)
    return np.random.default_rng(seed)
