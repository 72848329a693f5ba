"""What one point of a study measures: its circuits, its exact values and its simulation."""

from collections import Counter
from typing import Protocol

import cirq

from lcusim.devices import Device
from lcusim.hamiltonians import Hamiltonian, preparation
from lcusim.studies.definition.point import Point
from lcusim.studies.experiment.circuit_set import CircuitSet
from lcusim.studies.experiment.circuits import CircuitExperiment, check_circuits
from lcusim.studies.experiment.evolution import EvolveExperiment, RunSummary, check_evolve
from lcusim.studies.experiment.facts import Facts, placement_facts

__all__ = ["CircuitSet", "Experiment", "RunSummary", "check", "placement_facts", "prepare"]


class Experiment(Protocol):
    """A point made ready to sample. Each role takes the study's shots and gives a histogram."""

    @property
    def facts(self) -> Facts:
        """What is known without sampling: exact values, costs and the placement."""

    @property
    def roles(self) -> tuple[str, ...]:
        """The names of what must be sampled, `main` first."""

    @property
    def memory(self) -> int:
        """Roughly the most bytes that `sample` takes."""

    def circuits(self) -> CircuitSet:
        """The noiseless native circuits, and how to count their bits, for any sampler."""

    def jobs(self, role: str, shots: int) -> list[tuple[cirq.Circuit, int]]:
        """One role's circuits, each with its share of `shots`."""

    def tally(self, role: str, result: cirq.Result) -> Counter[str]:
        """The histogram of one job. Histograms of one role add."""

    def sample(self, role: str, shots: int, seed: int) -> Counter[str]:
        """The histogram from the built-in simulation, under the point's noise."""

    def simulated_facts(self) -> Facts:
        """What only the built-in simulation knows, such as the fidelity."""


def check(point: Point, hamiltonian: Hamiltonian, device: Device) -> None:
    """Raise `InputError` for a point that cannot run, without compiling or simulating it."""
    preparation(point.initial_state, hamiltonian.num_qubits)
    if point.method == "evolve":
        check_evolve(point, hamiltonian)
    else:
        check_circuits(point, hamiltonian, device)


def prepare(point: Point, hamiltonian: Hamiltonian, device: Device, *, seed: int) -> Experiment:
    """Make `point` ready to sample. `seed` chooses the twirled instances, and nothing else."""
    check(point, hamiltonian, device)
    if point.method == "evolve":
        return EvolveExperiment(point, hamiltonian)
    return CircuitExperiment(point, hamiltonian, device, seed)
