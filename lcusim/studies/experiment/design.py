"""Which circuits a point needs, and what they should give. Nothing here compiles."""

import json
from collections.abc import Sequence

from lcusim.devices import Device
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import Hamiltonian
from lcusim.studies.definition.point import Point
from lcusim.studies.experiment import facts as known
from lcusim.studies.experiment.flags import Flag, HistogramKey, flag_qubits
from lcusim.studies.experiment.observable import Terms, read_observable
from lcusim.studies.experiment.recipes import Build, Recipe

READOUT_ROLES = ("readout_0", "readout_1")
COHERENCE_ROLES = ("coherence", "coherence_flipped")


class Design:
    """A point of the method `lcu`, `amplified`, `trotter` or `classical`.

    Attributes:
        builds: The circuits whose expectation values are added, each with its weight.
        main: The first and longest of them.
    """

    def __init__(self, point: Point, hamiltonian: Hamiltonian, device: Device) -> None:
        self.point = point
        self._system_qubits = hamiltonian.num_qubits
        self._observable = read_observable(point.observable, hamiltonian.num_qubits)
        self.builds = _builds(point, hamiltonian, device)
        self.main = main = self.builds[0][1]
        self._readings = {"main": Recipe(main)}
        self._estimator: dict[str, Terms] = {}
        for weight, build in self.builds:
            for basis, terms in self._observable.bases().items():
                rotated = None if set(basis) == {"Z"} else basis
                branch = f"branch_{build.problem.formula.steps[0]}" if build != main else None
                role = "_".join(filter(None, (branch, rotated and f"basis_{basis}"))) or "main"
                self._readings[role] = Recipe(build, basis=rotated)
                self._estimator[role] = tuple((label, weight * c) for label, c in terms)

    def recipes(self, *, flagged: bool) -> dict[str, Recipe]:
        """Each role's circuit. Only a main circuit that is `flagged` has diagnostics."""
        point, main, recipes = self.point, self.main, dict(self._readings)
        if flagged and point.method == "lcu" and point.diagnostics:
            recipes["twin"] = Recipe(main, twin=True)
            if point.protocol == "nested":
                for role, flip in zip(COHERENCE_ROLES, (False, True), strict=True):
                    recipes[role] = Recipe(main, flag="X", flip=flip)
        if flagged and point.readout_correction:
            recipes |= {role: Recipe(main, readout=bit) for bit, role in enumerate(READOUT_ROLES)}
        return recipes

    def key(self, role: str, flags: Sequence[Flag]) -> HistogramKey:
        """How to count the shots of `role`, given the main circuit's flags."""
        if role in READOUT_ROLES:
            columns = range(len(flag_qubits(flags)))
            return HistogramKey(tuple(("subtraction", column) for column in columns), system=False)
        places = tuple((flag.key, flag.column) for flag in flags)
        return HistogramKey(places, system=role in self._readings)

    def facts(self) -> known.Facts:
        """The facts that hold however the point is compiled."""
        facts: known.Facts = {
            "system_qubits": self._system_qubits,
            "native_gate": self.main.device.value.gate,
            "estimator": json.dumps(self._estimator),
            "estimator_offset": self._observable.offset,
        }
        if self._system_qubits <= known.MAX_PREDICTED_QUBITS:
            problems = [(weight, build.problem) for weight, build in self.builds]
            facts |= known.error_facts(problems, self._observable)
            if self.point.method in ("lcu", "amplified"):
                facts |= known.rate_facts(self.main.problem)
        return facts


def _builds(point: Point, hamiltonian: Hamiltonian, device: Device) -> list[tuple[float, Build]]:
    if point.method == "classical":
        weights = MultiProductFormula(point.steps, point.chi).coefficients
        branches = sorted(zip(point.steps, weights, strict=True), reverse=True)
        return [(float(w), Build.of(point, hamiltonian, device, steps)) for steps, w in branches]
    steps = (max(point.steps),) if point.method == "trotter" else point.steps
    return [(1.0, Build.of(point, hamiltonian, device, *steps))]
