"""`NoisySimulator`: chooses a method that fits in memory, and runs it."""

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass, field
from functools import partial

import cirq
import numpy as np

from lcusim.backends.circuits.lightcone import LightCone, light_cone
from lcusim.backends.circuits.steps import Measurement, Steps, result
from lcusim.backends.dense import outcomes
from lcusim.backends.dense.registers import DensityMatrix, StateVector
from lcusim.backends.dense.tree import WORKING_COPIES, Tree
from lcusim.backends.trajectories import Trajectories
from lcusim.errors import InputError, check_choice, check_integer, check_real
from lcusim.machine import default_memory, headroom
from lcusim.wording import figure, plural, sheet

_METHODS = ("auto", StateVector.METHOD, DensityMatrix.METHOD, Trajectories.METHOD)
_MOST_SHOTS = 10**15  # Double precision counts exactly up to here.
Seed = int | np.random.SeedSequence | np.random.Generator | np.random.RandomState | None


@dataclass(frozen=True, eq=False)
class Solution:
    """A simulated circuit, from which any number of shots can be drawn.

    Attributes:
        method: `state_vector`, `density_matrix` or `trajectories`.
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
        """Independent shots, in random order."""
        repetitions = check_integer("repetitions", repetitions, minimum=0)
        return self._result(self._draw.draw(repetitions, _generator(seed)))

    def counts(self, shots: int, seed: Seed = None) -> tuple[cirq.Result, np.ndarray]:
        """Independent shots, as a result that holds each outcome once, and how often each occurred.

        Except with trajectories, the cost hardly grows with the shots. A seed gives other shots
        here than in `sample`.
        """
        if (shots := check_integer("shots", shots, minimum=0)) > _MOST_SHOTS:
            raise InputError(f"shots must be at most {_MOST_SHOTS:.0e}, not {shots}.")
        rows, counts = self._draw.count(shots, _generator(seed))
        return self._result(rows), counts


class NoisySimulator(cirq.Sampler):
    """Simulates circuits that already hold their noise, such as those from `add_noise`.

    Args:
        seed: Fixes the shots of `run`.
        method: `state_vector` for noiseless circuits, `density_matrix`, or `trajectories` through
            qsim. `auto` takes the first of these that applies and fits in memory.
        memory: The bytes that a simulation may take; by default half of the machine's, or of
            the limit on this process.
    """

    def __init__(
        self, seed: Seed = None, *, method: str = "auto", memory: float | None = None
    ) -> None:
        self._rng = _generator(seed)
        self._method = check_choice("method", method, _METHODS)
        self._memory = default_memory() if memory is None else check_real("memory", memory)
        self._watches_limits = memory is None
        if self._memory <= 0:
            raise InputError(f"memory must be a positive number of bytes, not {memory}.")

    def __repr__(self) -> str:
        return f"<NoisySimulator: method {self._method}, up to {self._memory / 1e9:.3g} GB>"

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> list[cirq.Result]:
        repetitions = check_integer("repetitions", repetitions, minimum=0)
        results: list[cirq.Result] = []
        for resolver in cirq.to_resolvers(params):
            steps = _measured(cirq.resolve_parameters(program, resolver) if resolver else program)
            solver = self._choose(light_cone(steps))
            shots = outcomes.Afresh(solver) if isinstance(solver, Tree) else solver
            results.append(result(steps.clbits, shots.draw(repetitions, self._rng), resolver))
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
        steps = _measured(circuit)
        cone = light_cone(steps)
        named = [s for s in steps.steps if isinstance(s, Measurement) and str(s.key) == state_of]
        wires = None
        if len(named) == 1 and cone.final.get(named[0].wires[0]) == named[0].clbits[0]:
            wires = named[0].wires
        solver = self._choose(cone, keep=wires or ())
        to_result = partial(result, steps.clbits)
        if isinstance(solver, Trajectories):
            return Solution(solver.METHOD, None, None, solver, to_result)
        shots, state, acceptance = outcomes.solve(solver, wires, self._memory)
        return Solution(solver.form.METHOD, state, acceptance, shots, to_result)

    def _choose(
        self, cone: LightCone, *, keep: Sequence[int] = (), exact_only: bool = False
    ) -> Tree | Trajectories:
        """Nothing of the state's size is allocated here."""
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
            if tree.memory > self._memory:
                obstacles.append(f"a {form.METHOD.replace('_', ' ')} needs {_size(tree.memory)}")
                continue
            fitting = tree
            # Each reset of an entangled qubit doubles a state vector's work, but not a matrix's.
            if tree.hidden_forks <= min(len(cone.wires), outcomes.LISTED_FORKS):
                break
        if fitting is not None:
            self._check_headroom(cone, fitting.memory)
            return fitting
        if self._method == Trajectories.METHOD or (self._method == "auto" and not noiseless):
            if exact_only:
                obstacles.append("trajectories give only samples, through run()")
            elif (needed := Trajectories.memory(cone)) > self._memory:
                obstacles.append(f"trajectories need {_size(needed)}")
            elif obstacle := Trajectories.obstacle(cone):
                obstacles.append(obstacle)
            else:
                self._check_headroom(cone, needed)
                return Trajectories(cone)
        raise InputError(
            f"Cannot simulate {len(cone.wires)} qubits in {_size(self._memory)} of memory: "
            f"{'; '.join(obstacles)}."
        )

    def _check_headroom(self, cone: LightCone, needed: int) -> None:
        """Fail rather than be killed. Another method would fit, but would draw other shots."""
        if self._watches_limits and needed > (left := headroom()):
            raise InputError(
                f"Simulating {len(cone.wires)} qubits needs {_size(needed)}, and only "
                f"{_size(left)} is left under this process's memory limit. Free some memory, or "
                "raise the limit of the worker, job or container."
            )


def max_exact_qubits(memory: float | None = None) -> int:
    """The width up to which any noisy circuit without mid-circuit measurement is solved exactly."""
    entries = int(default_memory() if memory is None else memory) // (8 * WORKING_COPIES)
    return max(entries.bit_length() - 1, 0) // 2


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


def _size(size: float) -> str:
    return f"{size / 2**30:.3g} GiB" if size < 2**100 else f"2^{int(size).bit_length() - 1} bytes"
