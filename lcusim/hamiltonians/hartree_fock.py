"""Which of a molecule's orbitals are occupied in its Hartree–Fock state.

The first orbitals need not be: Molpro and Psi4 list them by symmetry, not by energy. So the
occupation is found from the integrals. In Hartree–Fock orbitals, the right one is stationary: its
Fock matrix joins no occupied orbital to an empty one (Brillouin's theorem). Symmetry makes others
stationary too, but in the usual, canonical orbitals only the right one's Fock matrix is diagonal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lcusim.errors import InputError

_CONVERGED = 1e-3
"""The most that a stationary state's Fock matrix joins, as a share of the largest repulsion."""

_DIAGONAL = 1e-6
"""Fock matrices that join less than this share of the largest repulsion are equally diagonal."""

_EQUAL = 1e-7
"""Energies closer than this share of the largest integral are equal, and keep their order."""

_BEAM, _TRIED = 2000, 100
"""How many occupations the fit keeps at each orbital, and how many of its best are tried."""

_TOGETHER, _APART = [slice(2)], [slice(2), slice(1), slice(1, 2)]  # The spins that a move takes.


@dataclass(frozen=True)
class Integrals:
    """Real integrals in orthonormal orbitals. Both spins may share one array.

    An occupation is an array of zeros and ones, with a row for each spin.

    Attributes:
        constant: The nuclear repulsion, and the energy of any frozen core.
        one_body: h_pq, for spin up and for spin down.
        two_body: (pq|rs), for the spins up and up, up (pq) and down (rs), and down and down.
    """

    constant: float
    one_body: np.ndarray
    two_body: tuple[np.ndarray, np.ndarray, np.ndarray]

    def __post_init__(self) -> None:
        if not self.scale < 1e150:  # Then no sum of them overflows.
            raise InputError("An integral is infinite, too large or not a number.")

    @classmethod
    def restricted(cls, constant: float, one_body: np.ndarray, two_body: np.ndarray) -> "Integrals":
        """Both spins have the same orbitals."""
        return cls(constant, np.array([one_body, one_body]), (two_body, two_body, two_body))

    @property
    def orbitals(self) -> int:
        return self.one_body.shape[1]

    @property
    def is_restricted(self) -> bool:
        return self.two_body[0] is self.two_body[2]

    @cached_property
    def scale(self) -> float:
        """The size of the largest integral."""
        return float(np.max([abs(values).max() for values in (self.one_body, *self.two_body)]))

    @cached_property
    def repulsion(self) -> float:
        """The size of the largest repulsion."""
        return float(abs(self.two_body[1]).max())

    def fock(self, occupied: np.ndarray) -> np.ndarray:
        """For each spin, the one-electron operator in the mean field of an occupation."""
        up, mixed, down = self.two_body
        fields = [
            np.einsum("pqii,i->pq", same, own)
            - np.einsum("piiq,i->pq", same, own)
            + np.einsum("pqii,i->pq", opposite, other)
            for same, opposite, own, other in (
                (up, mixed, *occupied),
                (down, mixed.transpose(2, 3, 0, 1), *occupied[::-1]),
            )
        ]
        return self.one_body + fields

    def energy(self, occupied: np.ndarray) -> float:
        """The energy of the determinant with this occupation."""
        levels, repulsion = self._diagonal
        modes = occupied.ravel()
        return self.constant + float(modes @ (levels + repulsion @ modes / 2))

    @cached_property
    def _diagonal(self) -> tuple[np.ndarray, np.ndarray]:
        """The energy of one electron in each spin orbital, and the repulsion of each two."""
        up, mixed, down = (np.einsum("ppqq->pq", values) for values in self.two_body)
        exchange = [np.einsum("pqqp->pq", values) for values in self.two_body[::2]]
        repulsion = np.block([[up - exchange[0], mixed], [mixed.T, down - exchange[1]]])
        return np.einsum("spp->sp", self.one_body).ravel(), repulsion


class Reference(NamedTuple):
    """The determinant that stands for a molecule's Hartree–Fock state.

    Attributes:
        occupied: Its occupation.
        energy: Its energy, with the constant.
        is_stationary: False if the orbitals are of another kind, such as natural orbitals.
        ranking: For each spin, the orbitals from the deepest occupied one to the highest empty one.
        levels: For each spin, numbers that rank the orbitals, and are equal for degenerate ones.
        rival: The energy of another determinant that fits these orbitals as well, if there is one.
    """

    occupied: np.ndarray
    energy: float
    is_stationary: bool
    ranking: np.ndarray
    levels: np.ndarray
    rival: float | None


def find_reference(integrals: Integrals, up: int, down: int) -> Reference:
    """The determinant whose orbitals these are; failing that, the lowest that is found."""
    as_listed = np.array([np.arange(integrals.orbitals)] * 2)
    by_level = np.argsort(np.einsum("spp->sp", integrals.one_body), kind="stable")
    first, fitted = _filled(as_listed, up, down), _nearly_canonical(integrals, up, down)
    starts = [first, _filled(by_level, up, down), _lowest(integrals, fitted)]
    # Paired electrons stay paired, unless only unrestricted orbitals are stationary without that.
    for moves in [_TOGETHER] if integrals.is_restricted else [_TOGETHER, _APART]:
        candidates = [it for start in starts for it in _descent(integrals, start, moves)]
        stationary = _solutions(integrals, candidates + fitted)
        if not stationary and integrals.is_restricted and up != down:
            # The fit is rough for open shells, whose solution is often beside the lowest.
            fitted += _exchanges(_lowest(integrals, candidates), moves)
            stationary = _solutions(integrals, candidates + fitted)
        if stationary:
            break
    occupied = _lowest(integrals, stationary or candidates)
    if any(it is first for it in stationary) and _is_listed_by_energy(integrals, first):
        occupied = first  # The program ended there, even if another solution is lower.
    energy = integrals.energy(occupied)
    others = (integrals.energy(it) for it in stationary if _fills_from_below(integrals, it))
    rival = min((it for it in others if abs(it - energy) > _EQUAL * integrals.scale), default=None)

    levels, filling = np.einsum("spp->sp", integrals.fock(occupied)), occupied
    if integrals.is_restricted:
        levels, filling = (np.array([it.mean(axis=0)] * 2) for it in (levels, occupied))
    # Natural orbitals are listed by their importance, which their energies do not show.
    levels = np.round(levels / (_EQUAL * (integrals.scale or 1))) if stationary else as_listed
    ranking = np.lexsort((levels, -filling))
    return Reference(occupied, energy, bool(stationary), ranking, levels, rival)


def _solutions(integrals: Integrals, candidates: list[np.ndarray]) -> list[np.ndarray]:
    """Those that are stationary, unless only by symmetry, which makes even very high ones so."""
    least = min(map(integrals.energy, candidates)) + _EQUAL * integrals.scale
    stationary = [
        it
        for it in candidates
        if _is_stationary(integrals, it)
        and (integrals.energy(it) <= least or _fills_from_below(integrals, it))
    ]
    joined = [_most_joined(integrals, it) / (integrals.repulsion or 1) for it in stationary]
    if joined and min(joined) <= _CONVERGED:
        most = max(10 * min(joined), _DIAGONAL)
        return [it for it, size in zip(stationary, joined, strict=True) if size <= most]
    return [it for it in stationary if integrals.energy(it) <= least]


def _is_listed_by_energy(integrals: Integrals, occupied: np.ndarray) -> bool:
    """Whether the orbitals' energies rise. For two orbitals, that may well be chance."""
    levels = np.einsum("spp->sp", integrals.fock(occupied))
    steps = np.diff(levels.mean(axis=0) if integrals.is_restricted else levels)
    return integrals.orbitals > 2 and bool(steps.min() >= -_CONVERGED * integrals.repulsion)


def _filled(order: np.ndarray, up: float, down: float) -> np.ndarray:
    """The occupation of each spin's first orbitals in some order."""
    return (np.argsort(order) < [[up], [down]]).astype(float)


def _fills_from_below(integrals: Integrals, occupied: np.ndarray) -> bool:
    """Whether no empty orbital lies below an occupied one, as where a program's iteration ends."""
    levels = np.einsum("spp->sp", integrals.fock(occupied))
    highest = levels.max(axis=1, where=occupied == 1, initial=-np.inf)
    return bool((highest <= levels.min(axis=1, where=occupied == 0, initial=np.inf)).all())


def _lowest(integrals: Integrals, candidates: list[np.ndarray]) -> np.ndarray:
    """Of those whose energies are equal, the first."""
    energies = np.array([integrals.energy(occupied) for occupied in candidates])
    return candidates[np.argmax(energies <= energies.min() + _EQUAL * integrals.scale)]


def _descent(
    integrals: Integrals, occupied: np.ndarray, moves: list[slice]
) -> Iterator[np.ndarray]:
    """An occupation, and each lower one that the best exchange of two orbitals leads to."""
    while True:
        yield occupied
        best = _lowest(integrals, [occupied, *_exchanges(occupied, moves)])
        if best is occupied:
            return
        occupied = best


def _exchanges(occupied: np.ndarray, moves: list[slice]) -> Iterator[np.ndarray]:
    for spins in moves:
        for p, q in combinations(range(occupied.shape[1]), 2):
            if (occupied[spins, p] != occupied[spins, q]).any():
                changed = occupied.copy()
                changed[spins, [p, q]] = occupied[spins, [q, p]]
                yield changed


def _is_stationary(integrals: Integrals, occupied: np.ndarray) -> bool:
    gradient = integrals.fock(occupied) * (occupied[:, :, None] - occupied[:, None, :])
    if integrals.is_restricted:  # An orbital can only change for both spins together.
        gradient = gradient.mean(axis=0)
    return bool(abs(gradient).max() <= _CONVERGED * integrals.repulsion)


def _most_joined(integrals: Integrals, occupied: np.ndarray) -> float:
    """The Fock matrix's largest entry between two orbitals that are equally full."""
    fock = integrals.fock(occupied) * (1 - np.eye(integrals.orbitals))
    if integrals.is_restricted:
        fock, occupied = fock.mean(axis=0)[None], occupied.sum(axis=0)[None]
    return float(abs(fock * (occupied[:, :, None] == occupied[:, None, :])).max())


def _nearly_canonical(integrals: Integrals, up: int, down: int) -> list[np.ndarray]:
    """The occupations whose Fock matrices are nearest to diagonal.

    Each entry is linear in the occupation, so this is least squares in whole numbers. Once the
    equations are triangular, orbitals are filled one at a time, and the best choices are kept.
    """
    size, paired = integrals.orbitals, integrals.is_restricted
    rows, columns = np.triu_indices(size, 1)

    def entries(occupied: np.ndarray) -> np.ndarray:
        values = integrals.fock(occupied)[:, rows, columns] / (integrals.scale or 1)
        return values.mean(axis=0) if paired else values.ravel()

    # For each group of unknowns, how many are 0, 1 and 2.
    quotas = [[size - up, up, 0], [size - down, down, 0]]
    if paired:
        quotas = [[size - max(up, down), abs(up - down), min(up, down)]]
    count, empty = len(quotas) * size, entries(np.zeros((2, size)))
    slopes = [entries(it) - empty for it in np.eye(2 * size)[:count].reshape(-1, 2, size)]
    equations = np.vstack([np.transpose([*slopes, empty]), np.zeros((count + 1, count + 1))])
    triangle = np.asarray(np.linalg.qr(equations, mode="r"))

    choices: np.ndarray = np.zeros((1, count), dtype=int)
    costs: np.ndarray = np.zeros(1)
    for index in reversed(range(count)):
        group = index // size
        chosen = choices[:, index + 1 : (group + 1) * size, None]
        parents, values = np.nonzero((chosen == range(3)).sum(axis=1) < quotas[group])
        choices = choices[parents]
        choices[:, index] = values
        costs = costs[parents] + (choices @ triangle[index, :-1] + triangle[index, -1]) ** 2
        best = np.argsort(costs.round(14), kind="stable")[:_BEAM]
        choices, costs = choices[best], costs[best]
    least = np.array([[1 + (up < down)], [1 + (down < up)]])  # Lone electrons share one spin.
    return [1.0 * (it >= least if paired else it.reshape(2, size)) for it in choices[:_TRIED]]
