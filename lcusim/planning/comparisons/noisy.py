"""Each method's most accurate formula under noise, twirled, and on a budget of shots.

A few formulas are simulated exactly at each noise scale: those that a rough model of the noise
favours, for a range of error rates, and those that did best at the scales on either side.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import cirq
import numpy as np
import pandas as pd

from lcusim.backends import NoisySimulator
from lcusim.compiler import Program
from lcusim.devices import Device, add_noise
from lcusim.errors import InputError
from lcusim.exact.distances import LEAST_ERROR, trace_distance
from lcusim.formulas import MultiProductFormula
from lcusim.methods import Problem
from lcusim.methods.problem import QUICK_WIDTH
from lcusim.mitigation.layers import padded
from lcusim.mitigation.twirling import averaged
from lcusim.planning.comparisons.gates import compile_quietly, count_gates
from lcusim.planning.comparisons.rivals import RIVALS, Run, noiseless_error
from lcusim.planning.comparisons.search import Candidate, Figures, Search
from lcusim.rounding import coarse, first_least

_RATES = (0.4, 1.0, 2.5)  # Times the error for each gate that a short circuit shows.
_SIMULATED, _SLACK = 3, 1.5  # So many for each rate, if modelled this near to the best.
_COLUMNS = [
    *("noise_scale", "method", "chi", "steps", "state_error", "state_error_noiseless"),
    *("two_qubit_gates", "error", "overhead", "segments", "base", "weighting", "weights"),
    "term_order",
]


class NoisyContest:
    """The best formulas at the noise scales entered so far."""

    def __init__(
        self,
        asked: Problem,
        device: Device,
        shots: float,
        max_branches: int,
        max_qubits: int | None,
        fitted: bool,
    ) -> None:
        self._asked, self._device, self._shots = asked, device, shots
        system = asked.least_width()
        width = max_qubits or max(QUICK_WIDTH, system + max_branches - 1)
        width = min(width, len(device.qubits) or width)
        if width <= system:
            raise InputError(
                f"A coherent formula needs at least {system + 1} qubits, and can have only {width}."
            )
        self._compile = lru_cache(256)(partial(compile_quietly, device=device, max_qubits=width))
        gates = partial(count_gates, device=device, max_qubits=width)
        self._search = Search(asked, gates, max_branches, width - system, fitted)
        self._run, self._measure = lru_cache(64)(self._simulated), cache(self._measured)
        self._winners: dict[str, dict[float, Candidate]] = {}

    def enter(self, scale: float, methods: Sequence[str]) -> None:
        scores = [partial(self._modelled, rate) for rate in self._rate(scale) * np.array(_RATES)]
        for method in methods:
            winners = self._winners.setdefault(method, {})
            if found := self._search.best(method, scores, _SIMULATED, _SLACK):
                winners[scale] = self._best(method, scale, found)
            # Neighbouring scales try each other's winners, until none is displaced.
            before = None
            while winners != before:
                before, scales = dict(winners), sorted(winners)
                for index, each in enumerate(scales):
                    nearby = [each, *scales[max(0, index - 1) : index + 2]]
                    winners[each] = self._best(method, each, [winners[it] for it in nearby])

    def table(self) -> pd.DataFrame:
        rows = [
            self._row(method, scale, candidate)
            for method, winners in self._winners.items()
            for scale, candidate in winners.items()
        ]
        table = pd.DataFrame(rows, columns=_COLUMNS)
        return table.sort_values("noise_scale", kind="stable", ignore_index=True)

    def _rate(self, scale: float) -> float:
        problem = replace(self._asked, formula=MultiProductFormula([2]))
        harm = trace_distance(self._run(scale, problem, False).state, problem.predict().state)
        return float(coarse(max(harm, LEAST_ERROR) / max(self._gates(problem), 1)))

    def _modelled(self, rate: float, figures: Figures) -> np.ndarray:
        """Noise moves some weight to other states, and the formula's error turns what is left."""
        lost = rate * figures.exposure / 2
        return self._with_shots(lost + np.hypot(lost, figures.error), figures.overhead)

    def _with_shots(self, state_error: Any, overhead: Any) -> Any:
        return np.sqrt(state_error**2 + overhead / (4 * self._shots))

    def _best(self, method: str, scale: float, among: Sequence[Candidate]) -> Candidate:
        errors = [self._measure(method, scale, candidate)["error"] for candidate in among]
        return among[first_least(np.maximum(errors, LEAST_ERROR))]

    def _measured(self, method: str, scale: float, candidate: Candidate) -> dict[str, float]:
        state, overhead = RIVALS[method].noisy(candidate.problem(), partial(self._run, scale))
        target = candidate.family.target
        distance = abs(np.linalg.eigvalsh(state - np.outer(target, target.conj()))).sum() / 2
        error = self._with_shots(distance, overhead)
        return {"state_error": distance, "overhead": overhead, "error": error}

    def _row(self, method: str, scale: float, candidate: Candidate) -> dict[str, Any]:
        problem, rival = candidate.problem(), RIVALS[method]
        return {
            "noise_scale": scale,
            "method": method,
            "state_error_noiseless": noiseless_error(rival.method, problem),
            "two_qubit_gates": sum(self._gates(it) for _, it in rival.method.circuits(problem)),
            **self._measure(method, scale, candidate),
            **candidate.columns(),
        }

    def _gates(self, problem: Problem) -> int:
        return self._compile(problem).two_qubit_gates

    def _simulated(self, scale: float, problem: Problem, flagged: bool) -> Run:
        return simulate(self._compile(problem), scale, flagged)


def simulate(program: Program, scale: float, flagged: bool = False) -> Run:
    """The mean over all twirled instances, as a study finds it with `twirl = "all"`.

    Args:
        flagged: Keep the shots in which the one flag reads 1, and not those in which it reads 0.
    """
    circuit = padded(program.circuit)
    noisy = averaged(circuit, add_noise(circuit, program.device, scale=scale))
    if flagged:
        noisy = cirq.Circuit.from_moments(*(map(_flag_inverted, moment) for moment in noisy))
    solution = NoisySimulator().solve(noisy)
    if (state := solution.state) is None or not solution.acceptance:
        raise InputError(f"No noisy state can be found on {program.num_qubits} qubits.")
    return Run(state if state.ndim == 2 else np.outer(state, state.conj()), solution.acceptance)


def _flag_inverted(op: cirq.Operation) -> cirq.Operation:
    if isinstance(op.gate, cirq.MeasurementGate) and op.gate.key != "system":
        return op.gate.with_bits_flipped(0).on(*op.qubits)
    return op
