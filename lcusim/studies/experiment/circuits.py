"""The methods that run circuits: a point compiled, and its shots simulated."""

import hashlib
from collections import Counter
from dataclasses import astuple, replace
from functools import cached_property, lru_cache

import cirq
import numpy as np

from lcusim.backends import max_exact_qubits
from lcusim.methods.counts import Facts, plain
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment import facts as known
from lcusim.studies.experiment.circuit_set import CircuitSet, Role, shares
from lcusim.studies.experiment.design import Design
from lcusim.studies.experiment.flags import HistogramKey
from lcusim.studies.experiment.hashing import circuit_digest
from lcusim.studies.experiment.recipes import Recipe
from lcusim.studies.experiment.simulation import Simulated, simulate
from lcusim.studies.experiment.transformation import transformation


class CircuitExperiment:
    """The `Experiment` of a task whose method runs circuits."""

    def __init__(self, task: Task) -> None:
        self._design = design = Design(task)
        self._point, self._seed = design.point, task.seed
        self._recipes = design.recipes(flagged=bool(design.main.flags))
        self._transformed = task.transformer is not None
        if task.transformer is not None:
            change = transformation(task.transformer, task.seed, design.main)
            self._recipes = {k: replace(r, transformation=change) for k, r in self._recipes.items()}
        self._simulated: dict[str, Simulated] = {}

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(self._recipes)

    @cached_property
    def facts(self) -> Facts:
        design = self._design
        digests = "".join(map(self._digest, self.roles))
        return {
            **design.facts(),
            **known.flag_facts(design.main.flags),
            "circuit_hash": hashlib.sha256(digests.encode()).hexdigest(),
            **known.cost_facts([build.program for _, build in design.builds]),
            **known.placement_facts(design.main.program),
            **(self._transformed_costs() if self._transformed else {}),
        }

    def _transformed_costs(self) -> Facts:
        """Read off each build's first role, in its costliest instance."""
        roles = {recipe.build: role for role, recipe in reversed(self._recipes.items())}
        circuits = [
            max((it.circuit() for it in self._instances(roles[build])), key=known.circuit_size)
            for _, build in self._design.builds
        ]
        costs = known.circuit_costs(circuits, self._design.main.device.value)
        return costs | {"estimated_fidelity": None}  # The compiler's estimate is of its own gates.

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

    def simulated_facts(self) -> Facts:
        main = self._simulate("main")
        facts: Facts = {"simulator": main.solutions[0].method}
        if len(self._design.builds) > 1:
            return facts
        return facts | plain(fidelity=main.fidelity, state_error=main.state_error)

    def _instances(self, role: str) -> tuple[Recipe, ...]:
        recipe = self._recipes[role]
        if not self._point.twirl or recipe.readout is not None:
            return (recipe,)
        seeds = np.random.default_rng(self._seed).integers(2**31, size=self._point.twirl)
        return tuple(replace(recipe, twirl_seed=seed) for seed in seeds.tolist())

    def _role(self, role: str) -> Role:
        circuits = tuple(recipe.circuit() for recipe in self._instances(role))
        return Role(circuits, self._key(role), self._digest(role))

    def _digest(self, role: str) -> str:
        circuits = [_digest(recipe).hex() for recipe in self._instances(role)]
        return digest(circuits, astuple(self._key(role)))

    def _key(self, role: str) -> HistogramKey:
        return self._design.key(role, self._recipes[role].build.flags)

    def _simulate(self, role: str) -> Simulated:
        if role not in self._simulated:
            noise = tuple(self._point.noise.items())
            self._simulated[role] = simulate(self._instances(role), noise, role == "main")
        return self._simulated[role]


@lru_cache(maxsize=256)
def _digest(recipe: Recipe) -> bytes:
    return circuit_digest(recipe.circuit())
