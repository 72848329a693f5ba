"""What a table of results shows, in plain sentences. They are ASCII, to suit any terminal."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from lcusim.analysis.arrangement import describe, labels, shortened, varied, was_mitigated
from lcusim.analysis.baseline import contests
from lcusim.analysis.cautions import cautions
from lcusim.analysis.phrasing import in_rows, joined, rates, tally, where
from lcusim.analysis.question import single_sources
from lcusim.analysis.sharing import distinct, shared_shots
from lcusim.analysis.verdicts import WRONG_VERDICT, bound_range
from lcusim.intervals import binomial_interval
from lcusim.wording import plural, span

_MAX_GROUPS = 6
_VERDICTS = {"within": "within its bound", "above": "above its bound", "unresolved": "unresolved"}


class Doubts(NamedTuple):
    """The rows whose verdict is unresolved for each of the two common reasons."""

    under_floor: pd.Series
    few_shots: pd.Series


def findings(frame: pd.DataFrame) -> list[str]:
    """What a table of results shows, as the report's details and cautions say it.

    Args:
        frame: A table from `load_results` or `run_study`, or some of its rows.

    Returns:
        One or a few sentences for each finding: on the bounds, the effect of noise, mitigation
        and accuracy, and last on whatever is approximate, missing or misleading.

    Examples:
        >>> frame = lcusim.load_results("results/demo")
        >>> print(findings(frame)[0])
        The subtraction's failure rate (P-) is ...
    """
    return [*shared_shots(frame), *details(frame), *cautions(frame)]


def details(frame: pd.DataFrame) -> list[str]:
    """The findings, less those that belong to the opening or the cautions."""
    frame = frame.reset_index(drop=True)
    runs = distinct(frame)
    return [
        *_bounds(runs),
        *_shifts(runs),
        *_mitigated_rates(runs),
        *_mitigated_observable(frame),
        *_price(runs),
        *_quality(frame),
        *_budget(runs),
        *_against_trotter(frame),
        *whole_algorithm(runs),
    ]


def doubts(rows: pd.DataFrame, rate: str) -> Doubts:
    """Why rows have no verdict on `rate`, where the bound itself is not to blame."""
    least, most = bound_range(rows, rate)
    unresolved = (rows[f"{rate}_verdict"] == "unresolved") & most.notna()
    floored = unresolved & rows[f"{rate}_floor_low"].gt(most)
    is_between = (least < most) & rows[rate].between(least, most)
    # No number of shots could show that a rate is exactly 0.
    return Doubts(floored, unresolved & ~floored & ~is_between & (most > 0))


def _tally(verdict: pd.Series) -> str:
    return tally({words: verdict == word for word, words in _VERDICTS.items()})


def _bounds(frame: pd.DataFrame) -> Iterator[str]:
    for rate, symbol, rows in rates(frame, "_verdict"):
        verdict, bound = rows[f"{rate}_verdict"], rows[f"{rate}_bound"]
        whose = "subtraction's" if rate == "p_minus" else "additions'"
        sentence = f"The {whose} failure rate ({symbol}) is {_tally(verdict)}."
        if (verdict == "above").any():
            worst = rows.loc[(rows[rate] - bound)[verdict == "above"].idxmax()]
            sentence += (
                f" The furthest above is {worst[rate]:.3g} against {worst[f'{rate}_bound']:.3g}"
                f"{where(frame, worst)}."
            )
        floored, few = doubts(rows, rate)
        if floored.any():
            floors = rows[f"{rate}_floor"][floored]
            sentence += (
                f" In {plural(len(floors), 'unresolved row')} noise alone causes more "
                f"failures than the bound allows: a control circuit puts them at "
                f"{span(floors, '.2g')}."
            )
        if few.any():
            count = plural(int(few.sum()), "unresolved row")
            sentence += f" In {count} the shots are too few for a verdict."
        yield sentence + _standing(rows[~floored], rate, "")


def _standing(rows: pd.DataFrame, rate: str, suffix: str) -> str:
    """Where a bound says too little for a verdict, or a verdict rests on an estimate of Δ."""
    verdict, (least, most) = rows[f"{rate}{suffix}_verdict"], bound_range(rows, rate)
    unresolved, is_uncertain = verdict == "unresolved", least < most
    if (least == most).all():
        return ""
    is_between = is_uncertain & rows[rate + suffix].clip(lower=0.0).between(least, most)
    is_estimate = rows["delta_kind"].ne("upper bound")
    from_above = rows["delta_kind"].isin(["upper bound", "estimated upper bound"])
    remarks = (
        (unresolved & most.isna(), "the bound is 1 or more, so no rate could exceed it"),
        (
            unresolved & is_between & from_above,
            "the bound may be far looser than the paper's, since Delta is known only from above",
        ),
        (unresolved & is_between & ~from_above, "the estimate of Delta is too rough for a verdict"),
        (
            verdict.isin(["within", "above"]) & is_uncertain & is_estimate,
            "the verdict rests on an estimate of Delta, with a margin",
        ),
    )
    return "".join(
        f" In {plural(int(chosen.sum()), 'row')} {words}."
        for chosen, words in remarks
        if chosen.any()
    )


def _shifts(frame: pd.DataFrame) -> Iterator[str]:
    for rate, symbol, rows in rates(frame, "_shifted"):
        shifted, shift = rows[f"{rate}_shifted"].astype(bool), rows[f"{rate}_shift"]
        if not shifted.any():
            continue
        sides = {"lower": shifted & (shift < 0), "higher": shifted & (shift > 0)}
        worst = rows.loc[shift[shifted].abs().idxmax()]
        yield (
            f"Compared with its noiseless value, the measured {symbol} comes out significantly "
            f"{tally(sides)}. The largest shift is {worst[f'{rate}_shift']:+.2g}, from "
            f"{worst[f'{rate}_exact']:.3g} to {worst[rate]:.3g}{where(frame, worst)}."
        )


def _mitigated_rates(frame: pd.DataFrame) -> Iterator[str]:
    for rate, symbol, rows in rates(frame[frame["p_minus_bound"].notna()], "_mitigated"):
        opening = f"For the mitigated {symbol} the"
        if len(verdicts := rows[f"{rate}_mitigated_verdict"].dropna()):
            opening = f"The mitigated rate ({symbol}) is {_tally(verdicts)}. Its"
        if len(known := rows.dropna(subset=f"{rate}_exact")):
            sentence = f"{opening} {_recovery(known, rate, f'{rate}_exact')}"
        else:
            sentence = f"{opening} 95% interval has no noiseless value to be compared with."
        if rate == "p_plus":
            is_seen = rows["p_plus_mitigated_low"] > 0
            seen = {"is above 0": is_seen, "cannot be told from 0": ~is_seen}
            sentence += f" By that interval the rate {tally(seen)}."
        yield sentence + _standing(rows, rate, "_mitigated")


def _mitigated_observable(frame: pd.DataFrame) -> Iterator[str]:
    if len(rows := frame.dropna(subset=["expectation_mitigated", "expectation_noiseless"])):
        recovery = _recovery(rows, "expectation", "expectation_noiseless")
        yield f"The mitigated observable's {recovery}"


def _recovery(rows: pd.DataFrame, column: str, noiseless: str) -> str:
    """How near the mitigated `column` comes to its `noiseless` one, beside the raw."""
    exact, mitigated = rows[noiseless], f"{column}_mitigated"
    held = exact.between(rows[f"{mitigated}_low"], rows[f"{mitigated}_high"])
    before, after = ((rows[name] - exact).abs().max() for name in (column, mitigated))
    outcome = tally({"holds the noiseless value": held, "misses it": ~held})
    if not held.any():
        outcome = f"misses the noiseless value{in_rows(~held)}"
    return (
        f"95% interval {outcome}. The largest distance from that value is {after:.2g}, against "
        f"{before:.2g} before mitigation."
    )


def _price(frame: pd.DataFrame) -> Iterator[str]:
    if len(rows := frame[was_mitigated(frame)]):
        sentence = (
            f"With mitigation a row took {span(rows['shots_spent'], ',.0f')} shots, over all its "
            "circuits."
        )
        if (discarded := rows["discarded_share"]).notna().any():
            share = span(discarded, ".1%")
            sentence += f" A check for errors discarded {share} of the main circuit's shots."
        yield sentence


def _quality(frame: pd.DataFrame) -> Iterator[str]:
    for column, words in (
        ("fidelity", "The fidelity of the accepted state with the noiseless one is"),
        (
            "coherence",
            "The coherence of the qubit that flags a failed subtraction (1 if intact) is",
        ),
        (
            "observable_error",
            "The measured observable's distance from exact evolution, sampling included, is",
        ),
    ):
        rows = frame[frame[column].notna()]
        if column == "coherence":  # With a large κ there is next to no coherence to measure.
            rows = rows[rows["coherence_high"] - rows["coherence_low"] < 0.5]
        if rows.empty:
            continue
        style = {"fidelity": ".3f", "coherence": ".2f"}.get(column, ".2g")
        places = labels(rows, ["device", *(key for key in varied(rows) if key == "backend")])
        if len(places.cat.categories) > _MAX_GROUPS:
            yield f"{words} {span(rows[column], style)}."
        else:
            groups = rows[column].groupby(places, observed=True)
            parts = [f"{span(v, style)} on {shortened(name, 60)}" for name, v in groups]
            yield f"{words} {joined(parts)}."


def _budget(frame: pd.DataFrame) -> Iterator[str]:
    rows = single_sources(frame)
    if rows["noise_source"].nunique() < 2:
        return
    for device, group in list(rows.groupby("device", sort=False))[:_MAX_GROUPS]:
        loss = (1 - group["fidelity"]).groupby(group["noise_source"]).mean().nlargest(3)
        if loss.max() > 1e-9:
            parts = [f"{source} ({value:.2g})" for source, value in loss.items()]
            yield (
                f"On {describe('device', device)}, the sources that alone cost the most fidelity "
                f"on average are {joined(parts)}."
            )


def _against_trotter(frame: pd.DataFrame) -> Iterator[str]:
    for contest in contests(frame):
        devices, outcome = labels(contest.rows, ["device"]), tally(contest.outcomes())
        if 1 < len(devices.cat.categories) <= _MAX_GROUPS:
            outcome = "; ".join(
                f"{tally(contest.outcomes(rows.index))} on {shortened(name, 60)}"
                for name, rows in contest.rows.groupby(devices, observed=True)
            )
        error = "state's error" if contest.by_state else "observable's error and its 95% interval"
        sentence = (
            f"By the {error}, {contest.method} is {outcome}{contest.coverage()}, against Trotter "
            "with the largest step count, which need not be its best."
        )
        if len(contest.gates):
            more = ", not counting any larger variance" if contest.hides_variance else ""
            ratio = span(contest.gates, ".1f")
            sentence += f" It takes {ratio} times the gates per accepted shot{more}."
        yield sentence


def whole_algorithm(frame: pd.DataFrame) -> Iterator[str]:
    """Whether the runs of the retrying algorithm kept to their limits."""
    rows = frame[frame["plan_segments"].notna()]
    if rows.empty:
        return
    _, high = binomial_interval(rows["successes"], rows["shots"], WRONG_VERDICT / len(rows))
    short = rows["p_success_bound"] > high
    outcome = (
        f"significantly fewer{in_rows(short)}" if short.any() else "consistent with the promise"
    )
    promised = span(100 * rows["p_success_bound"], ".10g")
    completed = span(100 * rows["p_success"], ".4g")
    yield (
        f"The whole algorithm promises to complete at least {promised}% "
        f"of its runs, and completed {completed}%, which is {outcome}."
    )
    ratios = [
        f"{span((rows[top] / rows[limit]).dropna().nlargest(1), '.1%')} of {words}"
        for top, limit, words in (
            ("error_max", "epsilon", "the error allowed"),
            ("tries_max", "tries_bound", "the limit on attempts and corrections"),
            ("exponentials_max", "exponentials_bound", "the bound on exponentials"),
        )
        if (rows[top] / rows[limit]).notna().any()
    ]
    if ratios:
        yield f"Its worst runs reached {joined(ratios)}."
