"""Which of a molecule's orbitals are occupied in its Hartree–Fock state.

The first orbitals need not be: Molpro and Psi4 list them by symmetry, not by energy. So the
occupation is found from the integrals. In Hartree–Fock orbitals, the right one is stationary: its
Fock matrix joins no occupied orbital to an empty one (Brillouin's theorem).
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

_EQUAL = 1e-7
"""Energies closer than this share of the largest integral are equal, and keep their order."""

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
    """

    occupied: np.ndarray
    energy: float
    is_stationary: bool
    ranking: np.ndarray
    levels: np.ndarray


def find_reference(integrals: Integrals, up: int, down: int) -> Reference:
    """The lowest stationary determinant that is found; failing that, the lowest of any."""
    as_listed = np.array([np.arange(integrals.orbitals)] * 2)
    by_level = np.argsort(np.einsum("spp->sp", integrals.one_body), kind="stable")
    starts = [(np.argsort(it) < [[up], [down]]).astype(float) for it in (as_listed, by_level)]
    # Paired electrons stay paired, unless only unrestricted orbitals are stationary without that.
    for moves in [_TOGETHER] if integrals.is_restricted else [_TOGETHER, _APART]:
        candidates = [it for start in starts for it in _descent(integrals, start, moves)]
        if stationary := [it for it in candidates if _is_stationary(integrals, it)]:
            break
    occupied = _lowest(integrals, stationary or candidates)

    levels, filling = np.einsum("spp->sp", integrals.fock(occupied)), occupied
    if integrals.is_restricted:
        levels, filling = (np.array([it.mean(axis=0)] * 2) for it in (levels, occupied))
    # Natural orbitals are listed by their importance, which their energies do not show.
    levels = np.round(levels / (_EQUAL * (integrals.scale or 1))) if stationary else as_listed
    ranking = np.lexsort((levels, -filling))
    return Reference(occupied, integrals.energy(occupied), bool(stationary), ranking, levels)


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
    return bool(abs(gradient).max() <= _CONVERGED * abs(integrals.two_body[1]).max())
