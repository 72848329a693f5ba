"""The answer to a study's question, in two or three sentences."""

from collections.abc import Iterator
from itertools import chain, islice

import pandas as pd

from lcusim.analysis.arrangement import shortened, shown, was_mitigated
from lcusim.analysis.baseline import contests
from lcusim.analysis.phrasing import FLAGS, decimals, joined, rates, tally, where
from lcusim.analysis.question import Question, question_of, single_sources
from lcusim.analysis.sentences import doubts, whole_algorithm
from lcusim.analysis.sharing import distinct
from lcusim.exact.distances import LEAST_ERROR
from lcusim.wording import plural, span

_MAX_DEVICES = 4


def answer(frame: pd.DataFrame) -> list[str]:
    """What the study found about its own question, and then about the failure rates."""
    frame = frame.reset_index(drop=True)
    runs = distinct(frame)
    own = {
        Question.METHODS: _methods(frame),
        Question.BUDGET: _budget(runs),
        Question.OBSERVABLES: _observable(frame),
    }.get(question_of(frame), iter(()))
    found = list(islice(chain(own, _rates(runs), whole_algorithm(runs), _noise(runs)), 3))
    return found if len(found) > 1 else [*found, *_cost(runs)]


def _rates(frame: pd.DataFrame) -> Iterator[str]:
    for rate, symbol, rows in rates(frame):
        judged = rows[rows[f"{rate}_verdict"].notna()]
        values = span((judged if len(judged) else rows)[rate], ".3g")
        raw = " before mitigation" if was_mitigated(rows).any() else ""
        opening = f"{FLAGS[rate].capitalize()} fails at a rate ({symbol}) of {values}{raw}"
        if len(judged):
            opening += _in_those(judged, rows, "a verdict") + _against_bound(judged, rate)
        yield f"{opening}."


def _against_bound(rows: pd.DataFrame, rate: str) -> str:
    verdict, bounds = rows[f"{rate}_verdict"], span(rows[f"{rate}_bound"], ".3g")
    bound = "the Childs-Wiebe bound" + ("" if " " in bounds else f" of {bounds}")
    unresolved, doubt = verdict == "unresolved", doubts(rows, rate)
    reason = "the results cannot tell"
    if doubt.under_floor.equals(unresolved):
        reason = "noise alone causes too many failures to tell"
    elif doubt.few_shots.equals(unresolved):
        reason = "there are too few shots to tell"
    if unresolved.all():
        return f", and {reason} whether the circuit keeps to {bound}"
    within, above = verdict == "within", verdict == "above"
    sides = {f"within {bound}": within, f"above {'it' if within.any() else bound}": above}
    others = "row" if unresolved.sum() == 1 else f"{unresolved.sum():,}"
    rest = f"; in the other {others} {reason}" if unresolved.any() else ""
    return f", which is {tally(sides)}{rest}"


def _noise(frame: pd.DataFrame) -> Iterator[str]:
    """How far the rate that noise moves most is from its noiseless value."""
    known = list(rates(frame, "_shifted"))
    if not known:
        return
    shifted = [it for it in known if it[2][f"{it[0]}_shifted"].any()]
    if not shifted:
        is_partial = any(rows[f"{rate}_shifted"].isna().any() for rate, _, rows in rates(frame))
        place = ", where that is known" if is_partial else ""
        yield f"No failure rate differs significantly from its noiseless value{place}."
        return
    rate, symbol, rows = max(shifted, key=lambda it: it[2][f"{it[0]}_shift"].abs().max())
    if len(mitigated := rows.dropna(subset=f"{rate}_mitigated")):
        change = _before_and_after(mitigated, rate, f"{rate}_exact")
        place = _in_those(mitigated, rows, "a mitigated value")
        yield f"The distance of {symbol} from its noiseless value is {change}{place}."
        return
    is_shifted, shift = rows[f"{rate}_shifted"].astype(bool), rows[f"{rate}_shift"]
    sides = {"lower": is_shifted & (shift < 0), "higher": is_shifted & (shift > 0)}
    yield (
        f"Compared with a noiseless circuit, {symbol} comes out significantly {tally(sides)}, "
        f"by {_up_to(shift[is_shifted])}."
    )


def _observable(frame: pd.DataFrame) -> Iterator[str]:
    measured = frame.dropna(subset="expectation")
    rows = measured.dropna(subset="expectation_exact")
    names = measured["pattern"].fillna(measured["observable"]).unique()
    name = shortened(shown(names[0]), 60) if len(names) == 1 else "observables"
    verb = "lies" if len(names) == 1 else "lie"
    if rows.empty:
        yield (
            f"The measured {name} {verb} at {span(measured['expectation'], '.3g')}, and no value "
            "under exact evolution is known to compare with."
        )
        return
    worst = rows.loc[rows["observable_error"].idxmax()]
    formula = rows["observable_error_noiseless"]
    there = " there" if len(rows) < len(measured) else ""
    error = "no more than rounding" if formula.max() < LEAST_ERROR else _up_to(formula)
    own = f"; without noise the formula is off by {error}{there}"
    own = own if formula.notna().all() else ""
    yield (
        f"The measured {name} {verb} {_up_to(rows['observable_error'])} from exact evolution, "
        f"sampling error included{_in_those(rows, measured, 'an exact value')}{own}."
    )
    if len(mitigated := rows.dropna(subset=["expectation_mitigated", "expectation_noiseless"])):
        change = _before_and_after(mitigated, "expectation", "expectation_noiseless")
        place = _in_those(mitigated, measured, "a mitigated value")
        yield f"The distance from the formula's noiseless value is {change}{place}."
    else:
        style = f"z.{decimals(worst['expectation_high'] - worst['expectation_low'])}f"
        value, low, high, exact = (
            format(worst[f"expectation{suffix}"], style)
            for suffix in ("", "_low", "_high", "_exact")
        )
        yield (
            f"{'The furthest value' if len(rows) > 1 else 'The value'} is {value} (95% interval "
            f"{low} to {high}) against an exact {exact}{where(frame, worst)}."
        )


def _methods(frame: pd.DataFrame) -> Iterator[str]:
    if not (found := list(contests(frame))):
        yield "No other method has a row with the same settings as Trotter's, so none is compared."
        return
    parts = "; ".join(f"{it.method} is {tally(it.outcomes())}{it.coverage()}" for it in found)
    yield f"Against Trotter with the largest step count, which need not be its best, {parts}."
    judged = {
        "the error of the state": [it.method for it in found if it.by_state],
        "that of the observable": [it.method for it in found if not it.by_state],
    }
    if all(judged.values()):
        basis = ", and ".join(f"{error} for {joined(names)}" for error, names in judged.items())
    else:
        basis = f"the error of the {'state' if found[0].by_state else 'observable'}"
    yield f"That compares {basis}{', before mitigation' if was_mitigated(frame).any() else ''}."
    if costs := [f"{span(it.gates, '.1f')} for {it.method}" for it in found if len(it.gates)]:
        more = ", not counting any larger variance" * any(it.hides_variance for it in found)
        yield f"Gates per accepted shot, as a multiple of Trotter's, are {joined(costs)}{more}."


def _budget(frame: pd.DataFrame) -> Iterator[str]:
    parts = []
    for device, rows in single_sources(frame).groupby("device", sort=False):
        loss = (1 - rows["fidelity"]).groupby(rows["noise_source"]).mean()
        if loss.max() > 1e-9:
            mean = " on average" if len(rows) > len(loss) else ""
            place = shortened(shown(device), 60)
            parts.append(f"{loss.idxmax()} on {place} (a loss of {loss.max():.2g}{mean})")
    if parts:
        yield (
            "Of the sources of noise tried one at a time, the one that costs the most fidelity is "
            f"{joined(parts[:_MAX_DEVICES])}."
        )
    if len(together := frame["fidelity"][frame["noise_source"].eq("all")].dropna()):
        yield f"With all sources together the fidelity is {span(together, '.3f')}."


def _cost(frame: pd.DataFrame) -> Iterator[str]:
    if len(rows := frame.dropna(subset="two_qubit_gates")):
        yield (
            f"A shot takes {span(rows['two_qubit_gates'], ',.0f')} two-qubit gates, and succeeds "
            f"at a rate of {span(rows['p_success'], '.3g')}."
        )


def _before_and_after(rows: pd.DataFrame, column: str, noiseless: str) -> str:
    before, after = (_up_to(rows[it] - rows[noiseless]) for it in (column, f"{column}_mitigated"))
    return f"{before} before mitigation and {after} after"


def _up_to(distances: pd.Series) -> str:
    return f"{'up to ' if len(distances) > 1 else ''}{distances.abs().max():.2g}"


def _in_those(some: pd.DataFrame, every: pd.DataFrame, what: str) -> str:
    """Words that confine a claim to `some` rows, unless those are all."""
    if len(some) == len(every):
        return ""
    return f", in the {len(some):,} of {plural(len(every), 'row')} with {what}"
