"""A whole Hamiltonian as blocks, and the size of a product formula over them."""

from collections.abc import Iterable
from functools import lru_cache

from lcusim.compiler.gates import Block
from lcusim.compiler.terms.blocks import blocks
from lcusim.formulas.products import Base
from lcusim.hamiltonians import Hamiltonian, Pauli, PauliTerm


class Terms:
    """A Hamiltonian's terms as blocks.

    A string that commutes with all others gets the same total time in every branch. Such strings
    are taken out of their terms into `central`, which runs once and needs no control.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        n = hamiltonian.num_qubits
        terms = [blocks(term) for term in hamiltonian.terms]
        self.central: list[Block] = []
        if all(isinstance(term, PauliTerm) for term in hamiltonian.terms):
            parts = [[it for block in term for it in block.strings] for term in terms]
            pairs = [pair for part in parts for pair in part]
            generators = _generators(string for string, _ in pairs)
            central = {string for string, _ in pairs if all(map(string.commutes, generators))}
            total = dict.fromkeys(sorted(central), 0.0)
            for string, coefficient in pairs:
                if string in central:
                    total[string] += coefficient
            self.central = [Block(n, list(total.items()))]
            parts = [[it for it in part if it[0] not in central] for part in parts]
            terms = [[Block(n, part)] for part in parts if part]
        self.terms = [term for term in terms if term] or [[]]
        self.width = max([n, *(b.width for term in terms for b in term)])

    def size(self, steps: int, base: Base) -> int:
        """The rotations and basis gates in S^steps, counted without listing them."""
        sizes = [sum(len(b.strings) + 2 * len(b.basis) for b in term) for term in self.terms]
        cycles = base.cycles * steps  # Each passes through the terms and back.
        passes = cycles * (2 * sum(sizes) - sizes[0] - sizes[-1]) if len(sizes) > 1 else 0
        return passes + sizes[0] + sum(len(block.strings) for block in self.central)


def _generators(strings: Iterable[Pauli]) -> list[Pauli]:
    """At most 2n strings whose products give all of these."""
    generators: list[Pauli] = []
    for string in strings:
        for x, z in generators:
            string = min(string, Pauli(string.x ^ x, string.z ^ z))
        if any(string):
            generators.append(string)
    return generators


@lru_cache(maxsize=8)
def terms_of(hamiltonian: Hamiltonian) -> Terms:
    return Terms(hamiltonian)
