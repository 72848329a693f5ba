"""The methods that run circuits: which circuits a point needs, and how their shots are counted."""

import hashlib
import json
from collections import Counter
from dataclasses import replace
from functools import cached_property, lru_cache

import cirq
import numpy as np

from lcusim.backends import max_exact_qubits
from lcusim.devices import Device
from lcusim.errors import InputError
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import Hamiltonian
from lcusim.studies.experiment import facts as known
from lcusim.studies.experiment.flags import Flag, histogram
from lcusim.studies.experiment.observable import Terms, read_observable
from lcusim.studies.experiment.recipes import Build, Recipe
from lcusim.studies.experiment.simulation import Simulated, simulate
from lcusim.studies.point import Point


def check_circuits(point: Point, hamiltonian: Hamiltonian, device: Device) -> None:
    read_observable(point.observable, hamiltonian.num_qubits)
    _, build = _builds(point, hamiltonian, device)[0]
    if point.twirl and build.device.value.gate != "cz":
        raise InputError(f"twirl needs CZ gates, and {device.name} runs {build.device.value.gate}.")
    _check_build(build)


class CircuitExperiment:
    """A point of the method `lcu`, `amplified`, `trotter` or `classical`. See `Experiment`."""

    def __init__(self, point: Point, hamiltonian: Hamiltonian, device: Device, seed: int) -> None:
        self._point, self._seed = point, seed
        self._system_qubits = hamiltonian.num_qubits
        self._observable = read_observable(point.observable, hamiltonian.num_qubits)
        self._builds = _builds(point, hamiltonian, device)
        self._main = main = self._builds[0][1]
        self._recipes = {"main": Recipe(main)}
        self._estimator: dict[str, Terms] = {}
        self._simulated: dict[str, Simulated] = {}

        for weight, build in self._builds:
            for basis, terms in self._observable.bases().items():
                rotated = None if set(basis) == {"Z"} else basis
                branch = f"branch_{build.problem.formula.steps[0]}" if build != main else None
                role = "_".join(filter(None, (branch, rotated and f"basis_{basis}"))) or "main"
                self._recipes[role] = Recipe(build, basis=rotated)
                self._estimator[role] = tuple((label, weight * c) for label, c in terms)
        if point.method == "lcu" and point.diagnostics and main.flags:
            self._recipes["twin"] = Recipe(main, twin=True)
            if point.protocol == "nested":
                self._recipes["coherence"] = Recipe(main, flag="X")
                self._recipes["coherence_flipped"] = Recipe(main, flag="X", flip=True)
        if point.readout_correction and main.flags:
            self._recipes |= {f"readout_{bit}": Recipe(main, readout=bit) for bit in (0, 1)}

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(self._recipes)

    @cached_property
    def facts(self) -> known.Facts:
        point, flags = self._point, self._main.flags
        qubits = sorted({flag.qubit for flag in flags})
        recipes = [recipe for role in self.roles for recipe in self._instances(role)]
        facts: known.Facts = {
            "system_qubits": self._system_qubits,
            "native_gate": self._main.device.value.gate,
            "flags": "".join(flag.kind[0] for flag in flags),
            "flag_qubits": " ".join(str(qubits.index(flag.qubit)) for flag in flags),
            "estimator": json.dumps(self._estimator),
            "estimator_offset": self._observable.offset,
            "circuit_hash": hashlib.sha256(b"".join(map(_digest, recipes))).hexdigest(),
            **known.cost_facts([build.program for _, build in self._builds]),
            **known.placement_facts(self._main.program),
        }
        if self._system_qubits <= known.MAX_PREDICTED_QUBITS:
            problems = [(weight, build.problem) for weight, build in self._builds]
            facts |= known.error_facts(problems, self._observable)
            if point.method in ("lcu", "amplified"):
                facts |= known.rate_facts(self._main.problem)
        return facts

    @property
    def memory(self) -> int:
        width = max(build.program.num_qubits for _, build in self._builds)
        noisy = self._point.device != "ideal" and self._point.noise_scale > 0
        return 24 * 4**width if noisy and width <= max_exact_qubits() else 48 * 2**width

    def jobs(self, role: str, shots: int) -> list[tuple[cirq.Circuit, int]]:
        shares = zip(self._instances(role), self._shares(role, shots), strict=True)
        return [(recipe.circuit(), share) for recipe, share in shares if share]

    def tally(self, role: str, result: cirq.Result) -> Counter[str]:
        recipe = self._recipes[role]
        flags = recipe.build.flags
        if recipe.readout is not None:
            qubits = enumerate(sorted({flag.qubit for flag in flags}))
            flags = [Flag(0, "subtraction", "subtraction", *column) for column in qubits]
        return histogram(result, flags, system=role == "main" or role in self._estimator)

    def sample(self, role: str, shots: int, seed: int) -> Counter[str]:
        rng = np.random.default_rng(seed)
        solutions = self._simulate(role).solutions
        counts: Counter[str] = Counter()
        # Shuffled, so that the shots left over do not always go to the same instances.
        shares = rng.permutation(self._shares(role, shots)).tolist()
        for solution, share in zip(solutions, shares, strict=True):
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

    def _shares(self, role: str, shots: int) -> list[int]:
        count = len(self._instances(role))
        return [shots // count + (index < shots % count) for index in range(count)]

    def _simulate(self, role: str) -> Simulated:
        if role not in self._simulated:
            noise = tuple(self._point.noise.items())
            self._simulated[role] = simulate(self._instances(role), noise, role == "main")
        return self._simulated[role]


def _builds(point: Point, hamiltonian: Hamiltonian, device: Device) -> list[tuple[float, Build]]:
    """The circuits whose expectation values are added, each with its weight, the longest first."""
    if point.method == "classical":
        weights = MultiProductFormula(point.steps, point.chi).coefficients
        branches = sorted(zip(point.steps, weights, strict=True), reverse=True)
        return [(float(w), Build.of(point, hamiltonian, device, steps)) for steps, w in branches]
    steps = (max(point.steps),) if point.method == "trotter" else point.steps
    return [(1.0, Build.of(point, hamiltonian, device, *steps))]


@lru_cache(maxsize=1024)
def _check_build(build: Build) -> None:
    device, needed = build.device.value, build.least_width
    if build.reset and not device.has_reset:
        raise InputError(f"{device.name} has no reset. Leave `reset` out to use fresh flags.")
    for qubit in (*build.pin, *build.exclude):
        if qubit not in device.qubits:
            raise InputError(f"{device.name} has no qubit {qubit.row}_{qubit.col}.")
    if device.qubits and needed > (free := len(device.qubits.keys() - build.exclude)):
        raise InputError(f"The circuit needs {needed} qubits, and {device.name} has {free}.")
    if build.max_qubits and needed > build.max_qubits:
        raise InputError(
            f"The circuit needs {needed} qubits, and max_qubits is {build.max_qubits}."
        )


@lru_cache(maxsize=256)
def _digest(recipe: Recipe) -> bytes:
    """A hash of the circuit's operations, moment by moment."""
    text = "\n".join(" ".join(map(repr, moment.operations)) for moment in recipe.circuit())
    return hashlib.sha256(text.encode()).digest()
