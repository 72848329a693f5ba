"""What a table of results shows, in plain sentences. They are ASCII, to suit any terminal."""

from collections.abc import Iterator

import pandas as pd

from lcusim.analysis.arrangement import describe, labels, phrases, shortened, varied, was_mitigated
from lcusim.analysis.sharing import distinct
from lcusim.analysis.verdicts import WRONG_VERDICT, bound_range
from lcusim.exact.distances import LEAST_ERROR
from lcusim.intervals import binomial_interval
from lcusim.methods import BASELINE, METHODS
from lcusim.wording import plural, span

_MAX_GROUPS = 6
_VERDICTS = {"within": "within its bound", "above": "above its bound", "unresolved": "unresolved"}


def findings(frame: pd.DataFrame) -> list[str]:
    """Sentences computed from `frame`, as `load_results` returns it."""
    frame = frame.reset_index(drop=True)
    runs = distinct(frame)
    return [
        *_sharing(frame, runs),
        *_bounds(runs),
        *_shifts(runs),
        *_false_agreement(runs),
        *_mitigated_rates(runs),
        *_mitigated_observable(frame),
        *_unmitigated(frame),
        *_price(runs),
        *_quality(frame),
        *_budget(runs),
        *_against_trotter(frame),
        *_evolve(runs),
    ]


def _sharing(frame: pd.DataFrame, runs: pd.DataFrame) -> Iterator[str]:
    if len(runs) < len(frame):
        yield (
            "Rows that differ only in their observable share their shots. For rates and states, "
            f"the {len(frame):,} rows therefore count as {len(runs):,}."
        )


def _rates(frame: pd.DataFrame, suffix: str) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each rate's column and symbol, with the rows that have its flag and a `suffix` column."""
    for rate, symbol, flagged in (
        ("p_minus", "P-", frame["one_norm"] > 1),
        ("p_plus", "P+", frame["addition_flags"] > 0),
    ):
        if len(rows := frame[flagged & frame[rate + suffix].notna()]):
            yield rate, symbol, rows


def _tally(verdict: pd.Series) -> str:
    given = (word for word in _VERDICTS if (verdict == word).any())
    return _listed([f"{_VERDICTS[word]} in {_share(verdict == word)}" for word in given])


def _bounds(frame: pd.DataFrame) -> Iterator[str]:
    for rate, symbol, rows in _rates(frame, "_verdict"):
        verdict, bound = rows[f"{rate}_verdict"], rows[f"{rate}_bound"]
        whose = "subtraction's" if rate == "p_minus" else "additions'"
        sentence = f"The {whose} failure rate {symbol} is {_tally(verdict)}."
        if (verdict == "above").any():
            worst = rows.loc[(rows[rate] - bound)[verdict == "above"].idxmax()]
            sentence += (
                f" The furthest above is {worst[rate]:.3g} against {worst[f'{rate}_bound']:.3g}"
                f"{_where(frame, worst)}."
            )
        least, most = bound_range(rows, rate)
        unresolved = (verdict == "unresolved") & most.notna()
        floored = unresolved & rows[f"{rate}_floor_low"].gt(most)
        if floored.any():
            floors = rows[f"{rate}_floor"][floored]
            sentence += (
                f" In {plural(len(floors), 'unresolved row')} the bound lies under the noise "
                f"floor, measured as {span(floors, '.2g')}."
            )
        is_between = (least < most) & rows[rate].between(least, most)
        if (few := unresolved & ~floored & ~is_between).any():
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
    for rate, symbol, rows in _rates(frame, "_shifted"):
        shifted, shift = rows[f"{rate}_shifted"].astype(bool), rows[f"{rate}_shift"]
        if not shifted.any():
            continue
        sides = {"under": shifted & (shift < 0), "over": shifted & (shift > 0)}
        parts = [f"{side} it in {_share(chosen)}" for side, chosen in sides.items() if chosen.any()]
        worst = rows.loc[shift[shifted].abs().idxmax()]
        yield (
            f"The raw {symbol} is shifted from its noiseless value: significantly "
            f"{_listed(parts)}. The largest shift is {worst[f'{rate}_shift']:+.2g}, from "
            f"{worst[f'{rate}_exact']:.3g} to {worst[rate]:.3g}{_where(frame, worst)}."
        )


def _mitigated_rates(frame: pd.DataFrame) -> Iterator[str]:
    for rate, symbol, rows in _rates(frame[frame["p_minus_bound"].notna()], "_mitigated"):
        opening = f"The mitigated {symbol}'s"
        if len(verdicts := rows[f"{rate}_mitigated_verdict"].dropna()):
            opening = f"Mitigated, {symbol} is {_tally(verdicts)}. Its"
        sentence = f"{opening} {_recovery(rows, rate, f'{rate}_exact')}"
        if rate == "p_plus":
            sentence += f" The interval lies over 0 in {_share(rows['p_plus_mitigated_low'] > 0)}."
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
    return (
        f"95% interval holds the noiseless value in {_share(held)}. The largest distance from that "
        f"value is {after:.2g}, against {before:.2g} raw."
    )


def _unmitigated(frame: pd.DataFrame) -> Iterator[str]:
    for note, rows in frame.groupby("mitigation_note", sort=False):
        what = "observable" if rows["p_success_mitigated"].notna().all() else "values"
        where = _where(frame, rows.iloc[0]) if len(rows) == 1 else ""
        yield f"{note} That leaves no mitigated {what} in {plural(len(rows), 'row')}{where}."


def _price(frame: pd.DataFrame) -> Iterator[str]:
    if len(rows := frame[was_mitigated(frame)]):
        sentence = (
            f"With mitigation a row took {span(rows['shots_spent'], ',.0f')} shots, over all its "
            "circuits."
        )
        if (discarded := rows["discarded_share"]).notna().any():
            share = span(discarded, ".1%")
            sentence += f" The check of the flags' copies discarded {share} before any folding."
        yield sentence


def _false_agreement(frame: pd.DataFrame) -> Iterator[str]:
    flagged = frame["false_agreement"].dropna().astype(bool)
    if flagged.any():
        rows = frame.loc[flagged.index[flagged]]
        worst = rows.sort_values(["fidelity", "coherence"]).iloc[0]
        lost = [
            f"{key} {worst[key]:.2f}" for key in ("fidelity", "coherence") if pd.notna(worst[key])
        ]
        yield (
            f"In {_share(flagged)} P- agrees with its bound although the state or the flag's "
            f"coherence is lost, so the agreement proves nothing. The worst has {_listed(lost)}"
            f"{_where(frame, worst)}."
        )


def _quality(frame: pd.DataFrame) -> Iterator[str]:
    for column, words in (
        ("fidelity", "The fidelity of the accepted state is"),
        ("coherence", "The subtraction flag's coherence, from counts alone, is"),
        (
            "observable_error",
            "The raw observable's error against exact evolution, sampling included, is",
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
            yield f"{words} {_listed(parts)}."


def _budget(frame: pd.DataFrame) -> Iterator[str]:
    rows = frame[frame["fidelity"].notna() & frame["noise_source"].ne("all")]
    if rows["noise_source"].nunique() < 2:
        return
    for device, group in list(rows.groupby("device", sort=False))[:_MAX_GROUPS]:
        loss = (1 - group["fidelity"]).groupby(group["noise_source"]).mean().nlargest(3)
        if loss.max() > 1e-9:
            parts = [f"{source} ({value:.2g})" for source, value in loss.items()]
            yield (
                f"On {describe('device', device)}, the sources that alone cost the most fidelity "
                f"on average are {_listed(parts)}."
            )


def _against_trotter(frame: pd.DataFrame) -> Iterator[str]:
    """Each method against the Trotter rows that agree with it in every key that Trotter obeys."""
    trotter = frame[frame["method"] == BASELINE]
    keys = [key for key in varied(frame) if key != "method" and trotter[key].notna().any()]
    keys = keys or ["hamiltonian"]
    for method in (name for name in METHODS if name != BASELINE):
        pairs = frame[frame["method"] == method].merge(
            trotter.drop_duplicates(keys), on=keys, suffixes=("", "_t")
        )
        if len(states := pairs.dropna(subset=["state_error", "state_error_t"])):
            compared, what = distinct(states), "state error"
            gap = compared["state_error"] - compared["state_error_t"]
            wins, losses = gap < -LEAST_ERROR, gap > LEAST_ERROR
        elif len(compared := pairs.dropna(subset=["observable_error", "observable_error_t"])):
            what = "observable error, beyond both 95% intervals,"
            wins = compared["observable_error_high"] < compared["observable_error_low_t"]
            losses = compared["observable_error_low"] > compared["observable_error_high_t"]
        else:
            continue
        devices = labels(compared, ["device"])
        if 1 < len(devices.cat.categories) <= _MAX_GROUPS:
            groups = wins.groupby(devices, observed=True)
            outcome = _listed([f"{_share(won)} on {shortened(name, 60)}" for name, won in groups])
        else:
            outcome = _share(wins)
        gates = compared["gates_per_accepted_shot"] / compared["gates_per_accepted_shot_t"]
        gates = gates[gates < float("inf")]
        cost = f", for {span(gates, '.1f')} times the gates per accepted shot" if len(gates) else ""
        if cost and not compared["fidelity"].notna().any() and compared["one_norm"].max() > 1:
            cost += ", not counting any larger variance"
        ties = int((~wins & ~losses).sum())
        yield (
            f"Against Trotter with the largest step count, which need not be its best, {method} "
            f"has a smaller {what} in {outcome}{cost}."
            + (f" In {plural(ties, 'row')} the two cannot be told apart." if ties else "")
        )


def _evolve(frame: pd.DataFrame) -> Iterator[str]:
    rows = frame[frame["plan_segments"].notna()]
    if rows.empty:
        return
    _, high = binomial_interval(rows["successes"], rows["shots"], WRONG_VERDICT / len(rows))
    short = rows["p_success_bound"] > high
    yield (
        f"The whole algorithm completed at a rate of {span(rows['p_success'], '.4g')}. "
        f"That is significantly under 1 - beta in {_share(short)}."
    )
    ratios = [
        f"{span((rows[top] / rows[limit]).dropna().nlargest(1), '.1%')} of {words}"
        for top, limit, words in (
            ("error_max", "epsilon", "epsilon in error"),
            ("tries_max", "tries_bound", "the limit on attempts and corrections"),
            ("exponentials_max", "exponentials_bound", "the bound on exponentials"),
        )
        if (rows[top] / rows[limit]).notna().any()
    ]
    if ratios:
        yield f"Its worst runs reached {_listed(ratios)}."


def _share(chosen: pd.Series) -> str:
    count, total = int(chosen.sum()), len(chosen)
    if count == 0 and total > 1:
        return f"none of {total:,} rows"
    if count == total:
        return {1: "the one row", 2: "both rows"}.get(total, f"all {total:,} rows")
    return f"{count:,} of {plural(total, 'row')}"


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def _where(frame: pd.DataFrame, row: pd.Series) -> str:
    parts = [shortened(it, 80) for it in phrases({key: row[key] for key in varied(frame)})]
    return f" ({', '.join(parts)})" if parts else ""
