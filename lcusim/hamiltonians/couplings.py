"""Ising models and QUBOs, from their couplings. Variable i is qubit i.

    ising:  H = Σ J_ij Z_i Z_j + Σ h_i Z_i
    qubo:   H = Σ Q_ij x_i x_j, where x_i = (1 − Z_i)/2 is the bit that qubit i reads

An entry (i, i) is the field h_i, or the linear term Q_ii.
"""

import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.limits import MAX_QUBITS, MAX_STRINGS, check_limit
from lcusim.hamiltonians.operators import Operator, constant, pauli_string, total
from lcusim.wording import clipped, listed

KINDS = ("ising", "qubo", "adjacency")

Coupling = tuple[int, int, complex]


def from_couplings(
    kind: str, couplings: Iterable[Coupling], size: int, reading: Reading, offset: complex = 0
) -> Operator:
    """The operator on `size` qubits. Repeated entries add."""
    check_limit("The number of qubits", size, MAX_QUBITS)
    reading.used |= {"kind", "sign"}
    sign = "−" if reading.sign == -1 else "+"
    if kind == "ising":
        reading.format += ", as Ising couplings"
        reading.note(
            f"Read as H = {sign}Σ J_ij Z_i Z_j {sign} Σ h_i Z_i, where spin +1 is the bit 0."
            + (" The option sign=-1 negates H." if reading.sign is None else "")
        )
    else:
        reading.format += ", as a QUBO"
        reading.note(f"Read as H = {sign}Σ Q_ij x_i x_j, where x_i is the bit that qubit i reads.")
    used: set[int] = set()

    def summands() -> Iterator[Operator]:
        yield constant(offset)
        for i, j, value in couplings:
            if value.imag:
                raise InputError(f"A coupling must be real, not {value:.9g}.")
            used.update((i, j))
            term = constant(value)
            for qubit in {i, j}:
                z = pauli_string([(qubit, "Z")])
                term *= z if kind == "ising" else total([constant(0.5), z.scaled(-0.5)])
            yield term

    operator = total(summands()).scaled(reading.sign or 1)
    if idle := size - len(used):
        reading.note(f"No coupling or field acts on {idle:,} of the {size:,} qubits.")
    return replace(operator, width=size)


def from_labelled(
    kind: str,
    couplings: Iterable[tuple[Any, Any, complex]],
    variables: Sequence[Any],
    reading: Reading,
    offset: complex = 0,
) -> Operator:
    """The operator with a qubit for each variable. Numbers are sorted; others keep their order."""
    if all(isinstance(it, numbers.Real) for it in variables):
        variables = sorted(variables)
    if list(variables) != list(range(len(variables))):
        names = (f"{it:g}" if isinstance(it, float) else clipped(str(it), 20) for it in variables)
        reading.qubit_order = f"qubits 0, 1, … are the variables {listed(names)}"
        reading.note(f"{reading.qubit_order[0].upper()}{reading.qubit_order[1:]}.")
    qubit = {variable: index for index, variable in enumerate(variables)}
    placed = ((qubit[i], qubit[j], value) for i, j, value in couplings)
    return from_couplings(kind, placed, len(variables), reading, offset)


def matrix_couplings(kind: str, matrix: Matrix, reading: Reading) -> list[Coupling]:
    """A QUBO is xᵀQx, with every entry. An Ising matrix is triangular or symmetric."""
    check_limit("The number of qubits", matrix.dimension, MAX_QUBITS)
    check_limit("The number of couplings", len(matrix.values), 2 * MAX_STRINGS)
    entries: dict[tuple[int, int], complex] = {}
    for row, column, value in zip(*(np.asarray(it).tolist() for it in matrix[1:4]), strict=True):
        entries[int(row), int(column)] = entries.get((int(row), int(column)), 0) + complex(value)
    entries = {pair: value for pair, value in entries.items() if value}
    mirrored = [(i, j) for i, j in entries if i > j and (j, i) in entries]
    if kind == "ising" and mirrored:
        for i, j in entries:
            if entries[i, j] != entries.get((j, i)):
                first = matrix.first_index
                raise InputError(
                    f"Entries ({i + first}, {j + first}) and ({j + first}, {i + first}) differ. A "
                    "matrix of Ising couplings must be symmetric or triangular."
                )
        reading.note("The matrix is symmetric, and each pair of spins counts once.")
        entries = {(i, j): value for (i, j), value in entries.items() if i <= j}
    elif mirrored:
        reading.note("Q_ij and Q_ji both count, as in xᵀQx.")
    return [(i, j, value) for (i, j), value in entries.items()]


def declared_kind(kind: str, reading: Reading) -> str:
    """The kind that a format itself fixes, which the option must not contradict."""
    if reading.kind not in (None, kind):
        raise InputError(f"Declares the kind {kind}, so kind={reading.kind} cannot be meant.")
    return kind
