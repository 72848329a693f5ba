"""The XX chain in a field, solved as free fermions in 30 digits.

A spin that reads 1 is a particle. A state is then a matrix with one column for each particle's
orbital, and the overlap of two states is the determinant of their orbitals' overlaps. The terms
are those of `heisenberg:delta=0`: XX + YY on the even bonds, on the odd bonds, and Σ h_i Z_i.
"""

from itertools import combinations

import mpmath
import numpy as np
import scipy.linalg

DIGITS = mpmath.workdps(30)


def fields(hamiltonian):
    size = hamiltonian.num_qubits
    by_label = {string.label(size): c for string, c in hamiltonian.terms[2].strings}
    return [by_label["I" * i + "Z" + "I" * (size - i - 1)] for i in range(size)]


def orbitals(bits):
    return np.eye(len(bits))[:, [i for i, bit in enumerate(bits) if bit == "1"]]


def branch(field, state, time, steps):
    """S₁(t/ℓ)^ℓ, without the phase e^(−itΣh) that all branches share."""
    state, half = state.astype(object), mpmath.mpf(time) / steps / 2
    cos, sin = mpmath.cos(2 * half), mpmath.mpc(0, -mpmath.sin(2 * half))
    phases = np.array([mpmath.expj(4 * h * half) for h in field])[:, None]
    for term in (0, 1, 2, 1, 0) * steps:
        if term == 2:
            state = state * phases
            continue
        for i in range(term, len(state) - 1, 2):
            state[i : i + 2] = state[i : i + 2] * cos + state[i : i + 2][::-1] * sin
    return state


@DIGITS
def rates(hamiltonian, formula, time, bits):
    """P₊, P₋ and success, by their definitions."""
    states = [branch(fields(hamiltonian), orbitals(bits), time, it) for it in formula.steps]
    gram = np.eye(len(states), dtype=object)
    for a, b in combinations(range(len(states)), 2):
        overlaps = mpmath.matrix((states[a].conj().T @ states[b]).tolist())
        gram[a, b] = gram[b, a] = mpmath.det(overlaps).real
    weights = np.array([mpmath.mpf(c.numerator) / c.denominator for c in formula.coefficients])
    added, subtracted = np.maximum(weights, 0), np.maximum(-weights, 0)
    kappa, a, b = sum(added) / sum(subtracted), added / sum(added), subtracted / sum(subtracted)
    return {
        "p_plus": float(1 - (kappa * (a @ gram @ a) + b @ gram @ b) / (kappa + 1)),
        "p_minus": float(kappa * ((a + b) @ gram @ (a + b)) / (kappa + 1) ** 2),
        "p_success": float(weights @ gram @ weights / sum(abs(weights)) ** 2),
    }


def exact_orbitals(hamiltonian, time, bits):
    hops = 2 * np.eye(len(bits), k=1)
    one_particle = hops + hops.T - 2 * np.diag(fields(hamiltonian))
    return scipy.linalg.expm(-1j * time * one_particle) @ orbitals(bits)


def magnetisations(state):
    """⟨Z_i⟩ on every site."""
    return 1 - 2 * np.square(abs(state)).sum(axis=1)


def gram_matrix(hamiltonian, steps, time, bits):
    """The overlaps of the exact state and of each branch, in double precision."""
    states = [exact_orbitals(hamiltonian, time, bits)]
    states += [branch(fields(hamiltonian), orbitals(bits), time, n).astype(complex) for n in steps]
    return np.array([[np.linalg.det(a.conj().T @ b) for b in states] for a in states])
