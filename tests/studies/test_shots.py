"""The arithmetic of numbered shots."""

import random

from lcusim.studies.storage.spans import blocks, disjoint, reusable, to_measure, to_simulate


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
