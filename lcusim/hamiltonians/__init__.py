"""Hamiltonians: their terms, built-in models and file readers."""

from lcusim.hamiltonians.files import read_text
from lcusim.hamiltonians.grouping import anticommuting_pair
from lcusim.hamiltonians.hamiltonian import Hamiltonian, Term
from lcusim.hamiltonians.load import load_hamiltonian
from lcusim.hamiltonians.oracle import OracleTerm
from lcusim.hamiltonians.pauli import Pauli, PauliTerm
from lcusim.hamiltonians.sparse import SparseTerm
from lcusim.hamiltonians.states import InitialState, preparation
from lcusim.hamiltonians.summary import describe

__all__ = [
    "Hamiltonian",
    "InitialState",
    "OracleTerm",
    "Pauli",
    "PauliTerm",
    "SparseTerm",
    "Term",
    "anticommuting_pair",
    "describe",
    "load_hamiltonian",
    "preparation",
    "read_text",
]
