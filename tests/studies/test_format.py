"""A folder stored in format 1, which every release must read. It is never to be regenerated."""

import shutil
from pathlib import Path

import pandas as pd

import lcusim
from lcusim.studies import load_records
from tests.studies.support import collect, log_lines

STORED = Path(__file__).with_name("format-1")


def test_its_table_reads_as_on_the_day_it_was_stored():
    expected = pd.read_csv(STORED / "expected.csv")
    found = lcusim.load_results(STORED)[expected.columns]
    found = found.astype(expected.dtypes.to_dict())
    pd.testing.assert_frame_equal(found, expected)


def test_its_bits_and_failures_are_read():
    results = load_records(STORED)
    assert [failure.message for failure in results.failures] == ["This point was made to fail."]
    (bits,) = results.records[0].bits()["main"]
    assert bits.measurements["system"].shape == (40, 2)


def test_it_can_be_continued_without_losing_anything(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "out")
    before = load_records(out)
    (tmp_path / "chain.toml").write_text(before.study.text)
    after = collect(tmp_path / "chain.toml", out)
    assert (after.unfinished, after.records[:2]) == (0, before.records[:2])
    assert log_lines(out)[: len(log_lines(STORED))] == log_lines(STORED)
