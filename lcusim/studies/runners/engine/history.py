"""The jobs in a folder's log, and what the folder and Quantum Engine still hold of them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import cirq

from lcusim.backends.engine import EngineError, JobState, Processor
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment.circuit_set import CircuitSet
from lcusim.studies.storage.results import bits_path, load_bits
from lcusim.studies.storage.store import Entry


@dataclass(frozen=True)
class Sent:
    """The circuit at `place` in the job `job`. `label` says which shots of which task it takes."""

    job: str
    place: int
    label: Entry

    @property
    def circuit_hash(self) -> str:
        return self.label["circuit_hash"]

    @property
    def instance(self) -> tuple[str, int]:
        return self.label["role"], self.label["index"]


class History:
    """Engine is asked only for what the folder lacks, and recent answers are remembered."""

    def __init__(self, entries: Iterable[Entry], processor: Processor, out: Path) -> None:
        self.entries = {entry["job"]: entry for entry in entries}
        self._processor, self._out = processor, out
        self._state = cache(processor.state)
        self._program = lru_cache(maxsize=16)(self._fetch)
        self._results = lru_cache(maxsize=1)(self._download)
        self._outage: EngineError | None = None
        self._sent: dict[str, list[Sent]] = defaultdict(list)
        self._shared: dict[str | None, list[Sent]] = defaultdict(list)
        for job, entry in self.entries.items():
            for place, label in enumerate(entry["pieces"]):
                sent = Sent(job, place, label)
                self._sent[label["task"]].append(sent)
                for task, circuit_hash in label.get("sharers", ()):
                    own = label | {"task": task, "circuit_hash": circuit_hash}
                    self._sent[task].append(Sent(job, place, own))
                self._shared[label.get("experiment")].append(sent)

    def of(self, task: Task) -> list[Sent]:
        """The task's circuits in every job, oldest first."""
        return self._sent[task.id]

    def shared_with(self, task: Task, circuits: CircuitSet) -> list[Sent]:
        """Those of `circuits` that were sent for any task of the same experiment."""
        digests = {name: role.digest for name, role in circuits.roles.items()}
        sent = self._shared[task.experiment]
        return [it for it in sent if it.label["digest"] == digests.get(it.label["role"])]

    def alive(self, job: str) -> bool:
        """Whether the job has bits, or will have."""
        return bits_path(self._out, job).exists() or self._state(job) is JobState.ALIVE

    def bits(self, sent: Sent) -> cirq.Result | None:
        """The circuit's bits, from the folder or from Engine. None if there never will be any."""
        if (path := bits_path(self._out, sent.job)).exists():
            return load_bits(path)[sent.place]
        return self._results(sent.job)[sent.place] if self.alive(sent.job) else None

    def circuit(self, sent: Sent) -> cirq.Circuit | None:
        """The circuit, if Engine gives it. An outage is no error if its bits are stored."""
        program = self._program(sent.job)
        return program[sent.place] if program else None

    def _download(self, job: str) -> Sequence[cirq.Result]:
        if not self._processor.finished(job):
            raise EngineError(
                f"The job {job} has not finished, and Quantum Engine does not give its circuits. "
                "It was not cancelled. Run again once it has finished."
            )
        return self._processor.results(job, deadline=0)

    def _fetch(self, job: str) -> Sequence[cirq.Circuit]:
        if self._outage is None:
            try:
                return self._processor.circuits(job)
            except EngineError as error:
                self._outage = error
        if bits_path(self._out, job).exists():
            return []
        raise self._outage
