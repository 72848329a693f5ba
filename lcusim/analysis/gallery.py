"""The figures of a study, chosen and laid out by what its sweep varied."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from lcusim.analysis.arrangement import (
    arrange,
    has_circuits,
    labels,
    shortened,
    varied,
    was_mitigated,
)
from lcusim.analysis.figures import literal
from lcusim.analysis.placement import plot_placement
from lcusim.analysis.plots import draw, legend_entries, plot_against_bound
from lcusim.analysis.sharing import distinct
from lcusim.analysis.table import model_columns

FIGURES = (
    *("rates", "corrected", "fidelity", "observables", "sites", "errors", "costs", "evolve"),
    "placement",
)

_PANEL_WIDTH, _PANEL_HEIGHT = 3.3, 2.6
_MAX_COLUMNS = 4
_MAX_PLACEMENTS = 6


class Plate(NamedTuple):
    """A figure with its file name, heading and caption."""

    name: str
    title: str
    caption: str
    figure: Figure


def plates(frame: pd.DataFrame) -> Iterator[Plate]:
    """Each figure that `frame` has data for. Call it inside `style()`."""
    circuits = frame[has_circuits(frame)]
    runs = distinct(circuits)
    flagged = runs[
        runs["reset"].notna() | runs["p_minus"].notna()
    ]  # Only methods with flags take `reset`.
    asked = circuits["observable"].ne("magnetization").any() or bool(model_columns(frame))
    asked |= was_mitigated(circuits)
    added = flagged[["p_plus", "p_plus_corrected"]].where(flagged["addition_flags"] > 0)
    flagged = flagged.assign(**added)
    sections = (
        (
            "rates",
            "Rates against the bounds",
            "Measured rates with 95% intervals, which may be smaller than the markers. "
            "The success rate's bound is a lower one. Series are set slightly apart.",
            flagged,
            ("p_success", "p_minus", "p_plus"),
        ),
        (
            "corrected",
            "Rates corrected for readout",
            "With approximate 95% intervals that include the calibration's uncertainty.",
            flagged[flagged["readout_correction"].fillna(False)],
            ("p_success_corrected", "p_minus_corrected", "p_plus_corrected"),
        ),
        (
            "fidelity",
            "Fidelity and coherence",
            "Fidelity is with the noiseless state, before the system's readout. Coherence is the "
            "subtraction flag's ⟨X⟩ over its noiseless value: 1 intact, 0 dephased.",
            runs,
            ("fidelity", "coherence"),
        ),
        (
            "observables",
            "Observables",
            "Means over the accepted shots, with 95% intervals. Raw ones include readout errors.",
            circuits[circuits["site"].isna() & asked],
            ("expectation",),
        ),
        (
            "sites",
            "Observables by site",
            "Means over the accepted shots, with 95% intervals. All sites share their shots.",
            circuits[circuits["site"].notna()],
            ("expectation",),
        ),
        (
            "errors",
            "Error against exact evolution",
            "The observable's error includes sampling and the system's readout; the state's does "
            "not. An interval that reaches the bottom of its panel includes zero.",
            circuits,
            ("state_error", "observable_error"),
        ),
        (
            "costs",
            "Costs",
            "Two-qubit gates in one shot, and divided by the measured success rate.",
            runs,
            ("two_qubit_gates", "gates_per_accepted_shot"),
        ),
        (
            "evolve",
            "The whole algorithm",
            "The completion rate against 1 − β, and the worst run against each of its limits.",
            frame[frame["plan_segments"].notna()],
            ("p_success", "error_max", "tries_max", "exponentials_max"),
        ),
    )
    for name, title, caption, rows, wanted in sections:
        if columns := [column for column in wanted if rows[column].notna().any()]:
            rows = rows.dropna(subset=columns, how="all")
            if name in ("rates", "observables", "sites") and was_mitigated(rows).any():
                caption += _on_mitigation(rows, f"{columns[0]}_mitigated")
            if not arrange(rows).crowded:
                yield Plate(name, title, caption, _grid(rows, columns))
            elif name == "rates" and (rows["p_minus_bound"] > 0).any() and _all_judged(rows):
                yield Plate(
                    name, title, "Each row's raw rate, divided by its own bound.", _overview(rows)
                )
            else:
                caption += " There are too many series to tell apart: each dot is one row."
                yield Plate(name, title, caption, _grid(rows, columns))
    if frame["placement"].notna().any():
        yield _placements(frame[frame["placement"].notna()])


def _all_judged(rows: pd.DataFrame) -> bool:
    """Whether a plot by verdict would show every P₋."""
    return bool(rows["p_minus_verdict"][rows["p_minus_bound"] > 0].notna().all())


def _on_mitigation(rows: pd.DataFrame, column: str) -> str:
    """What a caption adds: how to tell the mitigated values, and why some are missing."""
    notes = rows["mitigation_note"][rows[column].isna()].dropna().unique()
    missing = f" Some are missing. {' '.join(notes)}" if len(notes) else ""
    return f" Filled markers are raw, and open ones mitigated.{missing}"


def _grid(rows: pd.DataFrame, columns: Sequence[str]) -> Figure:
    arrangement = arrange(rows)
    series, panels = labels(rows, arrangement.series), labels(rows, arrangement.panels)
    names = list(panels.cat.categories)
    cells = _cells(len(columns), len(names))
    height, width = (1 + max(cell[axis] for cell in cells.values()) for axis in (0, 1))
    figure = Figure(figsize=(max(width * _PANEL_WIDTH, 4.5), height * _PANEL_HEIGHT + 0.5))
    grid = figure.add_gridspec(height, width)
    first: dict[tuple[str, str], Axes] = {}
    for (quantity, panel), (row, place) in cells.items():
        column, name = columns[quantity], names[panel]
        chosen = rows[(panels == name) & rows[column].notna()]
        ax = figure.add_subplot(grid[row, place])
        if chosen.empty:
            reason = "no addition" if "p_plus" in column else f"no {column.replace('_', ' ')}"
            note = "\n".join(filter(None, (_title(name), reason)))
            ax.text(0.5, 0.5, note, ha="center", va="center", color="0.4", transform=ax.transAxes)
            ax.set_axis_off()
            continue
        ax.set_title(_title(name))
        draw(ax, chosen, column, arrangement, series, rows[arrangement.x])
        if (leader := first.setdefault((column, ax.get_yscale()), ax)) is not ax:
            ax.sharey(leader)
            ax.autoscale(axis="y")
    for (_, scale), ax in first.items():
        if scale == "log" and ax.get_ylim()[1] > 1000 * ax.get_ylim()[0]:
            ax.yaxis.set_minor_locator(NullLocator())
    _legend_below(figure)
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


def _legend_below(figure: Figure) -> None:
    entries = legend_entries(figure.axes)
    longest = max(len(line) for label in entries for line in label.splitlines())
    inches = 0.6 + 0.062 * longest
    lines = -(-len(entries) // max(1, int(figure.get_figwidth() / inches)))
    figure.set_figheight(figure.get_figheight() + 0.2 * (lines - 1))
    across = -(-len(entries) // lines)
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=across)


def _overview(rows: pd.DataFrame) -> Figure:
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
    _legend_below(figure)
    return figure


def _placements(rows: pd.DataFrame) -> Plate:
    """The longest circuit of each kind, since what else a sweep varies seldom moves the qubits."""
    kinds = [key for key in varied(rows) if key in ("hamiltonian", "model_n", "method", "steps")]
    longest = rows.sort_values("two_qubit_gates", ascending=False, kind="stable")
    while len(chosen := longest.drop_duplicates([*kinds, "device"])) > _MAX_PLACEMENTS and kinds:
        kinds.pop()
    chosen = chosen.head(_MAX_PLACEMENTS).sort_index()
    width = 2 if len(chosen) == 4 else min(len(chosen), 3)
    height = -(-len(chosen) // width)
    figure = Figure(figsize=(3.3 * width, 3.4 * height))
    names = labels(chosen, [*kinds, "device"])
    for position, (index, row) in enumerate(chosen.iterrows(), start=1):
        ax = plot_placement(row, figure.add_subplot(height, width, position))
        ax.set_title(_title(names[index]))
    caption = "The longest circuit of each kind. Numbers count the two-qubit gates on a coupler."
    return Plate("placement", "Placement on the chip", caption, figure)


def _title(text: str) -> str:
    return literal(textwrap.fill(shortened(text, 110), 42))
