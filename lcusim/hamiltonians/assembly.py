"""From what a reader found to a Hamiltonian: Hermiticity, width, and the split into terms."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.grouping import anticommuting_pair, commuting_groups
from lcusim.hamiltonians.hamiltonian import Hamiltonian, Term
from lcusim.hamiltonians.limits import MAX_DIMENSION, MAX_QUBITS, check_limit
from lcusim.hamiltonians.matchings import one_sparse_terms
from lcusim.hamiltonians.operators import Operator
from lcusim.hamiltonians.pauli import Pauli, PauliTerm
from lcusim.hamiltonians.sparse import SparseTerm, without_noise
from lcusim.rounding import NOISE

HERMITIAN_TOLERANCE = 1e-7
"""Relative to the largest entry. It lets rounding through, even that of single precision."""


class Matrix(NamedTuple):
    """A square matrix by its entries. Repeated entries add. Rows are named from `first_index`."""

    dimension: int
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    first_index: int = 0


@dataclass(frozen=True)
class Layers:
    """A model's H₁ to H_m. Unlike the items of a list, those that vanish are left out."""

    operators: list[Operator]


Part = Operator | Matrix | Term
Content = Part | list[Part] | Layers
"""One operator to be split into terms, or H₁ to H_m."""


@dataclass
class Reading:
    """The options of one call to `load_hamiltonian`, and the account that its readers give."""

    key: str | None = None
    order: str | None = None
    encoding: str | None = None
    first_vertex: int | None = None
    num_qubits: int | None = None
    keep_rounding: bool = False
    kind: str | None = None
    sign: float | None = None
    ignore: str | None = None
    active_electrons: int | None = None
    active_orbitals: int | None = None

    format: str = field(default="Python values", init=False)
    qubit_order: str = field(default="as numbered", init=False)
    notes: list[str] = field(default_factory=list, init=False)
    hartree_fock: str | None = field(default=None, init=False)
    remarks: list[str] = field(default_factory=list, init=False)  # The source's own words.
    order_doubt: str | None = field(default=None, init=False)  # Why no order may be assumed.
    used: set[str] = field(default_factory=set, init=False)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def oriented(self, label: str, known: str | None = None) -> str:
        """A label of the source, with qubit 0 on the left. A library's own order is `known`."""
        self.used.add("order")
        if not (self.order or known) and len(label) > 1:
            if self.order_doubt:
                raise InputError(self.order_doubt)
            self.note(
                "Qubit 0 was assumed to be the leftmost letter of a label. For labels from Qiskit, "
                "give order=qiskit."
            )
        if (self.order or known) == "qiskit":
            self.qubit_order = "qubit 0 is the rightmost letter of a label (Qiskit's order)"
            return label[::-1]
        self.qubit_order = "qubit 0 is the leftmost letter of a label"
        return label


def assemble(content: Content, reading: Reading) -> Hamiltonian:
    parts: list[Part]
    if isinstance(content, Layers):
        parts = [*content.operators]
    else:
        parts = content if isinstance(content, list) else [content]
    if not parts:
        raise InputError("Holds no terms.")
    n = max(map(_width, parts))
    if reading.num_qubits is not None:
        if reading.num_qubits < n:
            raise InputError(f"Acts on {n} qubits, more than num_qubits={reading.num_qubits}.")
        n = reading.num_qubits
    if n == 0:
        raise InputError("Acts on no qubit. Give num_qubits if a constant is meant.")
    check_limit("The number of qubits", n, MAX_QUBITS)

    if isinstance(content, Operator):
        strings = _real_strings(content, n, _scale([content]), reading)
        groups = commuting_groups(list(strings)) or [[]]
        terms: list[Term] = [PauliTerm(n, tuple((p, strings[p]) for p in g)) for g in groups]
    elif isinstance(content, Matrix):
        terms = list(one_sparse_terms(n, *_upper_triangle(content, n, reading)))
    elif isinstance(content, Layers):
        scale = _scale(content.operators)
        layers = [_real_strings(operator, n, scale, reading) for operator in content.operators]
        terms = [_pauli_term(strings, n) for strings in layers if strings] or [PauliTerm(n, ())]
    else:
        terms = []
        for number, part in enumerate(parts, 1):
            with located(f"Term {number} of {len(parts)}"):
                terms.append(_listed_term(part, n, reading))
    state = reading.hartree_fock and reading.hartree_fock.ljust(n, "0")
    return Hamiltonian(
        tuple(terms), reading.format, reading.qubit_order, tuple(reading.notes), state
    )


def _width(part: Part) -> int:
    if isinstance(part, Matrix):
        check_limit("The dimension", part.dimension, MAX_DIMENSION)
        return max((part.dimension - 1).bit_length(), 1)
    return part.width if isinstance(part, Operator) else part.num_qubits


def _listed_term(part: Part, n: int, reading: Reading) -> Term:
    advice = "Give the whole Hamiltonian as one sum to have it split."
    if isinstance(part, Operator):
        part = _pauli_term(_real_strings(part, n, _scale([part]), reading), n)
    elif isinstance(part, Matrix):
        part = SparseTerm(n, *_upper_triangle(part, n, reading))
    if isinstance(part, PauliTerm) and (pair := anticommuting_pair([p for p, _ in part.strings])):
        first, second = (string.name(n) for string in pair)
        raise InputError(f"{first} and {second} do not commute, as a term's strings must. {advice}")
    if isinstance(part, SparseTerm):
        touched = np.concatenate([part.rows, part.columns[part.rows != part.columns]])
        rows, counts = np.unique(touched, return_counts=True)
        if counts.max(initial=0) > 1:
            row = rows[counts.argmax()]
            raise InputError(
                f"Row {row} has several entries, but a term must be 1-sparse. {advice}"
            )
    return part


def _pauli_term(strings: dict[Pauli, float], n: int) -> PauliTerm:
    return PauliTerm(n, tuple(sorted(strings.items(), reverse=True)))


def _scale(operators: Iterable[Operator]) -> float:
    """The largest coefficient but the constant, which says nothing about the others' rounding."""
    pairs = (pair for operator in operators for pair in operator.strings.items())
    return max((abs(c) for masks, c in pairs if any(masks)), default=0.0)


def _real_strings(operator: Operator, n: int, scale: float, reading: Reading) -> dict[Pauli, float]:
    """The strings whose coefficients are more than rounding beside `scale`, if all are real."""
    strings = {
        Pauli(*(int(f"{mask:0{n}b}"[::-1], 2) for mask in masks)): complex(c)
        for masks, c in operator.strings.items()
    }
    wrong = [
        p for p, c in strings.items() if abs(c.imag) > HERMITIAN_TOLERANCE * max(scale, abs(c))
    ]
    if wrong:
        worst = max(wrong, key=lambda p: (abs(strings[p].imag), p))
        raise InputError(
            f"Not Hermitian: the coefficient of {worst.name(n)} is {strings[worst]:.9g}, "
            "which is not real."
        )
    if residue := max((abs(c.imag) for c in strings.values()), default=0.0):
        reading.note(f"Imaginary parts of up to {residue:.2g} were dropped as rounding.")
    least = 0.0 if reading.keep_rounding else NOISE * scale
    kept = {p: c.real for p, c in strings.items() if abs(c.real) > least}
    if residue := max([operator.residue, *(abs(strings[p].real) for p in strings.keys() - kept)]):
        reading.note(f"Coefficients of up to {residue:.2g} were dropped as rounding.")
    return kept


def _upper_triangle(
    matrix: Matrix, n: int, reading: Reading
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The entries of (H + H†)/2 on and above the diagonal, sorted, if H is Hermitian."""
    size, first = matrix.dimension, matrix.first_index
    if n != _width(matrix):
        raise InputError(f"A matrix of dimension {size} acts on {_width(matrix)} qubits, not {n}.")
    rows, columns = matrix.rows.astype(np.int64), matrix.columns.astype(np.int64)
    values = matrix.values.astype(complex)
    if not (finite := np.isfinite(values)).all():
        at = finite.argmin()
        raise InputError(
            f"Entry ({rows[at] + first}, {columns[at] + first}) is {matrix.values[at]}."
        )
    keys, slots = np.unique(
        np.minimum(rows, columns) << n | np.maximum(rows, columns), return_inverse=True
    )
    above, below = np.zeros((2, keys.size), dtype=complex)
    with np.errstate(over="ignore", invalid="ignore"):
        np.add.at(above, slots[rows <= columns], values[rows <= columns])
        np.add.at(below, slots[rows >= columns], values[rows >= columns])
        gaps = abs(above - below.conj())
        scale = np.maximum(abs(above), abs(below)).max(initial=0.0)
    if not np.isfinite(scale):
        raise InputError("An entry is too large for double precision.")
    rows, columns = keys >> n, keys & (2**n - 1)
    if gaps.max(initial=0.0) > HERMITIAN_TOLERANCE * scale:
        at = gaps.argmax()
        row, column = rows[at] + first, columns[at] + first
        mirror = f"entry ({column}, {row}) is {_number(below[at])}"
        raise InputError(
            f"Not Hermitian: entry ({row}, {column}) is {_number(above[at])}, but "
            f"{'a diagonal entry must be real' if row == column else mirror} (rows count from "
            f"{first})."
        )
    if gaps.any():
        reading.note(f"H and H† differ by up to {gaps.max():.2g}, taken as rounding and averaged.")
    if size != 2**n:
        reading.note(f"Dimension {size} was padded with zeros to {2**n}, for {n} qubits.")
    reading.qubit_order = "qubit 0 is the most significant bit of a row's index"
    values = above + (below.conj() - above) / 2
    cleaned = values if reading.keep_rounding else without_noise(size, rows, columns, values)
    # Rounding within an entry's own last digits, as in e^(iπ/2), sways no choice. It stays, so
    # that such a matrix keeps the fingerprint under which its results are stored.
    changed = abs(values - cleaned) > NOISE * abs(values)
    if residue := abs(values - cleaned)[changed].max(initial=0.0):
        reading.note(f"Entries, or parts of them, of up to {residue:.2g} were dropped as rounding.")
    values = np.where(changed, cleaned, values)
    return rows[values != 0], columns[values != 0], values[values != 0]


def _number(value: complex) -> str:
    return f"{value if value.imag else value.real:.9g}"
