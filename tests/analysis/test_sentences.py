from lcusim.analysis import findings
from lcusim.analysis.table import to_frame
from tests.analysis.records import outcomes, record


def said(*records):
    return " ".join(findings(to_frame(records)))


def test_verdicts_are_counted_and_the_worst_row_named():
    twin = {"twin": outcomes(10_000, 300, 4375)}
    rows = [
        record(plus=300, minus=minus, counts=twin, device=device)
        for device, minus in {"a": 4000, "b": 5000, "c": 6000}.items()
    ]
    text = said(*rows)
    assert "within its bound in 1 of 3 rows and above its bound in 2." in text
    assert "furthest above is 0.6 against 0.438 (c)" in text
    assert "In 3 unresolved rows noise alone causes more failures than the bound allows" in text
    assert "puts them at 0.03" in text


def test_the_error_budget_is_ranked():
    fidelities = {"all": 0.5, "decay": 0.9, "two_qubit": 0.7, "readout": 1.0}
    text = said(*(record(noise_source=s, facts={"fidelity": f}) for s, f in fidelities.items()))
    assert "are two_qubit (0.3), decay (0.1) and readout (0)" in text


def test_methods_are_compared_with_matching_trotter_rows():
    errors = {("lcu", 0): 0.001, ("trotter", 0): 0.01, ("lcu", 1): 0.3, ("trotter", 1): 0.1}
    rows = [
        record(method=m, noise_scale=s, facts={"state_error": e}) for (m, s), e in errors.items()
    ]
    assert "state's error, lcu is more accurate in 1 of 2 rows and less accurate in 1" in said(
        *rows
    )
    assert "Trotter" not in said(rows[0], rows[3])


def test_tiny_errors_are_still_compared_and_ties_are_named():
    errors = {"lcu": (1e-13, 0.2, 1e-16), "trotter": (5e-10, 0.1, 3e-16)}
    rows = [
        record(method=method, time=time, facts={"state_error": error})
        for method, each in errors.items()
        for time, error in enumerate(each)
    ]
    text = said(*rows)
    assert "more accurate in 1 of 3 rows, less accurate in 1 and too close to tell in 1" in text


def test_a_floor_that_sampling_explains_is_not_blamed():
    text = said(record(plus=12, counts={"twin": outcomes(10_000, 12, 4375)}))
    assert "noise alone" not in text
    assert "too few" in text


def test_a_loose_or_empty_bound_is_pointed_out():
    loose = "looser than the paper's"
    assert loose not in said(record(minus=4000, facts={"delta_kind": "exact"}))
    assert said(record(minus=4000, facts={"delta_kind": "upper bound"})).count(loose) == 1
    text = said(record(minus=4000, facts={"p_plus_bound": 2.0}))
    assert "(P+) is unresolved" in text and "the bound is 1 or more" in text
    assert "too few" not in text


def test_a_verdict_from_an_estimate_says_so():
    facts = {"delta_kind": "estimate", "p_plus_bound": 0.2}
    assert said(record(minus=4000, facts=facts)).count("rests on an estimate of Delta") == 1
    text = said(record(plus=500, minus=4000, facts=facts | {"delta_kind": "local estimate"}))
    assert "too rough for a verdict" in text and "too few" not in text


def test_nothing_is_said_of_a_subtraction_that_is_not_there():
    assert "P-" not in said(record(steps=[4], facts={"p_minus_bound": 0.0, "fidelity": 0.5}))


def test_a_bound_of_zero_is_not_blamed_on_the_shots():
    rows = (record(plus=0, facts={"p_plus_bound": bound}) for bound in (1e-9, 0.0))
    tiny, zero = (next(it for it in findings(to_frame([row])) if "(P+)" in it) for row in rows)
    assert "shots are too few" in tiny
    assert "shots are too few" not in zero
