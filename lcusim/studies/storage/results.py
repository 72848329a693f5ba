"""Stored counts read back, from finished and unfinished studies alike."""

import io
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cirq
import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.files import check_path
from lcusim.methods.counts import worst_truncation
from lcusim.studies.definition.point import DEFAULTS, describe
from lcusim.studies.definition.task import SIMULATOR
from lcusim.studies.storage.ledger import Ledger, shots_in
from lcusim.studies.storage.store import BITS, LOG, MANIFEST, Entry, read_manifest, write_atomically
from lcusim.wording import clipped, first_of, listed, plural, sheet


@dataclass(frozen=True)
class StoredStudy:
    """The study that last ran in a folder: its settings, its file's name and text.

    `notes` says what was assumed in reading its Hamiltonians, and what its calibrations lack.
    """

    name: str
    seed: int
    shots: int
    file: str
    text: str
    notes: Sequence[str]
    versions: Mapping[str, str]

    def __repr__(self) -> str:
        rows = {"file": self.file, "notes": first_of(self.notes, len(self.notes))}
        size = f"{plural(self.shots, 'shot')} a point"
        return sheet(f"StoredStudy {self.name}: {size}, seed {self.seed}", rows)


@dataclass(frozen=True)
class Record:
    """The raw counts of one point of a study on one backend.

    A point can have several circuits, and each is known by its role. The role `main` is the point's
    own circuit. Others, such as `twin` or `basis_XXZ`, are for diagnostics, other measurement bases
    or mitigation. Use `load_results` for the rates that follow from the counts.

    Attributes:
        task: The digest that identifies this point on this backend.
        study: The name of the study.
        seed: The study's seed.
        backend: What gave the shots, which is the simulator, a sampler or a processor.
        point: The value of each sweep key, including those left at their defaults.
        hamiltonian_fingerprint: A digest of the Hamiltonian's terms.
        facts: What is known without sampling, such as noiseless values and gate counts, by name.
        shots: The point's number of shots. Each role's counts sum to this, or to that role's share
            of it if the method shares the shots out.
        counts: A histogram for each role. A circuit's keys are the bits of its flags, the ancillas
            that read 1 on failure. An accepted shot's key may go on with the system's bits, as in
            `00|010`.
        versions: The versions of lcusim, Cirq, NumPy and Python that stored the latest counts.
        groups: Fuller counts for each role that is twirled, mitigated, not post-selected or drawn
            from shared trajectories. There is a histogram for each independent group of shots, and
            its keys hold all bits, as `flags|system|copies`.
    """

    task: str
    study: str
    seed: int
    backend: str
    point: Mapping[str, Any]
    hamiltonian_fingerprint: str
    facts: Mapping[str, Any]
    shots: int
    counts: Mapping[str, Counter[str]]
    versions: Mapping[str, str]
    _bits: Sequence[tuple[str, Path, int]] = field(repr=False, compare=False)
    groups: Mapping[str, Sequence[Counter[str]]] = field(default_factory=dict, repr=False)

    def __repr__(self) -> str:
        point = clipped(describe(self.point), 200)
        return f"<Record of {plural(self.shots, 'shot')} on {self.backend}: {point}>"

    @property
    def simulated(self) -> bool:
        """Whether the counts come from the built-in simulation."""
        return self.backend == SIMULATOR

    def bits(self) -> dict[str, list[cirq.Result]]:
        """Read from the folder the individual shots that a processor or a sampler returned.

        Returns:
            For each role, the result of each circuit that was run. The built-in simulation stores
            only counts, so for its records this is empty.

        Raises:
            OSError: If a file of bits is missing from the folder or cannot be opened.
        """
        files = {path: load_bits(path) for path in {path for _, path, _ in self._bits}}
        results = defaultdict(list)
        for role, path, index in self._bits:
            results[role].append(files[path][index])
        return dict(results)


@dataclass(frozen=True)
class Failure:
    """A task that is unfinished because its last try failed."""

    point: Mapping[str, Any]
    backend: str
    message: str

    def __str__(self) -> str:
        return f"{describe(self.point)}: {self.message}"


@dataclass(frozen=True)
class Results:
    """The stored counts of one or more folders. `collect` and `load_records` return one.

    Attributes:
        study: The study that last ran in the first folder, with its `name`, `seed`, `shots`,
            `file`, `text`, `notes` and `versions`.
        records: A `Record` for each point that has any shots on a backend, in the order of the
            sweeps.
        failures: The `point`, `backend` and `message` of each point that is unfinished because its
            last try failed.
        points: How many points are wanted, counting each once for each backend.
        unfinished: How many of them lack shots, including those that failed.
        missing_shots: How many shots they lack in all.
    """

    study: StoredStudy
    records: tuple[Record, ...]
    failures: tuple[Failure, ...]
    points: int
    unfinished: int
    missing_shots: int

    def __repr__(self) -> str:
        shots = plural(sum(record.shots for record in self.records), "shot")
        rows = {
            "records": f"{len(self.records):,}, with {shots}",
            "backends": listed(sorted({record.backend for record in self.records})),
            "missing_shots": f"{self.missing_shots:,}" if self.missing_shots else "",
            "failures": first_of((it.message for it in self.failures), len(self.failures)),
        }
        finished = f"{self.points - self.unfinished:,} of {plural(self.points, 'point')} finished"
        return sheet(f"Results of {self.study.name}: {finished}", rows)


@dataclass(frozen=True)
class _Row:
    record: Record | None
    failure: Failure | None
    shots: int
    missing: int


def load_records(*folders: str | os.PathLike[str]) -> Results:
    """Read the raw counts in one or more results folders, even while a study is running.

    Use `load_results` instead for a table of rates and intervals.

    Args:
        *folders: The folders that were given to `run_study`, `collect` or `lcusim run`. If several
            hold the same point with the same seed and backend, it is taken from the one with the
            most shots.

    Returns:
        The counts of each point, the failures, and how much is still missing.

    Raises:
        InputError: If no folder is named, or one of them holds no study, has a damaged `study.json`
            or was written in a newer format.
    """
    if not folders:
        raise InputError("Name at least one results folder.")
    studies = []
    rows: dict[str, _Row] = {}
    for folder in (check_path("Each results folder", folder) for folder in folders):
        manifest = _require_manifest(folder)
        studies.append(StoredStudy(**manifest["study"]))
        for task, row in _read_rows(folder, studies[-1], manifest["tasks"]):
            if task not in rows or row.shots > rows[task].shots:
                rows[task] = row
    return Results(
        study=studies[0],
        records=tuple(row.record for row in rows.values() if row.record),
        failures=tuple(row.failure for row in rows.values() if row.failure),
        points=len(rows),
        unfinished=sum(row.missing > 0 for row in rows.values()),
        missing_shots=sum(row.missing for row in rows.values()),
    )


def _require_manifest(folder: Path) -> Entry:
    if (manifest := read_manifest(folder)) is not None:
        return manifest
    if (folder / LOG).exists():
        raise InputError(
            f"{folder / MANIFEST} is missing or damaged. Run the study on this folder again "
            "to rebuild it; stored counts are kept."
        )
    cause = "holds no lcusim results" if folder.is_dir() else "is not a folder"
    raise InputError(f"{folder} {cause}. Name the folder that was given to `lcusim run --out`.")


def _read_rows(folder: Path, study: StoredStudy, rows: list[Entry]) -> Iterator[tuple[str, _Row]]:
    ledger = Ledger(folder, rows)
    for row in rows:
        entries = ledger.counts(row)
        shots = shots_in(entries)
        missing = max(0, row["shots"] - shots)
        failed = ledger.failures.get(row["task"]) if missing else None
        failure = Failure(row["point"], row["backend"], failed["message"]) if failed else None
        record = _record(folder, study, row, entries) if entries else None
        yield row["task"], _Row(record, failure, shots, missing)


def _record(folder: Path, study: StoredStudy, row: Entry, entries: list[Entry]) -> Record:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    groups: dict[str, list[Counter[str]]] = {}
    for entry in entries:
        for role, histograms in entry.get("groups", {}).items():
            totals = groups.setdefault(role, [Counter() for _ in histograms])
            for total, histogram in zip(totals, histograms, strict=True):
                total.update(histogram)
        for role, histogram in entry["counts"].items():
            counts[role].update(histogram)
    places = [place for entry in entries for place in entry["bits"]]
    return Record(
        task=row["task"],
        study=study.name,
        seed=study.seed,
        backend=row["backend"],
        point=DEFAULTS | row["point"],
        hamiltonian_fingerprint=row["hamiltonian"],
        facts=entries[-1]["facts"] | worst_truncation(entry["facts"] for entry in entries),
        shots=shots_in(entries),
        counts=dict(counts),
        versions=entries[-1]["versions"],
        _bits=[(role, bits_path(folder, name), index) for role, name, index in places],
        groups=groups,
    )


def bits_path(folder: Path, name: str) -> Path:
    return folder / BITS / f"{name}.npz"


def save_bits(path: Path, results: Sequence[cirq.Result]) -> None:
    """Store each result's measurements as arrays named `<place in the list>/<key>`."""
    arrays: dict[str, Any] = {
        f"{index}/{key}": bits.astype(np.uint8)
        for index, result in enumerate(results)
        for key, bits in result.records.items()
    }
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    write_atomically(path, buffer.getvalue())


def load_bits(path: Path) -> list[cirq.Result]:
    records: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
    with np.load(path, allow_pickle=False) as arrays:
        for name in arrays.files:
            index, key = name.split("/", 1)
            records[int(index)][key] = arrays[name].astype(np.int8)
    return [cirq.ResultDict(records=records[index]) for index in sorted(records)]
