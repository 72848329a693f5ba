"""NumPy's and SciPy's arrays. Sizes are checked first, and nothing is unpickled."""

import io
import math
from typing import Any

import numpy as np
import scipy.sparse

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.limits import MAX_DIMENSION, check_limit
from lcusim.hamiltonians.objects import from_array
from lcusim.hamiltonians.readers.columns import label_columns
from lcusim.hamiltonians.readers.interface import File, Format, Found, Inside, parsing
from lcusim.hamiltonians.readers.keys import chosen_key, named_key
from lcusim.hamiltonians.readers.values.arrays import as_lists, from_numpy


def _read_npy(file: File, reading: Reading) -> Found:
    reading.format = "NumPy .npy"
    return from_numpy(_array(file.data), reading)


def read_npz(data: bytes, members: dict[str, bytes], reading: Reading) -> Found:
    arrays = {name.removesuffix(".npy"): member for name, member in members.items()}
    if {"format", "shape", "data"} <= arrays.keys():
        reading.format = "SciPy sparse .npz"
        shape = {name: _array(member) for name, member in arrays.items()}["shape"]
        with parsing("SciPy matrix"):
            check_limit("The dimension", int(shape.max()), MAX_DIMENSION)
            return from_stored(scipy.sparse.load_npz(io.BytesIO(data)))
    reading.format = "NumPy .npz"
    name = named_key(arrays, reading)
    if name is None and (label_columns(list(arrays)) or arrays.keys() == {"h", "J"}):
        return Inside({name: as_lists(_array(array)) for name, array in arrays.items()})
    reading.remarks.append(name := name or chosen_key(arrays, reading))
    return from_numpy(_array(arrays[name]), reading)


def from_stored(matrix: Any) -> Matrix:
    """A matrix from a file, whose indices SciPy would follow out of bounds if they are damaged."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():  # That check skips this if there are no entries.
            raise ValueError("its index pointers decrease")
    return from_array(matrix)


def _array(data: bytes) -> np.ndarray:
    stream, npy = io.BytesIO(data), np.lib.format
    with parsing("NumPy array"):
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        if dtype.hasobject:
            raise InputError(
                "Holds pickled objects, which are not safe to read. Save a sparse matrix with "
                "scipy.sparse.save_npz."
            )
        if math.prod(max(size, 1) for size in shape) * max(dtype.itemsize, 1) > len(data):
            raise InputError(f"Declares the shape {shape}, but holds only {len(data):,} bytes.")
        return np.load(io.BytesIO(data), allow_pickle=False)


NPY = Format("a NumPy array", File, lambda file: file.head.startswith(b"\x93NUMPY"), _read_npy)
