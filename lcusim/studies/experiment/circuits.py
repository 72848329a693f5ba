"""The methods that run circuits: a point compiled, and its shots simulated."""

import hashlib
import json
from collections import Counter
from dataclasses import astuple, replace
from functools import cached_property, partial

import cirq
import numpy as np

from lcusim.backends import max_exact_qubits
from lcusim.backends.costs import Cost
from lcusim.methods.counts import Facts, brief, plain
from lcusim.methods.interface import Drawn
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment import facts as known
from lcusim.studies.experiment.bundles import draw_in_groups
from lcusim.studies.experiment.choice import MPS, Choice, choose
from lcusim.studies.experiment.circuit_set import CircuitSet, Role, shares
from lcusim.studies.experiment.design import Design
from lcusim.studies.experiment.flags import HistogramKey
from lcusim.studies.experiment.recipes import Recipe
from lcusim.studies.experiment.simulation import Settings, Simulated, simulate, trajectories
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
        if cost := self._choice.cost:
            return cost.memory
        width = max(build.program.num_qubits for _, build in self._design.builds)
        noisy = self._point.device != "ideal" and self._point.noise_scale > 0
        return 24 * 4**width if noisy and width <= max_exact_qubits() else 48 * 2**width

    @property
    def cost(self) -> Cost:
        settings, cost = self._choice
        return cost or settings.simulator().cost(settings.noisy(self._hardest, 0))

    @property
    def block(self) -> int | None:
        settings, cost = self._choice
        if not cost or not self._is_repeatable:
            return None
        return cost.block(settings.shots_per_trajectory * len(self._hardest.instances()))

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
        return brief(self.draw(role, shots, seed).groups)

    def draw(self, role: str, shots: int, seed: int, first: int = 0) -> Drawn:
        recipe, (settings, cost) = self._recipes[role], self._choice
        # A calibration's shots are taken to be independent, and its trajectories are cheap.
        own = settings if recipe.readout is None else settings._replace(shots_per_trajectory=1)
        solution = (
            partial(trajectories, recipe, own)
            if cost
            else self._simulate(recipe).solutions.__getitem__
        )
        bundle = own.shots_per_trajectory if settings.method == MPS else 1
        instances, rng = len(recipe.instances()), np.random.default_rng(seed)
        return draw_in_groups(
            solution, instances, self._key(role), range(first, first + shots), bundle, rng
        )

    def simulated_facts(self) -> Facts:
        if cost := self._choice.cost:
            return {"simulator": cost.method}
        main = self._simulate(self._of_state)
        facts: Facts = {"simulator": main.solutions[0].method}
        if len(self._design.builds) > 1:
            return facts
        return facts | plain(fidelity=main.fidelity, state_error=main.state_error)

    @cached_property
    def _is_repeatable(self) -> bool:
        """Whether another process would make the same circuits. A transformer may be random."""
        main = self._recipes["main"]
        if (change := main.transformation) is None:
            return True
        return replace(main, transformation=change.afresh()).digest() == main.digest()

    @cached_property
    def _hardest(self) -> Recipe:
        """The widest build with all that is ever measured. It is the same for every observable."""
        main, design = self._recipes["main"], self._design
        widest = max((it for _, it in design.builds), key=lambda it: it.program.num_qubits)
        treatment = replace(main.treatment, check_copies=design.stack.mitigated.check_copies)
        return replace(main, build=widest, treatment=treatment)

    @cached_property
    def _choice(self) -> Choice:
        point = self._point
        options = point.simulation, point.max_discarded_weight, point.shots_per_trajectory
        return choose(self._hardest, Settings(tuple(point.noise.items()), *options))

    def _digest(self, role: str) -> str:
        return digest(self._recipes[role].digest(), astuple(self._key(role)))

    def _key(self, role: str) -> HistogramKey:
        return self._design.key(role, self._recipes[role].build.flags)

    def _simulate(self, recipe: Recipe) -> Simulated:
        if recipe not in self._simulated:
            settings = self._choice.settings
            self._simulated[recipe] = simulate(recipe, settings, recipe == self._of_state)
        return self._simulated[recipe]
