from collections import Counter

import numpy as np
import pandas as pd
import pytest

from lcusim.analysis.table import to_frame
from tests.analysis.records import BOUND, FLAG_X, outcomes, record


@pytest.mark.parametrize(
    ("plus", "twin", "bound", "verdict"),
    [
        (0, 0, 1e-2, "within"),
        (0, 0, 1e-9, "unresolved"),  # Too few shots.
        (100, 0, 1e-2, "unresolved"),  # At the bound.
        (300, 5, 1e-2, "above"),  # The floor is well under the bound.
        (300, 290, 1e-4, "unresolved"),  # The bound is under the floor.
        (900, 290, 1e-4, "unresolved"),
        (2, 0, 1e-9, "unresolved"),  # The floor may be as high as the rate.
        (300, 0, 1e-9, "above"),  # It cannot be.
        (300, None, 1e-4, "above"),
    ],
)
def test_verdict_on_additions(plus, twin, bound, verdict):
    counts = {} if twin is None else {"twin": outcomes(10_000, twin, 4300)}
    row = to_frame([record(plus=plus, counts=counts, facts={"p_plus_bound": bound})]).iloc[0]
    assert row.p_plus_verdict == verdict
    assert np.isnan(row.p_plus_floor) if twin is None else row.p_plus_floor == twin / 10_000


@pytest.mark.parametrize(
    ("minus", "twin", "verdict"),
    [(4000, 4375, "within"), (4400, 4375, "unresolved"), (5000, 5000, "above")],
)
def test_verdict_on_the_subtraction(minus, twin, verdict):
    row = to_frame([record(minus=minus, counts={"twin": outcomes(10_000, 0, twin)})]).iloc[0]
    assert row.p_minus_verdict == verdict
    assert row.p_minus_floor == pytest.approx(twin / 10_000 - BOUND)


def test_readout_error_over_a_tiny_subtraction_bound_is_unresolved():
    twin, facts = {"twin": outcomes(10_000, 0, 100)}, {"p_minus_bound": 1e-4}
    row = to_frame([record(minus=100, counts=twin, facts=facts, steps=[1, 200])]).iloc[0]
    assert row.p_minus_verdict == "unresolved"


def test_more_rows_need_more_evidence():
    marginal = record(minus=4540)
    assert to_frame([marginal]).p_minus_verdict[0] == "above"
    assert to_frame([marginal] + [record()] * 999).p_minus_verdict[0] == "unresolved"


def test_rates_at_their_bound_are_never_called_above_or_lost():
    rng = np.random.default_rng(4)
    rows = []
    for minus, twin, up in rng.binomial(2000, [BOUND, BOUND, (1 + FLAG_X) / 2], size=(3000, 3)):
        counts = {"twin": outcomes(2000, 0, twin), "coherence": outcomes(2000, 0, 2000 - up)}
        rows.append(record(2000, minus=minus, counts=counts))
    frame = to_frame(rows)
    assert (frame.p_minus_low > BOUND).sum() > 30  # Uncorrected intervals would be.
    assert set(frame.p_minus_verdict) == {"unresolved"}
    assert not frame.false_agreement.any()
    assert 0.94 <= ((frame.coherence_low <= 1) & (frame.coherence_high >= 1)).mean() <= 0.97


@pytest.mark.parametrize(
    ("minus", "up", "fidelity", "flagged"),
    [
        (2200, 5000, None, True),  # A dephased flag, from counts alone.
        (4300, 1700, 0.55, True),  # A lost state.
        (4300, 1700, 0.95, False),
        (6000, 5000, 0.55, False),  # All is lost, but nothing agrees.
    ],
)
def test_false_agreement(minus, up, fidelity, flagged):
    counts = {"coherence": Counter({"00": up, "01": 10_000 - up, "10": 777})}
    row = to_frame([record(minus=minus, counts=counts, facts={"fidelity": fidelity})]).iloc[0]
    assert row.false_agreement == flagged
    assert row.coherence == pytest.approx((up / 5000 - 1) / FLAG_X)


def test_coherence_is_empty_where_the_branches_barely_overlap():
    counts, facts = {"coherence": outcomes(10_000, 0, 4000)}, {"flag_x_exact": FLAG_X / 10}
    row = to_frame([record(minus=2000, counts=counts, facts=facts)]).iloc[0]
    assert row[["coherence", "coherence_low", "false_agreement"]].isna().all()


def test_false_agreement_is_empty_without_evidence():
    assert pd.isna(to_frame([record(minus=4000)]).false_agreement[0])


@pytest.mark.parametrize(
    ("kind", "bound", "verdicts"),
    [
        ("exact", 0.1, "within within above above"),
        ("estimate", 0.1, "within within unresolved above"),
        ("local estimate", 0.1, "unresolved unresolved unresolved above"),
        ("upper bound", 0.1, "unresolved unresolved above above"),
        ("exact", 1.0, "unresolved unresolved unresolved unresolved"),
        ("upper bound", 2.0, "unresolved unresolved unresolved unresolved"),  # As once stored.
    ],
)
def test_a_verdict_holds_for_every_delta_that_its_kind_allows(kind, bound, verdicts):
    facts = {"delta_kind": kind, "p_plus_bound": bound}
    rates = 0.0005, 0.09, 0.105, 0.5
    rows = [record(10**6, int(10**6 * p), 400_000, facts=facts | _mitigated(p)) for p in rates]
    frame = to_frame(rows)
    assert list(frame.p_plus_verdict) == list(frame.p_plus_mitigated_verdict) == verdicts.split()
    assert set(frame.p_minus_verdict) == {"within"}  # Its bound does not rest on Δ.


def _mitigated(p_plus):
    return {"p_plus_mitigated": p_plus, "p_plus_mitigated_high": p_plus + 1e-4}


@pytest.mark.parametrize("segments", [1, 2])
def test_the_general_protocol_is_within_a_loose_bound_only_under_the_subtractions_part(segments):
    least, bound = (1 - (1 - BOUND - addition) ** segments for addition in (0, 0.2))
    facts = {"delta_kind": "upper bound", "p_minus_bound": bound}
    rows = [
        record(minus=int(10_000 * p), facts=facts, protocol="general", segments=segments)
        for p in (least - 0.03, least + 0.03, bound + 0.03)
    ]
    assert list(to_frame(rows).p_minus_verdict) == ["within", "unresolved", "above"]


def test_nothing_agrees_with_a_bound_of_1():
    facts = {"p_minus_bound": 1.0, "fidelity": 0.5}
    row = to_frame([record(minus=4000, facts=facts, protocol="general")]).iloc[0]
    assert row.p_minus_verdict == "unresolved"
    assert pd.isna(row.false_agreement)
