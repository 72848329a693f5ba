"""The inner loop of both exact methods: small real matrices on some index bits of a long vector.

A pass copies the vector, one cache-sized tile at a time, into a buffer, applies all its matrices
there and copies the tile back, so many gates cost one trip through memory. In the buffer, three
index bits that no matrix touches come last: they are the eight lanes of a SIMD register.
Tiles are independent, so the result is the same to the last bit on any number of threads.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, register_model

from lcusim.jit import compiled
from lcusim.machine import thread_limit

_LANE_BITS = 3
_LANES = 1 << _LANE_BITS
_TILE_BITS = 12
_THREADED_BITS = 18


def max_touched_bits(bits: int) -> int:
    """How many bits of a vector of 2^bits numbers the matrices of one pass may touch."""
    return bits if bits <= 8 else min(bits - _LANE_BITS, _TILE_BITS)


class Pass:
    """Matrices of size 4, 8 or 16, each with its index bits, the most significant first."""

    def __init__(self, bits: int, matrices: Sequence[tuple[Sequence[int], np.ndarray]]) -> None:
        touched = {bit for targets, _ in matrices for bit in targets}
        # The lowest free bits fill the tile up, so that it is read in long runs.
        free = [bit for bit in range(bits) if bit not in touched]
        lanes, free = free[:_LANE_BITS], free[_LANE_BITS:]
        spare = max(_TILE_BITS - len(touched), 0)
        rows, outer = sorted([*touched, *free[:spare]]), free[spare:]
        stride = {bit: _LANES << index for index, bit in enumerate(rows)}
        offsets = [0]
        for bit in lanes:
            offsets += [offset + (1 << bit) for offset in offsets]
        self._bits = bits
        self._tiles = 1 << len(outer)
        self._arguments = (
            np.array(offsets * (_LANES // len(offsets))),  # A tiny vector repeats its lanes.
            sum(1 << bit for bit in rows),
            sum(1 << bit for bit in outer),
            _LANES << len(rows),
            np.array([[stride[bit] for bit in t] + [0] * (4 - len(t)) for t, _ in matrices]),
            np.concatenate([matrix for _, matrix in matrices], axis=None),
        )

    def __call__(self, vector: np.ndarray) -> None:
        threads = min(thread_limit(), self._tiles) if self._bits >= _THREADED_BITS else 1
        if threads == 1:
            _run_tiles(vector, 0, self._tiles, *self._arguments)
            return
        own, *others = pairwise(self._tiles * share // threads for share in range(threads + 1))
        # Threads live for one pass only: a pool that is kept would hang in a forked worker.
        with ThreadPoolExecutor(threads - 1) as pool:
            shares = [pool.submit(_run_tiles, vector, *tiles, *self._arguments) for tiles in others]
            _run_tiles(vector, *own, *self._arguments)
        for share in shares:
            share.result()


# LLVM does not find the register blocking below by itself, so Numba is given a vector type.
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)


class _Lanes(numba.types.Type):
    pass


_lanes = _Lanes("lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


@intrinsic
def _zero(_: Any) -> Any:
    return _lanes(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _lanes(array, numba.int64), emit


@intrinsic
def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return numba.void(array, numba.int64, _lanes), emit


@intrinsic
def _add_multiple(_: Any, array: Any, index: Any, value: Any, total: Any) -> Any:
    """total + array[index] · value."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factor = builder.load(_address(context, builder, signature, arguments))
        factors = ir.Constant(_VECTOR, ir.Undefined)
        for lane in range(_LANES):
            factors = builder.insert_element(factors, factor, ir.IntType(32)(lane))
        product = builder.fmul(factors, arguments[2], flags=["contract"])
        return builder.fadd(product, arguments[3], flags=["contract"])

    return _lanes(array, numba.int64, _lanes, _lanes), emit


@compiled
def _run_tiles(
    vector: np.ndarray,
    skip: int,
    last: int,
    lanes: np.ndarray,
    row_mask: int,
    outer_mask: int,
    size: int,
    strides: np.ndarray,
    matrices: np.ndarray,
) -> None:
    """Tiles `skip` to `last`. (n − mask) & mask is the next number with only bits of the mask."""
    tile, inputs, offsets = np.empty(size), np.empty(16 * _LANES), np.zeros(16, np.int64)
    adjacent = lanes[_LANES - 1] == _LANES - 1
    outer = 0
    for count in range(last):
        start, outer = outer, (outer - outer_mask) & outer_mask
        if count < skip:
            continue
        row = 0
        for place in range(0, size, _LANES):
            if adjacent:
                _store(tile, place, _load(vector, start + row))
            else:
                for lane in range(_LANES):
                    tile[np.uint64(place + lane)] = vector[np.uint64(start + row + lanes[lane])]
            row = (row - row_mask) & row_mask

        first = 0
        for index in range(len(strides)):
            width, mask = 1, size - _LANES
            for target in range(3, -1, -1):
                stride = strides[index, target]
                if stride:
                    for k in range(width):
                        offsets[width + k] = offsets[k] + stride
                    width, mask = 2 * width, mask - stride
            base = 0
            for _ in range(size // (_LANES * width)):
                for k in range(width):
                    _store(inputs, k * _LANES, _load(tile, base + offsets[k]))
                for r in range(0, width, 4):
                    a = b = c = d = _zero()
                    entry = first + r * width
                    for k in range(width):
                        value = _load(inputs, k * _LANES)
                        a = _add_multiple(matrices, entry + k, value, a)
                        b = _add_multiple(matrices, entry + k + width, value, b)
                        c = _add_multiple(matrices, entry + k + 2 * width, value, c)
                        d = _add_multiple(matrices, entry + k + 3 * width, value, d)
                    _store(tile, base + offsets[r], a)
                    _store(tile, base + offsets[r + 1], b)
                    _store(tile, base + offsets[r + 2], c)
                    _store(tile, base + offsets[r + 3], d)
                base = (base - mask) & mask
            first += width * width

        for place in range(0, size, _LANES):
            if adjacent:
                _store(vector, start + row, _load(tile, place))
            else:
                for lane in range(_LANES):
                    vector[np.uint64(start + row + lanes[lane])] = tile[np.uint64(place + lane)]
            row = (row - row_mask) & row_mask
