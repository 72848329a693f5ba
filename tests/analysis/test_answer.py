"""What comes first: the answer, its cautions, its figure and its columns."""

import re

import pandas as pd
import pytest
from matplotlib.figure import Figure

from lcusim import InputError
from lcusim.analysis import compact, plot_column, summary
from lcusim.analysis.answer import answer
from lcusim.analysis.arrangement import labels, varied
from lcusim.analysis.cautions import cautions
from lcusim.analysis.gallery import answering, plates
from lcusim.analysis.observables import site_maps
from lcusim.analysis.opening import studied
from lcusim.analysis.phrasing import where
from lcusim.analysis.table import column_names, to_frame
from tests.analysis.records import record


@pytest.fixture(scope="module")
def rates():
    """P- is far under its bound of 0.4375, at it, and far over it."""
    rows = enumerate([3500, 4375, 5000], 1)
    return to_frame(record(minus=n, time=time, facts={"fidelity": 0.9}) for time, n in rows)


@pytest.fixture(scope="module")
def sites():
    """Every shot measures 1. The exact value is site + time / 10, and is missing at time 2."""

    def point(site, time):
        facts = {"expectation_exact": site + time / 10}
        if time == 2:
            facts = {"expectation_exact": None, "noiseless_note": "P₊ does not converge."}
        keys = {"observable": f"Z{site}", "site": site, "pattern": "Z{i}"}
        return record(minus=4300, time=time, facts=facts, **keys)

    return to_frame(point(site, time) for time in (3, 1, 2) for site in (0, 1))


def test_the_answer_accounts_for_every_row(rates):
    subtraction, _, noise = answer(rates)
    assert "of 0.35 to 0.5, which is within the Childs-Wiebe bound of 0.438 in 1 of" in subtraction
    assert "above it in 1; in the other row there are too few shots to tell" in subtraction
    assert "lower in 1 of 3 rows and higher in 1, by up to 0.08" in noise


def test_the_answer_says_which_rows_have_an_exact_value(sites):
    first, second, _ = answer(sites)
    assert "Z{i} lies up to 0.9 from exact evolution" in first
    assert "in the 4 of 6 rows with an exact value" in first
    assert re.search(r"against an exact 0.100+ \(time 1, observable Z0\)", second)


@pytest.mark.parametrize(
    ("key", "value", "names"),
    [
        ("base", "omelyan_2", ["default base", "omelyan_2"]),
        ("weights", "fit", ["default weights", "weights fit"]),
        ("max_one_norm", 1.5, ["no max one norm", "max one norm 1.5"]),
    ],
)
def test_a_key_that_is_swept_against_its_default_is_varied(rates, key, value, names):
    frame = rates.head(2).assign(time=1.0, **{key: [None, value]})
    assert varied(frame) == [key]
    assert list(labels(frame, [key])) == names
    assert where(frame, frame.iloc[0]) == f" ({names[0]})"
    assert re.search(f"= (default|none) and {value}", studied(frame))


def test_trotter_is_met_with_its_own_base_and_step_count(rates):
    frame = rates.assign(
        method=["trotter", "trotter", "lcu"],
        time=1.0,
        base=[None, "omelyan_2", "omelyan_2"],
        steps=["(6,)", "(6,)", "(1, 2, 6)"],
        state_error=[0.3, 0.1, 0.2],
    )
    assert answer(frame)[0].endswith("lcu is less accurate.")
    assert "none is compared" in answer(frame.assign(time=[1.0, 1.0, 2.0]))[0]


def test_a_comparison_admits_the_rows_that_it_leaves_out(rates):
    frame = rates.assign(
        method=["trotter", "lcu", "lcu"], time=[1.0, 1.0, 2.0], state_error=[0.3, 0.1, 0.9]
    )
    assert "more accurate (only 1 of its 2 rows could be compared)" in answer(frame)[0]


def test_a_rate_without_a_verdict_is_not_passed_over(rates):
    frame = rates.assign(p_minus_verdict=["within", None, None])
    assert "of 0.35, in the 1 of 3 rows with a verdict, which is within" in answer(frame)[0]


def test_a_narrow_interval_keeps_its_digits(sites):
    rows = sites.assign(expectation=1e-4, expectation_low=-2e-4, expectation_high=4e-4)
    assert "is 0.00010 (95% interval -0.00020 to 0.00040)" in answer(rows)[1]
    assert "0.00010  -0.00020 to 0.00040" in summary(rows)


def test_rounding_is_not_given_as_the_formulas_error(sites):
    assert "no more than rounding" in answer(sites.assign(observable_error_noiseless=1e-16))[0]


def test_a_lost_observable_and_the_general_protocol_are_named(rates):
    (lost,) = cautions(rates.assign(expectation=[1.0, None, 1.0]))
    assert "observable in 1 of 3 rows (time 2)" in lost
    assert "counts every failure" in cautions(rates.assign(protocol="general"))[0]


def test_a_map_invents_no_even_times_and_no_pattern(sites):
    noise = {"expectation": 0.05, "expectation_low": 0.0, "expectation_high": 0.1}
    rows = sites.assign(time=sites["time"] ** 3, expectation_exact=0.0, **noise)
    ax = site_maps([("", rows)]).axes[0]
    assert "not to scale" in ax.get_xlabel()
    assert ax.collections[0].get_clim() == pytest.approx((-0.2, 0.2))


def test_the_terminal_is_narrow_plain_and_in_order(sites):
    text = summary(sites)
    assert text.isascii() and max(map(len, text.splitlines())) <= 100
    assert not re.search(r"P- is|\*|none of|n\.s\.", text)
    parts = ["Studied", "Answer", "missing in 2 of 6 rows. P+ does not converge", "Details"]
    assert sorted(parts, key=text.index) == parts


def test_truncation_and_estimates_are_named(rates):
    assert cautions(rates) == []
    wide = rates.assign(
        discarded_weight=[1e-5, 2e-4, None],
        bond=[8, 32, None],
        discarded_weight_noiseless=3e-9,
        expectation_uncertainty=4e-3,
        delta_kind="upper bound",
    )
    shots, references, delta = cautions(wide)
    assert re.search("in 2 of 3 rows .* up to 2.0e-04 .* up to 32", shots)
    assert re.search("up to 3.0e-09 .* uncertain by up to 4.0e-03", references)
    assert re.search(r"P\+ is not exact.* upper limit", delta)


def test_agreement_that_proves_nothing_is_marked(rates):
    spoiled = rates.assign(false_agreement=pd.array([True, False, False]))
    assert "proves nothing in 1 of 3 rows" in cautions(spoiled)[0]
    assert summary(spoiled).count("within (too noisy)") == 1


def test_a_constant_gets_no_figure(rates):
    assert {it.name for it in plates(rates)} == {"rates", "observables", "errors"}
    changing = rates.assign(two_qubit_gates=[40, 50, 60], fidelity=[0.9, 0.8, 0.7])
    assert {"costs", "fidelity"} < {it.name for it in plates(changing)}


def test_sites_are_mapped_against_time(sites):
    figures = {it.name: it.figure for it in plates(sites)}
    exact = figures[answering(sites)[0]].axes[0]
    assert [it.get_text() for it in exact.get_xticklabels()] == ["1", "2", "3"]
    assert exact.collections[0].get_array().tolist() == [[0.1, None, 0.3], [1.1, None, 1.3]]
    panels = [(ax.get_xlabel(), ax.get_ylabel()) for ax in figures["sites"].axes]
    assert panels == [("Time $t$", "⟨Z0⟩"), ("Time $t$", "⟨Z1⟩")]


def test_no_line_is_drawn_where_a_value_is_missing(sites):
    ax = plot_column(sites[sites.site == 0], "expectation", Figure().add_subplot())
    dashed = next(it for it in ax.lines if it.get_linestyle() == "--")
    assert pd.isna(dashed.get_ydata()).tolist() == [False, True, False]
    (alone,) = (it for it in ax.lines if it.get_marker() == "_")
    assert alone.get_xydata().tolist() == [[1, 0.1], [3, 0.3]]


def test_the_columns_that_matter_come_first_and_none_is_lost(rates, sites):
    assert list(rates.columns[:2]) == ["time", "p_minus"]
    assert list(sites.columns[:3]) == ["time", "observable", "expectation"]
    assert sorted(rates.columns) == sorted(column_names())
    view = compact(rates)
    assert type(view) is pd.DataFrame and len(view.columns) < 15
    pd.testing.assert_frame_equal(view, rates[view.columns])
    with pytest.raises(InputError, match="lacks the column"):
        compact(view)
