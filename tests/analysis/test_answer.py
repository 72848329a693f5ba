"""What comes first: the answer, its cautions, its figure and its columns."""

import re

import pandas as pd
import pytest
from matplotlib.figure import Figure

from lcusim import InputError
from lcusim.analysis import compact, plot_column, summary
from lcusim.analysis.answer import answer
from lcusim.analysis.cautions import cautions
from lcusim.analysis.gallery import answering, plates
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
    assert "against an exact 0.100 (time 1, observable Z0)" in second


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
