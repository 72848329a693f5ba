"""Exponentials of terms, and circuits, as layers of gates on the sites of a chain."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.errors import InputError
from lcusim.exact.mps.state import PAULIS
from lcusim.hamiltonians import Pauli, PauliTerm
from lcusim.rounding import NOISE

_DENSE_GATE_QUBITS = 4  # A gate on more qubits is decomposed.


class Near(NamedTuple):
    """Commuting gates on one site each, or each on a site and the next, by their first site."""

    width: int
    gates: Mapping[int, np.ndarray]

    @property
    def cuts(self) -> int:
        """How many bonds are truncated."""
        return len(self.gates) * (self.width - 1)


class Products(NamedTuple):
    """A gate on any sites, as Σ_k ⊗_s factors[k, s], with the sites in ascending order."""

    sites: Sequence[int]
    factors: np.ndarray


class Far(NamedTuple):
    """Commuting gates of any range, from left to right. No two of them cross the same bond."""

    gates: Sequence[Products]

    @property
    def cuts(self) -> int:
        return self.gates[-1].sites[-1] - self.gates[0].sites[0]


Layer = Near | Far


def support(string: Pauli, num_qubits: int) -> dict[int, str]:
    """The letter of each qubit on which a string acts."""
    letters, remaining = {}, string.x | string.z
    while remaining:
        bit = remaining.bit_length() - 1
        letters[num_qubits - 1 - bit] = "IXZY"[(string.x >> bit & 1) + 2 * (string.z >> bit & 1)]
        remaining ^= 1 << bit
    return letters


class Exponential:
    """e^(−iH_jτ) of one term, for any τ. Its strings commute, so they can go in any order.

    Args:
        site_of: Each qubit's place in the chain.

    Attributes:
        sweeps: How many of its layers truncate.
        cuts: How many bonds they truncate in all.
    """

    def __init__(self, term: PauliTerm, site_of: Mapping[int, int]) -> None:
        near: dict[int, dict[int, np.ndarray]] = defaultdict(dict)
        far = []
        for string, coefficient in term.strings:
            letters = {site_of[q]: it for q, it in support(string, term.num_qubits).items()}
            sites = sorted(letters) or [0]
            matrices = [PAULIS[letters.get(site, "I")] for site in sites]
            if sites[-1] - sites[0] < 2:
                sums = near[len(sites)]
                sums[sites[0]] = sums.get(sites[0], 0) + coefficient * reduce(np.kron, matrices)
            else:
                identities = [PAULIS["I"]] * len(sites)
                far.append((Products(sites, np.array([identities, matrices])), coefficient))
        self._near = [
            (width, list(sums), *np.linalg.eigh(np.array(list(sums.values()))))
            for width, sums in near.items()
        ]
        self._far = _side_by_side(far)
        cuts = [layer.cuts for layer in self.layers(0.0)]
        self.sweeps, self.cuts = sum(map(bool, cuts)), sum(cuts)

    def layers(self, time: float) -> Iterator[Layer]:
        for width, sites, energies, vectors in self._near:
            changes = (vectors * np.expm1(-1j * time * energies)[:, None]) @ vectors.conj().mT
            yield Near(width, dict(zip(sites, np.eye(2**width) + changes, strict=True)))
        for strings in self._far:
            yield Far([_rotation(string, coefficient * time) for string, coefficient in strings])


def _rotation(string: Products, angle: float) -> Products:
    """cos(angle) − i sin(angle) P, from 1 + P."""
    factors = string.factors.copy()
    factors[0, 0] *= math.cos(angle)
    factors[1, 0] *= -1j * math.sin(angle)
    return Products(string.sites, factors)


def _side_by_side(strings: list[tuple[Products, float]]) -> list[list[tuple[Products, float]]]:
    """The fewest groups in which no two strings cross the same bond."""
    groups: list[list[tuple[Products, float]]] = []
    ends: list[tuple[int, int]] = []  # A heap of each group's last site, with the group's number.
    for string, coefficient in sorted(strings, key=lambda it: it[0].sites[0]):
        if ends and ends[0][0] <= string.sites[0]:
            number = heapq.heappop(ends)[1]
        else:
            number = len(groups)
            groups.append([])
        groups[number].append((string, coefficient))
        heapq.heappush(ends, (string.sites[-1], number))
    return groups


def small_operations(circuit: cirq.Circuit) -> list[cirq.Operation]:
    """The operations of a circuit, with the wide ones decomposed."""

    def refusal(operation: cirq.Operation) -> InputError:
        return InputError(
            f"initial_state holds a {type(operation.gate).__name__} on {len(operation.qubits)} "
            f"qubits. A matrix product state takes gates on up to {_DENSE_GATE_QUBITS}, and those "
            "that Cirq can decompose into such gates."
        )

    return cirq.decompose(
        circuit, keep=lambda it: len(it.qubits) <= _DENSE_GATE_QUBITS, on_stuck_raise=refusal
    )


def operation_layer(operation: cirq.Operation, site_of: Mapping[int, int]) -> Layer:
    """One operation on `cirq.LineQubit`s."""
    sites = [site_of[qubit.x] for qubit in operation.qubits]  # type: ignore[attr-defined]
    matrix, count = cirq.unitary(operation).astype(complex), len(sites)
    if not sites:
        return Near(1, {0: matrix.item() * PAULIS["I"]})
    order, entries = np.argsort(sites), matrix.reshape((2,) * 2 * count)
    if max(sites) - min(sites) < 2:
        ascending = entries.transpose(*order, *order + count).reshape(matrix.shape)
        return Near(count, {min(sites): ascending})
    by_site = entries.transpose([axis for it in order for axis in (it, it + count)])
    return Far([Products(sorted(sites), np.array(list(_products(by_site.ravel()))))])


def _products(entries: np.ndarray) -> Iterator[list[np.ndarray]]:
    """Products of 2 × 2 matrices that sum to an operator, whose entries go site by site."""
    if entries.size == 4:
        yield [entries.reshape(2, 2)]
        return
    firsts, sizes, rests = np.linalg.svd(entries.reshape(4, -1), full_matrices=False)
    for first, size, rest in zip(firsts.T, sizes, rests, strict=True):
        if size > NOISE * sizes[0]:
            yield from ([size * first.reshape(2, 2), *others] for others in _products(rest))
