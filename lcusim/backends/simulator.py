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
    """A circuit that has been simulated, and from which any number of shots can be drawn.

    `NoisySimulator.solve` returns one. A shot is called accepted if every measurement records zero,
    apart from the one under the key that was passed as `state_of`.

    Attributes:
        method: The method that was used, which is `"state_vector"`, `"density_matrix"`,
            `"trajectories"` or `"mps"`.
        state: The normalised state of the qubits under that key in an accepted shot, before their
            own readout error. It is a vector if the method kept it pure, and otherwise a density
            matrix. It is None if the method only samples, the key is not measured once and at the
            end, the matrix is too large, or no shot can be accepted.
        acceptance: The probability that a shot is accepted, or None if it is not known.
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
        """Draw shots of the circuit.

        Args:
            repetitions: The number of shots.
            seed: A whole number, or a NumPy generator or seed sequence, that fixes the shots. By
                default they differ from call to call, whatever the simulator's own seed.

        Returns:
            The shots, as from any Cirq sampler. They are independent and in random order, except
            for those that share a trajectory through `shots_per_trajectory`.

        Raises:
            InputError: If `repetitions` or the seed is not a whole number of at least 0, or the
                method `"mps"` cannot keep within `max_discarded_weight`.
        """
        repetitions = check_integer("repetitions", repetitions, minimum=0)
        bits = self._draw.draw(repetitions, _generator(seed))
        return _with_truncation(self._result(bits), self._draw)

    def counts(self, shots: int, seed: Seed = None) -> tuple[cirq.Result, np.ndarray]:
        """Draw shots of the circuit, and count how often each outcome occurs.

        With a state vector or a density matrix, the cost hardly grows with the number of shots, so
        use this for millions of them.

        Args:
            shots: The number of shots, up to 10¹⁵.
            seed: Fixes the shots, as in `sample`. The same seed gives other shots here than there.

        Returns:
            A pair of a Cirq result, which holds each outcome that occurred once, and an array of
            how often each of them occurred.

        Raises:
            InputError: If `shots` or the seed is out of range, or the method `"mps"` cannot keep
                within `max_discarded_weight`.
        """
        if (shots := check_integer("shots", shots, minimum=0)) > _MOST_SHOTS:
            raise InputError(f"shots must be at most {_MOST_SHOTS:.0e}, not {shots}.")
        rows, counts = self._draw.count(shots, _generator(seed))
        return _with_truncation(self._result(rows), self._draw), counts


class NoisySimulator(cirq.Sampler):
    """A Cirq sampler for circuits that already hold their noise, such as those from `add_noise`.

    It adds no noise of its own, so it also runs noiseless circuits. Use `run` for shots, as with
    any `cirq.Sampler`. Use `probabilities` for an exact distribution, and `solve` for the state
    that success leaves. Measurement in mid-circuit and reset are supported, and so is classical
    control with the two exact methods.

    Args:
        seed: A whole number, or a NumPy generator or seed sequence, that fixes the shots of `run`.
        method: How to simulate.

            - `"auto"` takes the first of the next three that applies and fits in memory.
            - `"state_vector"` is exact, for circuits with no noise but final readout error.
            - `"density_matrix"` is exact for any noise, and its memory grows as 4ⁿ.
            - `"trajectories"` simulates each shot with its own random errors. It needs qsim.
            - `"mps"` does so on a matrix product state, at any width. It truncates the state, so
              its results have the further attributes `discarded_weight` and `bond`.
        memory: The bytes that a simulation may take. By default this is half of the machine's
            memory, or half of the limit on this process if that is less.
        max_discarded_weight: For `"mps"`, the most squared norm that truncation may drop from one
            trajectory. Bonds grow until they meet it, and if they cannot, sampling raises
            `InputError`.
        shots_per_trajectory: For `"mps"`, how many consecutive shots may share one trajectory.
            Sharing is faster, but only whole bundles of this many shots are then independent.

    Attributes:
        memory: The bytes that a simulation may take.

    Raises:
        InputError: If the method is unknown, or another argument is out of range.

    Examples:
        >>> import cirq
        >>> import lcusim
        >>> a, b = cirq.LineQubit.range(2)
        >>> bell = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.measure(a, b, key="system"))
        >>> noisy = lcusim.add_noise(bell, "uniform:two_qubit=0.15")
        >>> simulator = lcusim.NoisySimulator(seed=1)
        >>> simulator.run(noisy, repetitions=100).measurements["system"].shape
        (100, 2)
        >>> print(simulator.probabilities(noisy, [a, b]).round(3))
        [0.46 0.04 0.04 0.46]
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
        """Sample a circuit for each setting of its parameters. Cirq's `run` calls this too.

        Args:
            program: The circuit, with its noise and at least one measurement.
            params: The values of the circuit's symbols, as any Cirq sweep. Pass None if it has
                none.
            repetitions: The number of shots for each setting.

        Returns:
            One result for each setting, in the order of the sweep.

        Raises:
            InputError: If `repetitions` is out of range, the circuit has no measurement or has an
                operation that cannot be simulated, or no allowed method applies and fits in memory.
                Also if the method `"mps"` cannot keep within `max_discarded_weight`.
        """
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
        """Compute the exact distribution of some qubits at the end of a circuit.

        The circuit's own measurements disturb the state and decide its classically controlled
        gates, but no outcome is post-selected.

        Args:
            circuit: The circuit, with its noise. It needs no measurement.
            qubits: The qubits to read, in order. One that the circuit never touches reads 0.

        Returns:
            The probability of each of their 2ⁿ bit strings, with the first qubit as the most
            significant bit.

        Raises:
            InputError: If the qubits are given as a set, repeated or not of the circuit's kind, the
                circuit cannot be simulated, or no exact method is allowed and fits in memory.
        """
        steps = Steps(circuit)
        wanted = steps.measure(_check_qubits(qubits, steps))
        solver = self._choose(light_cone(steps, only=wanted), exact_only=True)
        assert isinstance(solver, Tree)
        return outcomes.probabilities(solver)

    def solve(self, circuit: cirq.AbstractCircuit, *, state_of: str | None = "system") -> Solution:
        """Simulate a circuit once, to get its state after success and to draw shots from it later.

        The methods `"trajectories"` and `"mps"` give no state, and do their work only when shots
        are drawn.

        Args:
            circuit: The circuit, with its noise and at least one measurement.
            state_of: The measurement key whose qubits' state is wanted, given that every other
                measurement records zero. Pass None if you need only shots.

        Returns:
            The state, the probability of that condition, and methods that draw shots.

        Raises:
            InputError: If the circuit has no measurement or has an operation that cannot be
                simulated, or no allowed method applies and fits in memory.
        """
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
        """Forecast the method, the memory and the time that `solve` would take.

        Only the method `"mps"` simulates anything to find out.

        Args:
            circuit: The circuit, with its noise and at least one measurement.
            state_of: The key that would be passed to `solve`.
            patience: For `"mps"`, roughly the most seconds to spend on trial trajectories.

        Returns:
            A `Cost` with the `method`, its `memory` in bytes, the `seconds` before the first shot,
            and the `shot_seconds` of each shot. The times are nominal ones for one core.

        Raises:
            InputError: If the circuit has no measurement or has an operation that cannot be
                simulated, or no allowed method applies and fits in memory.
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
    """Find how many qubits a noisy circuit can have and still be sure of an exact simulation.

    This holds for circuits that measure only at the end. A wider one may fit too, if it uses few of
    its qubits at a time.

    Args:
        memory: The bytes available. By default they are those that `NoisySimulator` would allow
            itself.

    Returns:
        The most qubits whose density matrix fits, together with its working copies.
    """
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
