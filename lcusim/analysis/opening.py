"""What was studied, in words."""

from typing import NamedTuple

import pandas as pd

from lcusim.analysis.arrangement import key_name, shortened, shown, sweep_columns, values_of, varied
from lcusim.analysis.phrasing import joined
from lcusim.analysis.sharing import shared_shots
from lcusim.methods import METHODS
from lcusim.studies.definition.point import DEFAULTS
from lcusim.wording import plural, span

_LISTED_VALUES, _SPOKEN_VALUES = 12, 5
_ALWAYS = ("hamiltonian", "method", "steps", "chi", "time", "observable", "device")
_IN_FIRST_SENTENCE = ("hamiltonian", "initial_state", "time", "method", "steps", "device")


class Setting(NamedTuple):
    """A sweep key, whether it was varied, and its values as text."""

    key: str
    is_varied: bool
    values: str


def studied(frame: pd.DataFrame) -> str:
    """The system, the method and the device, and every other key that left its default."""

    def named(noun: str, key: str) -> str:
        return f"{noun}{'s' if frame[key].nunique() > 1 else ''} {_values(frame[key])}"

    qubits = span(frame["system_qubits"], ".0f")
    steps = f" with step counts {_values(frame['steps'])}" if frame["steps"].notna().any() else ""
    text = (
        f"{named('The Hamiltonian', 'hamiltonian')} ({qubits} qubit{'' if qubits == '1' else 's'})"
        f", evolved from {named('the state', 'initial_state')} for {named('time', 'time')}, by "
        f"{named('the method', 'method')}{steps}, on {named('the device', 'device')}."
    )
    asked = frame.assign(observable=frame["pattern"].fillna(frame["observable"]))
    others = [
        f"{key_name(key)} = {_values(values_of(asked, key))}"
        for key in _chosen_keys(frame)
        if key not in _IN_FIRST_SENTENCE
    ]
    return f"{text} Other settings: {'; '.join(others)}." if others else text


def scope(frame: pd.DataFrame) -> str:
    """How many rows and shots there are, and where the counts come from."""
    backends = [shown(name) for name in frame["backend"].unique()]
    source = f"Counts come from {joined(backends)}."
    if backends == ["simulator"]:
        source = "All counts are simulated; none come from hardware."
    used = set(frame["method"])
    notes = (getattr(it, "shots_note", "") for name, it in METHODS.items() if name in used)
    rows = plural(len(frame), "row") + (", one for each setting," if len(frame) > 1 else "")
    are_runs = frame["plan_segments"].notna().all()
    shots = "runs of the algorithm" + " each" * (len(frame) > 1) if are_runs else "shots a circuit"
    size = f"{rows} with {span(frame['shots'], ',')} {shots}."
    fitted = "Weights were fitted to each row's exact state, which flatters their errors."
    is_fitted = frame["fitted_weights"].notna().any()
    return " ".join(
        filter(None, [size, *shared_shots(frame), *notes, fitted if is_fitted else "", source])
    )


def settings(frame: pd.DataFrame) -> list[Setting]:
    """Each key that was varied, sets the problem or left its default. Varied ones come first."""
    swept, chosen, found = varied(frame), _chosen_keys(frame), []
    for key in sweep_columns(frame):
        text = [shown(value) for value in values_of(frame, key).dropna().unique().tolist()]
        if text and (key in _ALWAYS or key in chosen):
            if len(text) > _LISTED_VALUES:
                text = [*text[: _LISTED_VALUES - 2], "…", f"{text[-1]} ({len(text):,} values)"]
            found.append(Setting(key, key in swept, " · ".join(text)))
    return sorted(found, key=lambda setting: not setting.is_varied)


def _chosen_keys(frame: pd.DataFrame) -> list[str]:
    """The keys that some row has at another value than the default."""
    values = {key: frame[key].dropna().unique().tolist() for key in sweep_columns(frame)}
    return [key for key, each in values.items() if each and each != [DEFAULTS.get(key)]]


def _values(column: pd.Series) -> str:
    values = column.dropna().unique().tolist()
    words = [shortened(shown(value), 60) for value in values]
    if column.dtype.kind in "fi" and len(values) > 3:
        return f"{shown(min(values))} to {shown(max(values))} ({len(values):,} values)"
    if len(words) > _SPOKEN_VALUES + 2:
        words = [*words[:_SPOKEN_VALUES], f"{len(words) - _SPOKEN_VALUES:,} more"]
    return joined(words)
