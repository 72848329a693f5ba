"""Zip and tar archives. One member is read, and no other is unpacked."""

import re
import tarfile
import zipfile
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath
from typing import IO

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.files import read_limited
from lcusim.hamiltonians.limits import MAX_BYTES, UNPACK, check_limit
from lcusim.hamiltonians.readers.binary.numpy_files import read_npz
from lcusim.hamiltonians.readers.cells import note_unread
from lcusim.hamiltonians.readers.interface import File, Format, Found, Inside, parsing
from lcusim.hamiltonians.readers.keys import chosen_key, named_key

_DEEPEST = 2
_LITTER = re.compile(r"(.*/)?(__MACOSX/.*|\._[^/]*|\.DS_Store|Thumbs\.db)")
_ABOUT_THE_DATA = re.compile(
    r"(?i)(read_?me|licen[cs]e|copying|citation|notice|changelog|authors|(md5|sha\d+)sums?)(?![a-z])"
    r".*|.*\.(md|rst|pdf|html?|bib|cff|png|jpe?g|svg|py|ipynb|md5|sha\d+)"
)
_HDF5 = re.compile(r"(?i).*\.(hdf5?|h5)")


def _read_zip(file: File, reading: Reading) -> Found:
    with parsing("zip archive"), file.open() as stream, zipfile.ZipFile(stream) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise InputError("Is a spreadsheet or an office document. Save the table as CSV.")
        sizes = {it.filename: it.file_size for it in archive.infolist() if not it.is_dir()}
        sizes = {name: size for name, size in sizes.items() if not _LITTER.fullmatch(name)}
        if all(name.endswith(".npy") for name in sizes):
            check_limit("The size in bytes, unpacked,", sum(sizes.values()), MAX_BYTES, UNPACK)
            members = {name: read_limited(archive.open(name)) for name in sizes}
            return read_npz(file.data, members, reading)
        return _member(file, sizes, archive.open, reading)


def _read_tar(file: File, reading: Reading) -> Inside:
    with parsing("tar archive"), tarfile.open(fileobj=file.open(), mode="r:") as archive:
        members = {it.name.removeprefix("./"): it for it in archive if it.isfile()}
        sizes = {name: it.size for name, it in members.items() if not _LITTER.fullmatch(name)}
        return _member(file, sizes, lambda name: archive.extractfile(members[name]), reading)


def _member(
    archive: File,
    sizes: Mapping[str, int],
    extract: Callable[[str], IO[bytes] | None],
    reading: Reading,
) -> Inside:
    """The member that `key` names, or else the only one with data, to which `key` then applies."""
    check_limit("The nesting of archives", archive.depth + 1, _DEEPEST, UNPACK)
    name = named_key(sizes, reading) or _only_data(list(sizes), reading)
    check_limit(f"The size of {name!r} in bytes, unpacked,", sizes[name], MAX_BYTES, UNPACK)
    return Inside(File(read_limited(extract(name), UNPACK), archive.depth + 1), name)


def _only_data(names: list[str], reading: Reading) -> str:
    data = [name for name in names if not _ABOUT_THE_DATA.fullmatch(PurePosixPath(name).name)]
    if reading.key is not None:
        data = [name for name in data if _HDF5.fullmatch(name)] or data
    if len(data := data or names) == 1:
        note_unread("Files", [name for name in names if name != data[0]], reading)
        return data[0]
    try:
        return chosen_key(names, reading)
    except InputError as error:
        raise InputError(f"{error} A key within a file follows a slash.") from None


ZIP = Format("a zip archive", File, lambda file: file.head.startswith(b"PK\x03\x04"), _read_zip)
TAR = Format(
    "a tar archive",
    File,
    # An archive that is not compressed may begin with the bytes of a member.
    lambda file: file.head[257:263] in (b"ustar\0", b"ustar ") and not ZIP.claims(file),
    _read_tar,
)
