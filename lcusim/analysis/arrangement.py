"""What a sweep varied, and how to spread that over an axis, colours and panels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from lcusim.analysis.figures import COLORS
from lcusim.methods import METHODS, CircuitMethod
from lcusim.studies.definition.point import (
    MITIGATION_KEYS,
    NOISE_KEYS,
    SITE_KEYS,
    Point,
    ignored_keys,
)

SWEEP_KEYS = tuple(key for key in Point.model_fields if key != "model")
MAX_PANELS = 8
_MAX_OBSERVABLES = 12  # Panels, in a figure that gives each observable its own.
MAX_POINTS = 60  # A panel with more is split if it can be, and otherwise drawn with small markers.

# Keys that move the noiseless values and the bounds. A panel is clearest with these held fixed.
_PROBLEM = (
    *("hamiltonian", "steps", "chi", "time", "segments", "initial_state", "observable", "pattern"),
    *("base", "max_one_norm", "weights"),
)
_AXES = (
    *NOISE_KEYS,
    "epsilon",
    "time",
    "beta",
    "segments",
    "twirl",
    "max_qubits",
    "max_one_norm",
    "chi",
)
_SELF_EXPLAINING = (
    *("study", "hamiltonian", "method", "protocol", "device", "backend", "gate", "pattern"),
    *("transformer", "base"),
)
# These are empty by default. Where the method obeys them, an empty cell is a value like any other.
_UNSET = {
    **dict.fromkeys(("base", "weights", "gate", "max_qubits", "keep_gates"), "default"),
    **dict.fromkeys(("max_one_norm", "pin", "exclude", "transformer"), "none"),
}


@dataclass(frozen=True)
class Arrangement:
    """The key along the axis, and the keys that tell series and panels apart.

    A sweep is `crowded` when these cannot tell every row from the others.
    """

    x: str
    series: tuple[str, ...] = ()
    panels: tuple[str, ...] = ()
    crowded: bool = False


def model_columns(names: Iterable[str]) -> list[str]:
    """Those that hold a model's parameter, such as `model_h`."""
    return [name for name in names if str(name).startswith("model_")]


def has_circuits(frame: pd.DataFrame) -> pd.Series:
    """Whether each row's method runs circuits."""
    names = [name for name, method in METHODS.items() if isinstance(method, CircuitMethod)]
    return frame["method"].isin(names)


def was_mitigated(frame: pd.DataFrame) -> pd.Series:
    """Whether each row has mitigated values, or a note on why it has none."""
    return frame["p_success_mitigated"].notna() | frame["mitigation_note"].notna()


def sweep_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that say what was asked. The observable stands for its site and pattern too."""
    first, *rest = (key for key in SWEEP_KEYS if key not in SITE_KEYS)
    return [first, *model_columns(frame), *rest]


def varied(frame: pd.DataFrame) -> list[str]:
    """The keys that take more than one value in `frame`."""
    parameters = model_columns(frame)

    def varies(key: str) -> bool:
        return values_of(frame, key).nunique(dropna=key not in parameters) > 1

    keys = ("study", *sweep_columns(frame), "backend", "seed")
    return [key for key in keys if key in frame and varies(key)]


def values_of(frame: pd.DataFrame, key: str) -> pd.Series:
    """The column `key`, with a word where it was left unset. It stays empty where it is ignored."""
    if key not in _UNSET:
        return frame[key]
    obeying = [name for name, method in METHODS.items() if key not in ignored_keys(method)]
    is_unset = frame[key].isna() & frame["method"].isin(obeying)
    return frame[key].astype(object).mask(is_unset, _UNSET[key])


def arrange(
    frame: pd.DataFrame, *, x: str | None = None, max_panels: int = MAX_PANELS
) -> Arrangement:
    """Put the richest numeric key along x, then fill panels until the series fit the palette."""
    keys, parameters = varied(frame), model_columns(frame)
    if "initial_state" in keys and frame["initial_state"].str.fullmatch("0+").all():
        keys.remove("initial_state")  # It only follows the system's size.
    if "observable" in keys and x != "observable" and _all_on_sites(frame):
        keys.remove("observable")
        keys += [key for key in ("pattern", "site") if frame[key].nunique() > 1]
    if x is None:
        complete = [key for key in keys if frame[key].notna().all()]
        axes = [k for k in (*parameters, "site") if k in complete and frame[k].dtype.kind in "fi"]
        axes += [key for key in _AXES if key in complete and frame[key].nunique() > 2]
        x = max(axes or complete or ["device"], key=lambda key: frame[key].nunique())
    problem = (*_PROBLEM, *parameters)
    rest = sorted((key for key in keys if key != x), key=lambda key: key not in problem)

    def count(chosen: Sequence[str]) -> int:
        return len(frame[list(chosen)].drop_duplicates()) if chosen else 1

    panels: list[str] = []
    for key in rest:
        needed = count([other for other in rest if other not in panels]) > len(COLORS)
        needed |= len(frame) > MAX_POINTS * count(panels)
        limit = max_panels if needed else min(max_panels, 4) if key in problem else 0
        if count([*panels, key]) <= limit:
            panels.append(key)
    series = [key for key in rest if key not in panels]
    if count(series) <= len(COLORS):
        return Arrangement(x, tuple(series), tuple(panels))
    few = [
        key for key in ("device", "method", *rest) if key in rest and count([key]) <= len(COLORS)
    ]
    return Arrangement(x, tuple(few[:1]), crowded=True)


def arrange_by_observable(frame: pd.DataFrame) -> Arrangement | None:
    """A panel for each observable against what else was swept, if there is room for that."""
    room = _MAX_OBSERVABLES // frame["observable"].nunique()
    others = frame.assign(observable="", site=None, pattern=None)
    if room in (0, _MAX_OBSERVABLES) or not varied(others):
        return None
    each = arrange(others.drop_duplicates(varied(others)), max_panels=room)
    return None if each.crowded else replace(each, panels=("observable", *each.panels))


def _all_on_sites(frame: pd.DataFrame) -> bool:
    return set(SITE_KEYS) <= set(frame) and bool(frame["site"].notna().all())


def labels(frame: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    """Each row's values of `keys` in words, as categories in the order they first appear."""
    columns = [values_of(frame, key) for key in keys]
    rows = zip(*columns, strict=True) if keys else [()] * len(frame)
    text = [", ".join(phrases(dict(zip(keys, row, strict=True)))) for row in rows]
    return pd.Series(pd.Categorical(text, categories=list(dict.fromkeys(text))), index=frame.index)


def phrases(values: Mapping[str, object]) -> list[str]:
    """Each value in words. Of the mitigations, only those in use are named, if any is."""
    known = {key: value for key, value in values.items() if not pd.isna(value)}
    unused = [key for key in known if key in MITIGATION_KEYS and not known[key]]
    words = [describe(key, value) for key, value in known.items() if key not in unused]
    if unused and len(unused) == len(known.keys() & MITIGATION_KEYS):
        *others, last = (key.replace("_", " ") for key in unused)
        words.append(f"without {', '.join(others)} or {last}" if others else f"without {last}")
    return words


def key_name(key: str) -> str:
    """A key in words: `noise scale`."""
    return key.replace("_", " ")


def describe(key: str, value: object) -> str:
    """One key's value in words: `time 0.5`, or just `rainbow`."""
    if key.startswith("model_"):
        return f"{key.removeprefix('model_')} = {shown(value)}"
    if _UNSET.get(key) == shown(value):
        return f"{'no' if value == 'none' else value} {key_name(key)}"
    if key in MITIGATION_KEYS and shown(value) == "True":
        return key.replace("_", " ")
    return shown(value) if key in _SELF_EXPLAINING else f"{key.replace('_', ' ')} {shown(value)}"


def shown(value: object) -> str:
    """A key's value on one line, without control characters."""
    if pd.isna(value):
        return "-"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return "".join(char if char.isprintable() else " " for char in text)


def shortened(text: str, width: int) -> str:
    """`text` with its middle left out if it is longer than `width`."""
    half = (width - 3) // 2
    return text if len(text) <= width else f"{text[:half]}...{text[-half:]}"
