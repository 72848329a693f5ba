"""What a circuit costs in native gates, time and error, found without synthesising it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import cirq

from lcusim.compiler.gates import Gate, Measure, Operation
from lcusim.compiler.native.synthesis import native_count
from lcusim.devices import Device
from lcusim.devices.rates import coherent_error, pauli_error

# Round figures from a fit to simulated fidelities; scripts/benchmark_fidelity.py checks them.
_HARMFUL = 0.65  # The share of errors that change the accepted state.
_UNCANCELLED = 0.5  # The share of a gate's coherent error that the gauges leave.
_ON_SYSTEM = 0.7  # The weight of the system's decoherence, since the gauges favour |0⟩.


@dataclass(frozen=True)
class Costs:
    """`error` is the expected number of errors before readout, weighted by their harm."""

    couplers: dict[tuple[cirq.Qid, cirq.Qid], int]
    depth: int
    duration: float
    error: float

    @property
    def gates(self) -> int:
        return sum(self.couplers.values())

    def fidelity(self, num_system: int, magnification: float) -> float:
        """That of the accepted state, if a harmful error leaves the system fully mixed.

        A shot with such an error is `magnification` times as likely to be accepted as one without.
        """
        clean = math.exp(-_HARMFUL * self.error)
        spoiled = magnification * (1 - clean)
        return 1 - spoiled / (clean + spoiled) * (1 - 0.5**num_system)


def native_counts(
    operations: Sequence[Operation],
    gate: str,
    at_least: Sequence[int] | None = None,
    *,
    keep_gates: bool = False,
) -> list[int]:
    """The native gates that each operation takes; with `keep_gates`, at least the reference's."""

    def count(operation: Operation, least: int) -> int:
        if not isinstance(operation, Gate) or len(operation.wires) == 1:
            return 0
        if keep_gates:
            least = native_count(operation.path[0], gate, at_least=least)
        return native_count(operation.path[-1], gate, at_least=least)

    return [count(*it) for it in zip(operations, at_least or [0] * len(operations), strict=True)]


def gates_by_pair(
    operations: Sequence[Operation], counts: Sequence[int]
) -> Counter[tuple[int, int]]:
    """The `counts` summed for each pair of wires that has a gate, the lower wire first."""
    gates: Counter[tuple[int, int]] = Counter()
    for operation, count in zip(operations, counts, strict=True):
        if isinstance(operation, Gate) and len(operation.wires) == 2:
            gates[min(operation.wires), max(operation.wires)] += count
    return gates


def estimate(
    operations: Sequence[Operation],
    counts: Sequence[int],
    device: Device,
    qubits: Sequence[cirq.Qid],
    sensitivity: Mapping[int, float],
) -> Costs:
    """Costs, without synthesis.

    A qubit decoheres from its first two-qubit gate to its last, or until it is measured. For flags
    and their copies, which are mostly in |0⟩, only the share in `sensitivity` counts.
    """
    couplers: Counter[tuple[cirq.Qid, cirq.Qid]] = Counter()
    # Time is counted in two-qubit moments: each wire's first and last, and the last measurement's.
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    barrier, pauses, times = 0, [], device.durations
    for operation, count in zip(operations, counts, strict=True):
        if isinstance(operation, Measure):
            barrier = max(last.values(), default=0)
            pauses.append(times.one_qubit + times.measurement + times.reset)
            measured = {wire for wires in operation.keys.values() for wire in wires}
            last |= dict.fromkeys(measured & last.keys(), barrier)
        elif count and isinstance(operation, Gate):
            a, b = operation.wires
            start = max(barrier, last.get(a, 0), last.get(b, 0))
            first[a], first[b] = first.get(a, start), first.get(b, start)
            last[a] = last[b] = start + count
            couplers[min(qubits[a], qubits[b]), max(qubits[a], qubits[b])] += count
    cycle = times.one_qubit + times.two_qubit
    duration = barrier * cycle + sum(pauses) - times.reset
    error = 0.0
    if flat := device.uniform:
        error += couplers.total() * (flat.two_qubit + 2 * flat.one_qubit)
        error += sum(last[wire] - first[wire] for wire in last) * (flat.decay + 2 * flat.dephasing)
    elif device.qubits:
        busy: Counter[cirq.Qid] = Counter()
        for pair, count in couplers.items():
            error += count * _gate_error(device, pair)
            busy.update(dict.fromkeys(pair, count))
        for wire in last:
            rates = device.qubits[qubits[wire]]
            idle = rates.idle * ((last[wire] - first[wire]) * cycle + sum(pauses[1:]))
            pulses = rates.gate * busy[qubits[wire]]
            if wire in sensitivity:
                error += (idle + pulses) * sensitivity[wire]
            else:
                error += _ON_SYSTEM * idle + pulses
    return Costs(dict(couplers), barrier, duration, float(error))


@lru_cache(maxsize=2**12)
def _gate_error(device: Device, pair: tuple[cirq.Qid, cirq.Qid]) -> float:
    """The pair's Pauli error, less its decoherence and the coherent error that cancels."""
    decoherence = sum(device.qubits[qubit].idle for qubit in pair) * device.durations.two_qubit
    coherent = pauli_error(coherent_error(device, *pair))
    return max(device.pairs[pair] - decoherence - coherent, 0) + _UNCANCELLED * coherent
