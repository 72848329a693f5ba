"""The benchmarks are too long to run here, but what they reach into must exist."""

import runpy
from pathlib import Path

SCRIPTS = Path(__file__).parents[1] / "scripts"


def test_the_stages_that_the_benchmark_of_studies_times_exist():
    stages = runpy.run_path(str(SCRIPTS / "benchmark_studies.py"))["STAGES"]
    places = [place for places in stages.values() for place in places]
    assert places
    assert [place for place in places if not hasattr(*place)] == []
