"""The flags of a circuit in the order in which they decide a shot, and histograms of shots."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class HistogramKey:
    """How a shot is written in a histogram.

    For two flags and three system qubits the keys look like `00|010`, `01` and `10`.

    Attributes:
        flags: The measurement and the column of each flag's bit, in deciding order.
        system: Whether an accepted shot goes on with `|` and the system's bits.
    """

    flags: tuple[tuple[str, int], ...]
    system: bool

    def count(self, result: cirq.Result) -> Counter[str]:
        records = result.records
        columns = [records[key][:, 0, column] for key, column in self.flags]
        bits = np.array(columns, dtype=np.uint8).reshape(len(columns), result.repetitions).T
        rejected = bits.any(axis=1)
        counts = _count_rows(bits[rejected])
        zeros = "0" * len(columns)
        if self.system:
            accepted = _count_rows(records["system"][~rejected, 0])
            counts.update({f"{zeros}|{key}": count for key, count in accepted.items()})
        else:
            counts[zeros] = int(np.count_nonzero(~rejected))
        return +counts


def find_flags(circuit: cirq.Circuit, segments: int) -> list[Flag]:
    """Each segment's addition flags, then its subtraction flag. The first 1 is a shot's outcome."""
    measurements = circuit.findall_operations_with_gate_type(cirq.MeasurementGate)
    return flags_among({gate.key: op.qubits for _, op, gate in measurements}, segments)


def flags_among(measured: Mapping[str, Sequence[cirq.Qid]], segments: int) -> list[Flag]:
    """`find_flags`, from the qubits that each key measures."""
    flags = []
    for key, qubits in measured.items():
        kind, _, numbered = key.partition("_")
        if kind in _KINDS:
            for column, qubit in enumerate(qubits):
                segment = int(numbered or column * segments // len(qubits))
                flags.append(Flag(segment, kind, key, column, qubit))
    return sorted(flags)


def flag_qubits(flags: Sequence[Flag]) -> list[cirq.Qid]:
    """The qubits of `flags`, in the order in which `readout_circuit` is given them."""
    return sorted({flag.qubit for flag in flags})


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
