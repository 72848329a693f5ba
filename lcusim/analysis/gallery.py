"""The figures of a study, chosen by what its sweep varied. One that shows nothing is left out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from lcusim.analysis.arrangement import (
    arrange,
    arrange_by_observable,
    has_circuits,
    labels,
    varied,
    was_mitigated,
)
from lcusim.analysis.grids import against_bounds, grid, panel_title
from lcusim.analysis.observables import MAX_MAPS, against_exact, site_histories, site_maps
from lcusim.analysis.placement import plot_placement
from lcusim.analysis.plots import QUANTITIES
from lcusim.analysis.question import Question, question_of
from lcusim.analysis.sharing import distinct

FIGURES = (
    *("rates", "corrected", "fidelity", "observables", "site_map", "sites", "errors", "costs"),
    *("evolve", "placement"),
)

_ANSWERING = {
    Question.ALGORITHM: ("evolve",),
    Question.METHODS: ("errors",),
    Question.BUDGET: ("fidelity",),
    Question.OBSERVABLES: ("site_map", "observables", "sites"),
    Question.RATES: ("rates",),
}
_MAX_PLACEMENTS = 6
_FLAT = 0.02  # Of the height of an axis. The eye sees no smaller change.

_LINES = (
    "Markers are means over the accepted shots, with 95% intervals. Raw ones include readout "
    "errors. The dashed line is exact evolution, and the pale one the formula without noise. Both "
    "are computed only at the swept values."
)
_MARKS = {
    "significant shift": "A pale bar joins a rate to a noiseless value that differs significantly.",
    "dephased flag": "“Dephased flag” is the P₋ of a circuit that has lost all interference.",
    "noise floor": "The noise floor is the P₊ that noise alone causes in a control circuit.",
    "state or coherence lost": "In a ringed row, agreement with the bound proves nothing.",
}


class Plate(NamedTuple):
    """A figure with its file name, heading and caption."""

    name: str
    title: str
    caption: str
    figure: Figure


class _Section(NamedTuple):
    """A figure that may be drawn: some columns of some rows."""

    name: str
    title: str
    caption: str
    rows: pd.DataFrame
    columns: Sequence[str]


def answering(frame: pd.DataFrame) -> tuple[str, ...]:
    """The names of the figures that could show the study's answer, the best first."""
    return _ANSWERING[question_of(frame)]


def plates(frame: pd.DataFrame) -> Iterator[Plate]:
    """Each figure that `frame` has something to show in. Call it inside `style()`."""
    needed = answering(frame)
    for section in _sections(frame):
        if section.name == "sites" and (histories := site_histories(section.rows)):
            yield _site_map(histories)
        columns = [it for it in section.columns if section.rows[it].notna().any()]
        rows = section.rows.dropna(subset=columns, how="all")
        if section.name not in (*needed, "rates", "evolve"):
            columns = [it for it in columns if _changes(rows, it)]
        if columns:
            yield _drawn(section._replace(rows=rows, columns=columns))
    if frame["placement"].notna().any():
        yield _placements(frame[frame["placement"].notna()])


def _sections(frame: pd.DataFrame) -> Iterator[_Section]:
    circuits = frame[has_circuits(frame)]
    runs = distinct(circuits)
    # Only methods with flags take `reset`.
    flagged = runs[runs["reset"].notna() | runs["p_minus"].notna()]
    added = flagged[["p_plus", "p_plus_corrected"]].where(flagged["addition_flags"] > 0)
    flagged = flagged.assign(**added)
    yield _Section(
        "rates",
        "Rates against the bounds",
        "Measured rates with 95% intervals, which may be smaller than the markers. "
        "The success rate's bound is a lower one. Series are set slightly apart.",
        flagged,
        ("p_success", "p_minus", "p_plus"),
    )
    yield _Section(
        "corrected",
        "Rates corrected for readout",
        "With approximate 95% intervals that include the calibration's uncertainty.",
        flagged[flagged["readout_correction"].fillna(False)],
        ("p_success_corrected", "p_minus_corrected", "p_plus_corrected"),
    )
    yield _Section(
        "fidelity",
        "Fidelity and coherence",
        "Fidelity is the overlap with the noiseless state, before the system is read out. "
        "Coherence is that of the qubit that flags a failed subtraction: 1 if intact, 0 if lost.",
        runs,
        ("fidelity", "coherence"),
    )
    on_sites = circuits["site"].notna()
    yield _Section("observables", "Observables", _LINES, circuits[~on_sites], ("expectation",))
    yield _Section("sites", "Observables by site", _LINES, circuits[on_sites], ("expectation",))
    yield _Section(
        "errors",
        "Error against exact evolution",
        "Before any mitigation. The observable's error includes sampling and the system's readout; "
        "the state's does not. An interval that reaches the bottom of its panel includes zero.",
        circuits,
        ("state_error", "observable_error"),
    )
    if _cost_changes(runs):
        yield _Section(
            "costs",
            "Costs",
            "Two-qubit gates in one shot, and divided by the measured success rate.",
            runs,
            ("two_qubit_gates", "gates_per_accepted_shot"),
        )
    yield _Section(
        "evolve",
        "The whole algorithm",
        "The share of runs that completed, against the promised 1 − β, and the worst run against "
        "each of its limits. ε is the error allowed.",
        frame[frame["plan_segments"].notna()],
        ("p_success", "error_max", "tries_max", "exponentials_max"),
    )


def _changes(rows: pd.DataFrame, column: str) -> bool:
    """Whether a panel of `column` would show more than one number, which a table gives better."""
    values, quantity = rows[column].dropna(), QUANTITIES[column]
    if len(values) < 2 or quantity.references:
        return len(values) > 1
    low, high = (rows.get(f"{column}_{end}", values) for end in ("low", "high"))
    return bool(low.max() - high.min() > _FLAT * max(values.max(), *quantity.shows))


def _cost_changes(runs: pd.DataFrame) -> bool:
    """Whether the gates change along the axis. If not, every series would be a level line."""
    if runs["two_qubit_gates"].nunique() < 2:
        return False
    x = arrange(runs).x
    series = runs["two_qubit_gates"].groupby(
        labels(runs, [key for key in varied(runs) if key not in (x, "initial_state")]),
        observed=True,
    )
    return bool(series.nunique().max() > 1 or series.size().max() == 1)


def _drawn(section: _Section) -> Plate:
    name, title, caption, rows, columns = section
    is_observable = columns == ["expectation"]
    arrangement = (arrange_by_observable(rows) if is_observable else None) or arrange(rows)
    if arrangement.crowded:
        if name == "rates" and (rows["p_minus_bound"] > 0).any() and _all_judged(rows):
            caption = (
                "Each dot is one row's rate before any mitigation, divided by its own bound. Dots "
                "under the dashed line are under the bound."
            )
            return _explained(Plate(name, title, caption, against_bounds(rows)))
        if is_observable and rows["expectation_exact"].notna().all():
            caption = "Each dot is one row. The nearer to the dashed line, the more accurate it is."
            return Plate(name, title, caption, against_exact(rows))
        caption = "" if is_observable else f"{caption} "
        caption += "There are too many series to tell apart: each dot is one row."
    if f"{columns[0]}_mitigated" in rows and was_mitigated(rows).any():
        caption += _on_mitigation(rows, f"{columns[0]}_mitigated")
    if rows["noiseless_note"].notna().any():
        caption += " Noiseless or exact values that could not be computed are left out."
    return _explained(Plate(name, title, caption, grid(rows, columns, arrangement)))


def _explained(plate: Plate) -> Plate:
    """`plate` with a sentence in its caption for each mark that its legend only names."""
    named = {text.get_text() for legend in plate.figure.legends for text in legend.get_texts()}
    sentences = [words for mark, words in _MARKS.items() if mark in named]
    return plate._replace(caption=" ".join([plate.caption, *sentences]))


def _site_map(histories: list[tuple[str, pd.DataFrame]]) -> Plate:
    drawn = histories[:MAX_MAPS]
    caption = (
        "The observable at each site and each time that was measured, on one scale of colour "
        "along a line of panels. A grey cell has no value."
    )
    if len(drawn) < len(histories):
        caption += f" These are the first {len(drawn)} of {len(histories):,} settings."
    return Plate("site_map", "Site against time", caption, site_maps(drawn))


def _all_judged(rows: pd.DataFrame) -> bool:
    """Whether a plot by verdict would show every P₋."""
    return bool(rows["p_minus_verdict"][rows["p_minus_bound"] > 0].notna().all())


def _on_mitigation(rows: pd.DataFrame, column: str) -> str:
    """What a caption adds: how to tell the mitigated values, and why some are missing."""
    notes = rows["mitigation_note"][rows[column].isna()].dropna().unique()
    missing = f" Some are missing. {' '.join(notes)}" if len(notes) else ""
    return f" Filled markers are raw, and open ones mitigated.{missing}"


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
        ax.set_title(panel_title(names[index]))
    caption = "The longest circuit of each kind. Numbers count the two-qubit gates on a coupler."
    return Plate("placement", "Placement on the chip", caption, figure)
