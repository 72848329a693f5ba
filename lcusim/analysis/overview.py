"""Short tables of results as text, for the terminal and for the report.

Each table is about one quantity, and its notes explain every heading or mark that is not plain.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from lcusim.analysis.arrangement import (
    has_circuits,
    key_name,
    shortened,
    shown,
    values_of,
    varied,
    was_mitigated,
)
from lcusim.analysis.phrasing import FLAGS, decimals, in_ascii, rates
from lcusim.analysis.question import Question, names_observable, question_of
from lcusim.analysis.sharing import distinct

TOO_NOISY = " (too noisy)"

_STYLES = {"p_minus": ".4f", "p_plus": ".2e"}
_MEANINGS = {  # Of headings and cells.
    "noiseless": "what the same circuit would give without noise.",
    "exact": "the value under exact time evolution.",
    "shift": "measured minus noiseless.",
    "none seen": "the difference is not statistically significant.",
    "bound": "the most that Childs and Wiebe's theorem allows without noise.",
    "unresolved": "these results cannot tell on which side of the bound the true rate lies.",
    TOO_NOISY.strip(): "noise has spoiled the state or its coherence, so agreement proves nothing.",
    "mitigated": "the estimate after error mitigation, +/- its 95% margin.",
    "fidelity": "the overlap of the accepted state with the noiseless one; 1 is perfect.",
    "state error": "the trace distance of the accepted state from exact time evolution.",
    "observable error": "the measured observable's distance from its exact value.",
    "shots discarded": "the share that mitigation left out, because a check found an error.",
    "weight truncated": "the share of the state that the approximate simulation dropped.",
    "tries": "subtractions attempted, and corrections made after those that failed.",
    "-": "no value: it does not apply to this row, or could not be computed.",
}

Cells = dict[str, list[str]]


class Table(NamedTuple):
    """Formatted cells, the number of rows that are left out, and notes on the cells."""

    title: str
    cells: pd.DataFrame
    hidden: int
    notes: list[str]


def tables(frame: pd.DataFrame, rows: int, *, width: int) -> list[Table]:
    """A table of at most `rows` rows for each quantity, with keys cut to `width` characters.

    A term is explained under the first table that uses it.
    """
    found, meanings, swept = [], dict(_MEANINGS), varied(frame) or ["hamiltonian", "device"]
    for title, chosen, columns in _topics(frame.reset_index(drop=True)):
        head = chosen.head(rows)
        if not (results := columns(head)):
            continue
        keys = [key for key in swept if values_of(head, key).notna().any()]
        if columns is not _observable:  # The other tables count shared shots once.
            keys = [key for key in keys if key != "observable"]
        cells = {
            key_name(key): [shortened(shown(it), width) for it in values_of(head, key)]
            for key in keys
        }
        used = {*results, *(cell for column in results.values() for cell in column)}
        used |= {TOO_NOISY.strip() for cell in used if cell.endswith(TOO_NOISY)}
        used |= {cell.removesuffix(TOO_NOISY) for cell in used}
        used |= {heading.split()[-1] for heading in results}
        notes = [f"{term}: {meanings.pop(term)}" for term in list(meanings) if term in used]
        notes += [f"{n} {in_ascii(it)}" for it, n in _marks(head).items() if _none(n) in used]
        found.append(Table(title, pd.DataFrame(cells | results), len(chosen) - len(head), notes))
    return found


def _topics(
    frame: pd.DataFrame,
) -> Iterator[tuple[str, pd.DataFrame, Callable[[pd.DataFrame], Cells]]]:
    """Each table's title, its rows and what makes its columns. The study's question comes first."""
    runs, question = distinct(frame), question_of(frame)
    observable = ("The observable", frame.dropna(subset="expectation"), _observable)
    # Without a P- to judge a method by, its observable stands in. Several have their own table.
    lacks_rates = frame["p_minus"][has_circuits(frame)].isna().any()
    with_error = lacks_rates and frame["observable"].nunique() == 1
    quality = ("Cost and accuracy", runs[has_circuits(runs)], partial(_quality, with_error))
    first = {Question.OBSERVABLES: observable, Question.RATES: None}.get(question, quality)
    if first:
        yield first
    for rate, symbol, rows in rates(runs):
        title = f"How often {FLAGS[rate]} fails ({symbol})"
        yield title, rows, partial(_raw_rate, rate)
        yield (
            f"{title}, after mitigation",
            rows[was_mitigated(rows)],
            partial(_mitigated_rate, rate),
        )
    if first is not observable and (names_observable(frame) or lacks_rates):
        yield observable
    if first is not quality:
        yield quality
    yield "Runs of the whole algorithm", frame.dropna(subset="plan_segments"), _algorithm


def _raw_rate(rate: str, rows: pd.DataFrame) -> Cells:
    style = _STYLES[rate]
    cells = _columns(rows, {"measured": (rate, style), "noiseless": (f"{rate}_exact", style)})
    if (is_shifted := rows[f"{rate}_shifted"]).any():
        shifts = zip(rows[f"{rate}_shift"], is_shifted.fillna(True), strict=True)
        cells["shift"] = [_cell(it, f"+{style}") if seen else "none seen" for it, seen in shifts]
    cells |= _columns(rows, {"bound": (f"{rate}_bound", style), "verdict": (f"{rate}_verdict", "")})
    if rate == "p_minus" and "verdict" in cells:
        marked = zip(cells["verdict"], rows["false_agreement"].fillna(False), strict=True)
        cells["verdict"] = [word + TOO_NOISY * bool(is_false) for word, is_false in marked]
    return cells


def _mitigated_rate(rate: str, rows: pd.DataFrame) -> Cells:
    style = _STYLES[rate]
    references = {"noiseless": (f"{rate}_exact", style), "bound": (f"{rate}_bound", style)}
    references["verdict"] = f"{rate}_mitigated_verdict", ""
    raw = _columns(rows, {"unmitigated": (rate, style)})
    return raw | _mitigated(rows, rate) | _columns(rows, references)


def _observable(rows: pd.DataFrame) -> Cells:
    if rows.empty:
        return {}
    ends = zip(rows["expectation_low"], rows["expectation_high"], strict=True)
    places = decimals((rows["expectation_high"] - rows["expectation_low"]).median())
    end, style = f".{places}f", f".{max(places, 4)}f"
    cells = _columns(rows, {"measured": ("expectation", style)})
    cells["95% interval"] = [f"{_cell(low, end)} to {_cell(high, end)}" for low, high in ends]
    references = {name: (f"expectation_{name}", style) for name in ("noiseless", "exact")}
    return cells | _mitigated(rows, "expectation") | _columns(rows, references)


def _quality(with_observable: bool, rows: pd.DataFrame) -> Cells:
    cost = {"two-qubit gates": ("two_qubit_gates", ",.0f"), "success rate": ("p_success", ".4f")}
    cells = _columns(rows, cost)
    # Where P- is known, its own table shows what mitigation does.
    if (rows["p_minus"].isna() & (rows["p_success"] < 1) & was_mitigated(rows)).any():
        cells["success mitigated"] = _mitigated(rows, "p_success")["mitigated"]
    accuracy = {
        "fidelity": ("fidelity", ".3f"),
        "state error": ("state_error", ".2e"),
        "observable error": ("observable_error", ".1e"),
        "shots discarded": ("discarded_share", ".1%"),
        "weight truncated": ("discarded_weight", ".1e"),
    }
    if not with_observable:
        del accuracy["observable error"]
    return cells | _columns(rows, accuracy)


def _algorithm(rows: pd.DataFrame) -> Cells:
    columns = {
        "share completed": ("p_success", ".4f"),
        "share promised": ("p_success_bound", ".4f"),
        "largest error": ("error_max", ".1e"),
        "error allowed": ("epsilon", ".1e"),
        "most tries": ("tries_max", ",.0f"),
        "most exponentials": ("exponentials_max", ",.0f"),
    }
    return _columns(rows, columns)


def _columns(rows: pd.DataFrame, wanted: dict[str, tuple[str, str]]) -> Cells:
    """The cells under each heading, from its column and format. Empty columns are left out."""
    return {
        heading: [_cell(value, style) for value in rows[column]]
        for heading, (column, style) in wanted.items()
        if rows[column].notna().any()
    }


def _mitigated(rows: pd.DataFrame, column: str) -> Cells:
    if not was_mitigated(rows).any():
        return {}
    values = rows[f"{column}_mitigated"]
    halves, marks = rows[f"{column}_mitigated_high"] - values, _marks(rows)
    return {"mitigated": list(map(_estimate, values, halves, rows["mitigation_note"].map(marks)))}


def _marks(rows: pd.DataFrame) -> dict[str, str]:
    """The footnote's mark for each reason why a mitigated value is missing."""
    return {note: f"[{n}]" for n, note in enumerate(rows["mitigation_note"].dropna().unique(), 1)}


def _none(mark: str) -> str:
    return f"no estimate {mark}"


def _estimate(value: float, half: float, mark: Any) -> str:
    """A value to the second digit of its interval's `half` width, or why there is none."""
    if pd.isna(value):
        return "-" if pd.isna(mark) else _none(mark)
    if not half:
        return _cell(value, ".4f")
    places = max(1 - math.floor(math.log10(half)), 0)
    return f"{value:z.{places}f} +/- {half:.{places}f}"


def _cell(value: Any, style: str) -> str:
    if pd.isna(value):
        return "-"
    return "0" if value == 0 else format(value, f"z{style}" if style.startswith(".") else style)
