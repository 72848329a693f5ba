"""Short tables of results as text, for the terminal and for the report."""

import math
import textwrap
from typing import Any, NamedTuple

import pandas as pd

from lcusim.analysis.arrangement import shortened, shown, varied, was_mitigated
from lcusim.analysis.sentences import findings
from lcusim.wording import plural

TERMINAL_ROWS = 50

_HEADINGS = {
    "two_qubit_gates": ("gates", ".0f"),
    "p_success": ("success", ".4f"),
    "p_minus": ("P-", ".4f"),
    "p_minus_shift": ("P- shift", "+.4f"),
    "p_minus_bound": ("P- bound", ".4f"),
    "p_minus_verdict": ("P- is", ""),
    "p_plus": ("P+", ".1e"),
    "p_plus_shift": ("P+ shift", "+.1e"),
    "p_plus_bound": ("P+ bound", ".1e"),
    "p_plus_verdict": ("P+ is", ""),
    "fidelity": ("fidelity", ".3f"),
    "state_error": ("state error", ".2e"),
    "expectation": ("expectation", ".4f"),
    "observable_error": ("obs. error", ".1e"),
    "error_max": ("max error", ".1e"),
    "tries_max": ("max tries", ".0f"),
    "exponentials_max": ("max exponentials", ".0f"),
}
_FALSE_AGREEMENT = "* P- agrees with its bound, but the state or the flag's coherence is lost."
_SHIFT = "A shift is the raw rate less the noiseless one; n.s. is not significant."
_INTERVAL = "These verdicts are on the mitigated rates. +/- gives the 95% interval."


class Table(NamedTuple):
    """Formatted cells, with the number of rows that are left out."""

    title: str
    cells: pd.DataFrame
    hidden: int
    footnotes: list[str]


def summary(frame: pd.DataFrame) -> str:
    """The first rows of `frame` and its findings, as text for a terminal."""
    if frame.empty:
        return "No point has any counts yet."
    blocks: list[str] = []
    for title, cells, hidden, footnotes in tables(frame, TERMINAL_ROWS, width=32):
        lines = [f"{title}:"] if blocks else []
        lines.append(cells.to_string(index=False))
        lines += [f"... and {plural(hidden, 'more row')}."] if hidden else []
        blocks.append("\n".join([*lines, *footnotes]))
    sentences = [
        textwrap.fill(sentence, 100, initial_indent="- ", subsequent_indent="  ")
        for sentence in findings(frame)
    ]
    return "\n\n".join([*blocks, "\n".join(sentences)])


def tables(frame: pd.DataFrame, rows: int, *, width: int) -> list[Table]:
    """The raw results and any mitigated ones, each for at most `rows` rows."""
    found, keys, hidden = [], varied(frame) or ["hamiltonian", "device"], _hidden(frame)
    for title, chosen, results in (
        ("Rows", frame, _raw),
        ("Raw and mitigated", frame[was_mitigated(frame)], _mitigated),
    ):
        if len(head := chosen.head(rows).reset_index(drop=True)):
            names = {key: [shortened(shown(it), width) for it in head[key]] for key in keys}
            cells, footnotes = results(head, hidden)
            found.append(
                Table(title, pd.DataFrame(names | cells), len(chosen) - len(head), footnotes)
            )
    return found


def _hidden(frame: pd.DataFrame) -> list[str]:
    """The columns that would say nothing that was asked."""
    hidden = []
    if frame["p_minus"].notna().all() and "observable" not in varied(frame):
        hidden += ["state_error", "observable_error"]
    if frame["observable"].dropna().eq("magnetization").all():  # None was asked for.
        hidden.append("expectation")
    if not frame["addition_flags"].gt(0).any():
        hidden += ["p_plus", "p_plus_shift", "p_plus_bound", "p_plus_verdict"]
    hidden += [f"{it}_shift" for it in ("p_minus", "p_plus") if not frame[f"{it}_shifted"].any()]
    return hidden


def _raw(rows: pd.DataFrame, hidden: list[str]) -> tuple[dict[str, pd.Series], list[str]]:
    cells = {
        heading: _cells(rows[column], style)
        for column, (heading, style) in _HEADINGS.items()
        if column not in hidden and rows[column].notna().any()
    }
    footnotes = []
    for rate, heading in {"p_minus": "P- shift", "p_plus": "P+ shift"}.items():
        if heading in cells:
            cells[heading] = cells[heading].where(rows[f"{rate}_shifted"].fillna(True), "n.s.")
            footnotes = [_SHIFT]
    if rows["false_agreement"].any():
        cells["P- is"] += rows["false_agreement"].fillna(False).map({True: "*", False: ""})
        footnotes.append(_FALSE_AGREEMENT)
    return cells, footnotes


def _mitigated(rows: pd.DataFrame, hidden: list[str]) -> tuple[dict[str, pd.Series], list[str]]:
    notes = {note: f"[{n}]" for n, note in enumerate(rows["mitigation_note"].dropna().unique(), 1)}
    cells = {}
    unsplit = rows["p_minus"].isna()  # Methods without a P- show their success and observable.
    for column, name, noiseless, wanted in (
        ("p_success", "success", "p_success_exact", (unsplit & (rows["p_success"] < 1)).any()),
        ("p_minus", "P-", "p_minus_exact", True),
        ("p_plus", "P+", "p_plus_exact", "p_plus" not in hidden),
        (
            "expectation",
            "obs.",
            "expectation_noiseless",
            "expectation" not in hidden or unsplit.any(),
        ),
    ):
        if not wanted or rows[column].isna().all():
            continue
        value = rows[f"{column}_mitigated"]
        halves = rows[f"{column}_mitigated_high"] - value
        reasons = rows["mitigation_note"].map(notes).where(rows[column].notna())
        style = ".2e" if column == "p_plus" else ".4f"
        cells[f"{name} raw"] = _cells(rows[column], style)
        cells[f"{name} mitigated"] = pd.Series(map(_estimate, value, halves, reasons))
        cells[f"{name} noiseless"] = _cells(rows[noiseless], style)
        if f"{column}_mitigated_verdict" in rows:
            cells[f"{name} is"] = _cells(rows[f"{column}_mitigated_verdict"], "")
    if rows["discarded_share"].notna().any():
        cells["discarded"] = _cells(rows["discarded_share"], ".1%")
    return cells, [_INTERVAL, *(f"{mark} {note}" for note, mark in notes.items())]


def _estimate(value: float, half: float, reason: Any) -> str:
    """A value to the second digit of its interval's `half` width, or why there is none."""
    if pd.isna(value):
        return "-" if pd.isna(reason) else f"none {reason}"
    if not half:
        return _cell(value, ".4f")
    places = max(1 - math.floor(math.log10(half)), 0)
    return f"{value:z.{places}f} +/- {half:.{places}f}"


def _cells(values: pd.Series, style: str) -> pd.Series:
    return pd.Series([_cell(value, style) for value in values])


def _cell(value: Any, style: str) -> str:
    return "-" if pd.isna(value) else "0" if value == 0 else format(value, style)
