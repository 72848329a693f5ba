"""The circuits that a processor or a sampler was given, kept in the folder beside their bits.

Each role's circuits are in a file named by their digest, which tasks that share them share too. A
task's own file holds its facts and names its roles.
"""

import gzip
import warnings
import zlib
from pathlib import Path
from typing import Any

import cirq

from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment.circuit_set import CircuitSet, Role
from lcusim.studies.storage.store import CIRCUITS, FORMAT, write_atomically


def save_circuits(out: Path, task: Task, circuits: CircuitSet) -> None:
    for role in circuits.roles.values():
        if not _is_sound(path := _path(out, role.digest)):
            _write(path, role.to_dict())
    roles = {name: role.digest for name, role in circuits.roles.items()}
    content = {"task": task.id, "facts": dict(circuits.facts), "roles": roles}
    _write(_path(out, digest(task.id, circuits.hash)), content)


def load_circuits(out: Path, task: Task, circuit_hash: str | None) -> CircuitSet | None:
    """The task's circuits that have this hash, if the folder holds them undamaged."""
    if circuit_hash is None or not (path := _path(out, digest(task.id, circuit_hash))).exists():
        return None
    try:
        stored, roles = _read(path), {}
        for name, role_digest in stored["roles"].items():
            roles[name] = Role.from_dict(_read(path := _path(out, role_digest)))
        return CircuitSet(stored["facts"], roles)
    except (OSError, zlib.error, EOFError, ValueError, KeyError, TypeError):
        warnings.warn(f"{path} is damaged and was passed over.", stacklevel=2)
        return None


def _is_sound(path: Path) -> bool:
    try:
        return bool(gzip.decompress(path.read_bytes()))
    except (OSError, zlib.error, EOFError):
        return False


def _write(path: Path, content: dict[str, Any]) -> None:
    text = cirq.to_json({"format": FORMAT, **content}, indent=None)
    write_atomically(path, gzip.compress(text.encode(), 6, mtime=0))


def _read(path: Path) -> dict[str, Any]:
    return cirq.read_json(json_text=gzip.decompress(path.read_bytes()).decode())


def _path(out: Path, name: str | None) -> Path:
    return out / CIRCUITS / f"{name}.json.gz"
