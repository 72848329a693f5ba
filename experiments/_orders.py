"""Errors against the time step, and the powers that they follow, for two experiments."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from tqdm import tqdm

from lcusim import MultiProductFormula, load_hamiltonian
from lcusim.analysis.figures import MARKERS
from lcusim.exact import exact_state

H = load_hamiltonian("ising:n=3,g=0.4")
START = exact_state(H, 0, "0+1")

_ROUNDING = 3e-14


def measure(
    errors: Callable[[MultiProductFormula, float], dict[str, float]],
    formulas: Sequence[MultiProductFormula],
    points: int,
) -> pd.DataFrame:
    """Each named error above rounding, and its `order`: the slope where the time is shortest."""
    rows = [
        (str(formula.steps), formula.chi, weights, time, error)
        for formula in tqdm(formulas)
        for time in np.geomspace(0.004, 1, points)
        for weights, error in errors(formula, time).items()
        if error > _ROUNDING
    ]
    table = pd.DataFrame(rows, columns=["steps", "chi", "weights", "time", "error"])
    for _, curve in table.groupby(["steps", "chi", "weights"]):
        shortest = np.log(curve[["time", "error"]].head(3))
        table.loc[curve.index, "order"] = np.polyfit(shortest.time, shortest.error, 1)[0]
    return table


def draw(table: pd.DataFrame, quantity: str) -> Figure:
    """One panel for each formula."""
    panels = table.groupby(["steps", "chi"], sort=False)
    figure = Figure(figsize=(0.6 + 2.6 * len(panels), 3.2))
    axes = figure.subplots(1, len(panels), sharex=True, sharey=True)
    for ax, ((steps, chi), panel) in zip(axes, panels, strict=True):
        curves = panel.groupby("weights", sort=False)
        for (weights, curve), marker in zip(curves, MARKERS, strict=False):
            label = f"{weights}: order {curve.order.iloc[0]:.1f}"
            ax.loglog(curve.time, curve.error, marker=marker, fillstyle="none", label=label)
        ax.set(xlabel="time step λ", title=f"ℓ = {steps}, χ = {chi}")
        ax.legend(loc="upper left")
    axes[0].set(ylabel=quantity, ylim=(_ROUNDING, 100))
    return figure
