"""What a study asks, judged from its sweep. The answer, first figure and first columns follow."""

from enum import Enum, auto

import pandas as pd

from lcusim.methods import BASELINE
from lcusim.studies.definition.point import DEFAULTS


class Question(Enum):
    """The kinds of study."""

    ALGORITHM = auto()  # Does the whole algorithm keep its promises?
    METHODS = auto()  # Which method is more accurate than Trotter?
    BUDGET = auto()  # Which source of noise costs the most?
    OBSERVABLES = auto()  # How near is the observable to exact evolution?
    RATES = auto()  # Do the failure rates keep to the paper's bounds?


def question_of(frame: pd.DataFrame) -> Question:
    """The first kind of study that fits `frame`."""
    if frame["plan_segments"].notna().all():
        return Question.ALGORITHM
    methods = set(frame["method"][frame["observable_error"].notna()])
    if BASELINE in methods and len(methods) > 1:
        return Question.METHODS
    if single_sources(frame)["noise_source"].nunique() > 1:
        return Question.BUDGET
    has_rates = (frame["p_minus"].notna() & (frame["one_norm"] > 1)).any()
    if frame["expectation"].notna().any() and (names_observable(frame) or not has_rates):
        return Question.OBSERVABLES
    return Question.RATES


def names_observable(frame: pd.DataFrame) -> bool:
    """Whether the study chose an observable, in place of the default one."""
    return bool(frame["observable"].dropna().ne(DEFAULTS["observable"]).any())


def single_sources(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a fidelity, and only one source of noise."""
    return frame[frame["fidelity"].notna() & frame["noise_source"].ne("all")]
