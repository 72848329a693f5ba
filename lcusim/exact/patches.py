"""Small patches of a lattice, whose errors can be measured and scaled up to the whole.

The error of a product formula is a sum of nested commutators, each on a few neighbouring sites. So
it grows in proportion to the lattice. To count edges and uneven couplings fairly, the size of a
region is taken to be its *commutator weight* Σ |c|·g^p. The sum is over its Pauli strings, c is a
string's coefficient, g is the sum of |c| over the strings that do not commute with it, and p is the
formula's order. What comes out is an estimate, and no bound.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from lcusim.formulas.commutators import clashing_weights
from lcusim.hamiltonians import Hamiltonian, Pauli, PauliTerm
from lcusim.rounding import coarse

MAX_NEIGHBOURS = 6
"""A Hamiltonian is local if no qubit is coupled to more others than this, as on a cubic lattice."""

_COMPACTNESS = 0.7  # Each step away from a patch's centre scales a qubit's claim to join by this.
_FULL_ENOUGH = 0.75  # A patch may stop at this share of its qubits, to keep a straight edge.


class _String(NamedTuple):
    term: int
    pauli: Pauli
    coefficient: float
    sites: tuple[int, ...]  # As bits of the masks.


class Lattice:
    """Which qubits a Hamiltonian couples, and how strongly.

    Attributes:
        is_local: Whether patches can stand for it. That takes Pauli strings, some that do not
            commute, and few neighbours.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self._strings = _strings(hamiltonian)
        self._couplings: list[dict[int, float]] = [{} for _ in range(hamiltonian.num_qubits)]
        self.is_local = bool(self._strings) and self._couple()
        if self.is_local:
            self._sizes, self._clashes = clashing_weights(hamiltonian)
            self.is_local = bool((self._sizes * self._clashes).any())

    def patches(self, qubits: int, order: int, count: int) -> dict[Hamiltonian, float]:
        """Patches that stand for a local Hamiltonian, each with its share in a mean over them.

        Their centres split the commutator weight evenly, so a strong impurity is not missed.

        Args:
            qubits: The most qubits in a patch.
            order: The order of the product formula.
            count: How many to take. Those that turn out equal are merged.

        Returns:
            The strings within each patch, on qubits of its own. Nothing, if some patch is too
            small to hold two strings that do not commute.
        """
        weights = self._weights(self._sizes, self._clashes, order)
        by_site = np.argsort([np.mean(string.sites) for string in self._strings], kind="stable")
        running = coarse(np.cumsum(weights[by_site]) / weights.sum())
        centres = by_site[np.searchsorted(running, (np.arange(count) + 0.5) / count)]
        found = Counter(self._restricted(self._region(centre, qubits)) for centre in centres)
        if not all(self._weights(*clashing_weights(patch), order).any() for patch in found):
            return {}
        return {patch: repeats / count for patch, repeats in found.items()}

    def scale(self, patch: Hamiltonian, order: int) -> float:
        """How many times the whole exceeds `patch` in commutator weight, at this `order`."""
        whole = self._weights(self._sizes, self._clashes, order).sum()
        return float(whole / self._weights(*clashing_weights(patch), order).sum())

    def _weights(self, sizes: np.ndarray, clashes: np.ndarray, order: int) -> np.ndarray:
        """Each string's commutator weight, in a unit that keeps high powers from overflowing."""
        return sizes * (clashes / self._clashes.max()) ** order

    def _couple(self) -> bool:
        """Add up the couplings, and give up as soon as a qubit has too many neighbours."""
        for string in self._strings:
            for site in string.sites:
                couplings = self._couplings[site]
                for other in set(string.sites) - {site}:
                    couplings[other] = couplings.get(other, 0.0) + abs(string.coefficient)
                if len(couplings) > MAX_NEIGHBOURS:
                    return False
        return True

    def _region(self, centre: int, qubits: int) -> list[int]:
        """Grow from the sites of one string, each time by the qubit that is most tightly bound.

        On a square lattice it grows by whole rows. A ragged edge would spoil the cancellations
        between horizontal and vertical bonds, and overstate the error many times.
        """
        region = set(self._strings[centre].sites)
        distances = dict.fromkeys(region, 0)
        while len(region) < qubits and (rim := self._rim(region, distances)):
            grown = (self._filled(region | {site}, qubits) for site in rim)
            if larger := next(filter(None, grown), None):
                region = larger
            elif len(region) >= _FULL_ENOUGH * qubits and self._filled(region, len(region)):
                break
            else:
                region.add(rim[0])
        return sorted(region)

    def _rim(self, region: set[int], distances: dict[int, int]) -> list[int]:
        """The region's neighbours, the most tightly bound first. Fills in their `distances`."""
        pulls: dict[int, float] = defaultdict(float)
        for site in sorted(region):
            distance = distances.setdefault(site, max(distances.values()))
            for other in self._couplings[site].keys() - region:
                pulls[other] += self._couplings[site][other]
                distances[other] = min(distances.get(other, distance + 1), distance + 1)
        return sorted(
            pulls, key=lambda it: (-coarse(pulls[it] * _COMPACTNESS ** distances[it]), it)
        )

    def _filled(self, region: set[int], qubits: int) -> set[int] | None:
        """With every qubit that has two neighbours inside, or None if that exceeds `qubits`."""
        while len(region) <= qubits:
            touched = Counter(other for site in region for other in self._couplings[site])
            if not (notches := {it for it, count in touched.items() if count > 1} - region):
                return region
            region = region | notches
        return None

    def _restricted(self, region: list[int]) -> Hamiltonian:
        def packed(mask: int) -> int:
            return sum((mask >> site & 1) << place for place, site in enumerate(region))

        inside = set(region)
        terms: dict[int, list[tuple[Pauli, float]]] = {}
        for term, (x, z), coefficient, sites in self._strings:
            if inside.issuperset(sites):
                terms.setdefault(term, []).append((Pauli(packed(x), packed(z)), coefficient))
        parts = [PauliTerm(len(region), tuple(strings)) for strings in terms.values()]
        return Hamiltonian(tuple(parts or [PauliTerm(len(region), ())]))


def _strings(hamiltonian: Hamiltonian) -> list[_String]:
    """All strings but the identity, or none if some term is not made of strings."""
    listed = []
    for j, term in enumerate(hamiltonian.terms):
        if not isinstance(term, PauliTerm):
            return []
        listed += [(j, pauli, c) for pauli, c in term.strings if pauli.x | pauli.z]
    is_fermionic = all(pauli.x.bit_count() % 2 == 0 for _, pauli, _ in listed)
    return [_String(j, pauli, c, _sites(pauli, is_fermionic)) for j, pauli, c in listed]


def _sites(pauli: Pauli, is_fermionic: bool) -> tuple[int, ...]:
    """The qubits that a string acts on. A fermion's hop, as in XZ…ZX, acts only on its two ends."""
    mask, sites = pauli.x | pauli.z, []
    is_unbroken = (mask + (mask & -mask)).bit_count() == 1
    if is_fermionic and is_unbroken and pauli.x == (mask & -mask) | 1 << mask.bit_length() - 1:
        mask = pauli.x
    while mask:
        sites.append(mask.bit_length() - 1)
        mask ^= 1 << sites[-1]
    return tuple(sites)
