"""Random Hamiltonians, and the paper's formulas written out with dense matrices."""

import numpy as np
import scipy.linalg

from lcusim.hamiltonians import Hamiltonian, Pauli, PauliTerm, SparseTerm


def pauli_term(strings):
    size = len(next(iter(strings)))
    return PauliTerm(size, tuple((Pauli.from_label(s), float(c)) for s, c in strings.items()))


def random_pauli_term(rng, n, tries=12):
    strings = {}
    for _ in range(tries):
        label = "".join(rng.choice(list("IXYZ"), n, p=[0.4, 0.2, 0.2, 0.2]))
        if all(Pauli.from_label(label).commutes(Pauli.from_label(s)) for s in strings):
            strings[label] = rng.normal()
    return pauli_term(strings)


def random_sparse_term(rng, n):
    """Complex pairs, diagonal entries and empty rows."""
    order, quarter = rng.permutation(2**n), 2**n // 4
    pairs = np.sort(order[: 2 * quarter].reshape(2, -1), axis=0)
    diagonal = order[2 * quarter : 3 * quarter]
    values = np.r_[rng.normal(size=(quarter, 2)) @ [1, 1j], rng.normal(size=quarter)]
    return SparseTerm(n, np.r_[pairs[0], diagonal], np.r_[pairs[1], diagonal], values)


def random_hamiltonian(rng, n, kinds="pps"):
    makers = {"p": random_pauli_term, "s": random_sparse_term}
    return Hamiltonian(tuple(makers[kind](rng, n) for kind in kinds))


def random_state(rng, n):
    state = rng.normal(size=(2**n, 2)) @ [1, 1j]
    return state / np.linalg.norm(state)


def dense(hamiltonian):
    return [term.to_sparse().toarray() for term in hamiltonian.terms]


def suzuki(terms, chi, time, expm=scipy.linalg.expm, number=float):
    """S_χ(t), for NumPy matrices or, given their `expm` and type of number, for mpmath's."""
    if chi == 1:
        first, *rest = (expm(-0.5j * time * term) for term in terms)
        for half in [*rest, *rest[::-1]]:
            first = first @ half
        return first @ expm(-0.5j * time * terms[0])
    s = 1 / (4 - 4 ** (1 / number(2 * chi - 1)))
    outer, inner = (suzuki(terms, chi - 1, x * time, expm, number) for x in (s, 1 - 4 * s))
    return outer @ outer @ inner @ outer @ outer


def branches(terms, formula, time):
    return [np.linalg.matrix_power(suzuki(terms, formula.chi, time / n), n) for n in formula.steps]


def combined(weights, unitaries):
    return sum(complex(w) * u for w, u in zip(weights, unitaries, strict=True))


def means(weights, unitaries):
    """A and B."""
    weights = np.array(weights, dtype=float)
    sides = np.maximum(weights, 0), np.maximum(-weights, 0)
    return [combined(side / side.sum(), unitaries) for side in sides]


def evolution(terms, time):
    return scipy.linalg.expm(-1j * time * sum(terms))


def norm(matrix):
    return np.linalg.norm(matrix, 2)
