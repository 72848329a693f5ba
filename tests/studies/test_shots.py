"""The arithmetic of numbered shots."""

import itertools
import json
import random
import zlib

import pytest

from lcusim.studies.definition.task import SIMULATOR
from lcusim.studies.storage.ledger import Ledger, shots_in
from lcusim.studies.storage.spans import blocks, disjoint, reusable, to_measure, to_simulate
from lcusim.studies.storage.store import _SEAL


def test_any_history_of_runs_draws_the_blocks_of_a_fresh_run():
    rng = random.Random(0)
    for _ in range(300):
        stored = []
        for _ in range(5):
            shots = rng.choice([rng.randrange(1, 10 ** rng.randrange(1, 8)), 1000, 5000, 3 * 10**6])
            stored += to_simulate(stored, shots)
            drawn = [block for span in reusable(stored, shots) for block in blocks(span)]
            assert drawn == blocks((0, shots))
            assert to_simulate(stored, shots) == []


def test_a_top_up_keeps_every_whole_block():
    assert to_simulate([(0, 1000)], 5000) == [(1000, 5000)]
    assert to_simulate([(0, 2000), (2000, 2500)], 6000) == [(2000, 5000), (5000, 6000)]


def test_a_billion_shots_are_few_blocks():
    stops = [stop for _, stop in blocks((0, 10**9))]
    assert stops == [*(digit * 10**power for power in range(3, 9) for digit in (1, 2, 5)), 10**9]


@pytest.mark.parametrize(("version", "expected"), [(1, 7_500_000), (2, 2_000_000)])
def test_format_1_had_an_edge_at_every_million(tmp_path, version, expected):
    entry = {"format": version, "kind": "counts", "task": "t", "revision": "r"}
    stops = [0, 2_000_000, 3_000_000, 7_000_000, 7_500_000]
    with (tmp_path / "counts.jsonl").open("w") as log:
        for span in itertools.pairwise(stops):
            body = json.dumps(entry | {"span": span, "facts": {}, "counts": {}})[:-1]
            print(f"{body}{_SEAL.decode()}{zlib.crc32(body.encode())}}}", file=log)
    row = {"task": "t", "backend": SIMULATOR, "revision": "r", "shots": stops[-1]}
    assert shots_in(Ledger(tmp_path, [row]).counts(row)) == expected


def test_measuring_fills_exactly_the_gaps(monkeypatch):
    monkeypatch.setattr("lcusim.studies.storage.spans.LONGEST_SPAN", 7)
    rng = random.Random(1)
    for _ in range(300):
        stored = disjoint(tuple(sorted(rng.sample(range(60), 2))) for _ in range(rng.randrange(5)))
        shots = rng.randrange(1, 60)
        gaps = to_measure(stored, shots)
        have = [shot for span in stored for shot in range(*span)]
        assert len(have) == len(set(have))
        assert [s for gap in gaps for s in range(*gap)] == [
            s for s in range(shots) if s not in have
        ]
        assert all(0 < stop - start <= 7 for start, stop in gaps)
