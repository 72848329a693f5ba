"""Figures of observables that a grid of curves cannot show."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lcusim.analysis.arrangement import labels, shortened, shown, varied
from lcusim.analysis.figures import COLORS, literal
from lcusim.analysis.grids import legend_below, observable_label

MAX_MAPS = 4

_KINDS = {
    "expectation_exact": "exact evolution",
    "expectation_noiseless": "noiseless",
    "expectation": "measured",
    "expectation_mitigated": "mitigated",
}


def site_histories(frame: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The named groups of rows in which one pattern was measured at several sites and times."""
    rows = frame[frame["site"].notna() & frame["expectation"].notna()]
    if rows["time"].nunique() < 2:
        return []
    keys = [key for key in varied(rows) if key not in ("time", "observable")]
    groups = rows.groupby(["pattern", *keys], dropna=False, sort=False)
    return [
        (labels(group.head(1), keys).iloc[0], group)
        for _, group in groups
        if min(group["site"].nunique(), group["time"].nunique()) > 1
    ]


def site_maps(histories: list[tuple[str, pd.DataFrame]]) -> Figure:
    """For each history, a line of colour maps of site against time: exact, raw and mitigated."""
    kinds = [it for it in _KINDS if any(rows[it].notna().any() for _, rows in histories)]
    if all(rows["expectation_exact"].notna().all() for _, rows in histories):
        kinds = [it for it in kinds if it != "expectation_noiseless"]  # It only stands in.
    figure = Figure(figsize=(3.0 * len(kinds) + 1.0, 2.8 * len(histories)))
    lines = figure.subfigures(len(histories), squeeze=False)[:, 0]
    colors = colormaps["RdBu_r"].with_extremes(bad="0.6")
    for line, (name, rows) in zip(lines, histories, strict=True):
        limit = _color_limit(rows, kinds)
        axes = line.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
        sites = np.arange(rows["site"].min(), rows["site"].max() + 1)
        for ax, column in zip(axes, kinds, strict=True):
            cells = rows.groupby(["site", "time"])[column].first().unstack().reindex(sites)
            edges = np.arange(cells.shape[1] + 1) - 0.5, np.append(sites, sites[-1] + 1) - 0.5
            mesh = ax.pcolormesh(*edges, cells.to_numpy(), cmap=colors, vmin=-limit, vmax=limit)
            _label_map(ax, _KINDS[column], cells.columns)
        axes[0].set_ylabel("Site $i$")
        is_clipped = rows["expectation_mitigated"].abs().max() > limit
        label = observable_label(rows["pattern"].iloc[0])
        line.colorbar(mesh, ax=axes, label=label, extend="both" if is_clipped else "neither")
        if name:
            line.suptitle(literal(shortened(name, 30 * len(kinds) + 15)))
    return figure


def _color_limit(rows: pd.DataFrame, kinds: list[str]) -> float:
    """The value that gets the deepest colour."""
    # A mitigated value can be far off, and must not wash out the others.
    largest = rows[[it for it in kinds if it != "expectation_mitigated"]].abs().max(axis=None)
    # Where all values are near 0, sampling error must stay pale, or it would look like a pattern.
    margin = (rows["expectation_high"] - rows["expectation_low"]).median() / 2
    return float(max(largest, 4 * margin)) or 1.0


def _label_map(ax: Axes, title: str, times: pd.Index) -> None:
    ticks = range(0, len(times), -(-len(times) // 6))
    ax.set_xticks(ticks, [shown(float(f"{times[tick]:.4g}")) for tick in ticks])
    gaps = np.diff(times)
    is_even = np.allclose(gaps, gaps[0], rtol=0.05, atol=0)
    ax.set(title=title, xlabel="Time $t$" if is_even else "Time $t$, not to scale")
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.grid(False)


def against_exact(rows: pd.DataFrame) -> Figure:
    """Each row's observable against its exact value, which suits any number of rows."""
    figure = Figure(figsize=(4.8, 4.2))
    ax = figure.add_subplot(xlabel="Observable under exact evolution", ylabel="Observable")
    for column, color in zip(("expectation", "expectation_mitigated"), COLORS, strict=False):
        if rows[column].notna().any():
            exact = rows["expectation_exact"]
            ax.plot(exact, rows[column], "o", ms=2.5, alpha=0.6, color=color, label=_KINDS[column])
    ends = [rows["expectation_exact"].min(), rows["expectation_exact"].max()]
    ax.plot(ends, ends, "--", color="0.2", lw=0.9, label="exact evolution")
    legend_below(figure)
    return figure
