"""`run_study`: the whole trip, from a study to its table and its report."""

import os
from typing import Any

import pandas as pd

from lcusim.analysis.report import write_results
from lcusim.analysis.table import to_frame
from lcusim.studies import TasksFailed, collect
from lcusim.studies.definition.study import StudyLike


def run_study(study: StudyLike, out: str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    """Run a study, write its report, and return its table of results.

    A study is a sweep over Hamiltonians, formulas, times, devices and other settings. Each
    combination of values is called a point, and gives a row of the table. The folder keeps every
    shot, so a second call runs only what is still missing.

    Args:
        study: The path of a TOML study file, or a mapping of the same shape. A mapping may hold
            objects, such as a `Hamiltonian` or a Cirq circuit, in place of names.
        out: The folder for the results, which is created if need be. Beside the stored counts it
            gets `results.csv`, `figures/` and `report.html`.
        **options: The keyword arguments of `lcusim.studies.collect`, such as `workers` and
            `progress`.

    Returns:
        The table that `load_results` would read from the folder.

    Raises:
        InputError: If the study, the folder or an option cannot be used, new jobs for a processor
            were not permitted with `submit`, or the report cannot be written.
        TasksFailed: If some points fail. The others are still stored and reported, and the
            exception's `frame` holds their table.
        EngineError: If Quantum Engine stops a run on a processor. What finished is stored.
        OSError: If the counts cannot be written.

    Examples:
        >>> import lcusim
        >>> sweep = {"hamiltonian": "ising:n=2", "steps": [1, 4], "time": 0.5}
        >>> frame = lcusim.run_study({"shots": 1000, "sweep": sweep}, "chain", progress=False)
        >>> print(frame[["time", "shots", "p_minus_bound"]].round(2))
           time  shots  p_minus_bound
        0   0.5   1000           0.22
    """
    try:
        results = collect(study, out, **options)
    except TasksFailed as error:
        error.frame = write_results(error.results, out) if error.results.records else to_frame([])
        raise
    return write_results(results, out)
