"""The flags of a circuit in the order in which they decide a shot, and histograms of shots."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.mitigation.copies import COPIES
from lcusim.mitigation.layers import phased_xz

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
    """How a shot is written in a histogram: its flags, system and copies, with `|` between.

    For two flags, three system qubits and a copy, a key looks like `00|010|0`.

    Attributes:
        flags: The measurement and the column of each flag's bit, in deciding order.
        system: Whether to keep the system's bits.
    """

    flags: tuple[tuple[str, int], ...]
    system: bool

    def count(self, result: cirq.Result, times: np.ndarray | None = None) -> Counter[str]:
        """Each shot of `result` counts once, or as many `times` as it stands for."""
        records = result.records
        bar = np.full((result.repetitions, 1), ord("|") - ord("0"))
        parts = [records[key][:, 0, column, None] for key, column in self.flags]
        parts += [bar, records["system"][:, 0]] if self.system else [bar]
        parts += [bar, records[COPIES][:, 0]] if COPIES in records else []
        text = np.hstack(parts, dtype=np.uint8, casting="unsafe") + ord("0")
        rows = np.ascontiguousarray(text).view(f"S{text.shape[1]}").ravel()
        keys, places = np.unique(rows, return_inverse=True)
        counts = np.bincount(places, times).astype(np.int64)
        return +Counter(dict(zip(keys.astype(str).tolist(), counts.tolist(), strict=True)))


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


def flipped(circuit: cirq.Circuit, flag: Flag) -> cirq.Circuit:
    """Flip `flag` just before the last moment measures it, which swaps its readout errors."""
    return cirq.Circuit.from_moments(*circuit[:-1], phased_xz(1, 0, 0).on(flag.qubit), circuit[-1])
