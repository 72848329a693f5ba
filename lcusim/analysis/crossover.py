"""The noise scale below which a coherent formula is more accurate than any Trotter circuit."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from tqdm import tqdm

from lcusim.analysis.families import Family, families
from lcusim.analysis.figures import COLORS, MARKERS, new_axes
from lcusim.compiler import DurationWarning
from lcusim.devices import Device, load_device
from lcusim.errors import InputError, check_integer, check_real
from lcusim.hamiltonians import load_hamiltonian
from lcusim.studies.experiment import prepare
from lcusim.studies.point import Point

_METHODS = ("trotter", "lcu")
# Every count up to 9, then steps of a fifth: near its minimum the error is flatter than that.
_LADDER = sorted({*range(1, 10), *(round(1.2**power) for power in range(13, 46))})
_PATIENCE = 2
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

    def __str__(self) -> str:
        lead = _lead(self.table)
        span = f"noise scales from {lead.index.min():g} to {lead.index.max():g}"
        if self.scale is None:
            winner = "the coherent formula" if lead.iloc[-1] > 0 else "the best Trotter circuit"
            return f"There is no break-even at {span}: {winner} is the more accurate throughout."
        above, below = ("the coherent formula", "Trotter")[:: 1 if lead.iloc[-1] > 0 else -1]
        return (
            f"Over {span}, the errors break even at about {self.scale:.1g}: {above} is the more "
            f"accurate above that, and {below} just below."
        )


def break_even(
    hamiltonian: Any,
    time: float,
    scales: Iterable[float],
    initial_state: str | None = None,
    *,
    device: str | Device = "willow_pink",
    max_branches: int = 3,
    max_qubits: int | None = None,
) -> BreakEven:
    """Simulate both methods, each with the order and step counts that suit each noise scale.

    The error is the trace distance of the accepted state from e^(−iHt)ψ. Rejected shots are not
    held against the coherent formula, so the result is the most that can be said for it.
    """
    grid = sorted({check_real("A noise scale", scale) for scale in scales}, reverse=True)
    if not grid or grid[-1] <= 0:
        raise InputError(f"Give one or more noise scales above 0, not {grid}.")
    check_integer("max_branches", max_branches, minimum=2)
    hamiltonian, device = load_hamiltonian(hamiltonian), load_device(device)
    shared: Row = {"time": time, "initial_state": initial_state, "max_qubits": max_qubits}

    @cache
    def measure(family: Family, scale: float, longest: int) -> Row:
        formula = family.formula(longest)
        assert formula is not None
        keys: Row = {"method": family.method, "chi": family.chi, "steps": formula.steps}
        point = Point(hamiltonian="", noise_scale=scale, diagnostics=False, **keys, **shared)
        with warnings.catch_warnings(action="ignore", category=DurationWarning):
            experiment = prepare(point, hamiltonian, device, seed=0)
            facts = experiment.facts | experiment.simulated_facts()
        if facts["state_error"] is None:
            raise InputError(
                f"{facts['circuit_qubits']} qubits are too many to find a noisy state."
            )
        kept = ("state_error", "state_error_noiseless", "two_qubit_gates")
        return {"noise_scale": scale, **keys, "steps": str(formula.steps)} | {
            key: facts[key] for key in kept
        }

    starts: dict[Family, int] = {}

    def best(method: str, scale: float) -> Row:
        rows = []
        for family in families(method, max_branches=max_branches, one_norms=(2.0, 1.3)):
            if family.stages(family.pattern) <= 50:  # Longer ones start far past their minimum.
                starts[family], row = _descend(family, scale, starts.get(family, 0), measure)
                rows.append(row)
        return min(rows, key=lambda row: row["state_error"])

    rows: list[Row] = []
    with tqdm(total=len(grid), desc="Simulating", unit="scale") as progress:
        while grid:
            scale = grid.pop(0)
            rows += [best(method, scale) for method in _METHODS]
            table = pd.DataFrame(rows).sort_values("noise_scale", kind="stable", ignore_index=True)
            bracket = _bracket(_lead(table))
            if not grid and bracket and bracket[1] > _RESOLUTION * bracket[0]:
                grid.append(math.sqrt(bracket[0] * bracket[1]))
                progress.total += 1
            progress.update()
    if not bracket:
        return BreakEven(table, None)
    (low, high), lead = bracket, _lead(table)
    return BreakEven(table, low * (high / low) ** (lead[low] / (lead[low] - lead[high])))


def plot_break_even(frame: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot the table of a `BreakEven`: each method's least error against the noise scale."""
    ax = ax or new_axes()
    for index, method in enumerate(_METHODS):
        rows = frame[frame["method"] == method]
        look: Row = {"marker": MARKERS[index], "color": COLORS[index], "label": f"best {method}"}
        ax.plot(rows["noise_scale"], rows["state_error"], **look)
    ax.set(xscale="log", yscale="log", xlabel="Noise scale", ylabel="State error (trace distance)")
    ax.legend()
    return ax


def _descend(
    family: Family, scale: float, start: int, measure: Callable[[Family, float, int], Row]
) -> tuple[int, Row]:
    """Walk the ladder from rung `start` until no nearby rung has a smaller error."""
    rungs = [count for count in _LADDER if count <= family.limit and family.formula(count)]
    while True:
        near = range(max(0, start - _PATIENCE), min(len(rungs), start + _PATIENCE + 1))
        rung = min(near, key=lambda index: measure(family, scale, rungs[index])["state_error"])
        if rung == start:
            return rung, measure(family, scale, rungs[rung])
        start = rung


def _lead(table: pd.DataFrame) -> pd.Series:
    """By noise scale, the logarithm of Trotter's error over the coherent formula's."""
    errors = table.pivot(index="noise_scale", columns="method", values="state_error")
    errors = errors.clip(lower=1e-12)  # Below this they differ only by rounding.
    return (errors["trotter"] / errors["lcu"]).map(math.log)


def _bracket(lead: pd.Series) -> tuple[float, float] | None:
    pairs = itertools.pairwise(lead.index)
    return max(((a, b) for a, b in pairs if (lead[a] > 0) != (lead[b] > 0)), default=None)
