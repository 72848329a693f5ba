"""Users' files as bytes and as text, however they were compressed or encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.limits import MAX_BYTES, UNPACK

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\0": lzma.open,
}
_MARKS = {  # UTF-32 comes first: its little-endian mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def check_path(what: str, value: object) -> Path:
    """Return `value` as a path, with any `~` expanded."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{what} must be one path, not {value!r:.80}.")
    try:
        return Path(value).expanduser()
    except RuntimeError:  # No such user: as in a shell, it is a plain name.
        return Path(value)


def find_file(folder: Path, name: str | os.PathLike[str]) -> Path | None:
    """The file or pipe that `name` means, seen from `folder`, if there is one."""
    with suppress(OSError, ValueError):
        path = folder / check_path("A file's name", name)
        if path.exists() and not path.is_dir():
            return path
    return None


def read_text(path: str | os.PathLike[str], *, encoding: str | None = None) -> str:
    """Read a text file in any common encoding, even if gzip, bzip2 or xz has compressed it.

    Args:
        path: The file.
        encoding: The name of its encoding. By default a byte-order mark decides. Without one,
            UTF-16 and UTF-8 are recognised, and anything else is read as Windows-1252.

    Returns:
        The text, with Unix line ends and no byte-order mark.

    Raises:
        InputError: If the file cannot be read, is too large, holds binary data or is not valid in
            the encoding, or if the encoding is unknown.
    """
    with located(path):
        return decode(read_bytes(Path(path)), encoding)[0]


def read_bytes(path: Path) -> bytes:
    """The content of a file, decompressed if it is gzip, bzip2 or xz."""
    with _reading(), path.open("rb") as stream:
        return decompressed(read_limited(stream))


def decompressed(data: bytes) -> bytes:
    for magic, opener in _COMPRESSED.items():
        if data.startswith(magic):
            with _reading():
                return read_limited(opener(io.BytesIO(data)), UNPACK)
    return data


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"Cannot be read: {getattr(error, 'strerror', '') or error}.") from None


def read_limited(stream: Any, advice: str = "") -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(2**20):
        if content.tell() + len(chunk) > MAX_BYTES:
            limit = f"Holds more than the limit of {MAX_BYTES >> 20} MiB, uncompressed."
            raise InputError(f"{limit} {advice}".rstrip())
        content.write(chunk)
    return content.getvalue()


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text and the encoding it was read in.

    Without `encoding`, a byte-order mark decides, then UTF-16's zero bytes, then UTF-8. What is
    left is taken as Windows-1252, which agrees with the other legacy code pages on ASCII.
    """
    encoding = encoding or _detect(data)
    try:
        text = data.decode(encoding, "replace" if encoding == "cp1252" else "strict")
    except LookupError:
        raise InputError(f"Unknown text encoding {encoding!r}.") from None
    except UnicodeError as error:
        raise InputError(f"Not valid {encoding} text: {error}.") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("Holds binary data, not text.")
    return re.sub(r"\r+\n?", lambda ends: _line_ends(ends[0]), text), encoding


def _line_ends(ends: str) -> str:
    return "\n" if ends.endswith("\n") else "\n" * len(ends)


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeError:
        return "cp1252"
    return "utf-8"
