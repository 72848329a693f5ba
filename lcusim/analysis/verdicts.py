"""What the counts establish about each bound. docs/statistics.md states every claim."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lcusim.analysis.sharing import distinct
from lcusim.analysis.spread import interval_of
from lcusim.intervals import TAIL, Z

WRONG_VERDICT = 0.01  # The chance that a table holds any wrong verdict, however many rows it has.
LOST_COHERENCE = 0.5

DELTA_RANGES = {
    "estimate": (1.0, 1.05),
    "local estimate": (0.0, 2.0),  # Errors that cancel between patches are added all the same.
    "estimated upper bound": (0.0, 2.0),
    "upper bound": (0.0, 1.0),
}
"""For each `delta_kind` but "exact", the multiples of `delta` between which Δ is taken to lie."""

Columns = dict[str, pd.Series | np.ndarray]


class BoundRange(NamedTuple):
    """Where the paper's bound lies, given what is known of Δ.

    A rate is `within` if it is under `least`, and `above` if it is over `most`. Both are NaN where
    the row's bound is 1 or more, and so says nothing.
    """

    least: pd.Series
    most: pd.Series


def bound_range(rows: pd.DataFrame, rate: str) -> BoundRange:
    """The range of the bound on `rate`, which is "p_plus" or "p_minus", in each row."""
    bound, segments = rows[f"{rate}_bound"], rows["segments"]
    bound = bound.where(bound < 1)
    if not rows["delta_kind"].isin(DELTA_RANGES).any():
        return BoundRange(bound, bound)

    def at(end: int) -> pd.Series:
        factors = {kind: ends[end] ** 2 for kind, ends in DELTA_RANGES.items()}
        factor = rows["delta_kind"].map(factors).astype(float).fillna(1.0)
        if rate == "p_plus":
            return factor * bound
        # In the general protocol a segment's bound is the subtraction's, plus kΔ²/4.
        subtraction = 1 - rows["one_norm"] ** -2.0
        addition = (-np.expm1(np.log1p(-bound) / segments) - subtraction).clip(lower=0.0)
        scaled = 1 - (1 - subtraction - factor * addition).clip(lower=0.0) ** segments
        return scaled.where(rows["protocol"].eq("general") & (factor != 1), bound)

    return BoundRange(at(0), at(1))


def judge(raw: pd.DataFrame) -> Columns:
    """The noise floors, verdicts, coherence and false agreements of the rows of `raw`."""
    claims = distinct(raw)[["p_plus_bound", "p_minus_bound"]].count().sum()
    tail = WRONG_VERDICT / max(claims, 1)
    # With equal branches no addition fails, and each subtraction fails as often as its bound says.
    twin_exact = {"p_plus": 0.0, "p_minus": 1 - raw["one_norm"] ** (-2.0 * raw["segments"])}
    failures = {"p_plus": "addition_failures", "p_minus": "subtraction_failures"}
    # The general protocol's register can fail even if nothing is subtracted.
    cannot_fail = (raw["one_norm"] == 1) & ~(raw["p_minus_bound"] > 0)
    no_flag = {"p_plus": raw["addition_flags"] == 0, "p_minus": cannot_fail}

    columns: Columns = {}
    lows = {}
    for rate, count in failures.items():
        hits, exact = raw[count], raw[f"{rate}_exact"]
        measured = hits.notna() | raw[f"{count}_sum"].notna()
        # Summed from other circuits' flags, P₋ is its bound less something: it tests nothing.
        judged = hits.notna() if rate == "p_minus" else measured
        bound, twin = raw[f"{rate}_bound"], raw[f"twin_{rate}"].where(hits.notna())
        least, most = bound_range(raw, rate)
        low, high = interval_of(raw, count, tail)
        floor_low, floor_high = (
            end - twin_exact[rate] for end in interval_of(raw, f"twin_{rate}", tail)
        )
        # The floor is no excuse if it is known to be under the bound, or is far exceeded.
        unexplained = (floor_high <= most) | ((floor_low <= most) & (low > most + floor_high))
        above = (low > most) & (twin.isna() | unexplained)
        within = (high <= least) | no_flag[rate]
        verdict = np.select([within, above], ["within", "above"], "unresolved")
        floors = twin / raw["twin_shots"], *interval_of(raw, f"twin_{rate}")
        for suffix, floor in zip(("", "_low", "_high"), floors, strict=True):
            excess = pd.Series(floor, raw.index) - twin_exact[rate]
            columns[f"{rate}_floor{suffix}"] = excess.clip(lower=0.0).where(twin.notna())
        columns[f"{rate}_verdict"] = pd.Series(verdict, raw.index).where(bound.notna() & judged)
        lows[rate] = low
        # A shift may go either way, so each side gets half of the chance to be wrong.
        low, high = interval_of(raw, count, tail / 2)
        shifted = (exact < low) | (exact > high)
        columns[f"{rate}_shifted"] = shifted.astype("boolean").where(exact.notna() & measured)
        mitigated = _mitigated_verdict(raw, rate, tail, no_flag[rate])
        columns[f"{rate}_mitigated_verdict"] = mitigated.where(judged)

    columns["coherence"] = coherence = _coherence(raw, raw["flag_up"] / raw["flag_shots"])
    columns["coherence_low"], columns["coherence_high"] = _coherence_interval(raw, TAIL)
    flag_lost = _coherence_interval(raw, tail)[1] < LOST_COHERENCE
    # Nearer to the fidelity of a fully mixed state, 2^-n, than to 1.
    state_lost = raw["fidelity"] < (1 + 0.5 ** raw["system_qubits"]) / 2
    agrees = lows["p_minus"] <= raw["p_minus_bound"]
    is_tested = raw["p_minus_bound"].between(0, 1, inclusive="neither")
    known = is_tested & (raw["fidelity"].notna() | coherence.notna())
    columns["false_agreement"] = (agrees & (flag_lost | state_lost)).astype("boolean").where(known)
    return columns


def _mitigated_verdict(raw: pd.DataFrame, rate: str, tail: float, no_flag: pd.Series) -> pd.Series:
    """From the mitigated interval, stretched as a normal one to the verdicts' level."""
    value, bound = raw[f"{rate}_mitigated"], raw[f"{rate}_bound"]
    half = (raw[f"{rate}_mitigated_high"] - value) * -ndtri(tail) / Z
    least, most = bound_range(raw, rate)
    # An extrapolated interval can lie under 0, which shows nothing about a bound that may be 0.
    within, above = (value + half <= least) & (least > 0) | no_flag, value - half > most
    verdict = np.select([within, above], ["within", "above"], "unresolved")
    return pd.Series(verdict, raw.index).where(bound.notna() & value.notna())


def _coherence(raw: pd.DataFrame, up: pd.Series | np.ndarray) -> pd.Series:
    """⟨X⟩ of the subtraction flag over its noiseless value, from the rate at which X reads +1."""
    exact = raw["flag_x_exact"]
    equal_branches = -2 * raw["kappa"] ** 0.5 / (raw["kappa"] + 1)
    # Branches that barely overlap leave the flag too little ⟨X⟩ to measure a loss against.
    return (2 * up - 1) / exact.where(exact < equal_branches / 2)


def _coherence_interval(raw: pd.DataFrame, tail: float) -> tuple[pd.Series, pd.Series]:
    ends = interval_of(raw, "flag_up", tail)
    first, second = (_coherence(raw, end) for end in ends)
    return np.minimum(first, second), np.maximum(first, second)
