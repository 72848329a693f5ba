"""The results folder: a manifest of what is wanted, and a log of what has been measured.

The manifest and the files beside it are replaced atomically. The log is only ever appended to,
one checksummed line an entry, so a crash can spoil nothing but the line being written.
"""

import hashlib
import json
import os
import sys
import uuid
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from lcusim.errors import InputError

FORMAT = 2
_READABLE = (1, 2)  # Format 2 only adds to format 1, so one log may hold lines of both.
MANIFEST = "study.json"
LOG = "counts.jsonl"
BITS = "bits"
CALIBRATIONS = "calibrations"
CIRCUITS = "circuits"  # Its files are named by hashes, so it need not be reserved.
INPUTS = "inputs"  # Likewise.
_REPORTS = ("results.csv", "report.html")
# A folder may hold anything else, but these names are written by a run or by its report.
_RESERVED = (MANIFEST, LOG, BITS, CALIBRATIONS, *_REPORTS, "figures")
_HISTOGRAMS = ("counts", "groups")
_SHORT_HISTOGRAM = 1500  # Characters.
_SEAL = b',"crc32":'

Entry = dict[str, Any]


def write_atomically(path: Path, data: bytes) -> None:
    """Write a file so that a reader, even after a crash, finds the old content or all the new.

    Args:
        path: The file to create or replace. Missing folders are created.
        data: Its new content.

    Raises:
        OSError: If the file cannot be written. Any old file is then left as it was.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with scratch.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def read_manifest(folder: Path) -> Entry | None:
    """The folder's manifest, or None where it is absent, damaged or not ours."""
    try:
        data = (folder / MANIFEST).read_bytes()
        manifest = json.loads(data)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    if not isinstance(manifest, dict) or manifest.get("kind") != "lcusim study":
        return None
    _check_format(folder, manifest)
    return manifest if _sealed(data) else None


def read_log(folder: Path) -> Iterator[Entry]:
    """The log's entries, oldest first, without those that fail their checksum."""
    if not (folder / LOG).is_file():
        return
    named: dict[str, Any] = {}
    with (folder / LOG).open("rb") as file:
        for number, line in enumerate(file, start=1):
            if _sealed(line):
                entry = json.loads(line)
                _check_format(folder, entry)
                if _resolve(entry, named):
                    yield entry
            elif line.endswith(b"}\n"):  # Anything else is a write that was cut short.
                warnings.warn(
                    f"{folder / LOG}, line {number} is damaged and was left out. "
                    "Running the study again replaces what it held.",
                    stacklevel=2,
                )


def _resolve(entry: Entry, named: dict[str, Any]) -> bool:
    """Put in the histograms that `entry` cites. False if one was on a damaged line."""
    named |= {name: entry[field][role] for field, role, name in entry.get("names", ())}
    for field, role, cited in _histograms(entry):
        if isinstance(cited, str):
            if cited not in named:
                return False
            entry[field][role] = named[cited]
    return True


def _histograms(entry: Entry) -> list[tuple[str, str, Any]]:
    return [(key, role, it) for key in _HISTOGRAMS for role, it in entry.get(key, {}).items()]


def has_report(folder: Path) -> bool:
    return any((folder / name).exists() for name in _REPORTS)


def check_folder(folder: Path) -> None:
    """Refuse a folder in which a run would overwrite files that it did not write."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Results need a folder.")
    # Listed first: a concurrent run writes its manifest before any other of these.
    taken = [name for name in _RESERVED if (folder / name).exists()]
    if taken and read_manifest(folder) is None and not _has_log(folder):
        raise InputError(
            f"{folder} already holds {', '.join(taken)}, but no lcusim study that can be read. "
            "Nothing was changed; choose another folder."
        )


class Store:
    """The one writer of a folder, given out by `writing`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._written: set[str] = set()

    def write_manifest(self, content: Mapping[str, Any]) -> None:
        write_atomically(self.folder / MANIFEST, _encode({"kind": "lcusim study", **content}))

    def discard_report(self) -> None:
        """Remove what `lcusim report` can rebuild, once its rows are no longer the study's."""
        for name in _REPORTS:
            (self.folder / name).unlink(missing_ok=True)

    def append(self, entry: Entry, *, durable: bool = False) -> None:
        """Add to the log. An entry survives a killed process; if `durable`, a power cut too."""
        line = _encode(self._without_repeats(entry) if entry["kind"] == "counts" else entry)
        with (self.folder / LOG).open("a+b") as file:
            if file.tell():
                file.seek(-1, os.SEEK_END)
                if file.read(1) != b"\n":  # Close a torn line, so that it spoils no other.
                    line = b" \n" + line
            file.write(line)
            if durable:
                file.flush()
                os.fsync(file.fileno())

    def _without_repeats(self, entry: Entry) -> Entry:
        """Rows that share shots have equal histograms. A long one is written once, then cited."""
        names = []
        entry = entry | {field: dict(entry[field]) for field in _HISTOGRAMS if field in entry}
        for field, role, histograms in _histograms(entry):
            if len(text := json.dumps(histograms)) > _SHORT_HISTOGRAM:
                name = hashlib.sha256(text.encode()).hexdigest()[:32]
                if name in self._written:
                    entry[field][role] = name
                else:
                    names.append((field, role, name))
        self._written.update(name for *_, name in names)
        return entry | ({"names": names} if names else {})


@contextmanager
def writing(folder: Path) -> Iterator[Store]:
    """Hold the folder's lock, waiting for any other run. The system frees it if we are killed."""
    check_folder(folder)
    lock = filelock.FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except filelock.Timeout:
        print(f"Waiting for another run to finish with {folder}.", file=sys.stderr)
        lock.acquire()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    try:
        yield Store(folder)
    finally:
        lock.release()


def _has_log(folder: Path) -> bool:
    with warnings.catch_warnings(action="ignore"):
        return any(read_log(folder))


def _check_format(folder: Path, entry: Entry) -> None:
    if entry.get("format") not in _READABLE:
        raise InputError(
            f"{folder} is stored in format {entry.get('format')!r}, and this lcusim reads up to "
            f"format {FORMAT}. Nothing was changed; upgrade lcusim to open it."
        )


def _encode(content: Entry) -> bytes:
    body = json.dumps({"format": FORMAT, **content}, separators=(",", ":")).encode()[:-1]
    return b"%s%s%d}\n" % (body, _SEAL, zlib.crc32(body))


def _sealed(line: bytes) -> bool:
    """Whether the last key of a JSON object is the checksum of the bytes before it."""
    body, _, checksum = line.rstrip().rpartition(_SEAL)
    return bool(body) and checksum == b"%d}" % zlib.crc32(body)
