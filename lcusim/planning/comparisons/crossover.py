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
    """The best circuit of each method at each noise scale. `break_even` returns one.

    Print it for the conclusion in words.

    Attributes:
        table: A row for each `noise_scale` and `method`. It has the `error` by which they are
            judged, with its parts `state_error` and `overhead`, and the `state_error_noiseless`.
            The `two_qubit_gates` and the formula are given as in `cost_against_error`.
        scale: The largest noise scale at which the errors of `lcu` and `trotter` cross, or None if
            they do not cross among the scales tried.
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
    """Look for the noise level at which the paper's circuit and Trotter are equally accurate.

    At each noise scale, every method gets the formula that suits it best, from the same search as
    in `cost_against_error`. Its circuits are simulated exactly, as the mean over all their twirled
    instances, so this suits only small systems. Progress is shown on standard error.

    All methods get the same number of shots, and are judged by

    ```text
    error = √(state_error² + overhead / (4 · shots))
    ```

    Here `state_error` is the trace distance from e^(−iHt)ψ. The `overhead` is 1 for Trotter, and
    counts the other methods' rejected shots and larger variance. This bounds the root-mean-square
    error of any probability that a method estimates, though `pairwise` can slightly exceed the part
    that comes from the shots.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
        time: The evolution time t.
        scales: The positive factors on the device's noise to try, where 1 is its calibration. If
            the lead changes hands, more are added until the crossing is known within a factor of 2.
        initial_state: ψ, in any form that `compile_program` takes. By default all qubits are 0.
        device: A processor or a uniform model, in any form that `load_device` takes.
        max_branches: The most branches that a combination may have, at least 2.
        max_qubits: The most qubits that a circuit may use. By default this is 10, or what the
            system and its flags need if that is more.
        shots: The shots for all of a method's circuits together, including rejected ones. With None
            there is no limit, and only `state_error` counts.
        methods: The methods to compare, as in `cost_against_error`. By default all five take part,
            and `"trotter"` and `"lcu"` always do.
        fitted: Also try weights that are fitted to the exact, noiseless state.

    Returns:
        A `BreakEven`. Its `table` has each method's best circuit at each noise scale, and its
        `scale` is the largest at which `lcu` and `trotter` cross, or None. Print it for the
        conclusion in words.

    Raises:
        InputError: If an argument cannot be used, the device has no noise, no qubit is left for a
            flag, or a circuit is too wide to simulate exactly.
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
