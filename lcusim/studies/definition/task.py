"""A task is one point on one backend, identified by everything that decides its counts."""

import hashlib
import json
import pickle
import platform
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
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
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian, preparation
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.observables import Observable, energy, measurement_bases, read_sum
from lcusim.studies.definition.point import DEFAULTS, NOISE_KEYS, Point
from lcusim.studies.definition.study import Study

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
    """A point, with what its names stand for.

    Attributes:
        bases: Where its observable is measured. Tasks that differ in nothing else choose these
            together, so that they can share circuits.
        keep_gates: As in `compile_program`. By default, whether the study sweeps its time.
        repeat: Whether it differs from another task of its study only in its inputs' names.
    """

    point: Point
    inputs: Inputs
    backend: str
    seed: int
    initial_state: str | cirq.FrozenCircuit | None
    observable: Observable
    bases: tuple[str, ...] = ()
    keep_gates: bool = False
    repeat: bool = False

    @cached_property
    def content(self) -> str:
        """A digest of values alone, so that renaming or moving a file changes no count."""
        return self._digest()

    @cached_property
    def experiment(self) -> str:
        """What tasks have in common when they differ only in their observable, and share shots."""
        return self._digest("observable")

    def _digest(self, *without: str) -> str:
        given = self.given(without=("hamiltonian", "device", *without))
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

    def given(self, without: Collection[str] = ()) -> dict[str, Any]:
        """The keys not at their defaults: one added in a later release changes no identity."""
        return self.point.model_dump(mode="json", exclude_defaults=True, exclude=set(without))


def lone_task(point: Point, hamiltonian: Hamiltonian, device: Device, seed: int = 0) -> Task:
    """A task for the simulator that belongs to no study."""
    return share_bases([_task(point, Inputs(hamiltonian, device), SIMULATOR, seed)])[0]


def share_bases(tasks: Sequence[Task], paid: Mapping[str, Sequence[str]] = {}) -> list[Task]:
    """Give the tasks of each `experiment` as few bases as will do, after those `paid` for."""
    observables = defaultdict(list)
    for task in tasks:
        observables[task.experiment].append(task.observable)
    group = cache(measurement_bases)
    shared = {
        key: group(frozenset(it), tuple(paid.get(key, ()))) for key, it in observables.items()
    }
    needed = cache(lambda observable, bases: observable.bases_among(bases))
    return [replace(it, bases=needed(it.observable, shared[it.experiment])) for it in tasks]


def _task(point: Point, inputs: Inputs, backend: str, seed: int) -> Task:
    preparation(point.initial_state, inputs.hamiltonian.num_qubits)
    name, hamiltonian = point.as_obeyed().observable, inputs.hamiltonian
    observable = energy(hamiltonian) if name == "energy" else read_sum(name, hamiltonian.num_qubits)
    keep_gates = bool(point.keep_gates)
    return Task(point, inputs, backend, seed, point.initial_state, observable, (), keep_gates)


def make_tasks(
    study: Study, backend: str, device: Device | None = None, *, measured: Collection[str] = ()
) -> list[Task]:
    """Load everything that the study names.

    Args:
        device: Replaces the sweep's devices.
        measured: The fingerprints of the Hamiltonians that the folder has real shots of.
    """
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
    hamiltonians = cache(lambda name: _as_measured(name, base, measured))
    devices = cache(lambda name: device or load_device(name, base=base))
    load = cache(lambda first, second: Inputs(hamiltonians(first), devices(second)))
    with located(study.path):
        tasks = [_task(it, load(it.hamiltonian, it.device), backend, study.seed) for it in points]
    tasks = _keeping_gates(tasks)
    first: dict[str, Task] = {}
    for task in sorted(tasks, key=lambda task: task.names):
        first.setdefault(task.content, task)
    return [task if first[task.content] is task else replace(task, repeat=True) for task in tasks]


def _keeping_gates(tasks: Sequence[Task]) -> list[Task]:
    """Have the tasks that lie on a curve over time keep their gates, unless their points say."""
    curves = [digest(task.given(without=("time", "observable", *NOISE_KEYS))) for task in tasks]
    times = defaultdict(set)
    for curve, task in zip(curves, tasks, strict=True):
        times[curve].add(task.point.time)
    return [
        replace(task, keep_gates=len(times[curve]) > 1) if task.point.keep_gates is None else task
        for curve, task in zip(curves, tasks, strict=True)
    ]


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
    return ", ".join(f"{key} = {v!r}" for key, v in point.items() if v != DEFAULTS.get(key))
