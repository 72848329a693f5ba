"""From a task to what is sampled: its circuits, their noiseless values, and their simulation."""

from lcusim.devices import Device
from lcusim.errors import InputError
from lcusim.hamiltonians import Hamiltonian
from lcusim.methods import METHODS, CircuitMethod
from lcusim.methods.evolve import RunSummary
from lcusim.methods.interface import DirectMethod, Experiment
from lcusim.studies.definition.point import Point
from lcusim.studies.definition.resolution import lone_task
from lcusim.studies.definition.task import SIMULATOR, Task
from lcusim.studies.experiment.choice import check_reach
from lcusim.studies.experiment.circuit_set import CircuitSet
from lcusim.studies.experiment.circuits import CircuitExperiment
from lcusim.studies.experiment.design import Design
from lcusim.studies.experiment.facts import placement_facts

__all__ = ["Experiment", "RunSummary", "check", "placement_facts", "prepare"]


def check_task(task: Task) -> str | None:
    """Raise `InputError` for a task that cannot run, without compiling it. Return any warning."""
    method = METHODS[task.point.method]
    if isinstance(method, DirectMethod):
        method.check(task.point, task.inputs.hamiltonian, task.inputs.device)
        return None
    assert isinstance(method, CircuitMethod)
    design = Design(task)
    if task.backend == SIMULATOR:
        check_reach(design.main, design.point.simulation)
    design.main.check()
    return method.note(design.asked)


def prepare_task(task: Task) -> Experiment:
    method = METHODS[task.point.method]
    if isinstance(method, DirectMethod):
        return method.prepare(task.point, task.inputs.hamiltonian, task.initial_state)
    return CircuitExperiment(task)


def circuits_of(task: Task) -> CircuitSet:
    """The task's noiseless native circuits, and how to count their bits, for any sampler."""
    if isinstance(METHODS[task.point.method], DirectMethod):
        raise InputError(
            f"The method {task.point.method} has no circuits, so it is only simulated."
        )
    return CircuitExperiment(task).circuits()


def check(point: Point, hamiltonian: Hamiltonian, device: Device) -> None:
    """Raise `InputError` for a point that cannot run, without compiling or simulating it."""
    check_task(lone_task(point, hamiltonian, device))


def prepare(point: Point, hamiltonian: Hamiltonian, device: Device, *, seed: int) -> Experiment:
    """Make `point` ready to sample. `seed` chooses the twirled instances, and nothing else."""
    check_task(task := lone_task(point, hamiltonian, device, seed))
    return prepare_task(task)
