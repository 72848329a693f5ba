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
    """What `compile_feedforward` returns.

    Attributes:
        circuit: The system is on the first `cirq.LineQubit`s, and is measured under `system` in
            the last moment. After a completed run it holds the plan's state, up to a global phase.
    """

    plan: Plan
    circuit: cirq.Circuit

    def __repr__(self) -> str:
        size = plural(len(self.circuit.all_qubits()), "qubit"), plural(len(self.circuit), "moment")
        return f"FeedForward circuit of {' and '.join(size)}\n{self.plan!r}"

    def runs(self, result: cirq.Result) -> list[Run]:
        """What happened in each shot."""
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
    """The circuit that does what `plan.run` does, with one- and two-qubit gates and resets.

    Args:
        device: `ideal` or a uniform model. For noise, pass the circuit to `lcusim.add_noise`.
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
