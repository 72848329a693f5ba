"""The way in: choose a backend for a study, and collect the counts that its folder lacks."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import cirq
import cirq_google

from lcusim.backends.engine import Processor, Target
from lcusim.devices import Device
from lcusim.errors import InputError, check_integer
from lcusim.hamiltonians.files import check_path
from lcusim.studies.definition.point import build
from lcusim.studies.definition.resolution import make_tasks
from lcusim.studies.definition.study import Study, StudyLike, load_study
from lcusim.studies.definition.task import SIMULATOR, Task
from lcusim.studies.forecast import Forecast, forecast, notice
from lcusim.studies.run import Run
from lcusim.studies.runners import cluster
from lcusim.studies.runners.engine.jobs import Order, last_config, plan_jobs
from lcusim.studies.runners.engine.submission import current_device, run_on_processor, stored_device
from lcusim.studies.runners.local import run_locally
from lcusim.studies.runners.sampler import run_on_sampler
from lcusim.studies.runners.simulate import in_two_rounds
from lcusim.studies.storage.results import Results
from lcusim.studies.storage.store import check_folder, read_manifest, writing

_Location = str | os.PathLike[str]


def collect(
    study: StudyLike,
    out: _Location,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    sampler: cirq.Sampler | None = None,
    sampler_name: str | None = None,
    engine: Mapping[str, Any] | None = None,
    client: cirq_google.Engine | None = None,
    submit: bool | Callable[[Forecast], bool] = False,
    simulate: bool = False,
    progress: bool = True,
    transformer: Callable[..., cirq.AbstractCircuit] | None = None,
) -> Results:
    """Run the shots of a study that its folder does not hold yet, and store their counts.

    This is `run_study` without the table and the report. The circuits are simulated, unless you
    pass a `sampler`, or the study or `engine` names a processor on Google's Quantum Engine. If
    another run is using the folder, this one waits for it.

    Args:
        study: The path of a TOML study file, or a mapping of the same shape, which may hold objects
            in place of names.
        out: The folder for the results, which is created if need be.
        workers: How many local processes simulate. By default there is up to one for each core, if
            the study is long enough to repay starting them.
        scheduler: The address of a Dask scheduler to simulate on. It cannot be combined with
            `workers`, a sampler or a run on a processor.
        sampler: A Cirq sampler to use in place of the built-in simulation or a processor. It gets
            the circuits without noise.
        sampler_name: The name under which that sampler's shots are stored. By default it is the
            name of its class. To use shots that are already stored you must pass it, and so vouch
            that they came from a sampler with the same settings.
        engine: Keys that add to or replace those of the study's `[engine]` section, such as
            `project`, `processor` and `allow_unsupported`.
        client: A Quantum Engine client to use, in place of one with the default credentials.
        submit: True permits new jobs on a processor, which spend processor time. It can also be a
            function that gets their `Forecast` and returns True to permit them.
        simulate: Simulate a study even though it names a processor. The simulation uses that
            processor's calibration if `out` has it.
        progress: Show progress on standard error, and a forecast before a long simulation.
        transformer: A function from circuit to circuit. It is applied to each compiled circuit
            before noise is added or the circuit is submitted.

    Returns:
        All that the folder now holds for this study, from this run and from earlier ones.

    Raises:
        InputError: If the study, the folder or an option cannot be used, or if new jobs for a
            processor were not permitted.
        TasksFailed: If some points fail. It is raised after all the others have been stored.
        EngineError: If Quantum Engine stops a run on a processor. What finished is stored.
        OSError: If the results cannot be written.
    """
    loaded, folder, target = _open(load_study(study, transformer=transformer), out, engine)
    on_processor = target is not None and sampler is None and not simulate
    _check_options(workers, scheduler, elsewhere=on_processor or sampler is not None)
    if sampler is not None:
        return _collect_from_sampler(loaded, folder, sampler, sampler_name, progress)
    if target is not None and on_processor:
        return _collect_from_processor(loaded, folder, Processor(target, client), submit, progress)
    tasks = _simulated_tasks(loaded, folder, target)
    connection = nullcontext() if scheduler is None else cluster.connect(scheduler)
    with connection as dask, writing(folder) as store:
        run = Run(loaded, tasks, folder, progress=progress)
        if run.shows_progress and (text := notice(run.timing(hurried=True), len(run.todo))):
            print(text, file=sys.stderr, flush=True)
        if dask is None:
            runner = partial(run_locally, workers=workers)
        else:
            runner = partial(cluster.run_on_cluster, client=dask)
        return run.collect(store, in_two_rounds(run.todo, runner))


def dry_run(
    study: StudyLike,
    out: _Location,
    *,
    engine: Mapping[str, Any] | None = None,
    client: cirq_google.Engine | None = None,
    simulate: bool = False,
    progress: bool = True,
    transformer: Callable[..., cirq.AbstractCircuit] | None = None,
) -> Forecast:
    """Forecast what `collect` would do, without submitting or writing anything.

    For a study on a processor, this may ask Quantum Engine about that processor.

    Args:
        study: The path of a TOML study file, or a mapping of the same shape.
        out: The folder for the results. It need not exist. Shots that it holds count as done.
        engine: Keys that add to or replace those of the study's `[engine]` section.
        client: A Quantum Engine client to use, in place of one with the default credentials.
        simulate: Forecast a simulation even though the study names a processor.
        progress: Show progress on standard error.
        transformer: The function from circuit to circuit that would be passed to `collect`.

    Returns:
        The points and shots that are left, with the time of each simulation or new job. Print it
        for a summary.

    Raises:
        InputError: If the study, the folder or an option cannot be used.
        EngineError: If Quantum Engine cannot answer for the processor.
    """
    loaded, folder, target = _open(load_study(study, transformer=transformer), out, engine)
    if target is None or simulate:
        run = Run(loaded, _simulated_tasks(loaded, folder, target), folder, progress=progress)
        timing = run.timing()
        run.give_warnings()
        return forecast(run.backend, run.works, timing=timing)
    run, order = _order(loaded, folder, Processor(target, client), progress)
    return forecast(run.backend, run.works, order)


def _open(
    study: Study, out: _Location, engine: Mapping[str, Any] | None
) -> tuple[Study, Path, Target | None]:
    folder = check_path("out", out)
    check_folder(folder)
    keys = {**(study.engine.model_dump() if study.engine else {}), **(engine or {})}
    return study, folder, build(Target, keys) if keys else None


def _check_options(workers: int | None, scheduler: str | None, *, elsewhere: bool) -> None:
    if workers is not None:
        check_integer("workers", workers, minimum=1)
    if scheduler is not None and workers is not None:
        raise InputError("A scheduler has its own workers. Give either workers or a scheduler.")
    if scheduler is not None and elsewhere:
        raise InputError(
            "A scheduler only simulates. Leave it out, or simulate the study (--simulate)."
        )


def _tasks(study: Study, out: Path, backend: str, device: Device | None = None) -> list[Task]:
    rows = (read_manifest(out) or {}).get("tasks", [])
    measured = {row["hamiltonian"] for row in rows if row["backend"] != SIMULATOR}
    return make_tasks(study, backend, device, measured=measured)


def _simulated_tasks(study: Study, out: Path, target: Target | None) -> list[Task]:
    return _tasks(study, out, SIMULATOR, stored_device(out, target) if target else None)


def _collect_from_sampler(
    study: Study, out: Path, sampler: cirq.Sampler, name: str | None, progress: bool
) -> Results:
    if not isinstance(sampler, cirq.Sampler):
        raise InputError(f"sampler must be a cirq.Sampler, not {type(sampler).__name__}.")
    label = name or type(sampler).__name__
    tasks = _tasks(study, out, f"sampler:{label}")
    with writing(out) as store:
        run = Run(study, tasks, out, progress=progress)
        if not name and any(work.stored or work.shared for work in run.works):
            raise InputError(
                f"{out} holds shots from a {label}, which may have had other settings. Pass "
                f"sampler_name={label!r} to keep using them, or another name to sample afresh."
            )
        return run.collect(store, run_on_sampler(run.todo, sampler, out))


def _order(study: Study, out: Path, processor: Processor, progress: bool) -> tuple[Run, Order]:
    stored = stored_device(out, processor.target)
    tasks = _tasks(study, out, f"engine:{processor.target}", stored or current_device(processor))
    run = Run(study, tasks, out, progress=progress)
    if stored:  # The processor's default may have changed since.
        processor.usual_config = last_config(run.jobs, run.backend)
    return run, plan_jobs(run.bar("Preparing", run.todo), run.jobs, processor, out)


def _collect_from_processor(
    study: Study,
    out: Path,
    processor: Processor,
    submit: bool | Callable[[Forecast], bool],
    progress: bool,
) -> Results:
    with writing(out) as store:
        run, order = _order(study, out, processor, progress)
        device = run.works[0].task.inputs.device
        new = sum(job.new for job in order.jobs)
        if new and callable(submit):
            submit = submit(forecast(run.backend, run.works, order))
        if new and submit is not True:
            raise InputError(
                f"Nothing was submitted. To spend processor time on {new:,} new "
                "job(s), pass --submit, or submit=True from Python. A dry run lists them."
            )
        return run.collect(store, run_on_processor(order, device, processor, store))
