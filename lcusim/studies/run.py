"""One run of a study on one backend: what is left to do, and storing it as it arrives."""

import sys
import warnings
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tqdm import tqdm

from lcusim.errors import InputError
from lcusim.hamiltonians.files import located
from lcusim.studies.definition.identity import VERSIONS
from lcusim.studies.definition.resolution import share_bases
from lcusim.studies.definition.study import Study
from lcusim.studies.definition.task import SIMULATOR, Task
from lcusim.studies.experiment import check_task
from lcusim.studies.experiment.design import bases_of
from lcusim.studies.progress import progress_bar, ticking
from lcusim.studies.runners.work import Outcome, Work
from lcusim.studies.storage.inputs import save_study
from lcusim.studies.storage.ledger import Ledger, shots_in, span_of, task_row
from lcusim.studies.storage.results import Results, StoredStudy, load_records
from lcusim.studies.storage.store import Entry, Store, has_report, read_manifest
from lcusim.studies.timing import Timing, time_simulations

_FAILURES_SHOWN = 5
_BAR = "{l_bar}{bar}| {n:.8g}/{total_fmt} [{elapsed}<{remaining}, {rate_fmt}]"


class TasksFailed(RuntimeError):
    """Some points of a study failed. The others are stored, and running again retries the rest.

    Args:
        results: What the folder holds after the run.

    Attributes:
        results: The finished points as `records`, and the reason for each of the `failures`.
        frame: The table of the finished points if `run_study` raised this, and otherwise None.
    """

    frame: Any = None  # `run_study` puts their table here.

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.results = results

    def __str__(self) -> str:
        failures = self.results.failures
        lines = [f"{len(failures):,} of {self.results.points:,} points failed."]
        lines += [f"  {failure}" for failure in failures[:_FAILURES_SHOWN]]
        if len(failures) > _FAILURES_SHOWN:
            lines.append("  `lcusim status` lists the others.")
        return "\n".join([*lines, "What finished is stored. Run again to retry the rest."])


class Run:
    """`tasks` set against what the folder `out` holds. Nothing is written until `collect`."""

    def __init__(self, study: Study, tasks: list[Task], out: Path, *, progress: bool) -> None:
        self.study = study
        self.backend = tasks[0].backend
        self._progress = progress
        self._warnings: dict[type[Warning], str] = {}
        operators = [(task.point.hamiltonian, task.inputs.hamiltonian) for task in tasks]
        operators += [(n, it) for (key, n), it in study.sources.held.items() if key == "observable"]
        self._notes = list({f"{name}: {note}": None for name, h in operators for note in h.notes})
        if progress:
            for note in self._notes:
                print(note, file=sys.stderr, flush=True)
        devices = {task.point.device: task.inputs.device for task in tasks}
        self._notes += [  # These were given as warnings when the devices were loaded.
            f"{name}: {note}" for name, device in devices.items() for note in device.notes
        ]
        self._rows = [task_row(task, study.shots) for task in tasks]
        ledger = Ledger(out, self._rows)
        self.jobs = list(ledger.jobs.values())
        self.works = []
        for task, row in zip(self._checked(tasks, ledger), self._rows, strict=True):
            entries = ledger.counts(row)
            facts = entries[-1]["facts"] if entries else {}
            shared = sorted(ledger.spans.get(task.experiment, ()))
            self.works.append(Work(task, study.shots, list(map(span_of, entries)), facts, shared))
        self.todo = [work for work in self.works if work.missing]
        self._warn_of_another_study(out)

    def _warn_of_another_study(self, out: Path) -> None:
        """A file that was edited is the same study. A mapping is, if it keeps any of its rows."""
        if not has_report(out) or (manifest := read_manifest(out)) is None:
            return
        other, earlier = manifest["study"], {row["subject"] for row in manifest["tasks"]}
        lost = earlier - {row["subject"] for row in self._rows}
        same_file = self.study.path is not None and self.study.path.name == other["file"]
        if lost and (other["name"] != self.study.name or (lost == earlier and not same_file)):
            warnings.warn(
                f"{out} holds the report of another study ({other['name']!r}, from "
                f"{other['file']}), which this one replaces. Its counts stay stored, and running "
                "it again brings its report back. To keep both, use another folder.",
                stacklevel=5,
            )

    def _checked(self, tasks: list[Task], ledger: Ledger) -> list[Task]:
        """The tasks with their bases. Real shots are dear, so bases that have some come first."""
        paid = {key: bases_of(roles) for key, roles in ledger.roles.items() if key}
        with located(self.study.place):
            tasks = share_bases(tasks, {} if self.backend == SIMULATOR else paid)
            notes = dict.fromkeys(map(check_task, tasks))
        for note in filter(None, notes):
            warnings.warn(note, stacklevel=5)
        return tasks

    def bar(self, label: str, items: Iterable[Work] | None = None, **options: Any) -> tqdm:
        return progress_bar(label, shown=self.shows_progress, iterable=items, **options)

    @property
    def shows_progress(self) -> bool:
        return self._progress and bool(self.todo)

    def timing(self, *, hurried: bool = False) -> Timing:
        """The forecast for simulating what is left."""
        bar = self.bar("Forecasting", delay=3.0, leave=False)
        with ticking(bar), warnings.catch_warnings(record=True) as caught:
            timing = time_simulations(self.todo, bar, hurried=hurried)
        # What was compiled stays cached, and will not warn again.
        self._warnings |= {it.category: str(it.message) for it in reversed(caught)}
        return timing

    def give_warnings(self) -> None:
        """The first of each category that forecasting and running have met."""
        for category, message in self._warnings.items():
            warnings.warn(message, category, stacklevel=5)

    def collect(self, store: Store, outcomes: Generator[Outcome]) -> Results:
        """Declare the tasks, store each outcome, and raise if any of them is a failure."""
        self._write_manifest(store)
        missing = {work.task.id: work.missing for work in self.todo}
        failures: list[Entry] = []
        done: float = len(self.works) - len(missing)
        bar = self.bar("Running", total=len(self.works), initial=done, bar_format=_BAR)
        wanted = dict(missing)
        with closing(outcomes), ticking(bar):
            for outcome in outcomes:
                self._warnings = dict(outcome.warnings) | self._warnings
                for entry in outcome.entries:
                    store.append(entry, durable=self.backend != SIMULATOR)
                    if entry["kind"] == "failure":
                        failures.append(entry)
                    task = entry["task"]
                    if missing[task] > 0:
                        shots = (
                            min(shots_in([entry]), missing[task])
                            if "span" in entry
                            else missing[task]
                        )
                        missing[task] -= shots
                        done += shots / wanted[task]  # A long point counts in parts.
                        bar.update(round(done, 2) - bar.n)
        self.give_warnings()
        results = load_records(store.folder)
        if failures and not results.records and all(entry["bad_input"] for entry in failures):
            raise InputError(f"{self.study.place}: {results.failures[0]}")
        if failures:
            raise TasksFailed(results)
        return results

    def _write_manifest(self, store: Store) -> None:
        """Replace this backend's rows. Another's stay as long as the study still asks for them."""
        study = self.study
        subjects = {row["subject"] for row in self._rows}
        manifest = read_manifest(store.folder) or {}
        earlier = manifest.get("tasks", [])
        kept = [r for r in earlier if r["backend"] != self.backend and r["subject"] in subjects]
        rows = sorted(kept + self._rows, key=lambda row: row["backend"])
        if {row["task"] for row in earlier} - {row["task"] for row in rows}:
            store.discard_report()  # If this run is cut short, no old row may pass for a new one.
        devices = tuple({f"{row['point']['device']}: " for row in kept})
        lasting = [n for n in manifest.get("study", {}).get("notes", []) if n.startswith(devices)]
        notes = list(dict.fromkeys(self._notes + lasting))
        file, text = save_study(store.folder, study)
        stored = StoredStudy(study.name, study.seed, study.shots, file, text, notes, VERSIONS)
        store.write_manifest({"study": asdict(stored), "tasks": rows})
