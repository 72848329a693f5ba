"""A rough forecast of what a problem's noiseless values take, from its size alone."""

from functools import lru_cache
from typing import NamedTuple

from lcusim.exact.layers import DENSE_QUBITS
from lcusim.exact.mps.evolution import REFERENCE_BASE, first_steps, local_strength
from lcusim.exact.mps.gates import support
from lcusim.exact.mps.limits import MAX_BOND, MAX_WORK, factorisation_work
from lcusim.exact.mps.ordering import chain_order, crossings
from lcusim.exact.representation import COPIES
from lcusim.formulas.catalogue import as_base
from lcusim.hamiltonians import Hamiltonian, PauliTerm
from lcusim.methods.problem import Problem, study_representation

# Seconds for each amplitude and Pauli string, in an exponential and in a product with H.
_ROTATION, _PRODUCT = 5e-10, 4e-9
_LEAST = 5e-3
_CALL = 1e-5  # Seconds for each string, however short the vector.


class NoiselessCost(NamedTuple):
    """Nominal seconds on one core, and the most bytes held."""

    seconds: float
    memory: int


class _Shape(NamedTuple):
    """A Hamiltonian on a chain.

    Attributes:
        factorisations: How many one pass over all its strings takes.
        width: The most couplings that cross one bond.
        coupling: The mean Σ|c| of the strings that cross a bond.
        strength: The largest Σ|c| of the strings on one qubit.
    """

    factorisations: int
    width: int
    coupling: float
    strength: float


def noiseless_cost(problem: Problem) -> NoiselessCost:
    """The time on one core, and the memory, for a study's noiseless columns, without Δ or a fit.

    On matrix product states it rests on a guess at the bond, and can be off by a factor of several.
    """
    passes = problem.formula.product.cycles * problem.segments * sum(problem.formula.steps)
    passes = min(passes * (3 if problem.amplify else 1), 10**18)
    if study_representation(problem.hamiltonian) == "vector":
        return _on_vectors(problem, passes)
    if not all(isinstance(term, PauliTerm) for term in problem.hamiltonian.terms):
        return NoiselessCost(0.0, 0)  # It is refused at once.
    return _on_chains(problem, passes)


def _on_vectors(problem: Problem, passes: int) -> NoiselessCost:
    terms, size = problem.hamiltonian.terms, problem.hamiltonian.num_qubits
    strings = sum(len(it.strings) if isinstance(it, PauliTerm) else 10 for it in terms)
    products = sum(it.norm_bound for it in terms) * abs(problem.time) * 1.3 + 20  # Chebyshev's.
    if size <= DENSE_QUBITS:  # Matrices serve once they are cheaper.
        passes, products = min(passes, 2**size * problem.segments), 2**size / 8
    each = passes * (_CALL + _ROTATION * 2**size) + products * _PRODUCT * 2**size
    return NoiselessCost(_LEAST + strings * each, COPIES * 16 * 2**size)


def _on_chains(problem: Problem, passes: int) -> NoiselessCost:
    """Entanglement grows with coupling times time, and the bond exponentially with that."""
    shape, size = _shape(problem.hamiltonian), problem.hamiltonian.num_qubits
    doublings = min(shape.coupling * abs(problem.time), 10)
    bond = min(8 * shape.width**0.5 * 2**doublings, MAX_BOND)
    each = shape.factorisations * factorisation_work(1.5 * bond, 1.5 * bond)
    # The reference takes two runs, the second with more steps, and is then refined about twice.
    reference = 6 * as_base(REFERENCE_BASE).cycles * first_steps(shape.strength, problem.time)
    seconds = min(passes * each, MAX_WORK / 2) + min(reference * each, MAX_WORK)
    summed = max(2, len(problem.formula.steps)) * bond
    return NoiselessCost(seconds, int(2 * size * 32 * summed**2))


@lru_cache(maxsize=16)
def _shape(hamiltonian: Hamiltonian) -> _Shape:
    size = hamiltonian.num_qubits
    terms = (term for term in hamiltonian.terms if isinstance(term, PauliTerm))
    strings = [(support(it, size), c) for term in terms for it, c in term.strings]
    order = chain_order((qubits for qubits, _ in strings), size)
    site_of = {qubit: site for site, qubit in enumerate(order)}
    groups, far, coupling = set(), 0, 0.0
    for qubits, coefficient in strings:
        if len(sites := [site_of[qubit] for qubit in qubits]) > 1:
            reach = max(sites) - min(sites)
            groups.add(tuple(qubits))
            far += 2 * reach if reach > 1 else 0
            coupling += abs(coefficient) * reach / size
    width = int(crossings(groups, order).max())
    return _Shape(2 * size + 2 * far, width, coupling, local_strength(strings))
