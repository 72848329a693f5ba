"""NumPy's and SciPy's arrays, and HDF5. Sizes are checked first, and nothing is unpickled."""

import io
import math
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Content, Reading
from lcusim.hamiltonians.files import decode, located, read_limited
from lcusim.hamiltonians.limits import MAX_BYTES, MAX_DIMENSION, check_limit
from lcusim.hamiltonians.objects import from_array
from lcusim.hamiltonians.readers.labels import label_columns
from lcusim.hamiltonians.readers.structures import (
    as_lists,
    chosen_key,
    from_numpy,
    from_structure,
    widened,
)
from lcusim.hamiltonians.readers.text import from_text


@contextmanager
def _parsing(what: str) -> Iterator[None]:
    """Other libraries' parsers meet a damaged file with exceptions of every kind."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Not a readable {what}: {error}.") from None


def read_npy(data: bytes, reading: Reading) -> Content:
    reading.format = "NumPy .npy"
    return from_numpy(_array(data), reading)


def unzipped(data: bytes) -> dict[str, bytes]:
    with _parsing("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [f for f in archive.infolist() if not f.is_dir() and "__MACOSX" not in f.filename]
        check_limit("The size in bytes, unpacked,", sum(f.file_size for f in files), MAX_BYTES)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise InputError("Is a spreadsheet or an office document. Save the table as CSV.")
        return {file.filename: read_limited(archive.open(file)) for file in files}


def untarred(data: bytes) -> dict[str, bytes]:
    with _parsing("tar archive"), tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = [f for f in archive if f.isfile() and not Path(f.name).name.startswith("._")]
        check_limit("The size in bytes, unpacked,", sum(f.size for f in files), MAX_BYTES)
        return {f.name.removeprefix("./"): read_limited(archive.extractfile(f)) for f in files}


def read_npz(data: bytes, members: dict[str, bytes], reading: Reading) -> Content:
    arrays = {name.removesuffix(".npy"): member for name, member in members.items()}
    if {"format", "shape", "data"} <= arrays.keys():
        reading.format = "SciPy sparse .npz"
        shape = {name: _array(member) for name, member in arrays.items()}["shape"]
        with _parsing("SciPy matrix"):
            check_limit("The dimension", int(shape.max()), MAX_DIMENSION)
            matrix = scipy.sparse.load_npz(io.BytesIO(data))
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
            return from_array(matrix)
    reading.format = "NumPy .npz"
    if reading.key is None and label_columns(list(arrays)):
        return from_structure({name: as_lists(_array(a)) for name, a in arrays.items()}, reading)
    return from_numpy(_array(arrays[chosen_key(list(arrays), reading)]), reading)


def _array(data: bytes) -> np.ndarray:
    stream, npy = io.BytesIO(data), np.lib.format
    with _parsing("NumPy array"):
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


def read_hdf5(source: Path | bytes, reading: Reading) -> Content:
    """One dataset: text, as in HamLib, or a matrix."""
    try:
        import h5py
    except ImportError:
        raise InputError("Is HDF5, which needs h5py: pip install 'lcusim[hdf5]'.") from None

    keys: list[str] = []

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            keys.append(name)

    stream = io.BytesIO(source) if isinstance(source, bytes) else source
    with _parsing("HDF5 file"), h5py.File(stream, "r") as file:
        file.visititems(visit)
        dataset = file[key := chosen_key(keys, reading)]
        if dataset.external or dataset.is_virtual:
            raise InputError(f"The dataset {key!r} is stored in other files.")
        check_limit(f"The size of {key!r} in bytes", dataset.nbytes, MAX_BYTES)
        value, declared = np.asarray(dataset[()]), dataset.attrs.get("nqubits")

    with located(f"Key {key!r}"):
        if value.size == 1 and isinstance(text := value.item(), bytes):
            check_limit("The size in bytes", len(text), MAX_BYTES)
            content = from_text(decode(text, reading.encoding)[0], reading)
        else:
            content, reading.format = from_array(value), "a matrix"
        reading.format = f"HDF5, key {key!r}: {reading.format}"
        return content if declared is None else widened(content, np.squeeze(declared))
