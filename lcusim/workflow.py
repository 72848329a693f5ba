"""`run_study`: the whole trip, from a study to its table and its report."""

import os
from typing import Any

import pandas as pd

from lcusim.analysis.report import write_results
from lcusim.analysis.table import to_frame
from lcusim.studies import TasksFailed, collect


def run_study(
    study: str | os.PathLike[str], out: str | os.PathLike[str], **options: Any
) -> pd.DataFrame:
    """Run what is missing of a study file in the folder `out`, and return its table of results.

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
