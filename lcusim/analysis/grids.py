"""Figures of several panels, with one legend."""

import textwrap
from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from lcusim.analysis.arrangement import Arrangement, labels, shortened, shown
from lcusim.analysis.figures import literal
from lcusim.analysis.plots import draw, legend_entries, plot_against_bound

_PANEL_WIDTH, _PANEL_HEIGHT = 3.3, 2.6
_MAX_COLUMNS = 4


def grid(rows: pd.DataFrame, columns: Sequence[str], arrangement: Arrangement) -> Figure:
    """A panel for each of `columns` and each of the arrangement's panels."""
    series, panels = labels(rows, arrangement.series), labels(rows, arrangement.panels)
    names = list(panels.cat.categories)
    cells = _cells(len(columns), len(names))
    height, width = (1 + max(cell[axis] for cell in cells.values()) for axis in (0, 1))
    figure = Figure(figsize=(max(width * _PANEL_WIDTH, 4.5), height * _PANEL_HEIGHT + 0.5))
    slots = figure.add_gridspec(height, width)
    first: dict[tuple[str, str], Axes] = {}
    for (quantity, panel), (row, place) in cells.items():
        column, name = columns[quantity], names[panel]
        chosen = rows[(panels == name) & rows[column].notna()]
        ax = figure.add_subplot(slots[row, place])
        if chosen.empty:
            reason = "no addition" if "p_plus" in column else f"no {column.replace('_', ' ')}"
            note = "\n".join(filter(None, (panel_title(name), reason)))
            ax.text(0.5, 0.5, note, ha="center", va="center", color="0.4", transform=ax.transAxes)
            ax.set_axis_off()
            continue
        ax.set_title(panel_title(name))
        draw(ax, chosen, column, arrangement, series, rows[arrangement.x])
        unit = column  # Panels with one unit share their vertical axis.
        if column == "expectation":
            patterns = chosen["pattern"].fillna(chosen["observable"])
            if patterns.nunique() == 1:
                unit = patterns.iloc[0]
                each = chosen["observable"].unique()
                ax.set_ylabel(observable_label(each[0] if len(each) == 1 else unit))
        if (leader := first.setdefault((unit, ax.get_yscale()), ax)) is not ax:
            ax.sharey(leader)
            ax.autoscale(axis="y")
    for (_, scale), ax in first.items():
        if scale == "log" and ax.get_ylim()[1] > 1000 * ax.get_ylim()[0]:
            ax.yaxis.set_minor_locator(NullLocator())
    legend_below(figure)
    return figure


def _cells(quantities: int, panels: int) -> dict[tuple[int, int], tuple[int, int]]:
    """The row and column of each quantity's panels, in a grid that is wider than it is tall."""
    pairs = [(q, p) for q in range(quantities) for p in range(panels)]
    if panels == 1 and quantities > 3:
        return {(q, p): divmod(q, 2) for q, p in pairs}
    if panels < quantities:
        return {(q, p): (p, q) for q, p in pairs}
    lines = -(-panels // _MAX_COLUMNS)
    width = -(-panels // lines)
    return {(q, p): (q * lines + p // width, p % width) for q, p in pairs}


def legend_below(figure: Figure) -> None:
    """Give `figure` one legend for all its panels."""
    entries = legend_entries(figure.axes)
    longest = max(len(line) for label in entries for line in label.splitlines())
    inches = 0.6 + 0.062 * longest
    lines = -(-len(entries) // max(1, int(figure.get_figwidth() / inches)))
    figure.set_figheight(figure.get_figheight() + 0.2 * (lines - 1))
    across = -(-len(entries) // lines)
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=across)


def against_bounds(rows: pd.DataFrame) -> Figure:
    """Each rate over its bound, which suits any number of rows."""
    judged = {
        rate: rows[rows[rate].notna() & (rows[f"{rate}_bound"] > 0)]
        for rate in ("p_minus", "p_plus")
    }
    judged = {rate: chosen for rate, chosen in judged.items() if len(chosen)}
    figure = Figure(figsize=(4.5 * len(judged), 3.6))
    for index, (rate, chosen) in enumerate(judged.items(), start=1):
        plot_against_bound(
            chosen, rate, figure.add_subplot(1, len(judged), index)
        ).legend().remove()
    legend_below(figure)
    return figure


def panel_title(text: str) -> str:
    """`text` as it fits over a panel."""
    return literal(textwrap.fill(shortened(text, 110), 42))


def observable_label(name: str) -> str:
    """The label of an axis that shows an observable's mean."""
    return literal(f"⟨{shortened(shown(name), 30)}⟩")
