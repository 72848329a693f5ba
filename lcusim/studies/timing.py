"""How long a study's simulations will take, and in how much memory, found before they start.

Points that differ only in their time, noise strength or observable have circuits of one *shape*.
One of each shape is compiled, and the simulator says what that would cost. Those costs are nominal,
so a small calculation is timed to scale them to this machine.
"""

import math
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from lcusim import machine
from lcusim.backends.costs import Cost
from lcusim.methods import METHODS, CircuitMethod
from lcusim.studies.definition.point import describe
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment import prepare_task
from lcusim.studies.experiment.allocation import WHOLE, part_of
from lcusim.studies.experiment.cap import bulk
from lcusim.studies.experiment.choice import MPS
from lcusim.studies.experiment.design import Design
from lcusim.studies.runners.work import Work
from lcusim.studies.storage.ledger import failure_entry

_NOMINAL_PROBE = 0.0032  # Seconds for `_probe`, on the machine that nominal times are for.
_START_SECONDS = 1.5  # To load the device and the kernels.
_POINT_SECONDS = 1e-3  # To prepare and store a point.
_ROLE_SECONDS = 1e-3  # To draw and count one circuit's shots, if it is solved exactly.
_GATE_SECONDS = (
    1.2e-4  # To treat a two-qubit gate and its neighbours, add noise, and read all that.
)
_COMPILE_SECONDS = 4e-4  # For each two-qubit gate, when a circuit of its shape has been compiled.


@dataclass(frozen=True)
class Simulation:
    """The forecast for one point.

    Attributes:
        point: Its keys, without those at their defaults.
        method: What simulates it: `state_vector`, `density_matrix`, `trajectories` or `mps`.
        qubits: The width of its circuit.
        memory: The most bytes that it takes.
        seconds: On one core. Work that points share is counted for the first of them.
        is_lower_limit: Whether not even one trial trajectory was over in a few seconds. The point
            may then take far longer, or fail to converge.
    """

    point: str
    method: str
    qubits: int
    memory: int
    seconds: float
    is_lower_limit: bool = False


class Timing(NamedTuple):
    """The points that were forecast, and those that cannot run, each with the reason."""

    simulations: list[Simulation]
    refused: list[tuple[Task, str]]


class _Shape(NamedTuple):
    qubits: int
    gates: int
    compile_seconds: float
    cost: Cost


def time_simulations(works: Sequence[Work], bar: tqdm, *, hurried: bool = False) -> Timing:
    """Forecast the works, the largest first.

    Args:
        hurried: Leave out the smaller shapes once this has taken a twentieth of the likely total.
    """
    waiting = deque(sorted(_grouped(works, "shape"), key=lambda it: _size(it[0]), reverse=True))
    timing, began, total = Timing([], []), time.monotonic(), 0.0
    done: set[object] = set()
    bar.total = len(works)
    while waiting:
        whole = total * len(works) / max(1, len(timing.simulations))  # If the rest were alike.
        if hurried and total and time.monotonic() - began > max(2, min(60, whole / 20)):
            break
        group = waiting.popleft()
        example = max(group, key=_strain).task
        try:
            shape: _Shape | str = _measure(example)
        except Exception as error:  # As in a run, one point's failure does not stop the others.
            shape = failure_entry(example, error)["message"]
        # Bonds, and whether they converge, change greatly with the time and the noise.
        varies = shape.cost.method == MPS if isinstance(shape, _Shape) else True
        if varies and len(parts := _grouped(group, "experiment")) > 1:
            waiting.extendleft(sorted(parts, key=lambda it: _strain(it[0])))
            continue
        bar.update(len(group))
        if isinstance(shape, str):
            timing.refused.extend((work.task, shape) for work in group)
            continue
        for work in group:
            total += (seconds := _seconds(work, shape, done) * _slowness())
            point, cost = describe(work.task.given()), shape.cost
            found = Simulation(
                point, cost.method, shape.qubits, cost.memory, seconds, cost.is_lower_limit
            )
            timing.simulations.append(found)
    return timing


def _grouped(works: Sequence[Work], attribute: str) -> list[list[Work]]:
    groups: dict[str, list[Work]] = defaultdict(list)
    for work in works:
        groups[getattr(work.task, attribute)].append(work)
    return list(groups.values())


def _has_circuits(task: Task) -> bool:
    return isinstance(METHODS[task.point.method], CircuitMethod)


def _strain(work: Work) -> tuple[float, float]:
    """Within a shape, the circuits with the most gates and the most noise."""
    return abs(work.task.point.time), work.task.point.noise_scale


def _size(work: Work) -> tuple[int, ...]:
    task = work.task
    return task.inputs.hamiltonian.num_qubits, *(
        bulk(Design(task).main) if _has_circuits(task) else ()
    )


def _measure(task: Task) -> _Shape:
    if not _has_circuits(task):
        return _Shape(task.inputs.hamiltonian.num_qubits, 0, 0.0, prepare_task(task).cost)
    program = Design(task).main.program
    gates = program.two_qubit_gates
    return _Shape(program.num_qubits, gates, _COMPILE_SECONDS * gates, prepare_task(task).cost)


def _seconds(work: Work, shape: _Shape, done: set[object]) -> float:
    """Nominal, and without whatever is in `done`, to which this adds."""

    def once(key: object, seconds: float) -> float:
        if key in done:
            return 0.0
        done.add(key)
        return seconds

    task = work.task
    if not _has_circuits(task):
        return _POINT_SECONDS + shape.cost.of(work.missing)
    design = Design(task)
    total = _POINT_SECONDS + once("start", _START_SECONDS)
    total += once(design.asked, design.noiseless_seconds())
    for role, recipe in design.recipes.items():
        treatment = recipe.treatment
        size = (recipe.readout is None) * bulk(recipe.build)[2] / bulk(design.main)[2]
        size *= 2 if treatment.echo else 1
        shots = part_of(work.missing, design.shares.get(recipe.build, WHOLE))
        # Folding repeats a gate in place, so the simulator fuses the repeats into one again.
        reading = _GATE_SECONDS * shape.gates * max(1, treatment.level)
        instances = treatment.twirl if isinstance(treatment.twirl, int) else 1
        each = _ROLE_SECONDS + size * (reading + shape.cost.seconds)
        drawing = size * shots * shape.cost.shot_seconds
        total += once(recipe.build, size * shape.compile_seconds)
        total += once((task.experiment, role), max(1, instances) * each + drawing)
    return total


@cache
@machine.serial_blas()
def _slowness() -> float:
    """How many times as long as nominal a calculation takes here."""
    least = math.inf
    for _ in range(5):
        start = time.perf_counter()
        _probe()
        least = min(least, time.perf_counter() - start)
    return least / _NOMINAL_PROBE


def _probe() -> None:
    """The mix that simulation is: Python, and linear algebra on small matrices."""
    matrix = np.exp(1j * np.outer(np.arange(32), np.arange(256)) ** 0.5)
    for _ in range(10):
        np.linalg.eigh(matrix @ matrix.conj().T)
        sorted(str(number) for number in range(1000))
