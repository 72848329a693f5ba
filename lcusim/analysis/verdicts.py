"""What the counts establish about each bound. docs/statistics.md states every claim."""

import numpy as np
import pandas as pd

from lcusim.intervals import TAIL, binomial_interval

WRONG_VERDICT = 0.01  # The chance that a table holds any wrong verdict, however many rows it has.
LOST_COHERENCE = 0.5

Columns = dict[str, pd.Series | np.ndarray]


def judge(raw: pd.DataFrame) -> Columns:
    """The noise floors, verdicts, coherence and false agreements of the rows of `raw`."""
    claims = raw["p_plus_bound"].count() + raw["p_minus_bound"].count()
    tail = WRONG_VERDICT / max(claims, 1)
    # With equal branches no addition fails, and each subtraction fails as often as its bound says.
    twin_exact = {"p_plus": 0.0, "p_minus": 1 - raw["one_norm"] ** (-2.0 * raw["segments"])}
    failures = {"p_plus": raw["addition_failures"], "p_minus": raw["subtraction_failures"]}
    no_flag = {"p_plus": raw["addition_flags"] == 0, "p_minus": raw["one_norm"] == 1}

    columns: Columns = {}
    lows = {}
    for rate, hits in failures.items():
        bound, twin = raw[f"{rate}_bound"], raw[f"twin_{rate}"].where(hits.notna())
        low, high = binomial_interval(hits, raw["shots"], tail)
        floor_low, floor_high = (
            end - twin_exact[rate] for end in binomial_interval(twin, raw["twin_shots"], tail)
        )
        # The floor is no excuse if it is known to be under the bound, or is far exceeded.
        unexplained = (floor_high <= bound) | ((floor_low <= bound) & (low > bound + floor_high))
        above = (low > bound) & (twin.isna() | unexplained)
        within = (high <= bound) | no_flag[rate]
        verdict = np.select([within, above], ["within", "above"], "unresolved")
        floors = twin / raw["twin_shots"], *binomial_interval(twin, raw["twin_shots"])
        for suffix, floor in zip(("", "_low", "_high"), floors, strict=True):
            columns[f"{rate}_floor{suffix}"] = np.maximum(floor - twin_exact[rate], 0.0)
        columns[f"{rate}_verdict"] = pd.Series(verdict, raw.index).where(
            bound.notna() & hits.notna()
        )
        lows[rate] = low

    columns["coherence"] = coherence = _coherence(raw, raw["flag_up"] / raw["flag_shots"])
    columns["coherence_low"], columns["coherence_high"] = _coherence_interval(raw, TAIL)
    flag_lost = _coherence_interval(raw, tail)[1] < LOST_COHERENCE
    # Nearer to the fidelity of a fully mixed state, 2^-n, than to 1.
    state_lost = raw["fidelity"] < (1 + 0.5 ** raw["system_qubits"]) / 2
    agrees = lows["p_minus"] <= raw["p_minus_bound"]
    known = (raw["p_minus_bound"] > 0) & (raw["fidelity"].notna() | coherence.notna())
    columns["false_agreement"] = (agrees & (flag_lost | state_lost)).astype("boolean").where(known)
    return columns


def _coherence(raw: pd.DataFrame, up: pd.Series | np.ndarray) -> pd.Series:
    """⟨X⟩ of the subtraction flag over its noiseless value, from the rate at which X reads +1."""
    exact = raw["flag_x_exact"]
    equal_branches = -2 * raw["kappa"] ** 0.5 / (raw["kappa"] + 1)
    # Branches that barely overlap leave the flag too little ⟨X⟩ to measure a loss against.
    return (2 * up - 1) / exact.where(exact < equal_branches / 2)


def _coherence_interval(raw: pd.DataFrame, tail: float) -> tuple[pd.Series, pd.Series]:
    ends = binomial_interval(raw["flag_up"], raw["flag_shots"].where(raw["flag_shots"] > 0), tail)
    first, second = (_coherence(raw, end) for end in ends)
    return np.minimum(first, second), np.maximum(first, second)
