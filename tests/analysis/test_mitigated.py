"""Shifts, mitigated values and shared shots, in the tables, the findings and the plots."""

import re

import pytest
from matplotlib.figure import Figure

from lcusim.analysis import findings, plot_against_bound, plot_column, summary
from lcusim.analysis.arrangement import labels
from lcusim.analysis.gallery import plates
from lcusim.analysis.report import write_report
from lcusim.analysis.table import to_frame
from lcusim.studies import collect
from tests.analysis.records import BOUND, record


def mitigated(rate, value, half):
    ends = {"": value, "_low": value - half, "_high": value + half}
    return {f"{rate}_mitigated{end}": it for end, it in ends.items()}


@pytest.fixture
def shifted():
    """As from hardware, without a fidelity. The noiseless P- is 0.43."""
    rows = enumerate([3500, 4300, 5000], 1)
    return to_frame(record(minus=n, time=time, backend="engine:p/w") for time, n in rows)


@pytest.fixture
def frame():
    """A row that is resolved, one whose P+ is not, and one without an estimate."""
    common = mitigated("p_minus", 0.4312, 0.0015) | mitigated("p_success", 0.56, 0.002)
    facts = [
        common | mitigated("p_plus", 0.004, 0.0005) | {"discarded_share": 0.07},
        common | mitigated("p_plus", -0.0001, 0.0005) | {"discarded_share": 0.08},
        {"mitigation_note": "Too noisy.", "discarded_share": 0.4},
    ]
    return to_frame(
        record(plus=200, minus=3500, time=time, mitigate=True, facts=it)
        for time, it in enumerate(facts, 1)
    )


def bars(ax):
    """The broad bars, as (x, from, to)."""
    broad = [it for it in ax.collections if it.get_linewidth()[0] > 2]
    return sorted((x, a, b) for it in broad for (x, a), (_, b) in it.get_segments())


def test_a_shift_is_stated_on_either_side_of_the_bound(shifted):
    low, same, high = summary(shifted).split("fails (P-)\n")[1].splitlines()[1:4]
    assert re.search(r"0\.3500 +0\.4300 +-0\.0800 +0\.4375 +within", low)
    assert re.search(r"0\.4300 +0\.4300 +none seen ", same)
    assert re.search(r"0\.5000 +0\.4300 +\+0\.0700 +0\.4375 +above", high)
    text = " ".join(findings(shifted))
    assert "lower in 1 of 3 rows and higher in 1." in text
    assert "largest shift is -0.08, from 0.43 to 0.35 (time 1)" in text


def test_a_shift_is_drawn(shifted):
    assert bars(plot_column(shifted, "p_minus", Figure().add_subplot())) == [
        (1, 0.43, 0.35),
        (3, 0.43, 0.5),
    ]
    first, _ = bars(plot_against_bound(shifted, "p_minus", Figure().add_subplot()))
    assert first == pytest.approx((1, 0.43 / BOUND, 0.35 / BOUND))


def test_nothing_is_said_of_what_is_not_there():
    assert not re.search("shift|itigat|share", summary(to_frame([record(minus=4300)])))


def test_mitigated_values_stand_beside_the_raw_ones(frame):
    _, minus, plus = (it.splitlines() for it in summary(frame).split("after mitigation\n"))
    assert re.search(r"0\.3500 +0\.4312 \+/- 0\.0015 +0\.4300 +0\.4375 +within", minus[1])
    assert re.search(r"2\.00e-02 +0\.00400 \+/- 0\.00050 .* above", plus[1])
    assert "no estimate [1]" in minus[3] and "no estimate [1]" in plus[3]
    assert "[1] Too noisy." in summary(frame)
    text = " ".join(findings(frame))
    assert "holds the noiseless value in both rows" in text
    assert "0.0012, against 0.08 before" in text
    assert "By that interval the rate is above 0 in 1 of 2 rows" in text
    assert "Mitigated values are missing in 1 of 3 rows (time 3). Too noisy." in text
    assert "discarded 7.0% to 40.0%" in text


def test_a_method_without_a_p_minus_shows_its_mitigated_success():
    row = record(minus=900, method="amplified", facts=mitigated("p_success", 0.99, 0.012))
    assert re.search(r"0\.9100 +0\.990 \+/- 0\.012", summary(to_frame([row])))


def test_a_mitigated_rate_that_may_be_zero_is_drawn_as_a_limit(frame):
    ax = plot_column(frame, "p_plus", Figure().add_subplot())
    drawn = [it for it in ax.lines if it.get_mfc() == "white" and len(it.get_xdata())]
    assert [it.get_xydata().tolist() for it in drawn] == [[[1, 0.004]], [[2, pytest.approx(4e-4)]]]
    assert {"raw", "mitigated", "mitigated: 95% upper limit"} < {*ax.get_legend_handles_labels()[1]}
    assert "Too noisy." in next(plates(frame)).caption


def test_a_mitigated_verdict_needs_more_than_the_95_percent_interval():
    rows = [record(facts=mitigated("p_minus", BOUND + it, 0.002)) for it in (-0.01, 0.0022, 0.01)]
    assert to_frame(rows).p_minus_mitigated_verdict.tolist() == ["within", "unresolved", "above"]


def test_rows_that_share_their_shots_count_once():
    shared = to_frame(record(minus=4540, observable=f"{n} Z") for n in range(1, 201))
    apart = to_frame(record(minus=4540, observable=f"{n} Z", time=n) for n in range(1, 201))
    assert (set(shared.p_minus_verdict), set(apart.p_minus_verdict)) == ({"above"}, {"unresolved"})
    text = " ".join(findings(shared))
    assert "200 rows therefore count as 1" in text
    assert "(P-) is above its bound." in text


def test_a_series_is_named_by_the_mitigations_in_use():
    keys = [{}, {"twirl": "all"}, {"twirl": 8, "check_copies": True}]
    names = labels(to_frame(record(**it) for it in keys), ["twirl", "check_copies"])
    assert list(names) == ["without twirl or check copies", "twirl all", "twirl 8, check copies"]


@pytest.mark.slow
def test_the_report_of_a_mitigated_study(tmp_path):
    sweep = {"hamiltonian": "ising:n=2", "method": ["lcu", "classical"], "observable": "Z{i}"}
    sweep |= {"device": "willow_pink", "noise_scale": [1, 30], "mitigate": True}
    collect({"shots": 100_000, "sweep": sweep}, tmp_path, workers=1)
    row = write_report(tmp_path).iloc[0]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    tables = (page.split(it)[1] for it in ("(P₋), after mitigation</h2>", "The observable</h2>"))
    shown = [float(re.search(r"<td>([-\d.]+) ± ", table)[1]) for table in tables]
    assert shown == pytest.approx([row.p_minus_mitigated, row.expectation_mitigated], abs=1e-3)
    assert "no estimate [1]" in page
    assert "8 rows therefore count as 4" in page
