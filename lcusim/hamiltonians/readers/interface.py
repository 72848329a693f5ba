"""What a format is: a test that recognises a source, and a function that reads it.

A source is a `File`, a `Text` or a Python value. Reading gives the operator, or else what is
`Inside`, which is recognised in its turn: a zip holds a file, that holds text, and that holds JSON.

To add a format, write a file that defines its `Format`, and list that in `table.py`.
"""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any, NamedTuple, NoReturn

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Content, Reading
from lcusim.hamiltonians.files import decompressed, read_bytes
from lcusim.hamiltonians.objects import NamedSum

_HEAD = 1024
_LARGE = (b"\x89HDF\r\n\x1a\n", b"MATLAB 7.", b"PK\x03\x04")


class File:
    """A file's bytes, decompressed. Its `depth` is the number of archives around it."""

    def __init__(self, source: Path | bytes, depth: int = 0) -> None:
        self._source, self.depth = source, depth

    @cached_property
    def data(self) -> bytes:
        source = self._source
        return read_bytes(source) if isinstance(source, Path) else decompressed(source)

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        return self._head_on_disk or self.data[:_HEAD]

    def open(self) -> IO[bytes]:
        if isinstance(self._source, Path) and self._head_on_disk:
            return self._source.open("rb")
        return io.BytesIO(self.data)

    @cached_property
    def _head_on_disk(self) -> bytes:
        """Empty unless the file stays on disk: it may be far larger than the part that is read."""
        with suppress(OSError):
            if isinstance(self._source, Path) and self._source.is_file():  # A pipe is read once.
                with self._source.open("rb") as stream:
                    head = stream.read(_HEAD)
                return head if head.startswith(_LARGE) else b""
        return b""


class Inside(NamedTuple):
    """What a container holds.

    Attributes:
        source: The content, whose format is yet to be recognised.
        place: Where it is, to be put before any message about it.
        container: Words to put before its format.
        qubits: The number of qubits, if the container declares it.
        advice: A sentence to add to any message about it.
    """

    source: Any
    place: str = ""
    container: str = ""
    qubits: Any = None
    advice: str = ""


class Items(NamedTuple):
    """Sources that are H₁ to H_m, each with a format of its own."""

    sources: list[Any]


Found = Content | NamedSum | Inside | Items


class Format(NamedTuple):
    """One row of the table.

    Attributes:
        name: What to call it, if another format claims the same source.
        takes: The kind of source: `File`, `Text`, or `object` for a Python value.
        claims: Whether a source of that kind is in this format.
        read: Reads it, and gives an account of that in the `Reading`.
    """

    name: str
    takes: type
    claims: Callable[[Any], object]
    read: Callable[[Any, Reading], Found]


def refused(name: str, takes: type, claims: Callable[[Any], object], advice: str) -> Format:
    """A format that is recognised only so that the message can name it, and a way out."""

    def refuse(source: Any, reading: Reading) -> NoReturn:
        raise InputError(f"Is {name}, which lcusim does not read. {advice}")

    return Format(name, takes, claims, refuse)


def instance_of(library: str, *names: str) -> Callable[[Any], bool]:
    """A test for a library's classes, or for any of its own, which does not import it."""
    return lambda value: any(
        kind.__module__.split(".")[0] == library and (not names or kind.__name__ in names)
        for kind in type(value).__mro__
    )


def name_of(value: Any) -> str:
    """An object's library and class, such as `qiskit SparsePauliOp`."""
    return f"{type(value).__module__.split('.')[0]} {type(value).__name__}"


def is_dictionary(value: Any) -> bool:
    """Whether it is one of Python's own. Another library's keys may mean something else."""
    modules = ("builtins", "collections", "lcusim")
    return isinstance(value, Mapping) and type(value).__module__.split(".")[0] in modules


def has_fields(value: Any, *names: str) -> bool:
    return is_dictionary(value) and all(name in value for name in names)


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Parsers meet a damaged source with exceptions of every kind."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = f"It has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"Not a readable {what}: {cause:.200}.") from None
