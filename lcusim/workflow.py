"""`run_study`: the whole trip, from a study to its table and its report."""

import os
from typing import Any

import pandas as pd

from lcusim.analysis.report import write_results
from lcusim.analysis.table import to_frame
from lcusim.studies import TasksFailed, collect
from lcusim.studies.definition.study import StudyLike


def run_study(study: StudyLike, out: str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    """Run what is missing of a study in the folder `out`, and return its table of results.

    `study` is the path of a TOML file, or a mapping of the same shape, which may hold objects:

        run_study({"sweep": {"hamiltonian": h, "initial_state": circuit, "time": [1, 2]}}, "out")

    The folder also gets `results.csv`, `figures/` and `report.html`. `options` are those of
    `lcusim.studies.collect`. If some points fail, the rest are still written, and the
    `TasksFailed` that is raised holds their table as `frame`.
    """
    try:
        results = collect(study, out, **options)
    except TasksFailed as error:
        error.frame = write_results(error.results, out) if error.results.records else to_frame([])
        raise
    return write_results(results, out)
