"""What a study's default cap on a circuit's width costs in gates and depth."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from lcusim.backends import max_exact_qubits
from lcusim.compiler import DurationWarning, Program
from lcusim.errors import InputError
from lcusim.methods import METHODS, CircuitMethod
from lcusim.studies.definition.point import NOISE_KEYS, describe
from lcusim.studies.definition.task import SIMULATOR, Task
from lcusim.studies.experiment.design import Design
from lcusim.studies.experiment.recipes import Build


class Size(NamedTuple):
    two_qubit_gates: int
    two_qubit_depth: int
    qubits: int

    @classmethod
    def of(cls, program: Program) -> "Size":
        return cls(program.two_qubit_gates, program.two_qubit_depth, program.num_qubits)

    def __str__(self) -> str:
        return "{:,} two-qubit gates at depth {:,} on {:,} qubits".format(*self)


@dataclass(frozen=True)
class CapCost:
    """The circuit of one `point` under the default cap and without it, before any mitigation."""

    point: str
    capped: Size
    uncapped: Size
    simulated: bool

    def __str__(self) -> str:
        catch = (
            "Each further qubit makes an exact noisy simulation four times slower."
            if self.simulated
            else "The wider circuit may be beyond an exact noisy simulation to compare with."
        )
        if self.capped.qubits > max_exact_qubits():
            catch = "At this width, fewer gates tend to be quicker to simulate too."
        return (
            f"The default cap on qubits has a cost. The largest circuit, at {self.point}, takes\n"
            f"  with the cap  {self.capped}\n"
            f"  without it    {self.uncapped}\n"
            f'To lift it, add max_qubits = "all" to the sweep. {catch}'
        )


def cap_cost(tasks: Iterable[Task]) -> CapCost | None:
    """The cost to the largest circuit under the default cap, or None if lifting it saves nothing.

    One circuit stands for all, since each comparison compiles twice.
    """
    builds = [
        (task, Design(task).main)
        for task in tasks
        if task.point.max_qubits is None and isinstance(METHODS[task.point.method], CircuitMethod)
    ]
    if not builds:
        return None
    task, build = max(builds, key=lambda it: bulk(it[1]))
    try:
        capped = Size.of(build.program)
        with warnings.catch_warnings(action="ignore", category=DurationWarning):
            uncapped = Size.of(replace(build, max_qubits="all").program)
    except InputError:  # The run reports a point that cannot be compiled.
        return None
    if (
        capped.two_qubit_gates <= uncapped.two_qubit_gates
        and capped.two_qubit_depth <= uncapped.two_qubit_depth
    ):
        return None
    simulated = task.backend == SIMULATOR
    point = describe(task.given(without=[*NOISE_KEYS, *([] if simulated else ["device"])]))
    return CapCost(point, capped, uncapped, simulated)


def bulk(build: Build) -> tuple[bool, bool, int, int]:
    """A rank without compiling. Spare qubits help most with routing, and with flags to copy."""
    problem = build.problem
    terms, formula = problem.hamiltonian.terms, problem.formula
    length = problem.segments * formula.product.count(len(terms), sum(formula.steps))
    routed = bool(build.device.value.pairs)
    return routed, build.has_flags, problem.hamiltonian.num_qubits * length, len(formula.steps)
