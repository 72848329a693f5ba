"""Which reader a file's first bytes call for."""

from contextlib import suppress
from pathlib import Path

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Content, Reading
from lcusim.hamiltonians.files import decode, read_bytes
from lcusim.hamiltonians.readers.binary import read_hdf5, read_npy, read_npz, unzipped
from lcusim.hamiltonians.readers.structures import chosen_key
from lcusim.hamiltonians.readers.text import from_text

_HDF5 = b"\x89HDF\r\n\x1a\n"


def from_file(path: Path, reading: Reading) -> Content:
    if _is_hdf5(path):  # It may be far larger than the one dataset that is wanted.
        return read_hdf5(path, reading)
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        members = unzipped(data)
        if all(name.endswith(".npy") for name in members):
            return read_npz(data, members, reading)
        data = members[chosen_key(list(members), reading if len(members) > 1 else Reading())]
    if data.startswith(_HDF5):
        return read_hdf5(data, reading)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, reading)
    if data[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        raise InputError("Is a pickle, which is not safe to read. Save it as text, JSON or .npz.")
    text, encoding = decode(data, reading.encoding)
    if encoding == "cp1252" and reading.encoding is None:
        reading.note("The text is not UTF-8, and was read as Windows-1252.")
    return from_text(text, reading)


def _is_hdf5(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():  # A pipe can be read only once.
            with path.open("rb") as stream:
                return stream.read(len(_HDF5)) == _HDF5
    return False
