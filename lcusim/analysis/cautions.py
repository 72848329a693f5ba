"""What a reader must know before quoting a number: what is approximate, missing or misleading."""

from collections.abc import Iterator

import pandas as pd

from lcusim.analysis.arrangement import has_circuits
from lcusim.analysis.phrasing import in_ascii, in_rows, joined, where
from lcusim.analysis.sharing import distinct
from lcusim.wording import plural

_MAX_NOTES = 3
_DELTA_KINDS = {
    "estimate": "is an estimate",
    "local estimate": "is a rough estimate from small parts of the system",
    "estimated upper bound": "is known only by an estimate of an upper limit",
    "upper bound": "is known only by an upper limit",
}


def cautions(frame: pd.DataFrame) -> list[str]:
    """The sentences that belong beside the answer. Most studies need none."""
    frame = frame.reset_index(drop=True)
    runs = distinct(frame)
    return [
        *_false_agreement(runs),
        *_general_protocol(runs),
        *_unmeasured(frame),
        *_truncated_shots(frame),
        *_truncated_references(frame),
        *_missing(frame, "noiseless_note", "Some noiseless or exact values are missing"),
        *_missing(frame, "mitigation_note", "Mitigated values are missing"),
        *_inexact_delta(runs),
    ]


def _false_agreement(frame: pd.DataFrame) -> Iterator[str]:
    flagged = frame["false_agreement"].fillna(False).astype(bool)
    if flagged.any():
        worst = frame[flagged].sort_values(["fidelity", "coherence"]).iloc[0]
        lost = [
            f"{key} {worst[key]:.2f}" for key in ("fidelity", "coherence") if pd.notna(worst[key])
        ]
        yield (
            f"Agreement with the bound on P- proves nothing{in_rows(flagged[_tested(frame)])}: "
            "noise has spoiled the state, or the coherence of the qubit that flags a failed "
            f"subtraction. The worst case{where(frame, worst)} has {joined(lost)}, where 1 is "
            "intact."
        )


def _tested(frame: pd.DataFrame) -> pd.Series:
    return frame["false_agreement"].notna()


def _general_protocol(frame: pd.DataFrame) -> Iterator[str]:
    if (frame["protocol"].eq("general") & frame["p_minus"].notna()).any():
        yield (
            "The general protocol has no separate subtraction. Its P- counts every failure, and "
            "its bound covers the additions too."
        )


def _unmeasured(frame: pd.DataFrame) -> Iterator[str]:
    rows = frame[has_circuits(frame)]
    if (chosen := rows["expectation"].isna()).any():
        place = where(frame, rows[chosen].iloc[0]) if chosen.sum() == 1 else ""
        yield (
            f"There is no measured value of the observable{in_rows(chosen)}{place}. That happens "
            "when too few shots succeed, or its circuit has no counts."
        )


def _truncated_shots(frame: pd.DataFrame) -> Iterator[str]:
    if (chosen := frame["discarded_weight"].notna()).any():
        weight, bond = frame["discarded_weight"].max(), frame["bond"].max()
        loss = (
            f"Truncation discarded up to {weight:.1e} of a state's weight on average, at bond "
            f"dimensions up to {bond:.0f}. The intervals include an estimate of its effect."
        )
        yield (
            f"The shots{in_rows(chosen)} come from matrix product states, an approximate "
            f"simulation that gives no fidelity or state error. "
            + (loss if weight > 0 else "Truncation discarded nothing.")
        )


def _truncated_references(frame: pd.DataFrame) -> Iterator[str]:
    if (chosen := frame["discarded_weight_noiseless"].notna()).any():
        sentence = (
            f"The noiseless and exact values{in_rows(chosen)} come from truncated matrix product "
            f"states, which discarded up to {frame['discarded_weight_noiseless'].max():.1e} of "
            "their weight."
        )
        if (uncertainty := frame["expectation_uncertainty"].max()) > 0:
            sentence += f" Those of the observable are uncertain by up to {uncertainty:.1e}."
        yield sentence


def _missing(frame: pd.DataFrame, column: str, opening: str) -> Iterator[str]:
    """A sentence for each of the commonest reasons in `column`."""
    counts = frame[column].value_counts()
    for note in counts.index[:_MAX_NOTES]:
        chosen = frame[column].eq(note).fillna(False).astype(bool)
        words = opening
        if column == "mitigation_note" and frame["p_success_mitigated"][chosen].notna().all():
            words = "The mitigated observable is missing"
        place = where(frame, frame[chosen].iloc[0]) if chosen.sum() == 1 else ""
        yield f"{words}{in_rows(chosen)}{place}. {in_ascii(note)}"
    if others := int(counts.iloc[_MAX_NOTES:].sum()):
        yield f"{opening} in {plural(others, 'more row')}. The column {column} says why."


def _inexact_delta(frame: pd.DataFrame) -> Iterator[str]:
    for symbol, rests_on_delta in (
        ("P+", frame["addition_flags"].gt(0) & frame["p_plus_bound"].notna()),
        ("P-", frame["protocol"].eq("general") & frame["p_minus_bound"].notna()),
    ):
        kinds = frame["delta_kind"][rests_on_delta]
        if kinds.isin(_DELTA_KINDS).any():
            parts = [
                words + in_rows(kinds == kind)
                for kind, words in _DELTA_KINDS.items()
                if (kinds == kind).any()
            ]
            yield (
                f"The bound on {symbol} is not exact. It rests on Delta, the distance between the "
                f"product formulas that are combined, which {joined(parts)}."
            )
