"""A cover of a lattice by small patches, whose errors can be measured and added up.

Imagine building the Hamiltonian block by block, in the order of its sites. A product formula's
error is then the sum of what each block adds to the error of the sites before it. That addition
is made of nested commutators that touch the block, so it can be measured on a *patch*: the block
and its *halo*, the nearest of the earlier sites. Every string is in the patch of its last site, so
nothing is sampled, and nothing is judged by its coefficients alone.

Adding norms errs on the high side. Only the halo's finite size can err on the low side, so each
patch is measured again with a trimmed halo. docs/delta.md has the reasoning and its limits.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from lcusim.hamiltonians import Hamiltonian, Pauli, PauliTerm
from lcusim.rounding import coarse

MAX_NEIGHBOURS = 6
"""A Hamiltonian is local if no site is coupled to more others than this, as on a cubic lattice."""

REACH = 2
"""A halo holds at least the earlier sites within so many couplings of its block."""

_TRIM = 2  # The sites that a trimmed halo lacks. With one, even and odd layers would confuse it.
_MAX_GROWTH = 3.0
_FADING = 0.5  # Each step away from the block scales a site's claim to join the halo by this.


class Patch(NamedTuple):
    """A block with its halo, and the halo alone.

    Attributes:
        whole: The strings within both, on qubits of their own. The halo's qubits come last.
        halo: The strings within the halo, on its qubits only. None if there are none.
    """

    whole: Hamiltonian
    halo: Hamiltonian | None


class Cover(NamedTuple):
    """The distinct patches of all blocks, with how often each occurs.

    Attributes:
        patches: With the full halos.
        trimmed: The same blocks without the outermost sites of their halos.
    """

    patches: Counter[Patch]
    trimmed: Counter[Patch]

    @property
    def distinct(self) -> list[Patch]:
        """All that must be measured."""
        return list(self.patches | self.trimmed)


class _String(NamedTuple):
    term: int
    pauli: Pauli
    coefficient: float
    sites: tuple[int, ...]  # As bits of the masks, in ascending order.


class Lattice:
    """Which sites a Hamiltonian couples, and how strongly.

    Attributes:
        is_local: Whether it is made of Pauli strings, and each site has few neighbours.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self._size = hamiltonian.num_qubits
        self._couplings: list[dict[int, float]] = [{} for _ in range(self._size)]
        self._ending_at: list[list[_String]] = [[] for _ in range(self._size)]
        strings = _strings(hamiltonian)
        self.is_local = bool(strings) and all(map(self._add, strings))

    def cover(self, qubits: int, reach: int = REACH) -> Cover | None:
        """Patches of at most `qubits` sites whose blocks hold every site once.

        Returns:
            None if the Hamiltonian is not local, or some site's neighbours within `reach`
            couplings do not fit.
        """
        if not self.is_local:
            return None
        cover, start = Cover(Counter(), Counter()), 0
        while start < self._size:
            block = self._block(start, qubits)
            if len(block) + len(self._near(block, reach)) > qubits:
                return None
            halo = self._halo(block, qubits - len(block) + 1)
            kept = len(halo)
            if len(block) + len(halo) > qubits:  # Otherwise it holds all that can matter.
                halo.pop()
                kept = max(len(halo) - _TRIM, len(self._near(block, 1)))
            for patches, sites in (cover.patches, halo), (cover.trimmed, halo[:kept]):
                if whole := self._restricted([*sorted(sites), *block]):
                    patches[Patch(whole, self._restricted(sorted(sites)))] += 1
            start = block.stop
        return cover

    def _add(self, string: _String) -> bool:
        """Record a string, and say whether its sites still have few neighbours."""
        self._ending_at[string.sites[-1]].append(string)
        for site in string.sites:
            couplings = self._couplings[site]
            for other in set(string.sites) - {site}:
                couplings[other] = couplings.get(other, 0.0) + abs(string.coefficient)
            if len(couplings) > MAX_NEIGHBOURS:
                return False
        return True

    def _block(self, start: int, qubits: int) -> range:
        """The sites from `start` on that leave most of a patch to the halo. The first has none."""
        if not start:
            return range(min(qubits, self._size))
        for stop in range(min(start + qubits // 2 - 1, self._size), start + 1, -1):
            block = range(start, stop)
            if len(block) + len(self._near(block, REACH)) + _TRIM <= qubits:
                return block
        return range(start, start + 1)

    def _near(self, block: range, reach: int) -> set[int]:
        """The earlier sites within `reach` couplings of the block."""
        found: set[int] = set()
        for _ in range(reach):
            sites = *block, *found
            found |= {it for site in sites for it in self._couplings[site] if it < block.start}
        return found

    def _halo(self, block: range, size: int) -> list[int]:
        """Up to `size` earlier sites: those within `REACH`, then the most tightly bound."""
        rings = [self._near(block, reach) for reach in range(1, REACH + 1)]
        claims: dict[int, float] = defaultdict(float)
        halo: list[int] = []

        def pass_on(site: int, claim: float) -> None:
            couplings = {it: c for it, c in self._couplings[site].items() if it < block.stop}
            for other, strength in couplings.items():
                if other < block.start and other not in halo:
                    claims[other] += _FADING * claim * strength / max(couplings.values())

        for site in block:
            pass_on(site, 1.0)
        while claims and len(halo) < size:
            ranks = ((sum(it in ring for ring in rings), coarse(claims[it]), it) for it in claims)
            halo.append(max(ranks)[-1])
            pass_on(halo[-1], claims.pop(halo[-1]))
        return halo

    def _restricted(self, region: Sequence[int]) -> Hamiltonian | None:
        """The strings within these ascending sites, if there are any."""

        def packed(mask: int) -> int:
            return sum((mask >> site & 1) << place for place, site in enumerate(region))

        inside = set(region)
        terms: dict[int, list[tuple[Pauli, float]]] = defaultdict(list)
        for site in region:
            for term, (x, z), coefficient, sites in self._ending_at[site]:
                if inside.issuperset(sites):
                    terms[term].append((Pauli(packed(x), packed(z)), coefficient))
        parts = tuple(PauliTerm(len(region), tuple(terms[j])) for j in sorted(terms))
        return Hamiltonian(parts) if parts else None


def growth(full: float, trimmed: float) -> float | None:
    """The factor, at least 1, by which the halos' outermost sites raise a sum over a cover.

    None if it is so large that the patches are too small for the time or the formula's order.
    """
    if full <= trimmed:
        return 1.0
    return full / trimmed if full <= _MAX_GROWTH * trimmed else None


def _strings(hamiltonian: Hamiltonian) -> list[_String]:
    """All strings but the identity, or none if some term is not made of strings.

    The sites are qubits, or fermionic modes if the strings are shorter in those. It is one or the
    other for all strings, since only then do strings without a common site commute.
    """
    listed = []
    for j, term in enumerate(hamiltonian.terms):
        if not isinstance(term, PauliTerm):
            return []
        listed += [(j, pauli, c) for pauli, c in term.strings if c and pauli.x | pauli.z]
    masks = [pauli.x | pauli.z for _, pauli, _ in listed]
    if all(pauli.x.bit_count() % 2 == 0 for _, pauli, _ in listed):
        modes = [_modes(pauli) for _, pauli, _ in listed]
        masks = min(masks, modes, key=lambda it: sum(map(int.bit_count, it)))
    return [_String(*string, _bits(mask)) for string, mask in zip(listed, masks, strict=True)]


def _modes(pauli: Pauli) -> int:
    """The modes that a string acts on by Jordan–Wigner. A hop XZ…ZX acts only on its two ends."""
    ends = _bits(pauli.x)
    between = sum((1 << high) - (1 << low) for low, high in zip(ends[::2], ends[1::2], strict=True))
    return pauli.x | (pauli.z ^ between)


def _bits(mask: int) -> tuple[int, ...]:
    sites = []
    while mask:
        sites.append(mask.bit_length() - 1)
        mask ^= 1 << sites[-1]
    return tuple(reversed(sites))
