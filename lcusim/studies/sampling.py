"""Backends that run circuits and return bits: what they share, and any `cirq.Sampler` as one."""

from collections import Counter, defaultdict
from collections.abc import Generator, Sequence
from pathlib import Path

import cirq

from lcusim.errors import InputError
from lcusim.studies.experiment import Experiment
from lcusim.studies.ledger import counts_entry, failure_entry
from lcusim.studies.results import bits_path, save_bits
from lcusim.studies.shots import Span, to_measure
from lcusim.studies.store import Entry
from lcusim.studies.task import Task, digest
from lcusim.studies.work import Outcome, Work

LONGEST_SPAN = 100_000  # Shots of one circuit in one request.


def prepare_again(work: Work) -> Experiment:
    """Compile the task, and refuse to add shots of a new circuit to those of an old one."""
    experiment = work.task.prepare()
    if work.circuit not in (None, experiment.facts["circuit_hash"]):
        raise InputError(
            "This point now compiles to another circuit than its stored shots came from, so they "
            "cannot be added to. Use the lcusim version that made them, or a new seed or folder."
        )
    return experiment


def check_results(results: Sequence[cirq.Result], repetitions: Sequence[int]) -> None:
    if (found := [result.repetitions for result in results]) != list(repetitions):
        raise ValueError(f"Asked for {list(repetitions)} shots, but received {found}.")


class Tally:
    """The histograms of one span of a task, filled in circuit by circuit."""

    def __init__(self, task: Task, experiment: Experiment, span: Span) -> None:
        self.task = task
        self._experiment = experiment
        self._span = span
        self._counts: dict[str, Counter[str]] = defaultdict(Counter)
        self._bits: list[tuple[str, str, int]] = []

    def add(self, role: str, result: cirq.Result, file: str, index: int) -> None:
        """Count a result, which is stored at `index` in the bits named `file`."""
        self._counts[role].update(self._experiment.tally(role, result))
        self._bits.append((role, file, index))

    @property
    def complete(self) -> bool:
        start, stop = self._span
        return all(self._counts[role].total() == stop - start for role in self._experiment.roles)

    def entry(self) -> Entry:
        return counts_entry(self.task, self._span, self._experiment.facts, self._counts, self._bits)


def run_on_sampler(works: Sequence[Work], sampler: cirq.Sampler, out: Path) -> Generator[Outcome]:
    """Run each work's noiseless circuits on `sampler`, in this process."""
    for work in works:
        try:
            experiment = prepare_again(work)
            for span in to_measure(work.stored, work.shots, longest=LONGEST_SPAN):
                yield Outcome([_sample(work.task, experiment, span, sampler, out)])
        except Exception as error:
            yield Outcome([failure_entry(work.task, error)])


def _sample(
    task: Task, experiment: Experiment, span: Span, sampler: cirq.Sampler, out: Path
) -> Entry:
    shots = span[1] - span[0]
    runs = [(role, *job) for role in experiment.roles for job in experiment.jobs(role, shots)]
    results = [sampler.run(circuit, repetitions=count) for _, circuit, count in runs]
    check_results(results, [count for *_, count in runs])
    file = digest(task.id, span)
    save_bits(bits_path(out, file), results)
    tally = Tally(task, experiment, span)
    for index, ((role, *_), result) in enumerate(zip(runs, results, strict=True)):
        tally.add(role, result, file, index)
    return tally.entry()
