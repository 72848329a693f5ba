"""The circuits that a processor or a sampler was given, kept in the folder beside their bits."""

import gzip
import warnings
import zlib
from pathlib import Path

import cirq

from lcusim.studies.definition.task import Task, digest
from lcusim.studies.experiment import CircuitSet
from lcusim.studies.storage.store import CIRCUITS, FORMAT, write_atomically


def save_circuits(out: Path, task: Task, circuits: CircuitSet) -> None:
    text = cirq.to_json({"format": FORMAT, "task": task.id, **circuits.to_dict()}, indent=None)
    write_atomically(_path(out, task, circuits.hash), gzip.compress(text.encode(), 6, mtime=0))


def load_circuits(out: Path, task: Task, circuit_hash: str | None) -> CircuitSet | None:
    """The task's circuits that have this hash, if the folder holds them undamaged."""
    if circuit_hash is None or not (path := _path(out, task, circuit_hash)).exists():
        return None
    try:
        text = gzip.decompress(path.read_bytes()).decode()
        return CircuitSet.from_dict(cirq.read_json(json_text=text))
    except (gzip.BadGzipFile, zlib.error, EOFError, ValueError, KeyError, TypeError):
        warnings.warn(f"{path} is damaged and was passed over.", stacklevel=2)
        return None


def _path(out: Path, task: Task, circuit_hash: str) -> Path:
    return out / CIRCUITS / f"{digest(task.id, circuit_hash)}.json.gz"
