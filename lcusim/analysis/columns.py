"""Which columns of a table matter most: its compact view, and the order of all of them."""

import pandas as pd

from lcusim.analysis.arrangement import varied
from lcusim.analysis.question import Question, question_of
from lcusim.errors import InputError

_RATE = ("", "_mitigated", "_exact", "_bound", "_verdict")
_RESULTS = {
    Question.ALGORITHM: ("error_max", "tries_max", "exponentials_max", "plan_segments"),
    Question.METHODS: ("observable_error", "state_error", "gates_per_accepted_shot"),
    Question.BUDGET: ("fidelity", "coherence", "p_minus", "p_minus_exact"),
    Question.OBSERVABLES: (
        *("expectation", "expectation_mitigated", "expectation_exact", "expectation_noiseless"),
        *("expectation_low", "expectation_high", "expectation_uncertainty"),
    ),
    Question.RATES: (
        *(f"p_minus{suffix}" for suffix in _RATE),
        "false_agreement",
        *(f"p_plus{suffix}" for suffix in _RATE),
    ),
}
# Of a wide table pandas prints both ends, so the last columns must be worth reading too.
_LAST = ("shots", "two_qubit_gates", "fidelity", "p_success")


def compact(frame: pd.DataFrame) -> pd.DataFrame:
    """The few columns of a table of results that say what was varied and what came out.

    The results are those that suit the study: the failure rates beside their bounds, a chosen
    observable beside its exact value, or the errors of the methods that it compares. Columns
    that are empty throughout are left out.

    Args:
        frame: A table from `load_results` or `run_study`, or some of its rows.

    Returns:
        A new DataFrame with the same rows, and with some of the columns under the same names.

    Raises:
        InputError: If `frame` lacks columns that a table of results has.

    Examples:
        >>> frame = lcusim.load_results("results/demo")
        >>> list(compact(frame).columns[:5])
        ['time', 'p_minus', 'p_minus_exact', 'p_minus_bound', 'p_minus_verdict']
    """
    try:
        names = [*_keys(frame), *_results(frame), "discarded_weight", "fidelity", "p_success"]
        return frame[_filled(frame, names)].copy()
    except KeyError as error:
        raise InputError(
            f"The table lacks the column {error}. Pass all the columns that load_results returns."
        ) from None


def useful_first(frame: pd.DataFrame) -> list[str]:
    """All the columns: those of the compact view first, and a few more that matter last."""
    if frame.empty:
        return list(frame.columns)
    first = _filled(frame, [*_keys(frame), *_results(frame)])
    last = [name for name in _filled(frame, list(_LAST)) if name not in first]
    return [*first, *(name for name in frame if name not in {*first, *last}), *last]


def _keys(frame: pd.DataFrame) -> list[str]:
    return varied(frame) or ["hamiltonian"]


def _results(frame: pd.DataFrame) -> list[str]:
    has_addition = frame["addition_flags"].gt(0).any()
    names = _RESULTS[question_of(frame)]
    return [name for name in names if has_addition or not name.startswith("p_plus")]


def _filled(frame: pd.DataFrame, names: list[str]) -> list[str]:
    return [name for name in dict.fromkeys(names) if frame.empty or frame[name].notna().any()]
