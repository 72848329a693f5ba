"""From a study's points to its tasks."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from lcusim.devices import Device
from lcusim.errors import InputError
from lcusim.hamiltonians import Hamiltonian
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.observables import energy, measurement_bases
from lcusim.studies.definition.point import NOISE_KEYS, Point
from lcusim.studies.definition.sites import on_each_site
from lcusim.studies.definition.sources import Sources
from lcusim.studies.definition.study import Study
from lcusim.studies.definition.sweeps import MAX_POINTS
from lcusim.studies.definition.task import SIMULATOR, Inputs, Task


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

    sources, tasks = study.sources, []
    hamiltonians = cache(lambda name, model: sources.hamiltonian(name, model, measured))
    devices = cache(lambda name: device or sources.device(name))
    load = cache(lambda name, model, chip: Inputs(hamiltonians(name, model), devices(chip)))
    with located(study.place):
        for point in points:
            inputs = load(point.hamiltonian, point.model, point.device)
            for each in _on_sites(point, inputs.hamiltonian.num_qubits):
                tasks.append(_task(each, inputs, sources, backend, study.seed))
            if len(tasks) > MAX_POINTS:
                raise InputError(f"With a row for each site, there are over {MAX_POINTS:,} points.")
    tasks = _keeping_gates(tasks)
    first: dict[str, Task] = {}
    for task in sorted(tasks, key=lambda task: task.names):
        first.setdefault(task.content, task)
    return [task if first[task.content] is task else replace(task, repeat=True) for task in tasks]


def lone_task(point: Point, hamiltonian: Hamiltonian, device: Device, seed: int = 0) -> Task:
    """A task for the simulator that belongs to no study."""
    task = _task(point, Inputs(hamiltonian, device), Sources(Path()), SIMULATOR, seed)
    return share_bases([task])[0]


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


def _on_sites(point: Point, num_qubits: int) -> Iterator[Point]:
    pattern = point.as_obeyed().observable
    if not (sites := on_each_site(pattern, num_qubits)):
        yield point
    for site, observable in sites:
        yield point.model_copy(update={"observable": observable, "site": site, "pattern": pattern})


def _task(point: Point, inputs: Inputs, sources: Sources, backend: str, seed: int) -> Task:
    name, size = point.as_obeyed().observable, inputs.hamiltonian.num_qubits
    found: dict[str, str | None] = {}
    state, found["initial_state"] = sources.state(point.initial_state, inputs.hamiltonian)
    sources.check_qubits("initial_state", point.initial_state, inputs.hamiltonian)
    if name == "energy":
        observable = energy(inputs.hamiltonian)
    else:
        observable, found["observable"] = sources.observable(name, size)
        sources.check_qubits("observable", name, inputs.hamiltonian)
    transformer = None if point.transformer is None else sources.transformer(point.transformer)
    found["transformer"] = transformer.fingerprint if transformer else None
    return Task(
        point,
        inputs,
        backend,
        seed,
        state,
        observable,
        keep_gates=bool(point.keep_gates),
        transformer=transformer,
        fingerprints={key: fingerprint for key, fingerprint in found.items() if fingerprint},
    )


def _keeping_gates(tasks: Sequence[Task]) -> list[Task]:
    """Have the tasks that lie on a curve over time keep their gates, unless their points say."""
    curves = [task.curve for task in tasks]
    times = defaultdict(set)
    for curve, task in zip(curves, tasks, strict=True):
        times[curve].add(task.point.time)
    return [
        replace(task, keep_gates=len(times[curve]) > 1) if task.point.keep_gates is None else task
        for curve, task in zip(curves, tasks, strict=True)
    ]
