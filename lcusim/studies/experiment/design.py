"""Which circuits a task needs, and what they should give."""

import json
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from lcusim.errors import InputError
from lcusim.exact import ConvergenceError, fit_formula
from lcusim.exact.delta import distance_seconds
from lcusim.exact.fitting import CLASSICAL
from lcusim.exact.mps.limits import reason_for
from lcusim.hamiltonians.observables import Terms
from lcusim.methods import METHODS, CircuitMethod, Problem, Variant
from lcusim.methods.counts import FIT, Facts, Part, formula_of
from lcusim.methods.noiseless import noiseless_facts
from lcusim.methods.noiseless_cost import noiseless_cost
from lcusim.methods.problem import study_representation
from lcusim.mitigation.estimation import Scheme
from lcusim.mitigation.stack import Stack, Treatment
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.point import MITIGATION_KEYS, Point
from lcusim.studies.definition.task import SIMULATOR, Task
from lcusim.studies.experiment.allocation import thousandths
from lcusim.studies.experiment.flags import Flag, HistogramKey, flag_qubits
from lcusim.studies.experiment.recipes import Build, Recipe

READOUT_ROLES = ("readout_0", "readout_1")
_DISCARDED = "discarded_weight_noiseless"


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
        stack: The techniques of mitigation.
        recipes: The circuits of each role, `main` first.
        shares: If the method shares out the shots, the thousandths that a build's roles each get.
    """

    def __init__(self, task: Task) -> None:
        method = METHODS[task.point.method]
        assert isinstance(method, CircuitMethod)
        self._method, self._observable = method, task.observable
        self.point = point = task.point.as_obeyed()
        self._fitted = _fitted_weights(task, point, method)
        self.asked = Problem(
            task.inputs.hamiltonian,
            formula_of(dict(point), self._fitted),
            point.time,
            task.initial_state,
            point.segments,
            point.protocol,
        )
        self.builds = [(w, Build.of(it, task)) for w, it in method.circuits(self.asked)]
        self.main = main = self.builds[0][1]
        shares = thousandths(method.shares(self.asked) or [])
        self.shares = dict(zip((build for _, build in self.builds), shares, strict=False))
        self.stack = Stack.of(
            **point.model_dump(include=set(MITIGATION_KEYS)), simulated=task.backend == SIMULATOR
        )
        self._seed, self._transformed = task.seed, task.transformer is not None
        self._estimator: dict[str, Terms] = {}
        self._readings: set[str] = set()
        self._schemes: list[tuple[Build, Scheme]] = []
        self._parts: list[Part] = []
        self.recipes: dict[str, Recipe] = {}

        self._add("main", main, Variant(), self.stack.raw)
        for (weight, build), branch in zip(self.builds, _branch_names(self.builds), strict=True):
            readings = {branch or "main": Variant()} if build.has_flags else {}
            for basis, terms in self._observable.by_basis(task.bases).items():
                rotated = None if set(basis) == {"Z"} else basis
                role = _joined(branch, rotated and f"basis_{basis}") or "main"
                readings[role] = Variant(basis=rotated)
                self._estimator[role] = tuple((label, weight * c) for label, c in terms)
            for role, variant in readings.items():
                self._add(role, build, variant, self.stack.raw)
            readout: Sequence[str] = ()
            if self.stack.has_estimates and (readings or not branch):
                scheme = self._mitigate(build, branch, readings or {"main": Variant()})
                self._schemes.append((build, scheme))
                readout = scheme.readout
            self._parts.append(Part(weight, build.problem.formula.steps, list(readings), readout))
        if main.has_flags and point.diagnostics:
            treatment = Treatment(self.stack.raw.twirl)
            for role, variant in method.diagnostics(main.problem).items():
                self._add(role, main, variant, treatment, reads_system=False)

    def key(self, role: str, flags: Sequence[Flag]) -> HistogramKey:
        """How to count the shots of `role`, given its circuit's flags."""
        if self.recipes[role].readout is not None:
            columns = range(len(flag_qubits(flags)))
            return HistogramKey(tuple(("subtraction", column) for column in columns), system=False)
        places = tuple((flag.key, flag.column) for flag in flags)
        return HistogramKey(places, system=role in self._readings)

    def schemes(self) -> list[Scheme]:
        """How each build's roles give the mitigated columns. Only this compiles."""
        schemes = []
        for build, scheme in self._schemes:
            recipe = Recipe(build, treatment=self.stack.mitigated)
            columns = map(recipe.calibrated_qubits().index, recipe.measured_qubits())
            kinds = "".join(flag.kind[0] for flag in build.flags)
            schemes.append(scheme._replace(columns=list(columns), flags=kinds))
        return schemes

    def _add(
        self,
        role: str,
        build: Build,
        variant: Variant,
        treatment: Treatment,
        *,
        reads_system: bool = True,
    ) -> None:
        """Each role has instances of its own, so that roles err independently."""
        seed = int(digest(self._seed, role), 16) if treatment.twirl not in (0, "all") else 0
        self.recipes[role] = Recipe(build, variant, treatment, seed=seed)
        if reads_system:
            self._readings.add(role)

    def _mitigate(self, build: Build, branch: str, readings: dict[str, Variant]) -> Scheme:
        stack, levels = self.stack, self.stack.treatments()
        for role, variant in readings.items():
            for treatments in levels.values():
                for suffix, treatment in treatments.items():
                    self._add(role + suffix, build, variant, treatment)
        if echo := _joined(branch, "echo") if stack.levels else None:
            self._add(echo, build, Variant(), stack.echo)
        readout = [_joined(branch, role) for role in READOUT_ROLES if stack.correct_readout]
        untwirled = Treatment(check_copies=stack.mitigated.check_copies)
        for bit, role in enumerate(readout):
            self.recipes[role] = Recipe(build, treatment=untwirled, readout=bit)
        suffixes = [(level, list(treatments)) for level, treatments in levels.items()]
        twirled = bool(stack.mitigated.twirl)
        return Scheme(list(readings), suffixes, echo, readout, (), twirled, self._transformed)

    def facts(self) -> Facts:
        """The facts that hold however the point is compiled."""
        facts = {
            "system_qubits": self.asked.hamiltonian.num_qubits,
            "native_gate": self.main.device.value.gate,
            "estimator": json.dumps(self._estimator),
            "estimator_offset": self._observable.offset,
            **self._fitted,
        }
        if self.shares:
            by_role = {role: self.shares[it.build] for role, it in self.recipes.items()}
            facts["shares"] = json.dumps(by_role)
        if not self._method.postselects:
            facts["parts"] = json.dumps(self._parts)
        noiseless = noiseless_facts(self._method, self.asked, self._observable)
        if _DISCARDED in facts:
            noiseless[_DISCARDED] = max(noiseless.get(_DISCARDED, 0.0), facts[_DISCARDED])
        return facts | noiseless

    def noiseless_seconds(self) -> float:
        """Roughly what the noiseless values among the facts take."""
        delta = distance_seconds(self.asked.hamiltonian, self.main.problem.formula)
        return noiseless_cost(self.asked).seconds + delta


def _fitted_weights(task: Task, point: Point, method: CircuitMethod) -> Facts:
    """The fact that holds them, if the point asks for a fit.

    A coherent sum is taken in every segment, and is fitted to the first. A classical one is taken
    once, of branches that have run through all segments.
    """
    if point.weights != FIT:
        return {}
    steps, time = point.steps, point.time / point.segments
    if method.fit == CLASSICAL:
        steps, time = tuple(count * point.segments for count in steps), point.time
    problem = task.inputs.hamiltonian, steps, time, task.initial_state
    options = point.model_dump(include={"chi", "base", "max_one_norm"})
    representation = study_representation(task.inputs.hamiltonian)
    try:
        fit = _fit(*problem, method=method.fit, representation=representation, **options)
    except ConvergenceError as error:
        remedy = "Call fit_formula on a smaller system, or with max_bond, and give its weights."
        raise InputError(f"{reason_for('The fit', error)} {remedy}") from None
    facts: Facts = {"fitted_weights": json.dumps(list(map(float, fit.coefficients)))}
    return facts | {_DISCARDED: fit.discarded_weight} if representation == "mps" else facts


_fit = lru_cache(maxsize=1024)(fit_formula)


def _joined(*parts: str | None) -> str:
    return "_".join(filter(None, parts))


def _branch_names(builds: Sequence[tuple[float, Build]]) -> list[str]:
    """The first needs none. The others go by their step counts, or if those repeat by number."""
    steps = ["_".join(map(str, build.problem.formula.steps)) for _, build in builds[1:]]
    names = steps if len(set(steps)) == len(steps) else range(1, len(builds))
    return ["", *(f"branch_{name}" for name in names)]
