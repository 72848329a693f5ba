"""The repeat-until-success algorithm as one Cirq circuit with classical control.

The circuit has a round for each attempt that the plan allows. Round i is an attempt, measured under
`subtraction_i` and `addition_i`, and then a correction, measured under `correction_i`. Every gate
is conditioned on earlier bits. Cirq cannot condition a measurement, so a skipped part still
measures its flags, and nothing depends on what they read.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import cirq
import sympy

from lcusim.compiler.pipeline import compile_step
from lcusim.compiler.terms.decomposition import lower_state
from lcusim.devices import Device, load_device
from lcusim.errors import InputError
from lcusim.exact import Plan, Run
from lcusim.hamiltonians import InitialState
from lcusim.hamiltonians.states import spelled_out
from lcusim.wording import plural

MAX_ROUNDS = 200
MAX_GATES = 200_000


@dataclass(frozen=True, eq=False)
class FeedForward:
    """The repeat-until-success algorithm as one circuit. `compile_feedforward` returns it.

    Attributes:
        plan: The plan that the circuit carries out.
        circuit: The circuit, without noise. The system is on the first `cirq.LineQubit`s, and is
            measured under the key `system` in the last moment. Just before that, a completed run
            holds the same state as in `Plan.run`, up to a global phase.
    """

    plan: Plan
    circuit: cirq.Circuit

    def __repr__(self) -> str:
        size = plural(len(self.circuit.all_qubits()), "qubit"), plural(len(self.circuit), "moment")
        return f"FeedForward circuit of {' and '.join(size)}\n{self.plan!r}"

    def runs(self, result: cirq.Result) -> list[Run]:
        """Work out from the measured flags what happened in each shot.

        Args:
            result: The result of running `circuit`, with or without noise.

        Returns:
            A `Run` for each shot, with its outcome and its cost. Its `state` is None.
        """
        measurements = result.measurements.items()
        return [
            self._replay({key for key, bits in measurements if bits[shot].any()})
            for shot in range(result.repetitions)
        ]

    def _replay(self, raised: set[str]) -> Run:
        """The run in which the `raised` keys, and no others, held a 1."""
        plan, attempts, corrections, outcome = self.plan, 0, 0, "completed"
        while outcome == "completed" and attempts - corrections < plan.segments:
            i, attempts = attempts, attempts + 1
            if f"addition_{i}" in raised:
                outcome = "addition failed"
            elif f"subtraction_{i}" in raised:
                if corrections == plan.max_attempts - plan.segments:
                    outcome = "out of attempts"
                else:
                    corrections += 1
                    outcome = "addition failed" if f"correction_{i}" in raised else outcome
        return Run(
            outcome, None, attempts, corrections, (attempts + corrections) * plan.attempt_cost
        )


def compile_feedforward(
    plan: Plan, initial_state: InitialState = None, device: str | Device = "ideal"
) -> FeedForward:
    """Compile the whole repeat-until-success algorithm to one circuit with classical control.

    The circuit does what `Plan.run` does. It has a round for each attempt that the plan allows, and
    earlier measurements decide which gates of a round are applied. Round i measures its attempt
    under the keys `subtraction_i` and `addition_i`, and its correction under `correction_i`, where
    it has them. Google's processors cannot make a gate depend on a measurement, so this circuit is
    for simulators.

    Args:
        plan: The plan, from `lcusim.plan` or made by hand.
        initial_state: Text with one of `0 1 + -` for each qubit, or a unitary Cirq circuit that
            prepares the state. For a molecule it can be `"hartree_fock"`. By default all qubits are
            0.
        device: `"ideal"` or a uniform model. The circuit has no noise on either, until you pass it
            to `add_noise`.

    Returns:
        An object that holds the `circuit` and the `plan`. Its method `runs(result)` tells what
        happened in each shot.

    Raises:
        InputError: If the device is a processor, the device or the state cannot be read, or the
            circuit would have more than 200 rounds or 200,000 gates.

    Examples:
        >>> import lcusim
        >>> formula = lcusim.MultiProductFormula(steps=(1, 2))
        >>> plan = lcusim.Plan("ising:n=2", 0.1, formula, segments=1, max_attempts=2)
        >>> compiled = lcusim.compile_feedforward(plan, initial_state="01")
        >>> result = lcusim.NoisySimulator(seed=1).run(compiled.circuit, repetitions=50)
        >>> sorted({run.attempts for run in compiled.runs(result) if run.succeeded})
        [1, 2]
    """
    device = load_device(device)
    if device.qubits:
        raise InputError(
            f"{device.name} has no feed-forward: Google's processors cannot make a gate depend on "
            f"a measurement. Use post-selected segments instead, compile_program(..., "
            f"segments={plan.segments}), or simulate this circuit on 'ideal' or a uniform model."
        )
    formula, duration = plan.formula, plan.time / plan.segments
    line = cirq.LineQubit.range(plan.hamiltonian.num_qubits)
    gates = lower_state(spelled_out(initial_state, plan.hamiltonian), len(line))
    start = cirq.Circuit(cirq.MatrixGate(m).on(*(line[w] for w in wires)) for wires, m in gates)

    def step(weights: Sequence[Fraction], time: float) -> cirq.Circuit:
        by_count = dict(zip(formula.steps, weights, strict=True))
        return compile_step(plan.hamiltonian, by_count, formula.product, time, device).circuit

    attempt = step(formula.coefficients, duration)
    subtracts = formula.one_norm > 1
    correction = step(formula.correction_weights, -duration) if subtracts else cirq.Circuit()
    size = plan.max_attempts * sum(map(len, [*attempt, *correction]))
    if plan.max_attempts > MAX_ROUNDS or size > MAX_GATES:
        raise InputError(
            f"The circuit would hold {size:,} gates in {plan.max_attempts:,} rounds, and the "
            f"limits are {MAX_GATES:,} and {MAX_ROUNDS}. `plan.run` needs no circuit."
        )
    end = cirq.measure(*line, key="system")
    return FeedForward(
        plan, cirq.Circuit.from_moments(*start, *_rounds(plan, attempt, correction), end)
    )


def _rounds(plan: Plan, attempt: cirq.Circuit, correction: cirq.Circuit) -> Iterator[cirq.Moment]:
    """A run that has ended stays ended whatever later flags read, since no count ever falls."""
    if len(plan.formula.steps) == 1:
        yield from attempt[:-1] * plan.segments
        return
    if plan.formula.one_norm == 1:  # Nothing is subtracted, and so nothing is tried again.
        for i in range(plan.segments):
            earlier = [sympy.Eq(sympy.Symbol(f"addition_{j}"), 0) for j in range(i)]
            yield from _conditioned(attempt, earlier, {"addition": f"addition_{i}"})
        return
    retries = plan.max_attempts - plan.segments
    failures = aborts = sympy.Integer(0)

    def alive(measured: int) -> list[sympy.Basic]:
        """That the run is not aborted after so many attempts, less what cannot be false yet."""
        intact = [sympy.Eq(aborts, 0)] if aborts != 0 else []
        return intact + ([failures <= retries] if measured > retries else [])

    for i in range(plan.max_attempts):
        unfinished = [failures > i - plan.segments] if i >= plan.segments else []
        keys = {"subtraction": f"subtraction_{i}", "addition": f"addition_{i}"}
        yield from _conditioned(attempt, unfinished + alive(i), keys)
        failed = sympy.Symbol(keys["subtraction"])
        failures += failed
        aborts += sympy.Symbol(keys["addition"]) if len(plan.formula.steps) > 2 else 0
        if retries and i + 1 < plan.max_attempts:
            conditions = [keys["subtraction"], *unfinished, *alive(i + 1)]
            yield from _conditioned(correction, conditions, {"addition": f"correction_{i}"})
            aborts += failed * sympy.Symbol(f"correction_{i}")


def _conditioned(
    step: cirq.Circuit, conditions: Sequence[sympy.Basic | str], keys: Mapping[str, str]
) -> Iterator[cirq.Moment]:
    """A step's gates under `conditions`; then its flags, measured under new keys and reset."""
    for moment in step[:-1]:
        yield cirq.Moment(operation.with_classical_controls(*conditions) for operation in moment)
    flags = cirq.Moment(op for op in step[-1] if cirq.measurement_key_name(op) in keys)
    if flags:
        yield cirq.with_measurement_key_mapping(flags, keys)
        yield cirq.Moment(cirq.reset_each(*sorted(flags.qubits)))
