"""Backends that run circuits and return bits: what they share, and any `cirq.Sampler` as one."""

from collections.abc import Generator, Sequence
from pathlib import Path

import cirq

from lcusim.errors import InputError
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment import circuits_of
from lcusim.studies.experiment.circuit_set import CircuitSet, GroupedCounts
from lcusim.studies.runners.work import Outcome, Work
from lcusim.studies.storage.archive import load_circuits, save_circuits
from lcusim.studies.storage.ledger import counts_entry, failure_entry
from lcusim.studies.storage.results import bits_path, load_bits, save_bits
from lcusim.studies.storage.spans import Span, to_measure
from lcusim.studies.storage.store import Entry


def compile_again(work: Work) -> CircuitSet:
    """Compile the task, and refuse to add shots of a new circuit to those of an old one."""
    circuits = circuits_of(work.task)
    if work.circuit not in (None, circuits.hash):
        raise InputError(
            "The circuits of this point's shots are not stored, and it now compiles to another "
            "circuit, so no shots can be added. Use a new seed or folder."
        )
    return circuits


def check_results(results: Sequence[cirq.Result], repetitions: Sequence[int]) -> None:
    if (found := [result.repetitions for result in results]) != list(repetitions):
        raise ValueError(f"Asked for {list(repetitions)!s:.80} shots, but received {found!s:.80}.")


class Tally:
    """The histograms of one span of a task, filled in circuit by circuit."""

    def __init__(self, task: Task, circuits: CircuitSet, span: Span) -> None:
        self.task = task
        self._circuits = circuits
        self._span = span
        self._counts = {
            name: GroupedCounts(len(it.instances)) for name, it in circuits.roles.items()
        }
        self._bits: list[tuple[str, str, int]] = []

    def add(self, role: str, instance: int, result: cirq.Result, file: str, index: int) -> None:
        """Count an instance's result, which is stored at `index` in the bits named `file`."""
        self._counts[role].add(instance, self._circuits.roles[role].key.count(result))
        self._bits.append((role, file, index))

    @property
    def complete(self) -> bool:
        wanted = self._circuits.shots
        return all(it.total() == wanted(role, self._span) for role, it in self._counts.items())

    def entry(self) -> Entry:
        groups = {role: counts.histograms for role, counts in self._counts.items()}
        return counts_entry(self.task, self._span, self._circuits.facts, groups, self._bits)


def run_on_sampler(works: Sequence[Work], sampler: cirq.Sampler, out: Path) -> Generator[Outcome]:
    """Run each work's noiseless circuits on `sampler`, in this process."""
    for work in works:
        try:
            circuits = load_circuits(out, work.task, work.circuit)
            if circuits is None:
                circuits = compile_again(work)
                save_circuits(out, work.task, circuits)
            for span in to_measure(work.stored, work.shots, taken=work.shared):
                yield Outcome([_sample(work.task, circuits, span, sampler, out)])
        except Exception as error:
            yield Outcome([failure_entry(work.task, error)])


def _sample(
    task: Task, circuits: CircuitSet, span: Span, sampler: cirq.Sampler, out: Path
) -> Entry:
    """Sample the roles that no task of the same experiment has bits of, and count them all."""
    tally = Tally(task, circuits, span)
    for name, role in circuits.roles.items():
        file = digest(task.experiment, name, role.digest, span)
        if not (path := bits_path(out, file)).exists():
            results, expected = [], []
            for circuit, sweep, repetitions, instances in role.requests(circuits.shots(name, span)):
                assert circuit is not None
                if sweep is None:
                    results.append(sampler.run(circuit, repetitions=repetitions))
                else:
                    results += sampler.run_sweep(circuit, sweep, repetitions)
                expected += [repetitions] * len(instances)
            check_results(results, expected)
            save_bits(path, results)
        for index, result in enumerate(load_bits(path)):
            tally.add(name, index, result, file, index)
    return tally.entry()
