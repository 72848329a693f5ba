"""From a study file to stored counts."""

from lcusim.backends.engine import EngineError
from lcusim.studies.collection import collect, dry_run
from lcusim.studies.definition.study import load_study
from lcusim.studies.forecast import Forecast
from lcusim.studies.run import TasksFailed
from lcusim.studies.storage.results import Record, Results, load_records
from lcusim.studies.storage.store import write_atomically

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
