"""The noise scale below which a coherent formula is more accurate than any Trotter circuit."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import pandas as pd
from tqdm import tqdm

from lcusim.backends import NoisySimulator
from lcusim.compiler import DurationWarning
from lcusim.devices import Device, add_noise, load_device
from lcusim.errors import InputError, check_integer, check_real
from lcusim.exact.distances import LEAST_ERROR, trace_distance
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import load_hamiltonian
from lcusim.methods import Problem
from lcusim.methods.lcu import Lcu
from lcusim.methods.problem import QUICK_WIDTH
from lcusim.methods.trotter import Trotter
from lcusim.planning.comparisons.families import Family, families
from lcusim.rounding import coarse, first_least
from lcusim.wording import plural, sheet, span

_RIVALS = (Trotter(), Lcu())
# Every count up to 15, then steps of a tenth: near its minimum the error is flatter than that.
_COUNTS = sorted({*range(1, 16), *(round(1.1**power) for power in range(29, 88))})
_GAIN = 1.25
_PATIENCE = 3
_LUCK = 2.0  # Coherent errors add up differently in like circuits, by this factor and more.
_RESOLUTION = 2.0  # The crossing is bracketed to this factor, and then interpolated.

Row = dict[str, Any]


@dataclass(frozen=True)
class BreakEven:
    """The best circuit of each method at each noise scale, and where their errors cross.

    Attributes:
        scale: The largest noise scale at which they cross, or None if they do not in the range.
    """

    table: pd.DataFrame
    scale: float | None

    def __repr__(self) -> str:
        scales = span(self.table.get("noise_scale", ()), "g")
        rows = {
            "scale": "no crossing in the range" if self.scale is None else f"{self.scale:.1g}",
            "table": f"{plural(len(self.table), 'row')}, at noise scales {scales}",
        }
        return sheet("BreakEven of the coherent formula and Trotter", rows)

    def __str__(self) -> str:
        lead = _lead(self.table)
        ratios = (-lead).map(math.exp)
        scope = (
            f"At the noise scales tried, {span(lead.index.to_series(), 'g')}, the coherent formula "
            f"errs {span(ratios, '.2g')} times as much as the best Trotter circuit."
        )
        if self.scale is None:
            return f"{scope} There is no break-even among them."
        above, below = ("the coherent formula", "Trotter")[:: 1 if lead.iloc[-1] > 0 else -1]
        doubt = ""
        if min(ratios.max(), 1 / ratios.min()) < _LUCK:
            doubt = " So small a lead can be the luck of how a few circuits were compiled."
        return (
            f"{scope} They break even at about {self.scale:.1g}: {above} is the more accurate "
            f"above that, and {below} just below.{doubt}"
        )


def break_even(
    hamiltonian: Any,
    time: float,
    scales: Iterable[float],
    initial_state: str | None = None,
    *,
    device: str | Device = "willow_pink",
    max_branches: int = 4,
    max_qubits: int | None = None,
) -> BreakEven:
    """Simulate both methods, each with the order and step counts that suit each noise scale.

    The error is the trace distance of the accepted state from e^(−iHt)ψ. Rejected shots are not
    held against the coherent formula. The search for each method's best is a local one.
    """
    grid = sorted({check_real("A noise scale", scale) for scale in scales}, reverse=True)
    if not grid or grid[-1] <= 0:
        raise InputError(f"Give one or more noise scales above 0, not {grid}.")
    check_integer("max_branches", max_branches, minimum=2)
    hamiltonian, device = load_hamiltonian(hamiltonian), load_device(device)
    if not device.qubits and device.uniform is None:
        raise InputError(f"{device.name} has no noise to scale. Give a processor or a noise model.")
    asked = Problem(hamiltonian, MultiProductFormula([1]), time, initial_state)

    def noiseless(formula: MultiProductFormula) -> float:
        return trace_distance(replace(asked, formula=formula).predict().state, asked.exact_state())

    @cache
    def measure(method: str, scale: float, formula: MultiProductFormula) -> Row:
        error, gates = _simulate(replace(asked, formula=formula), device, scale, max_qubits)
        return {
            "noise_scale": scale,
            "method": method,
            "chi": formula.chi,
            "steps": str(formula.steps),
            "state_error": error,
            "state_error_noiseless": noiseless(formula),
            "two_qubit_gates": gates,
        }

    ladders = {
        it.name: _Ladder(families(it, max_branches=max_branches, one_norms=(2, 1.3)), noiseless)
        for it in _RIVALS
    }

    def best(method: str, scale: float) -> Row:
        formula = ladders[method].descend(lambda f: measure(method, scale, f)["state_error"])
        return measure(method, scale, formula)

    rows: list[Row] = []
    with tqdm(total=len(grid), desc="Simulating", unit="scale") as progress:
        while grid:
            scale = grid.pop(0)
            rows += [best(method, scale) for method in ladders]
            table = pd.DataFrame(rows).sort_values("noise_scale", kind="stable", ignore_index=True)
            bracket = _bracket(_lead(table))
            if not grid and bracket and coarse(bracket[1] / bracket[0]) > _RESOLUTION:
                grid.append(math.sqrt(bracket[0] * bracket[1]))
                progress.total += 1
            progress.update()
    if not bracket:
        return BreakEven(table, None)
    (low, high), lead = bracket, _lead(table)
    return BreakEven(table, low * (high / low) ** (lead[low] / (lead[low] - lead[high])))


def _simulate(
    problem: Problem, device: Device, scale: float, max_qubits: int | None
) -> tuple[float, int]:
    """The error of the accepted state under noise, and the circuit's two-qubit gates."""
    cap = max_qubits or max(QUICK_WIDTH, problem.least_width())
    with warnings.catch_warnings(action="ignore", category=DurationWarning):
        program = problem.compile(device, max_qubits=cap)
    state = NoisySimulator().solve(add_noise(program.circuit, device, scale=scale)).state
    if state is None:
        raise InputError(f"No noisy state can be found on {program.num_qubits} qubits.")
    return trace_distance(state, problem.exact_state()), program.two_qubit_gates


class _Ladder:
    """Formulas by length, without those that are hardly more accurate than a shorter one.

    Noise grows up the ladder and the formula's own error falls, so their sum has a minimum.
    """

    def __init__(self, among: list[Family], error: Callable[[MultiProductFormula], float]) -> None:
        lengths = {
            formula: family.stages(formula.steps)
            for family in among
            for count in _COUNTS
            if count <= family.limit and (formula := family.formula(count))
        }
        self._unseen = self._improving(sorted(lengths, key=lengths.__getitem__), error)
        self._rungs: list[MultiProductFormula] = []
        self._at = 0

    def descend(self, error: Callable[[MultiProductFormula], float]) -> MultiProductFormula:
        """Walk from the last minimum until no rung nearby has a smaller `error`."""
        while True:
            top = self._at + _PATIENCE + 1
            self._rungs += itertools.islice(self._unseen, max(0, top - len(self._rungs)))
            nearby = self._rungs[max(0, self._at - _PATIENCE) : top]
            best = nearby[first_least([max(error(rung), LEAST_ERROR) for rung in nearby])]
            if best == self._rungs[self._at]:
                return best
            self._at = self._rungs.index(best)

    @staticmethod
    def _improving(
        formulas: list[MultiProductFormula], error: Callable[[MultiProductFormula], float]
    ) -> Iterator[MultiProductFormula]:
        least = math.inf
        for formula in formulas:
            if least > LEAST_ERROR and (found := error(formula)) < least / _GAIN:
                least = found
                yield formula


def _lead(table: pd.DataFrame) -> pd.Series:
    """By noise scale, the logarithm of Trotter's error over the coherent formula's."""
    errors = table.pivot(index="noise_scale", columns="method", values="state_error")
    errors = errors.clip(lower=LEAST_ERROR)
    ratios = errors[Trotter.name] / errors[Lcu.name]
    return ratios.mask(coarse(ratios) == 1, 1.0).map(math.log)


def _bracket(lead: pd.Series) -> tuple[float, float] | None:
    pairs = itertools.pairwise(lead.index)
    return max(((a, b) for a, b in pairs if (lead[a] > 0) != (lead[b] > 0)), default=None)
