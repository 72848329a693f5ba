"""A Hamiltonian as an ordered sum of terms that are easy to exponentiate."""

from dataclasses import dataclass

import scipy.sparse

from lcusim.hamiltonians.pauli import PauliTerm
from lcusim.hamiltonians.sparse import SparseTerm

Term = PauliTerm | SparseTerm


@dataclass(frozen=True)
class Hamiltonian:
    """H = H₁ + … + H_m. The order of `terms` is the order in every product formula."""

    terms: tuple[Term, ...]

    @property
    def num_qubits(self) -> int:
        return self.terms[0].num_qubits

    def to_sparse(self) -> scipy.sparse.csr_array:
        """The matrix of H, with qubit 0 as the most significant bit."""
        first, *rest = (term.to_sparse() for term in self.terms)
        return sum(rest, first)
