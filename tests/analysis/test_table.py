import csv
import io
import re
from pathlib import Path

import pandas as pd
import pytest

from lcusim.analysis import summary
from lcusim.analysis.table import column_names, to_csv, to_frame
from tests.analysis.records import record


def test_the_manual_describes_every_column():
    page = (Path(__file__).parents[2] / "docs" / "columns.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"`([\w…]+)`", page))
    rates = "^p_(plus|minus|success)(?=_)"
    assert [c for c in column_names() if not {c, re.sub(rates, "…", c)} & listed] == []


def test_an_empty_table_keeps_its_columns():
    assert tuple(to_frame([]).columns) == column_names()
    assert "No point" in summary(to_frame([]))


def test_noise_keys_are_empty_off_the_simulator():
    frame = to_frame([record(), record(backend="engine:project/willow")])
    assert frame.noise_scale.isna().tolist() == [False, True]
    assert frame.noise_source.isna().tolist() == [False, True]


@pytest.mark.parametrize("text", ["=1+1", "+cmd", "-2", "@SUM(A1)", "\t=1", " =1", "'quoted"])
def test_formulas_stay_text_in_the_csv(text):
    frame = to_frame([record(hamiltonian=text, time=-0.5, initial_state="010")])
    (row,) = csv.DictReader(io.StringIO(to_csv(frame)))
    assert row["hamiltonian"] == "'" + text
    assert (row["time"], row["initial_state"], row["successes"]) == ("-0.5", "010", "10000")
    assert frame.hamiltonian[0] == text


def test_the_csv_holds_the_same_numbers_and_awkward_text():
    frame = to_frame([record(plus=3, minus=4321, hamiltonian='a,"b"\rc\n=d'), record()])
    read = pd.read_csv(io.StringIO(to_csv(frame), newline=""), float_precision="round_trip")
    same = ["hamiltonian", "steps", *frame.select_dtypes("number").columns]
    pd.testing.assert_frame_equal(read[same], frame[same], check_exact=True)


def test_the_summary_is_short_and_free_of_control_characters():
    rows = [record(minus=4000, time=t / 10, hamiltonian=f"\x1b[2J{t % 2}") for t in range(500)]
    text = summary(to_frame(rows))
    assert "475 more rows" in text
    assert "within its bound in all 500 rows" in text
    assert len(text.splitlines()) < 120
    assert "\x1b" not in text
