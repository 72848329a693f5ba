"""Hamiltonians: their terms, built-in models and file readers."""

from lcusim.hamiltonians.hamiltonian import Hamiltonian, Term
from lcusim.hamiltonians.pauli import Pauli, PauliTerm
from lcusim.hamiltonians.sparse import SparseTerm
from lcusim.hamiltonians.states import InitialState, preparation

__all__ = ["Hamiltonian", "InitialState", "Pauli", "PauliTerm", "SparseTerm", "Term", "preparation"]
