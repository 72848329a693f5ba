"""Which circuits a task needs, and what they should give. Nothing here compiles."""

import json
import re
from collections.abc import Iterable, Sequence

from lcusim.errors import InputError
from lcusim.exact import expectation
from lcusim.exact.distances import trace_distance
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians.observables import Terms
from lcusim.methods import METHODS, CircuitMethod, Problem, Variant
from lcusim.methods.counts import Facts, plain
from lcusim.methods.problem import MAX_PREDICTED_QUBITS
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment.flags import Flag, HistogramKey, flag_qubits
from lcusim.studies.experiment.recipes import Build, Recipe

READOUT_ROLES = ("readout_0", "readout_1")


def bases_of(roles: Iterable[str]) -> list[str]:
    """The bases, other than that of all Z, in which these roles measure the system."""
    found = (re.search("basis_([XYZ]+)", role) for role in roles)
    return list(dict.fromkeys(match[1] for match in found if match))


class Design:
    """A task of a method that runs circuits. Each circuit has a *role*, which names its histogram.

    Attributes:
        point: The task's, without the keys that its method ignores.
        asked: The problem as the study poses it.
        builds: What the method compiles for that, each with its weight.
        main: The first and longest of them.
    """

    def __init__(self, task: Task) -> None:
        method = METHODS[task.point.method]
        assert isinstance(method, CircuitMethod)
        self._method, self._observable = method, task.observable
        self.point = point = task.point.as_obeyed()
        self.asked = Problem(
            task.inputs.hamiltonian,
            MultiProductFormula(point.steps, point.chi),
            point.time,
            task.initial_state,
            point.segments,
            point.protocol,
        )
        self.builds = [(w, Build.of(it, task)) for w, it in method.circuits(self.asked)]
        self.main = main = self.builds[0][1]
        self._readings = {"main": Recipe(main)}
        self._estimator: dict[str, Terms] = {}
        for (weight, build), branch in zip(self.builds, _branch_names(self.builds), strict=True):
            for basis, terms in self._observable.by_basis(task.bases).items():
                rotated = None if set(basis) == {"Z"} else basis
                role = "_".join(filter(None, (branch, rotated and f"basis_{basis}"))) or "main"
                self._readings[role] = Recipe(build, Variant(basis=rotated))
                self._estimator[role] = tuple((label, weight * c) for label, c in terms)

    def check(self) -> None:
        device = self.main.device.value
        if self.point.twirl and device.gate != "cz":
            raise InputError(f"twirl needs CZ gates, and {device.name} runs {device.gate}.")
        self.main.check()

    def recipes(self, *, flagged: bool) -> dict[str, Recipe]:
        """Each role's circuit. Only a main circuit that is `flagged` has diagnostics."""
        point, main, recipes = self.point, self.main, dict(self._readings)
        if flagged and point.diagnostics:
            variants = self._method.diagnostics(main.problem)
            recipes |= {role: Recipe(main, variant) for role, variant in variants.items()}
        if flagged and point.readout_correction:
            recipes |= {role: Recipe(main, readout=bit) for bit, role in enumerate(READOUT_ROLES)}
        return recipes

    def key(self, role: str, flags: Sequence[Flag]) -> HistogramKey:
        """How to count the shots of `role`, given its circuit's flags."""
        if role in READOUT_ROLES:
            columns = range(len(flag_qubits(flags)))
            return HistogramKey(tuple(("subtraction", column) for column in columns), system=False)
        places = tuple((flag.key, flag.column) for flag in flags)
        return HistogramKey(places, system=role in self._readings)

    def facts(self) -> Facts:
        """The facts that hold however the point is compiled."""
        size = self.asked.hamiltonian.num_qubits
        facts = {
            "system_qubits": size,
            "native_gate": self.main.device.value.gate,
            "estimator": json.dumps(self._estimator),
            "estimator_offset": self._observable.offset,
        }
        return facts | self._noiseless() if size <= MAX_PREDICTED_QUBITS else facts

    def _noiseless(self) -> Facts:
        observable, target, main = self._observable, self.asked.exact_state(), self.main.problem
        parts = (w * expectation(observable, it.problem.predict().state) for w, it in self.builds)
        facts = plain(
            expectation_exact=expectation(observable, target), expectation_noiseless=sum(parts)
        )
        if len(self.builds) == 1:  # A weighted sum of means has no state.
            facts |= plain(state_error_noiseless=trace_distance(main.predict().state, target))
        return facts | self._method.noiseless(main)


def _branch_names(builds: Sequence[tuple[float, Build]]) -> list[str]:
    """The first needs none. The others go by their step counts, or if those repeat by number."""
    steps = ["_".join(map(str, build.problem.formula.steps)) for _, build in builds[1:]]
    names = steps if len(set(steps)) == len(steps) else range(1, len(builds))
    return ["", *(f"branch_{name}" for name in names)]
