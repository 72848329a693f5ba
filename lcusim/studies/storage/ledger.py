"""The entries of the manifest and the log: how each is made, and what they add up to."""

import traceback
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lcusim.errors import InputError
from lcusim.methods.counts import brief
from lcusim.mitigation.estimation import roles_read
from lcusim.studies.definition.identity import REVISION, VERSIONS
from lcusim.studies.definition.task import SIMULATOR, Task
from lcusim.studies.storage.spans import FORMAT_1_BLOCK, Span, disjoint, reusable
from lcusim.studies.storage.store import Entry, read_log


def task_row(task: Task, shots: int) -> Entry:
    """The manifest's statement that `shots` shots of `task` are wanted."""
    return {
        "task": task.id,
        "backend": task.backend,
        "shots": shots,
        "revision": REVISION,
        "subject": task.subject,
        "hamiltonian": task.inputs.fingerprints[0],
        "point": task.point.model_dump(mode="json"),
    }


def counts_entry(
    task: Task,
    span: Span,
    facts: Mapping[str, Any],
    groups: Mapping[str, Sequence[Counter[str]]],
    bits: Iterable[tuple[str, str, int]] = (),
) -> Entry:
    """The histograms of one span. `bits` holds the role, file and place of any raw bits.

    Their full `groups` are kept only where mitigation, the spread between instances or a method
    that does not post-select needs them. `about` keeps the entry intelligible after the study has
    stopped asking for its task.
    """
    mitigated = roles_read(facts)
    return {
        "kind": "counts",
        "task": task.id,
        "experiment": task.experiment,
        "about": {"point": task.given(), "backend": task.backend, "seed": task.seed},
        "span": list(span),
        "revision": REVISION,
        "versions": VERSIONS,
        "facts": dict(facts),
        "counts": {role: dict(brief(histograms)) for role, histograms in groups.items()},
        "groups": {
            role: list(map(dict, histograms))
            for role, histograms in groups.items()
            if len(histograms) > 1 or role in mitigated or "parts" in facts
        },
        "bits": [list(place) for place in bits],
    }


def failure_entry(task: Task, error: Exception | str) -> Entry:
    """Why `task` failed. An exception that no input explains comes with its traceback."""
    entry = {"kind": "failure", "task": task.id, "bad_input": isinstance(error, InputError)}
    if isinstance(error, InputError | str):
        return {**entry, "message": str(error)}
    trace = "".join(traceback.format_exception(error))
    return {**entry, "message": f"{type(error).__name__}: {error}", "traceback": trace}


def span_of(entry: Entry) -> Span:
    start, stop = entry["span"]
    return start, stop


def drawn_by(facts: Mapping[str, Any]) -> tuple[Any, ...]:
    """Shots add up only if this is equal. Another machine's memory may choose another simulator."""
    return tuple(facts.get(name) for name in ("circuit_hash", "simulator", "block"))


def _block_of(entry: Entry) -> int | None:
    return FORMAT_1_BLOCK if entry["format"] == 1 else entry["facts"].get("block")


def shots_in(entries: Iterable[Entry]) -> int:
    return sum(stop - start for start, stop in map(span_of, entries))


class Ledger:
    """A folder's log, as far as it concerns the tasks of `rows`.

    Attributes:
        spans: For each `Task.experiment`, the spans that any of its tasks has counts of.
        roles: Likewise the roles that have counts or were submitted, oldest first.
    """

    def __init__(self, folder: Path, rows: Iterable[Entry]) -> None:
        self.jobs: dict[str, Entry] = {}
        self.failures: dict[str, Entry] = {}
        self._counts: dict[str, list[Entry]] = {row["task"]: [] for row in rows}
        self.spans: dict[str | None, set[Span]] = defaultdict(set)
        self.roles: dict[str | None, dict[str, None]] = defaultdict(dict)
        for entry in read_log(folder):
            if entry["kind"] == "counts":
                self.spans[entry.get("experiment")].add(span_of(entry))
                self.roles[entry.get("experiment")] |= dict.fromkeys(entry["counts"])
            for label in entry.get("pieces", ()):
                self.roles[label.get("experiment")][label["role"]] = None
            if entry["kind"] == "job":
                self.jobs[entry["job"]] = entry
            elif entry["task"] not in self._counts:
                continue
            elif entry["kind"] == "failure":
                self.failures[entry["task"]] = entry
            else:
                self._counts[entry["task"]].append(entry)

    def counts(self, row: Entry) -> list[Entry]:
        """The entries that add up to a row's counts: of one circuit, and no shot twice.

        Simulated shots count if a fresh run of the row would draw them. Measured shots all count.
        """
        simulated = row["backend"] == SIMULATOR
        circuits: dict[tuple[Any, ...], dict[Span, Entry]] = defaultdict(dict)
        for entry in self._counts[row["task"]]:
            if not simulated or entry["revision"] == row["revision"]:
                circuits[drawn_by(entry["facts"])][span_of(entry)] = entry
        choices = []
        for spans in circuits.values():
            sizes = {span: _block_of(entry) for span, entry in spans.items()}
            kept = reusable(spans, row["shots"], sizes) if simulated else disjoint(spans)
            choices.append([spans[span] for span in kept])
        return max(choices, key=shots_in, default=[])
