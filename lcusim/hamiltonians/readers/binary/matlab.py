"""A matrix in a MATLAB file, dense or sparse. Versions 5 to 7 are SciPy's to read; 7.3 is HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np
import scipy.io
import scipy.sparse

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.limits import MAX_BYTES, MAX_DIMENSION, check_limit
from lcusim.hamiltonians.readers.binary.hdf5 import opened, values_of
from lcusim.hamiltonians.readers.binary.numpy_files import from_stored
from lcusim.hamiltonians.readers.interface import File, Format, parsing
from lcusim.hamiltonians.readers.keys import chosen_key

_HEADER = 128
_COMPRESSED = 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_SPARSE_CLASS, _NUMBER_CLASSES, _COMPLEX_FLAG = 5, range(5, 16), 0x800
_NO_MATRIX = "Is no matrix of numbers. Save the Hamiltonian as a variable of its own."


def _read_version_5(file: File, reading: Reading) -> Matrix:
    header, order = file.data[:_HEADER], "<" if file.data[126:128] == b"IM" else ">"
    with parsing("MATLAB file"):
        variables = dict(_variables(file.data[_HEADER:], order))
        name = chosen_key(variables, reading)
        reading.format = f"MATLAB, variable {name!r}"
        reading.remarks.append(name)
        with located(f"Variable {name!r}"):
            _check_variable(variables[name], order)
            matrix = scipy.io.loadmat(io.BytesIO(header + variables[name]))[name]
            return from_stored(matrix)


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """The type and content of each element. A short one shares its eight bytes with its tag."""
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:
            yield kind & 0xFFFF, data[start + 4 : start + 4 + (kind >> 16)]
            start += 8
        elif start + 8 + size > len(data):
            raise ValueError("it was cut short")
        else:
            yield kind, data[start + 8 : start + 8 + size]
            start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _variables(data: bytes, order: str) -> Iterator[tuple[str, bytes]]:
    """Each variable's name and its element, decompressed within the limit."""
    size = 0
    for kind, content in _elements(data, order):
        element = struct.pack(f"{order}II", kind, len(content)) + content
        if kind == _COMPRESSED:
            _, length = struct.unpack(f"{order}II", zlib.decompressobj().decompress(content, 8))
            size += length
            check_limit("The size in bytes, unpacked,", size, MAX_BYTES, "Save the matrix alone.")
            element = zlib.decompressobj().decompress(content, 8 + length)
        parts = _elements(element[8:], order)
        _, _, (_, name) = next(parts), next(parts), next(parts)
        if name:
            yield name.decode("latin-1"), element


def _check_variable(element: bytes, order: str) -> None:
    """SciPy trusts the types and sizes that a file declares, and crashes on damaged ones."""
    (_, flags), (_, shape), _, *arrays = _elements(element[8:], order)
    flag, _ = struct.unpack(f"{order}II", flags)
    if flag & 0xFF not in _NUMBER_CLASSES:
        raise InputError(_NO_MATRIX)
    is_sparse = flag & 0xFF == _SPARSE_CLASS
    sizes = np.frombuffer(shape, f"{order}u4").tolist()
    check_limit("The dimension", max(sizes), MAX_DIMENSION)
    if (
        len(arrays) != 1 + 2 * is_sparse + bool(flag & _COMPLEX_FLAG)
        or any(kind not in _NUMBER_TYPES for kind, _ in arrays)
        or (not is_sparse and math.prod(sizes) > len(element))
    ):
        raise ValueError("its arrays are damaged")


def _read_version_7_3(file: File, reading: Reading) -> Matrix:
    with opened(file) as root:
        name = chosen_key([name for name in root if not name.startswith("#")], reading)
        reading.format = f"MATLAB, variable {name!r}"
        reading.remarks.append(name)
        with located(f"Variable {name!r}"):
            variable = root[name]
            if "MATLAB_sparse" in variable.attrs:
                starts = values_of(variable, "jc")
                shape = int(variable.attrs["MATLAB_sparse"]), len(starts) - 1
                entries = _complex(values_of(variable, "data")), values_of(variable, "ir"), starts
                return from_stored(scipy.sparse.csc_array(entries, shape=shape))
            if not hasattr(variable, "dtype") or variable.attrs["MATLAB_class"] == b"char":
                raise InputError(_NO_MATRIX)
            return from_stored(_complex(values_of(root, name)).T)  # MATLAB stores column by column.


def _complex(values: np.ndarray) -> np.ndarray:
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


VERSION_5 = Format(
    "a MATLAB file",
    File,
    lambda file: file.head.startswith(b"MATLAB 5.0 MAT-file"),
    _read_version_5,
)
VERSION_7_3 = Format(
    "a MATLAB 7.3 file",
    File,
    lambda file: file.head.startswith(b"MATLAB 7."),
    _read_version_7_3,
)
