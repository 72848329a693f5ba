"""A short table of results as text, for the terminal and for the report."""

import textwrap
from typing import Any

import pandas as pd

from lcusim.analysis.arrangement import shortened, shown, varied
from lcusim.analysis.sentences import findings
from lcusim.wording import plural

TERMINAL_ROWS = 50

_HEADINGS = {
    "two_qubit_gates": ("gates", ".0f"),
    "p_success": ("success", ".4f"),
    "p_minus": ("P-", ".4f"),
    "p_minus_bound": ("P- bound", ".4f"),
    "p_minus_verdict": ("P- is", ""),
    "p_plus": ("P+", ".1e"),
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
FOOTNOTE = "* P- agrees with its bound, but the state or the flag's coherence is lost."


def summary(frame: pd.DataFrame) -> str:
    """The first rows of `frame` and its findings, as text for a terminal."""
    if frame.empty:
        return "No point has any counts yet."
    table = overview(frame, TERMINAL_ROWS, width=32)
    lines = [table.to_string(index=False)]
    if len(frame) > len(table):
        lines.append(f"... and {plural(len(frame) - len(table), 'more row')}.")
    if frame["false_agreement"].head(len(table)).any():
        lines.append(FOOTNOTE)
    sentences = [
        textwrap.fill(sentence, 100, initial_indent="- ", subsequent_indent="  ")
        for sentence in findings(frame)
    ]
    return "\n".join([*lines, "", *sentences])


def overview(frame: pd.DataFrame, rows: int, *, width: int) -> pd.DataFrame:
    """The keys that varied and the main results of the first `rows` rows, formatted."""
    head = frame.head(rows).reset_index(drop=True)
    table = {
        key: head[key].astype(object).map(lambda value: shortened(shown(value), width))
        for key in varied(frame) or ["hamiltonian", "device"]
    }
    hidden = (
        ["state_error", "observable_error"]
        if frame["p_minus"].notna().all() and "observable" not in varied(frame)
        else []
    )
    if frame["observable"].dropna().eq("magnetization").all():  # None was asked for.
        hidden.append("expectation")
    if not frame["addition_flags"].gt(0).any():
        hidden += ["p_plus", "p_plus_bound", "p_plus_verdict"]
    for column, (heading, style) in _HEADINGS.items():
        if column not in hidden and head[column].notna().any():
            table[heading] = pd.Series([_cell(v, style) for v in head[column]])
    if "P- is" in table:
        table["P- is"] += head["false_agreement"].fillna(False).map({True: "*", False: ""})
    return pd.DataFrame(table)


def _cell(value: Any, style: str) -> str:
    return "-" if pd.isna(value) else "0" if value == 0 else format(value, style)
