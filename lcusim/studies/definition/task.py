"""A task is one point on one backend, identified by everything that decides its counts."""

import hashlib
import json
import pickle
import platform
import warnings
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import cirq
import numpy as np

import lcusim
from lcusim.devices import Device, load_device
from lcusim.errors import InputError
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian
from lcusim.hamiltonians.files import located
from lcusim.studies.definition.point import NOISE_KEYS, Point
from lcusim.studies.definition.study import Study
from lcusim.studies.experiment import Experiment, check, prepare
from lcusim.studies.storage.store import read_manifest

SIMULATOR = "simulator"
VERSIONS = {
    "lcusim": lcusim.__version__,
    "cirq": cirq.__version__,
    "numpy": np.__version__,
    "python": platform.python_version(),
}


def digest(*content: object) -> str:
    """128 bits, in hex, that stand for JSON-able `content`."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def _revision() -> str:
    """A digest of the code that makes and simulates circuits."""
    root = Path(lcusim.__file__).parent
    files = {path.relative_to(root).as_posix(): path for path in root.glob("*/**/*.py")}
    names = sorted(name for name in files if not name.startswith(("analysis/", "cli/")))
    return digest(*(files[name].read_text(encoding="utf-8") for name in names))[:16]


REVISION = _revision()  # Taken on import: the files may change under a process that is running.


@dataclass(frozen=True)
class Inputs:
    """What a point's names stand for. They travel with the task, so workers read no files.

    A worker unpickles equal inputs to one object, which keeps its caches of compilations warm.
    """

    hamiltonian: Hamiltonian
    device: Device

    @cached_property
    def fingerprints(self) -> tuple[str, str]:
        return self.hamiltonian.fingerprint, self.device.fingerprint

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps((self.hamiltonian, self.device))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_inputs, (self._pickled,)


@lru_cache(maxsize=8)
def _unpickle_inputs(pickled: bytes) -> Inputs:
    return Inputs(*pickle.loads(pickled))


@dataclass(frozen=True)
class Task:
    """`repeat` marks a point that differs from another of its study only in its inputs' names."""

    point: Point
    inputs: Inputs
    backend: str
    seed: int
    repeat: bool = False

    @cached_property
    def content(self) -> str:
        """A digest of values alone, so that renaming or moving a file changes no count."""
        given = self.given(without=("hamiltonian", "device"))
        return digest(given, self.inputs.fingerprints, self.backend, self.seed)

    @cached_property
    def id(self) -> str:
        return digest(self.content, self.names) if self.repeat else self.content

    @property
    def names(self) -> tuple[str, str]:
        return self.point.hamiltonian, self.point.device

    @property
    def subject(self) -> str:
        """What tasks have in common when they ask one question of different devices."""
        given = self.given(without=("hamiltonian", "device", *NOISE_KEYS))
        return digest(given, self.inputs.fingerprints[0], self.seed)

    @property
    def compilation(self) -> str:
        """What tasks have in common when they compile to the same circuit."""
        return digest(self.given(without=("observable", *NOISE_KEYS)))

    def prepare(self) -> Experiment:
        return prepare(self.point, self.inputs.hamiltonian, self.inputs.device, seed=self.seed)

    def given(self, without: Collection[str] = ()) -> dict[str, Any]:
        """The keys not at their defaults: one added in a later release changes no identity."""
        return self.point.model_dump(mode="json", exclude_defaults=True, exclude=set(without))


def make_tasks(study: Study, out: Path, backend: str, device: Device | None = None) -> list[Task]:
    """Load and check everything that the study names. `device` replaces the sweep's devices."""
    changes: dict[str, Any] = {"device": device.name} if device else {}
    if backend != SIMULATOR:
        noise = {key: Point.model_fields[key].default for key in NOISE_KEYS}
        if ignored := [k for k in noise if any(getattr(p, k) != noise[k] for p in study.points)]:
            notice = f"{backend} has its own noise, so it runs without {', '.join(ignored)}."
            warnings.warn(notice, stacklevel=2)
        changes |= noise
    points: Iterable[Point] = study.points
    if changes:
        points = dict.fromkeys(point.model_copy(update=changes) for point in points)

    base = study.path.parent
    rows = (read_manifest(out) or {}).get("tasks", [])
    measured = {row["hamiltonian"] for row in rows if row["backend"] != SIMULATOR}
    hamiltonians = cache(lambda name: _as_measured(name, base, measured))
    devices = cache(lambda name: device or load_device(name, base=base))
    load = cache(lambda first, second: Inputs(hamiltonians(first), devices(second)))
    tasks = []
    with located(study.path):
        for point in points:
            inputs = load(point.hamiltonian, point.device)
            check(point, inputs.hamiltonian, inputs.device)
            tasks.append(Task(point, inputs, backend, study.seed))
    first: dict[str, Task] = {}
    for task in sorted(tasks, key=lambda task: task.names):
        first.setdefault(task.content, task)
    return [task if first[task.content] is task else replace(task, repeat=True) for task in tasks]


def _as_measured(name: str, base: Path, measured: Collection[str]) -> Hamiltonian:
    """A Hamiltonian, with its rounding error kept if that gives one of the `measured` fingerprints.

    Format 1 kept it. Dropping it now would part such a point from shots that were paid for.
    """
    hamiltonian = load_hamiltonian(name, base=base)
    if measured and hamiltonian.notes and hamiltonian.fingerprint not in measured:
        with suppress(InputError):
            whole = load_hamiltonian(name, base=base, keep_rounding=True)
            return whole if whole.fingerprint in measured else hamiltonian
    return hamiltonian


def describe(point: Mapping[str, Any]) -> str:
    """A stored point in a line, without the keys that are at their defaults."""
    defaults = Point(hamiltonian="").model_dump(mode="json")
    return ", ".join(f"{key} = {v!r}" for key, v in point.items() if v != defaults.get(key))
