"""Exponentials on large systems: compiled loops over tiles of the state that fit in the cache.

A Pauli rotation mixes amplitude i with i XOR x. Rotations whose masks x span a small subspace over
GF(2) therefore never leave a coset of it, whatever qubits they touch. A tile holds many such cosets
side by side in lanes, real and imaginary parts apart. The state is read and written once for a
whole batch of rotations, and every inner loop runs over contiguous lanes. Diagonal strings mix
nothing, so theirs are multiplied into one phase for each amplitude.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numba
import numpy as np

from lcusim.hamiltonians import Hamiltonian, OracleTerm, Pauli, PauliTerm, SparseTerm
from lcusim.machine import thread_limit

_LANE_BITS = 7
_ROW_BITS = 7
_THREADED_QUBITS = 16


class _Batch(NamedTuple):
    """Rotations on tiles t, whose entry (r, l) is the amplitude corners[t] ^ rows[r] ^ lanes[l]."""

    corners: np.ndarray
    rows: np.ndarray
    lanes: np.ndarray
    flips: np.ndarray  # Each string's x, as a row number.
    zs: np.ndarray
    ys: np.ndarray  # The number of its Y factors.
    coefficients: np.ndarray


class _Diagonal(NamedTuple):
    """Strings of Z alone, on runs of neighbouring amplitudes that begin at `starts`."""

    starts: np.ndarray
    zs: np.ndarray
    coefficients: np.ndarray


class Tiles:
    """The counterpart of `Layers` that needs no memory beside the state."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        n = hamiltonian.num_qubits
        self._terms = [t.listed() if isinstance(t, OracleTerm) else t for t in hamiltonian.terms]
        self._batches = [list(_batches(t)) if isinstance(t, PauliTerm) else [] for t in self._terms]
        self._threads = thread_limit() if n >= _THREADED_QUBITS else 1

    def multiply(self, state: np.ndarray) -> np.ndarray:
        """Hψ."""
        result = np.zeros_like(state)
        for term in self._terms:
            if isinstance(term, SparseTerm):
                result += term.to_sparse() @ state
                continue
            for (x, z), coefficient in term.strings:
                _add_string(result, state, x, z, coefficient * (-1j) ** ((x & z).bit_count() % 4))
        return result

    def change(self, state: np.ndarray, factors: Iterable[tuple[int, float]]) -> np.ndarray:
        """(∏ e^(−i H_j τ) − 1)ψ over the pairs (j, τ)."""
        result = state.copy()
        with ThreadPoolExecutor(self._threads) as pool:
            for j, time in factors:
                if isinstance(term := self._terms[j], SparseTerm):
                    _rotate_pairs(result, term.rows, term.columns, term.values + 0j, time)
                for kernel, (places, *batch) in self._batches[j]:
                    own, *others = np.array_split(places, self._threads)
                    jobs = [pool.submit(kernel, result, time, part, *batch) for part in others]
                    kernel(result, time, own, *batch)
                    for job in jobs:
                        job.result()
        result -= state
        return result


def _batches(term: PauliTerm) -> Iterator[tuple[Callable[..., Any], _Batch | _Diagonal]]:
    """Split the strings, which commute, into batches of small span, neighbours together."""
    if diagonal := [(z, coefficient) for (x, z), coefficient in term.strings if not x]:
        zs, coefficients = zip(*diagonal, strict=True)
        starts = np.arange(0, 2**term.num_qubits, 2**_LANE_BITS)
        yield _shift_phases, _Diagonal(starts, np.array(zs), np.array(coefficients, dtype=float))
    rank = min(_ROW_BITS, term.num_qubits - _LANE_BITS)
    basis: list[int] = []
    strings: list[tuple[Pauli, float]] = []
    for pauli, coefficient in sorted(it for it in term.strings if it[0].x):
        if _reduce(pauli.x, basis)[0] and len(basis) == rank:
            yield _rotate, _batch(term.num_qubits, basis, strings)
            basis, strings = [], []
        if rest := _reduce(pauli.x, basis)[0]:
            basis.append(rest)
        strings.append((pauli, coefficient))
    if strings:
        yield _rotate, _batch(term.num_qubits, basis, strings)


def _reduce(mask: int, basis: Sequence[int]) -> tuple[int, int]:
    """What remains of `mask` outside the span of `basis`, and the coordinates of the rest."""
    coordinates = 0
    for position, vector in enumerate(basis):
        if mask >> (vector.bit_length() - 1) & 1:
            mask ^= vector
            coordinates |= 1 << position
    return mask, coordinates


def _batch(num_qubits: int, basis: list[int], strings: list[tuple[Pauli, float]]) -> _Batch:
    pivots = {vector.bit_length() - 1 for vector in basis}
    free = [1 << bit for bit in range(num_qubits) if bit not in pivots]
    return _Batch(
        corners=_span(free[_LANE_BITS:]),
        rows=_span(basis),
        lanes=_span(free[:_LANE_BITS]),
        flips=np.array([_reduce(x, basis)[1] for (x, _), _ in strings]),
        zs=np.array([z for (_, z), _ in strings]),
        ys=np.array([(x & z).bit_count() for (x, z), _ in strings]),
        coefficients=np.array([coefficient for _, coefficient in strings], dtype=float),
    )


def _span(vectors: Sequence[int]) -> np.ndarray:
    span = np.zeros(1, dtype=np.int64)
    for vector in vectors:
        span = np.concatenate([span, span ^ vector])
    return span


@numba.njit(inline="always")
def _parity(bits: int) -> int:
    bits ^= bits >> 32
    bits ^= bits >> 16
    bits ^= bits >> 8
    bits ^= bits >> 4
    return 0x6996 >> (bits & 15) & 1


@numba.njit(inline="always")
def _turn(first: np.ndarray, second: np.ndarray, cos: float, sines: np.ndarray) -> None:
    """Rotate the plane of two real lines of a tile in every lane, by that lane's angle."""
    for lane in range(len(first)):
        a, b, sin = first[lane], second[lane], sines[lane]
        first[lane], second[lane] = cos * a + sin * b, cos * b - sin * a


@numba.njit(cache=True, nogil=True, fastmath={"contract"})
def _rotate(
    state: np.ndarray,
    time: float,
    corners: np.ndarray,
    rows: np.ndarray,
    lanes: np.ndarray,
    flips: np.ndarray,
    zs: np.ndarray,
    ys: np.ndarray,
    coefficients: np.ndarray,
) -> None:
    """Apply e^(−i·time·c·P) for each string of a batch, to the tiles at `corners`."""
    cosines = np.empty(len(zs))
    sines = np.empty((len(zs), 2, len(lanes)))  # By string, parity of the row, and lane.
    for g in range(len(zs)):
        cosines[g] = np.cos(time * coefficients[g])
        sin = np.sin(time * coefficients[g]) * (-1.0 if (ys[g] + 1) & 2 else 1.0)
        for lane in range(len(lanes)):
            sines[g, _parity(lanes[lane] & zs[g]), lane] = sin
            sines[g, 1 - _parity(lanes[lane] & zs[g]), lane] = -sin
    real, imag = np.empty((len(rows), len(lanes))), np.empty((len(rows), len(lanes)))
    for corner in corners:
        for r in range(len(rows)):
            start = corner ^ rows[r]
            for lane in range(len(lanes)):
                amplitude = state[np.uint64(start ^ lanes[lane])]
                real[r, lane], imag[r, lane] = amplitude.real, amplitude.imag
        for g in range(len(zs)):
            flip, cos, z = flips[g], cosines[g], zs[g]
            # With an odd number of Y factors the rotation is real, and keeps the parts apart.
            for r in range(len(rows)):
                row_sines = sines[g, _parity((corner ^ rows[r]) & z)]
                if not ys[g] & 1:
                    _turn(real[r], imag[r ^ flip], cos, row_sines)
                elif r < r ^ flip:
                    _turn(real[r], real[r ^ flip], cos, row_sines)
                else:
                    _turn(imag[r], imag[r ^ flip], cos, row_sines)
        for r in range(len(rows)):
            start = corner ^ rows[r]
            for lane in range(len(lanes)):
                state[np.uint64(start ^ lanes[lane])] = complex(real[r, lane], imag[r, lane])


@numba.njit(cache=True, nogil=True, fastmath={"contract"})
def _shift_phases(
    state: np.ndarray, time: float, starts: np.ndarray, zs: np.ndarray, coefficients: np.ndarray
) -> None:
    """Apply e^(−i·time·c·P) for each diagonal string, to the runs at `starts`.

    Most strings read only the bits within a run, or only those outside it. The first kind share
    one table, and the second one number a run.
    """
    size = 1 << _LANE_BITS
    shared = np.ones(size, dtype=np.complex128)
    phases = np.empty((len(zs), 2, size), dtype=np.complex128)  # By string, start's parity, lane.
    for g in range(len(zs)):
        phase = complex(np.cos(time * coefficients[g]), -np.sin(time * coefficients[g]))
        for lane in range(size):
            odd = _parity(lane & zs[g])
            phases[g, odd, lane], phases[g, 1 - odd, lane] = phase, phase.conjugate()
            if zs[g] < size:
                shared[lane] *= phases[g, 0, lane]
    for start in starts:
        run, factor = state[start : start + size], 1 + 0j
        for g in range(len(zs)):
            if zs[g] >= size:
                odd = _parity(start & zs[g])
                if zs[g] & size - 1:
                    for lane in range(size):
                        run[lane] *= phases[g, odd, lane]
                else:
                    factor *= phases[g, odd, 0]
        for lane in range(size):
            run[lane] *= factor * shared[lane]


@numba.njit(cache=True, nogil=True)
def _rotate_pairs(
    state: np.ndarray, rows: np.ndarray, columns: np.ndarray, values: np.ndarray, time: float
) -> None:
    """Apply the exponential of a listed 1-sparse term."""
    for e in range(len(rows)):
        size = abs(values[e])
        if size > 0:
            cos, turn = np.cos(size * time), np.sin(size * time) * values[e] / size
            first, second = state[rows[e]], state[columns[e]]
            state[rows[e]] = cos * first - 1j * turn * second
            state[columns[e]] = cos * second - 1j * turn.conjugate() * first


@numba.njit(cache=True, nogil=True)
def _add_string(result: np.ndarray, state: np.ndarray, x: int, z: int, factor: complex) -> None:
    for i in range(len(state)):
        result[i] += factor * (1 - 2 * _parity(i & z)) * state[np.uint64(i ^ x)]
