"""The noise scale below which a coherent formula is more accurate than any Trotter circuit."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd
from tqdm import tqdm

from lcusim.devices import Device, load_device
from lcusim.errors import InputError, check_integer
from lcusim.exact.distances import LEAST_ERROR
from lcusim.methods.lcu import Lcu
from lcusim.methods.trotter import Trotter
from lcusim.planning.comparisons.noisy import NoisyContest
from lcusim.planning.comparisons.rivals import check_methods
from lcusim.planning.comparisons.search import listed, posed
from lcusim.rounding import coarse
from lcusim.wording import plural, sheet, span

_LUCK = 1.5  # Like circuits differ by this much, by their gauges and their place on the chip.
_RESOLUTION = 2.0  # The crossing is bracketed to this factor, and then interpolated.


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
    shots: int | None = 10**8,
    methods: Iterable[str] | None = None,
    fitted: bool = False,
) -> BreakEven:
    """Simulate each method, twirled, with the formula that suits it best at each noise scale.

    All get the same shots, and are judged by `error` = √(state_error² + overhead/(4·shots)). That
    bounds the root-mean-square error of any probability that they estimate. The `state_error` is
    the trace distance from e^(−iHt)ψ. The `overhead` is 1 for Trotter, and counts the others'
    rejected shots and larger variance. The search is that of `cost_against_error`.

    Args:
        shots: For all of a method's circuits together, rejected ones too. None is no limit.
        methods: By default all that run circuits. `trotter` and `lcu` always take part.
        fitted: Also try weights that are fitted to the exact, noiseless state.
    """
    grid = sorted(set(listed("scales", scales)), reverse=True)
    if not grid or grid[-1] <= 0:
        raise InputError(f"Give one or more noise scales above 0, not {grid}.")
    check_integer("max_branches", max_branches, minimum=2)
    if max_qubits is not None:
        check_integer("max_qubits", max_qubits, minimum=1)
    budget = math.inf if shots is None else check_integer("shots", shots, minimum=1)
    names = check_methods([Trotter.name, Lcu.name, *check_methods(methods)])
    asked, device = posed(hamiltonian, time, initial_state), load_device(device)
    if not device.qubits and device.uniform is None:
        raise InputError(f"{device.name} has no noise to scale. Give a processor or a noise model.")
    contest = NoisyContest(asked, device, budget, max_branches, max_qubits, fitted)

    with tqdm(total=len(grid), desc="Simulating", unit="scale") as progress:
        while grid:
            contest.enter(grid.pop(0), names)
            table = contest.table()
            bracket = _bracket(_lead(table))
            if not grid and bracket and coarse(bracket[1] / bracket[0]) > _RESOLUTION:
                grid.append(math.sqrt(bracket[0] * bracket[1]))
                progress.total += 1
            progress.update()
    if not bracket:
        return BreakEven(table, None)
    (low, high), lead = bracket, _lead(table)
    return BreakEven(table, low * (high / low) ** (lead[low] / (lead[low] - lead[high])))


def _lead(table: pd.DataFrame) -> pd.Series:
    """By noise scale, the logarithm of Trotter's error over the coherent formula's."""
    column = "error" if "error" in table else "state_error"  # Release 0.1 counted no shots.
    errors = table.pivot(index="noise_scale", columns="method", values=column)
    errors = errors.clip(lower=LEAST_ERROR)
    ratios = errors[Trotter.name] / errors[Lcu.name]
    return ratios.mask(coarse(ratios) == 1, 1.0).map(math.log)


def _bracket(lead: pd.Series) -> tuple[float, float] | None:
    pairs = itertools.pairwise(lead.index)
    return max(((a, b) for a, b in pairs if (lead[a] > 0) != (lead[b] > 0)), default=None)
