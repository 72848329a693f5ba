"""Which reader a file's first bytes, or a Python value's type, call for."""

import numbers
from collections.abc import Generator, ItemsView, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Content, Reading
from lcusim.hamiltonians.files import decode, read_bytes
from lcusim.hamiltonians.objects import from_objects
from lcusim.hamiltonians.readers.binary import read_hdf5, read_npy, read_npz, untarred, unzipped
from lcusim.hamiltonians.readers.structures import chosen_key, from_numpy, from_structure
from lcusim.hamiltonians.readers.text import from_text

_HDF5 = b"\x89HDF\r\n\x1a\n"


def from_value(source: Any, reading: Reading) -> Content:
    if isinstance(source, Generator | zip | map | ItemsView):
        source = list(source)
    if isinstance(source, np.ndarray):
        reading.format = "a NumPy array"
        return from_numpy(source, reading)
    if type(source).__module__.startswith("pandas") and hasattr(source, "to_csv"):
        square = source.ndim == 2 and source.index.equals(source.columns)
        if square and source.to_numpy().dtype.kind in "biufc":
            return from_value(source.to_numpy(), reading)
        return from_text(source.to_csv(), reading)
    items = source if isinstance(source, list | tuple) else [source]
    plain = str | numbers.Number | list | tuple | Mapping
    if isinstance(source, list | tuple | Mapping) and all(
        isinstance(item, plain) and not scipy.sparse.issparse(item) for item in items
    ):
        return from_structure(source, reading)
    return from_objects(source, reading)


def from_file(path: Path, reading: Reading) -> Content:
    if _is_hdf5(path):  # It may be far larger than the one dataset that is wanted.
        return read_hdf5(path, reading)
    data = read_bytes(path)
    if (zipped := data.startswith(b"PK\x03\x04")) or data[257:263] in (b"ustar\0", b"ustar "):
        members = unzipped(data) if zipped else untarred(data)
        if zipped and all(name.endswith(".npy") for name in members):
            return read_npz(data, members, reading)
        data = members[chosen_key(list(members), reading if len(members) > 1 else Reading())]
    if data.startswith(_HDF5):
        return read_hdf5(data, reading)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, reading)
    if data[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        raise InputError("Is a pickle, which is not safe to read. Save it as text, JSON or .npz.")
    text, encoding = decode(data, reading.encoding)
    if encoding != "cp1252" or reading.encoding is not None:
        return from_text(text, reading)
    guess = "The text is not UTF-8, and was read as Windows-1252."
    reading.note(guess)
    try:
        return from_text(text, reading)
    except InputError as error:
        raise InputError(f"{error} {guess} The option encoding changes that.") from None


def _is_hdf5(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():  # A pipe can be read only once.
            with path.open("rb") as stream:
                return stream.read(len(_HDF5)) == _HDF5
    return False
