"""Subcircuits, laid out as the moments that they take."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any

import cirq

from lcusim.errors import InputError


def unroll(circuit: cirq.AbstractCircuit) -> Iterator[cirq.Moment]:
    """The moments of `circuit` with every subcircuit opened, also those under classical control."""
    for moment in circuit:
        parts = [_subcircuit(op) for op in moment]
        if all(part is None for part in parts):
            yield moment
            continue
        columns: Iterator[Iterable[Any]] = (
            [op] if part is None else unroll(part) for op, part in zip(moment, parts, strict=True)
        )
        yield from map(cirq.Moment, zip_longest(*columns, fillvalue=()))


def _subcircuit(op: cirq.Operation) -> cirq.Circuit | None:
    """What a `CircuitOperation` runs, with its repetitions, mappings and classical controls."""
    inner = op if op.gate is not None else op.without_classical_controls().untagged
    if not isinstance(inner, cirq.CircuitOperation):
        return None
    if inner.repeat_until is not None or cirq.is_parameterized(inner.repetitions):
        raise InputError(
            "A CircuitOperation must repeat a known number of times. Write repeat_until as a fixed "
            "number of attempts under classical control."
        )
    controls = op.classical_controls
    return cirq.Circuit.from_moments(
        *([each.with_classical_controls(*controls) for each in m] for m in inner.mapped_circuit())
    )
