"""The flags of a circuit in the order in which they decide a shot, and histograms of shots."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np

_KINDS = ("addition", "subtraction")


class Flag(NamedTuple):
    """One measured flag: bit `column` of the measurement `key`. Flags sort in deciding order."""

    segment: int
    kind: str
    key: str
    column: int
    qubit: cirq.Qid


def find_flags(circuit: cirq.Circuit, segments: int) -> list[Flag]:
    """Each segment's addition flags, then its subtraction flag. The first 1 is a shot's outcome."""
    flags = []
    for _, operation, gate in circuit.findall_operations_with_gate_type(cirq.MeasurementGate):
        kind, _, numbered = gate.key.partition("_")
        if kind in _KINDS:
            for column, qubit in enumerate(operation.qubits):
                segment = int(numbered or column * segments // len(operation.qubits))
                flags.append(Flag(segment, kind, gate.key, column, qubit))
    return sorted(flags)


def histogram(result: cirq.Result, flags: Sequence[Flag], *, system: bool) -> Counter[str]:
    """Count shots by their flags' bits. With `system`, accepted shots go on with `|` and its bits.

    For two flags and three system qubits the keys look like `00|010`, `01` and `10`.
    """
    records = result.records
    columns = [records[flag.key][:, 0, flag.column] for flag in flags]
    bits = np.array(columns, dtype=np.uint8).reshape(len(flags), result.repetitions).T
    rejected = bits.any(axis=1)
    counts = _count_rows(bits[rejected])
    zeros = "0" * len(flags)
    if system:
        accepted = _count_rows(records["system"][~rejected, 0])
        counts.update({f"{zeros}|{key}": count for key, count in accepted.items()})
    else:
        counts[zeros] = int(np.count_nonzero(~rejected))
    return +counts


def readout_circuit(qubits: Sequence[cirq.Qid], bit: int) -> cirq.Circuit:
    """Prepare each of `qubits` in `bit` and measure them as one row of subtraction flags."""
    measure = cirq.measure(*qubits, key="subtraction")
    return cirq.Circuit.from_moments(_flip(bit).on_each(qubits), measure)


def flipped(circuit: cirq.Circuit, flag: Flag) -> cirq.Circuit:
    """Flip `flag` just before the last moment measures it, which swaps its readout errors."""
    return cirq.Circuit.from_moments(*circuit[:-1], _flip(1).on(flag.qubit), circuit[-1])


def _flip(bit: int) -> cirq.Gate:
    return cirq.PhasedXZGate(x_exponent=bit, z_exponent=0, axis_phase_exponent=0)


def _count_rows(bits: np.ndarray) -> Counter[str]:
    if not bits.size:
        return Counter()
    rows = np.ascontiguousarray(bits.astype(np.uint8) + ord("0")).view(f"S{bits.shape[1]}")
    return Counter({key.decode(): n for key, n in sorted(Counter(rows.ravel().tolist()).items())})
