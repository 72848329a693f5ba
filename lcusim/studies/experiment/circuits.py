"""The methods that run circuits: a point compiled, and its shots simulated."""

import hashlib
from collections import Counter
from dataclasses import replace
from functools import cached_property, lru_cache

import cirq
import numpy as np

from lcusim.backends import max_exact_qubits
from lcusim.devices import Device
from lcusim.devices.loading import may_have
from lcusim.errors import InputError
from lcusim.hamiltonians import Hamiltonian
from lcusim.studies.definition.point import Point
from lcusim.studies.experiment import facts as known
from lcusim.studies.experiment.circuit_set import CircuitSet, Role, shares
from lcusim.studies.experiment.design import Design
from lcusim.studies.experiment.flags import HistogramKey
from lcusim.studies.experiment.hashing import circuit_digest
from lcusim.studies.experiment.recipes import Build, Recipe
from lcusim.studies.experiment.simulation import Simulated, simulate


def check_circuits(point: Point, hamiltonian: Hamiltonian, device: Device) -> None:
    build = Design(point, hamiltonian, device).main
    if point.twirl and build.device.value.gate != "cz":
        raise InputError(f"twirl needs CZ gates, and {device.name} runs {build.device.value.gate}.")
    _check_build(build)


class CircuitExperiment:
    """A point of the method `lcu`, `amplified`, `trotter` or `classical`. See `Experiment`."""

    def __init__(self, point: Point, hamiltonian: Hamiltonian, device: Device, seed: int) -> None:
        self._point, self._seed = point, seed
        self._design = design = Design(point, hamiltonian, device)
        self._recipes = design.recipes(flagged=bool(design.main.flags))
        self._simulated: dict[str, Simulated] = {}

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(self._recipes)

    @cached_property
    def facts(self) -> known.Facts:
        design = self._design
        recipes = [recipe for role in self.roles for recipe in self._instances(role)]
        return {
            **design.facts(),
            **known.flag_facts(design.main.flags),
            "circuit_hash": hashlib.sha256(b"".join(map(_digest, recipes))).hexdigest(),
            **known.cost_facts([build.program for _, build in design.builds]),
            **known.placement_facts(design.main.program),
        }

    @property
    def memory(self) -> int:
        width = max(build.program.num_qubits for _, build in self._design.builds)
        noisy = self._point.device != "ideal" and self._point.noise_scale > 0
        return 24 * 4**width if noisy and width <= max_exact_qubits() else 48 * 2**width

    def circuits(self) -> CircuitSet:
        return CircuitSet(self.facts, {role: self._role(role) for role in self.roles})

    def jobs(self, role: str, shots: int) -> list[tuple[cirq.Circuit, int]]:
        return [(circuit, share) for circuit, share in self._role(role).runs(shots) if circuit]

    def tally(self, role: str, result: cirq.Result) -> Counter[str]:
        return self._key(role).count(result)

    def sample(self, role: str, shots: int, seed: int) -> Counter[str]:
        rng = np.random.default_rng(seed)
        solutions = self._simulate(role).solutions
        counts: Counter[str] = Counter()
        # Shuffled, so that the shots left over do not always go to the same instances.
        shuffled = rng.permutation(shares(shots, len(solutions))).tolist()
        for solution, share in zip(solutions, shuffled, strict=True):
            if share:
                counts += self.tally(role, solution.sample(share, int(rng.integers(2**63))))
        return counts

    def simulated_facts(self) -> known.Facts:
        main = self._simulate("main")
        facts: known.Facts = {"simulator": main.solutions[0].method}
        if self._point.method == "classical":
            return facts
        return facts | known.plain(fidelity=main.fidelity, state_error=main.state_error)

    def _instances(self, role: str) -> tuple[Recipe, ...]:
        recipe = self._recipes[role]
        if not self._point.twirl or recipe.readout is not None:
            return (recipe,)
        seeds = np.random.default_rng(self._seed).integers(2**31, size=self._point.twirl)
        return tuple(replace(recipe, twirl_seed=seed) for seed in seeds.tolist())

    def _role(self, role: str) -> Role:
        return Role(tuple(recipe.circuit() for recipe in self._instances(role)), self._key(role))

    def _key(self, role: str) -> HistogramKey:
        return self._design.key(role, self._recipes[role].build.flags)

    def _simulate(self, role: str) -> Simulated:
        if role not in self._simulated:
            noise = tuple(self._point.noise.items())
            self._simulated[role] = simulate(self._instances(role), noise, role == "main")
        return self._simulated[role]


@lru_cache(maxsize=1024)
def _check_build(build: Build) -> None:
    device, needed = build.device.value, build.least_width
    if build.reset and not device.has_reset:
        raise InputError(f"{device.name} has no reset. Leave `reset` out to use fresh flags.")
    for qubit in (*build.pin, *(it for it in build.exclude if not may_have(device, it))):
        if qubit not in device.qubits:
            raise InputError(
                f"{device.name} has no qubit {qubit.row}_{qubit.col}, or none that is enabled and "
                "calibrated. Leave it out of pin and exclude."
            )
    if device.qubits and needed > (free := len(device.qubits.keys() - build.exclude)):
        raise InputError(f"The circuit needs {needed} qubits, and {device.name} has {free}.")
    if build.max_qubits and needed > build.max_qubits:
        raise InputError(
            f"The circuit needs {needed} qubits, and max_qubits is {build.max_qubits}."
        )


@lru_cache(maxsize=256)
def _digest(recipe: Recipe) -> bytes:
    return circuit_digest(recipe.circuit())
