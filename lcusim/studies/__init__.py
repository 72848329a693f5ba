"""From a study file to stored counts."""

from lcusim.backends.engine import EngineError
from lcusim.studies.collection import collect, dry_run
from lcusim.studies.forecast import Forecast
from lcusim.studies.results import Record, Results, load_records
from lcusim.studies.run import TasksFailed
from lcusim.studies.store import write_atomically
from lcusim.studies.study import load_study

__all__ = [
    "EngineError",
    "Forecast",
    "Record",
    "Results",
    "TasksFailed",
    "collect",
    "dry_run",
    "load_records",
    "load_study",
    "write_atomically",
]
