"""What was read, in words, for checking a Hamiltonian before anything is run on it."""

import numpy as np
from threadpoolctl import threadpool_limits

from lcusim.hamiltonians.hamiltonian import Hamiltonian, Term
from lcusim.hamiltonians.pauli import PauliTerm

_DENSE_QUBITS = 10
_LISTED_ENTRIES = 2**21
_SHOWN_TERMS = 20


def describe(hamiltonian: Hamiltonian) -> str:
    """Describe a Hamiltonian as `lcusim inspect` does, so that you can check what was read.

    Args:
        hamiltonian: The Hamiltonian, as `load_hamiltonian` returns it.

    Returns:
        Lines of text with its format, size, sparsity, norm bound, notes and first 20 terms. Up to
        10 qubits they also give its lowest and highest eigenvalues.

    Raises:
        InputError: If it has an `OracleTerm` that is small enough to list, and proves faulty.
    """
    n, terms = hamiltonian.num_qubits, hamiltonian.terms
    facts = {"Format": hamiltonian.format, "Qubits": str(n), "Qubit order": hamiltonian.qubit_order}
    facts["Terms"] = f"{len(terms):,}"
    if strings := sum(len(term.strings) for term in terms if isinstance(term, PauliTerm)):
        facts["Pauli strings"] = f"{strings:,}"
    per_row, bound = _entries_per_row(terms), sum(term.norm_bound for term in terms)
    facts["Sparsity"] = f"no more than {per_row:,} entries a row"
    if per_row * 2**n <= _LISTED_ENTRIES:
        matrix = hamiltonian.to_sparse()
        counts = (abs(matrix) > 0).sum(axis=1)
        facts["Sparsity"] = f"up to {counts.max()} entries a row, {counts.sum():,} in all"
        if n <= _DENSE_QUBITS:
            with threadpool_limits(1):  # On a busy machine, threads make this far slower.
                lowest, highest = np.linalg.eigvalsh(matrix.toarray())[[0, -1]]
            facts["Eigenvalues"] = f"{lowest:.10g} to {highest:.10g}"
            facts["Norm"] = f"{max(-lowest, highest):.10g}"
    facts["Norm bound"] = f"{bound:.10g}, the sum of the terms' bounds"
    if hamiltonian.hartree_fock:
        facts["Hartree–Fock"] = hamiltonian.hartree_fock
    facts["Fingerprint"] = hamiltonian.fingerprint[:16]

    lines = [f"{name:<15}{value}" for name, value in facts.items()]
    lines += [f"{'Note':<15}{note}" for note in hamiltonian.notes]
    lines += ["", "Term  Norm bound  Content"]
    for count, term in enumerate(terms[:_SHOWN_TERMS], 1):
        lines.append(f"{count:>4}  {term.norm_bound:>10.5g}  {term}")
    if len(terms) > _SHOWN_TERMS:
        lines.append(f"and {len(terms) - _SHOWN_TERMS:,} more")
    return "\n".join(lines)


def _entries_per_row(terms: tuple[Term, ...]) -> int:
    flips = {x for term in terms if isinstance(term, PauliTerm) for (x, _), _ in term.strings}
    return max(len(flips) + sum(not isinstance(term, PauliTerm) for term in terms), 1)
