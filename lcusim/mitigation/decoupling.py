"""Dynamical decoupling: a spin echo wherever a qubit waits between its one-qubit gates.

A detuned qubit turns about Z. An X pulse halfway through a wait reverses the turn, and the gate
that ends the wait absorbs the second X, so an echo costs one gate. A wait runs on through CZ gates,
which commute with the turn. A flipped qubit then leaves a Z on its partner, whose next gate absorbs
that too.

Time is counted in *cycles*: a moment of one-qubit gates, and the two-qubit moment after it. All
cycles of a compiled circuit are equally long, so no gate times are needed.

`cirq.add_dynamical_decoupling` pulses in every free moment instead, which takes several times the
gates, and its X and Y gates cannot absorb a twirl.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

import cirq

from lcusim.devices.unroll import unroll
from lcusim.errors import InputError

_Pauli = tuple[int, int]
"""X^x Z^z, as (x, z)."""

_NO_PAULI = 0, 0


def decouple(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """Add spin echoes that cancel the phase which a detuned qubit gathers while it waits.

    A wait is the stretch between two one-qubit gates on a qubit, and may run on through CZ gates.
    It gets one or two X pulses, and the gates that follow undo them. Time is counted in cycles,
    each a moment of PhasedXZ gates and the two-qubit moment after it, as in a compiled circuit. A
    wait of an odd number of cycles keeps the phase of one cycle. Qubits that are still in |0⟩ get
    no pulse, and neither does a wait that spans a moment of measurements or resets.

    Args:
        circuit: The circuit, before any noise is added.

    Returns:
        A new circuit with any subcircuits unrolled, in which only the moments of PhasedXZ gates
        differ. Between measurements it has the same unitary, up to a global phase.

    Raises:
        InputError: If `circuit` is not a Cirq circuit, or has a subcircuit that repeats an unknown
            number of times.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"Only a cirq.Circuit can be decoupled, not a {type(circuit).__name__}.")
    moments = list(unroll(circuit))
    pulses: dict[int, list[cirq.Qid]] = {}
    for index, qubit in _pulses(moments):
        pulses.setdefault(index, []).append(qubit)
    return cirq.Circuit.from_moments(*_with_pulses(moments, pulses), tags=circuit.tags)


def _pulses(moments: Sequence[cirq.Moment]) -> Iterator[tuple[int, cirq.Qid]]:
    """The moment and the qubit of each pulse."""
    # For each qubit that has a phase to lose, the moment in which its present wait began.
    since: dict[cirq.Qid, int] = {}
    for index, moment in enumerate(moments):
        if _takes_paulis(moment):
            following = moments[index + 1 : index + 2]
            for qubit in _ending(moments, index, since.keys()):
                start, since[qubit] = since[qubit], index
                is_read = any(_collapses(it.operation_at(qubit)) for it in following)
                if is_read and qubit not in moment.qubits:
                    continue  # A turn just before a measurement changes no outcome.
                idle = [qubit not in it.qubits for it in moments[start + 1 : index : 2]]
                yield from ((start + 2 * cycle, qubit) for cycle in _echo(idle))
            since |= {op.qubits[0]: index for op in moment if not _is_diagonal(op)}
            continue
        if not _is_within_cycles(moments, index):
            since = dict.fromkeys(since, index + 1)
        for op in moment:
            if _collapses(op):
                since = {qubit: start for qubit, start in since.items() if qubit not in op.qubits}
            elif op.gate != cirq.CZ:
                since |= dict.fromkeys(op.qubits, index + 1)


def _echo(idle: Sequence[bool]) -> list[int]:
    """The cycles that start with a pulse, in a wait whose cycles are `idle` or else hold a CZ.

    The qubit is flipped for half of all cycles, and also for half of the idle ones: a later twirl
    flips it at random during each CZ, which leaves the idle cycles to cancel each other. If one
    pulse cannot halve both, two can, as two cuts share out a necklace of two kinds of bead.
    """
    cycles = len(idle)
    if cycles < 2:
        return []
    idle_before = [0, *itertools.accumulate(idle)]

    def cost(flipped: tuple[int, int]) -> tuple[int, bool, int]:
        start, stop = flipped
        imbalance = abs(2 * (idle_before[stop] - idle_before[start]) - idle_before[-1])
        return imbalance, stop < cycles, start

    halves = {cycles // 2, (cycles + 1) // 2}
    choices = [(start, start + half) for half in halves for start in range(1, cycles - half + 1)]
    return [cycle for cycle in min(sorted(choices), key=cost) if cycle < cycles]


def _with_pulses(
    moments: Sequence[cirq.Moment], pulses: Mapping[int, Sequence[cirq.Qid]]
) -> Iterator[cirq.Moment]:
    """Play the pulses, follow them through CZ gates, and undo them where each wait ends."""
    owed: dict[cirq.Qid, _Pauli] = {}
    for index, moment in enumerate(moments):
        if _takes_paulis(moment):
            paulis = {qubit: owed.pop(qubit) for qubit in _ending(moments, index, owed.keys())}
            for qubit in pulses.get(index, ()):
                x, z = owed.get(qubit, _NO_PAULI)
                paulis[qubit], owed[qubit] = (1, 0), (1 - x, z)
            yield _after_paulis(moment, paulis)
            continue
        for op in moment:
            if op.gate == cirq.CZ:
                a, b = op.qubits
                (xa, za), (xb, zb) = owed.get(a, _NO_PAULI), owed.get(b, _NO_PAULI)
                owed |= {a: (xa, za ^ xb), b: (xb, zb ^ xa)}
        yield moment


def _after_paulis(moment: cirq.Moment, paulis: Mapping[cirq.Qid, _Pauli]) -> cirq.Moment:
    """Merge into each gate Z^(z+a) X^x Z^(−a) a Pauli that acts before it."""
    gates: dict[cirq.Qid, Any] = {op.qubits[0]: op.gate for op in moment}
    for qubit, (flip, phase) in sorted(paulis.items()):
        if not (flip or phase):
            continue
        gate = gates.get(qubit)
        x, z, a = (gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent) if gate else [0] * 3
        if flip:
            x, z, a = x + 1, z + 2 * a, -a
        if phase:
            z, a = z + 1, a - 1
        x, z, a = (t if cirq.is_parameterized(t) else 1 - (1 - t) % 2 for t in (x, z, a))
        gates[qubit] = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=a)
    return cirq.Moment.from_ops(*(gate.on(qubit) for qubit, gate in gates.items()))


def _ending(moments: Sequence[cirq.Moment], index: int, qubits: Set[cirq.Qid]) -> set[cirq.Qid]:
    """Those of `qubits` whose wait ends in a one-qubit moment: no Pauli can be carried further."""
    if not _is_within_cycles(moments, index + 1):
        return set(qubits)
    blocked = {qubit for op in moments[index + 1] if op.gate != cirq.CZ for qubit in op.qubits}
    return set(qubits) & (moments[index].qubits | blocked)


def _is_within_cycles(moments: Sequence[cirq.Moment], index: int) -> bool:
    """Whether this is a moment of two-qubit gates between two moments of PhasedXZ gates."""
    return (
        0 < index < len(moments) - 1
        and not _takes_paulis(moments[index])
        and all(len(op.qubits) == 2 and op.gate and not _collapses(op) for op in moments[index])
        and _takes_paulis(moments[index - 1])
        and _takes_paulis(moments[index + 1])
    )


def _takes_paulis(moment: cirq.Moment) -> bool:
    return all(isinstance(op.gate, cirq.PhasedXZGate) and not op.tags for op in moment)


def _collapses(op: cirq.Operation | None) -> bool:
    return op is not None and isinstance(op.gate, cirq.MeasurementGate | cirq.ResetChannel)


def _is_diagonal(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.PhasedXZGate) and op.gate.x_exponent == 0
