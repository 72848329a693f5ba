"""The methods that run circuits: a point compiled, and its shots simulated."""

import hashlib
import json
from collections import Counter
from dataclasses import astuple, replace
from functools import cached_property

import cirq
import numpy as np

from lcusim.backends import max_exact_qubits
from lcusim.methods.counts import Facts, brief, plain
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment import facts as known
from lcusim.studies.experiment.circuit_set import CircuitSet, GroupedCounts, Role, shares
from lcusim.studies.experiment.design import Design
from lcusim.studies.experiment.flags import HistogramKey
from lcusim.studies.experiment.recipes import Recipe
from lcusim.studies.experiment.simulation import Simulated, simulate
from lcusim.studies.experiment.transformation import transformation


class CircuitExperiment:
    """The `Experiment` of a task whose method runs circuits."""

    def __init__(self, task: Task) -> None:
        self._design = design = Design(task)
        self._point, self._recipes = design.point, design.recipes
        self._transformed = task.transformer is not None
        if task.transformer is not None:
            change = transformation(task.transformer, task.seed, design.main)
            self._recipes = {k: replace(r, transformation=change) for k, r in self._recipes.items()}
        self._simulated: dict[Recipe, Simulated] = {}
        # The state is that of the shots which the flags accept, whatever the copies read.
        main = self._recipes["main"]
        self._of_state = replace(main, treatment=replace(main.treatment, check_copies=False))

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(self._recipes)

    @cached_property
    def facts(self) -> Facts:
        design = self._design
        portions = list(design.shares.values())
        return {
            **design.facts(),
            **known.flag_facts(design.main.flags),
            "circuit_hash": hashlib.sha256(
                "".join(map(self._digest, self.roles)).encode()
            ).hexdigest(),
            **known.cost_facts([build.program for _, build in design.builds], portions),
            **known.placement_facts(design.main.program),
            **(self._transformed_costs(portions) if self._transformed else {}),
            **({"mitigation": json.dumps(design.schemes())} if design.stack.has_estimates else {}),
        }

    def _transformed_costs(self, portions: list[int]) -> Facts:
        """Read off each build's first role, in its costliest instance."""
        first = {recipe.build: recipe for recipe in reversed(self._recipes.values())}
        circuits = [
            max(first[build].instances(), key=known.circuit_size)
            for _, build in self._design.builds
        ]
        costs = known.circuit_costs(circuits, self._design.main.device.value, portions)
        return costs | {"estimated_fidelity": None}  # The compiler's estimate is of its own gates.

    @property
    def memory(self) -> int:
        width = max(build.program.num_qubits for _, build in self._design.builds)
        noisy = self._point.device != "ideal" and self._point.noise_scale > 0
        return 24 * 4**width if noisy and width <= max_exact_qubits() else 48 * 2**width

    def circuits(self) -> CircuitSet:
        roles = {
            role: Role(recipe.instances(), self._key(role), self._digest(role))
            for role, recipe in self._recipes.items()
        }
        return CircuitSet(self.facts, roles)

    def jobs(self, role: str, shots: int) -> list[tuple[cirq.Circuit, int]]:
        instances = self._recipes[role].instances()
        parts = enumerate(shares(shots, len(instances)))
        return [(instances[index], share) for index, share in parts if share]

    def tally(self, role: str, result: cirq.Result) -> Counter[str]:
        return brief([self._key(role).count(result)])

    def sample(self, role: str, shots: int, seed: int) -> Counter[str]:
        return brief(self.sample_groups(role, shots, seed))

    def sample_groups(self, role: str, shots: int, seed: int) -> list[Counter[str]]:
        rng, key = np.random.default_rng(seed), self._key(role)
        solutions = self._simulate(self._recipes[role]).solutions
        counts = GroupedCounts(len(solutions))
        # Shuffled, so that the shots left over do not always go to the same instances.
        for index, share in enumerate(rng.permutation(shares(shots, len(solutions))).tolist()):
            if share:
                drawn = solutions[index].counts(share, int(rng.integers(2**63)))
                counts.add(index, key.count(*drawn))
        return counts.histograms

    def simulated_facts(self) -> Facts:
        main = self._simulate(self._of_state)
        facts: Facts = {"simulator": main.solutions[0].method}
        if len(self._design.builds) > 1:
            return facts
        return facts | plain(fidelity=main.fidelity, state_error=main.state_error)

    def _digest(self, role: str) -> str:
        return digest(self._recipes[role].digest(), astuple(self._key(role)))

    def _key(self, role: str) -> HistogramKey:
        return self._design.key(role, self._recipes[role].build.flags)

    def _simulate(self, recipe: Recipe) -> Simulated:
        if recipe not in self._simulated:
            noise = tuple(self._point.noise.items())
            self._simulated[recipe] = simulate(recipe, noise, recipe == self._of_state)
        return self._simulated[recipe]
