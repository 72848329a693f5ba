"""A Hamiltonian as an ordered sum of terms that are easy to exponentiate."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import scipy.sparse

from lcusim.errors import InputError
from lcusim.hamiltonians.oracle import OracleTerm
from lcusim.hamiltonians.pauli import PauliTerm
from lcusim.hamiltonians.sparse import SparseTerm
from lcusim.wording import first_of, plural, sheet

Term = PauliTerm | SparseTerm | OracleTerm
"""The type of one term of a `Hamiltonian`."""

_SHOWN_TERMS = 6


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """A Hamiltonian H = H₁ + … + H_m, split into terms that are each easy to exponentiate.

    Get one from `load_hamiltonian`, which does the splitting. Every product formula takes the terms
    in the order of `terms`. Two Hamiltonians are equal if they have the same terms in the same
    order, and the same `hartree_fock`.

    Attributes:
        terms: H₁ to H_m, all on the same qubits. Each is a `PauliTerm`, a `SparseTerm` or an
            `OracleTerm`.
        format: What the Hamiltonian was read from.
        qubit_order: How the source's qubits were numbered.
        notes: Whatever the reader changed, assumed or left out, in sentences.
        hartree_fock: A molecule's Hartree–Fock state, such as `"1100"`, if its source gave the
            number of electrons. `initial_state="hartree_fock"` stands for it.

    Raises:
        InputError: If there is no term, or the terms differ in their number of qubits.

    Examples:
        >>> import lcusim
        >>> h = lcusim.load_hamiltonian(["Z0 Z1", "0.5 X0 + 0.5 X1"])
        >>> h.num_qubits, len(h.terms), h.to_sparse().shape
        (2, 2, (4, 4))
        >>> lcusim.Hamiltonian(h.terms[::-1]) == h.reordered([1, 0])
        True
    """

    terms: tuple[Term, ...]
    format: str = "terms"
    qubit_order: str = "as numbered"
    notes: tuple[str, ...] = ()
    hartree_fock: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(self.terms))
        widths = sorted({term.num_qubits for term in self.terms})
        if len(widths) != 1:
            raise InputError(f"A Hamiltonian needs terms of one width, not of {widths} qubits.")

    def __repr__(self) -> str:
        rows = {f"H{j}": str(term) for j, term in enumerate(self.terms[:_SHOWN_TERMS], 1)}
        if hidden := len(self.terms) - len(rows):
            rows["..."] = f"and {hidden:,} more"
        rows["notes"] = first_of(self.notes, len(self.notes))
        size = f"{plural(self.num_qubits, 'qubit')}, in {plural(len(self.terms), 'term')}"
        return sheet(f"Hamiltonian on {size}", rows)

    @property
    def num_qubits(self) -> int:
        """The number of qubits that H acts on."""
        return self.terms[0].num_qubits

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the terms' values and order, and of nothing else."""
        digest = hashlib.sha256(str(self.num_qubits).encode())
        for term in self.terms:
            digest.update(hashlib.sha256(term.to_bytes()).digest())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        """A molecule and its ion have the same terms, but no cache may take one for the other."""
        return (
            isinstance(other, Hamiltonian)
            and self.fingerprint == other.fingerprint
            and self.hartree_fock == other.hartree_fock
        )

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def reordered(self, order: Iterable[int]) -> "Hamiltonian":
        """Put the terms in another order, which changes a product formula's error and gates.

        Args:
            order: The present index of each term, counted from 0, in the order that you want.

        Returns:
            The same operator with its terms in that order.

        Raises:
            InputError: If `order` does not list each index exactly once.
        """
        if sorted(order := list(order)) != list(range(len(self.terms))):
            raise InputError(f"An order lists each of 0 to {len(self.terms) - 1} once: {order}.")
        return replace(self, terms=tuple(self.terms[index] for index in order))

    def to_sparse(self) -> scipy.sparse.csr_array:
        """Build the matrix of H.

        Returns:
            A sparse matrix of size 2ⁿ, with qubit 0 as the most significant bit.

        Raises:
            InputError: If the matrix is too large to list, or an `OracleTerm` cannot be listed.
        """
        first, *rest = (term.to_sparse() for term in self.terms)
        return sum(rest, first)
