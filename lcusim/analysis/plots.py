"""Plots of a table of results. Each draws into the caller's axes and returns them."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from lcusim.analysis.arrangement import MAX_POINTS, Arrangement, arrange, labels, shortened, shown
from lcusim.analysis.figures import COLORS, MARKERS, literal, new_axes
from lcusim.errors import InputError, check_choice

_NOISELESS, _BOUND, _DEPHASED, _FLOOR = "-", "--", ":", "-."
_ROUNDING = 1e-28  # A smaller probability is a zero, and would only stretch a logarithmic axis.
_ARROW = Path(  # A cap at the value, and an arrow down from it.
    [(-0.35, 0), (0.35, 0), (0, 0), (0, -1), (-0.25, -0.65), (0, -1), (0, -1), (0.25, -0.65)],
    [Path.MOVETO, Path.LINETO] * 4,
)


class Quantity(NamedTuple):
    """How to draw a column.

    Attributes:
        references: The lines beside it, each as its column, its name and its dashes.
        shows: Values that the axis always includes.
    """

    label: str
    log: bool = False
    references: tuple[tuple[str, str, str], ...] = ()
    shows: tuple[float, ...] = ()


def _rate(name: str, label: str, *more: tuple[str, str, str], log: bool = False) -> Quantity:
    lines = ((f"{name}_exact", "noiseless", _NOISELESS), (f"{name}_bound", "bound", _BOUND))
    return Quantity(label, log, (*lines, *more))


def _noiseless(name: str, label: str) -> Quantity:
    return Quantity(label, True, ((f"{name}_noiseless", "noiseless", _NOISELESS),))


QUANTITIES = {
    "p_plus": _rate(
        "p_plus", "An addition fails, $P_+$", ("p_plus_floor", "noise floor", _FLOOR), log=True
    ),
    "p_minus": _rate(
        "p_minus", "The subtraction fails, $P_-$", ("p_minus_dephased", "dephased flag", _DEPHASED)
    ),
    "p_success": _rate("p_success", "Success rate"),
    **{
        f"{rate}_{kind}": Quantity(
            f"{label}, {kind}", references=((f"{rate}_exact", "noiseless", _NOISELESS),)
        )
        for rate, label in {"p_success": "Success", "p_minus": "$P_-$", "p_plus": "$P_+$"}.items()
        for kind in ("corrected", "mitigated")
    },
    "expectation_mitigated": Quantity(
        "Observable, mitigated", references=(("expectation_noiseless", "noiseless", _NOISELESS),)
    ),
    "fidelity": Quantity("Fidelity of accepted state", shows=(0, 1)),
    "coherence": Quantity("Flag coherence", shows=(0, 1)),
    "expectation": Quantity(
        "Observable",
        references=(
            ("expectation_noiseless", "noiseless", _NOISELESS),
            ("expectation_exact", "exact evolution", _BOUND),
        ),
    ),
    "state_error": _noiseless("state_error", "State error (trace distance)"),
    "observable_error": _noiseless("observable_error", "Observable error"),
    "two_qubit_gates": Quantity("Two-qubit gates", shows=(0,)),
    "gates_per_accepted_shot": Quantity("Gates per accepted shot", shows=(0,)),
    "error_max": Quantity("Largest error", True, (("epsilon", "bound", _BOUND),)),
    "tries_max": Quantity(
        "Most attempts and corrections", True, (("tries_bound", "bound", _BOUND),)
    ),
    "exponentials_max": Quantity(
        "Most exponentials", True, (("exponentials_bound", "bound", _BOUND),)
    ),
}
_AXIS_LABELS = {
    "detuning": "Detuning (kHz)",
    "time": "Time $t$",
    "chi": r"$\chi$",
    "epsilon": r"$\epsilon$",
    "beta": r"$\beta$",
}


def plot_column(
    frame: pd.DataFrame, column: str, ax: Axes | None = None, *, x: str | None = None
) -> Axes:
    """Plot `column` with its 95% intervals, noiseless values and bounds, where it has them.

    The keys that vary, other than `x`, tell the series apart. Series are set slightly apart along
    x. On a logarithmic axis a rate with no count is an open triangle at its upper limit. A
    mitigated value is an open marker beside the raw one, and a pale bar joins a significantly
    shifted rate to its noiseless value.

    Args:
        frame: A table from `load_results` or `run_study`, or some of its rows.
        column: The numeric column to plot, such as "p_minus" or "expectation".
        ax: The axes to draw into. By default those of a new pyplot figure.
        x: The column along the horizontal axis. By default the key that the sweep varied most.

    Returns:
        The axes.

    Raises:
        InputError: If `column` or `x` is unknown, or `column` is empty or not numeric.

    Examples:
        >>> frame = lcusim.load_results("results/demo")
        >>> from matplotlib.figure import Figure
        >>> plot_column(frame, "expectation", Figure().add_subplot()).get_xlabel()
        'Time $t$'
    """
    rows = _with_values(frame, column, x)
    if rows[column].dtype.kind not in "fi":
        raise InputError(f"The column {column} is not numeric.")
    arrangement = arrange(rows, x=x, max_panels=1)
    ax = ax or new_axes()
    draw(ax, rows, column, arrangement, labels(rows, arrangement.series), rows[arrangement.x])
    _legend(ax)
    return ax


def plot_against_bound(
    frame: pd.DataFrame, rate: str, ax: Axes | None = None, *, x: str | None = None
) -> Axes:
    """Plot a failure rate divided by its bound, marked by verdict. Suits any number of rows.

    Args:
        frame: A table from `load_results` or `run_study`, or some of its rows.
        rate: "p_plus" for the additions, or "p_minus" for the subtraction.
        ax: The axes to draw into. By default those of a new pyplot figure.
        x: The column along the horizontal axis. By default the key that the sweep varied most.

    Returns:
        The axes.

    Raises:
        InputError: If `rate` or `x` is unknown, or no row has a verdict on a bound above 0.
    """
    check_choice("rate", rate, ("p_plus", "p_minus"))
    rows = _with_values(frame[frame[f"{rate}_bound"] > 0], f"{rate}_verdict", x)
    log = QUANTITIES[rate].log
    ax = ax or new_axes()
    ax.set(ylabel=f"{QUANTITIES[rate].label}, over its bound", yscale="log" if log else "linear")
    x = arrange(rows, x=x).x
    positions, _ = _x_axis(ax, x, rows[x])
    ratio, limit = (rows[column] / rows[f"{rate}_bound"] for column in (rate, f"{rate}_high"))
    unseen = (ratio == 0) & log
    for verdict, index in {"within": 0, "above": 1, "unresolved": 7}.items():
        if (chosen := rows[f"{rate}_verdict"] == verdict).any():
            look: dict[str, Any] = {"color": COLORS[index], "ms": 3, "alpha": 0.7, "label": verdict}
            ax.plot(positions[chosen & ~unseen], ratio[chosen & ~unseen], MARKERS[index], **look)
            _limits(ax, positions[chosen & unseen], limit[chosen & unseen], COLORS[index])
            ends = rows[[rate, f"{rate}_exact"]].div(rows[f"{rate}_bound"], axis=0)
            marked = rows.assign(position=positions, **ends)[chosen]
            _shifts(ax, marked, rate, COLORS[index], dense=len(rows) > MAX_POINTS)
    ax.axhline(1, ls=_BOUND, color="0.2", lw=0.9, label="bound", gid="key")
    _legend(ax)
    return ax


def draw(
    ax: Axes,
    rows: pd.DataFrame,
    column: str,
    arrangement: Arrangement,
    series: pd.Series,
    xs: pd.Series,
) -> None:
    """Draw one panel. `series` and `xs` span the whole figure, so that its panels agree."""
    quantity = QUANTITIES.get(column, Quantity(column.replace("_", " ").capitalize()))
    log = quantity.log and bool((rows.get(f"{column}_high", rows[column]) > 0).any())
    ax.set(ylabel=quantity.label, yscale="log" if log else "linear")
    positions, numeric = _x_axis(ax, arrangement.x, xs)
    rows = rows.assign(position=positions[rows.index]).sort_values("position", kind="stable")
    groups = [
        (index, name, rows[(series[rows.index] == name).to_numpy()])
        for index, name in enumerate(series.cat.categories)
    ]
    dense = len(rows) > MAX_POINTS
    paired = f"{column}_mitigated" in rows and bool(rows[f"{column}_mitigated"].notna().any())
    spacing, apart = (0.09, 0.02) if paired and not dense else (0.035, 0.0)  # In inches.
    if paired and numeric:
        ax.set_xmargin(0.09)
    for index, name, group in groups:
        aside = (index + 0.5) / len(groups) - 0.5  # So that equal values hide no series.
        if len(group):
            joined = numeric and not quantity.references and not arrangement.crowded
            group = group if numeric else group.assign(position=group["position"] + 0.6 * aside)
            label = name or ("raw" if paired else "measured")
            inches = (
                aside * min(spacing * len(groups), 0.05 if dense else 4 * spacing) if numeric else 0
            )
            with _nudged(ax, inches - apart):
                _points(ax, group, column, index, label, joined=joined, dense=dense)
                _shifts(ax, group, column, COLORS[index], dense=dense)
            if paired:
                with _nudged(ax, inches + apart):
                    _mitigated(ax, group, column, index, dense=dense)
    if not arrangement.crowded:
        for reference in quantity.references:
            _reference(ax, [(index, group) for index, _, group in groups], *reference, numeric)
    if numeric:
        ax.update_datalim([(positions.min(), 1), (positions.max(), 1)], updatey=False)
    if quantity.shows:
        ax.update_datalim([(0, y) for y in quantity.shows], updatex=False)


def legend_entries(axes: list[Axes]) -> dict[str, Any]:
    """The labelled artists of `axes`, each label once: the series first, then the lines."""
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    return dict(sorted(entries.items(), key=lambda entry: entry[1].get_gid() or ""))


def _legend(ax: Axes) -> None:
    if entries := legend_entries([ax]):
        ax.legend(entries.values(), entries.keys())


def _with_values(frame: pd.DataFrame, column: str, x: str | None) -> pd.DataFrame:
    if x is not None:
        check_choice("column", x, list(frame.columns))
    rows = frame[frame[check_choice("column", column, list(frame.columns))].notna()]
    if rows.empty:
        raise InputError(f"No row has a value of {column}.")
    return rows.reset_index(drop=True)


def _x_axis(ax: Axes, key: str, xs: pd.Series) -> tuple[pd.Series, bool]:
    """Label the axis, and return each row's position and whether positions are numbers."""
    words = key.replace("model_", "model parameter ").replace("_", " ")
    ax.set_xlabel(_AXIS_LABELS.get(key, words.capitalize()))
    if xs.dtype.kind in "fi" and xs.nunique() > 1:
        positive = xs[xs > 0]
        if xs.min() >= 0 and positive.max() >= 100 * positive.min() and _geometric(positive):
            if xs.min() > 0:
                ax.set_xscale("log")
            else:
                ax.set_xscale("symlog", linthresh=positive.min(), linscale=0.5)
        elif (xs % 1 == 0).all():
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        return xs.astype(float), True
    codes, values = pd.factorize(xs, use_na_sentinel=False)
    ticks = range(0, len(values), -(-len(values) // 16))
    names = [literal(shortened(shown(values[tick]), 24)) for tick in ticks]
    tilted = len(names) * max(map(len, names)) > 36
    tilt: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(ticks, names, **(tilt if tilted else {}))
    ax.set_xlim(-0.5, len(values) - 0.5)
    ax.grid(False, axis="x")
    return pd.Series(codes, index=xs.index, dtype=float), False


def _geometric(values: pd.Series) -> bool:
    """Whether the values crowd the low end of a linear axis."""
    return bool(np.median(values.unique()) < values.max() / 5)


@contextmanager
def _nudged(ax: Axes, inches: float) -> Iterator[None]:
    """Move whatever is drawn meanwhile to the right."""
    drawn = set(ax.get_children())
    yield
    nudge = ScaledTranslation(inches, 0, ax.figure.dpi_scale_trans)
    for artist in set(ax.get_children()) - drawn:
        artist.set_transform(ax.transData + nudge)


def _points(
    ax: Axes,
    rows: pd.DataFrame,
    column: str,
    index: int,
    name: str,
    *,
    joined: bool,
    dense: bool,
) -> None:
    x, y = rows["position"], rows[column]
    low, high = (rows.get(f"{column}_{end}", y) for end in ("low", "high"))
    seen = (y > 0) | (ax.get_yscale() != "log")
    color = COLORS[index]
    label = literal(textwrap.fill(shortened(name, 120), 45))
    ax.plot(
        x[seen],
        y[seen],
        marker=MARKERS[index],
        ms=2.5 if dense else 4.5,
        ls="-" if joined else "",
        lw=0.8,
        color=color,
        alpha=0.8 if dense else 1,
        label=f" {label}" if label.startswith("_") else label,  # Legends hide a leading _.
        gid=str(index),
        zorder=3,
    )
    ax.vlines(x[seen], low[seen], high[seen], color=color, lw=1, alpha=0.25 if dense else 1)
    if column == "p_minus" and (false := rows["false_agreement"].fillna(False).astype(bool)).any():
        ring: dict[str, Any] = {"color": "0.2", "mfc": "none", "mew": 0.6, "ms": 5 if dense else 10}
        ax.plot(x[false], y[false], "o", label="state or coherence lost", gid="key", **ring)
    _limits(ax, x[~seen & (high > 0)], high[~seen & (high > 0)], color)


def _shifts(ax: Axes, rows: pd.DataFrame, rate: str, color: str, *, dense: bool) -> None:
    """A bar from the noiseless value to each raw rate that differs significantly from it."""
    if f"{rate}_shifted" in rows and len(rows := rows[rows[f"{rate}_shifted"].fillna(False)]):
        exact = rows[f"{rate}_exact"].where(rows[f"{rate}_exact"] > _ROUNDING, 0.0)
        ax.vlines(rows["position"], exact, rows[rate], color, lw=1 if dense else 3.5, alpha=0.22)
        key: dict[str, Any] = {"color": "0.2", "alpha": 0.3, "ms": 9, "mew": 3.5, "gid": "key"}
        ax.plot([], [], "|", label="significant shift", **key)


def _mitigated(ax: Axes, rows: pd.DataFrame, column: str, index: int, *, dense: bool) -> None:
    """Open markers. On a logarithmic axis, an interval that reaches 0 gives only its upper end."""
    x, color = rows["position"], COLORS[index]
    y, low, high = (rows[f"{column}_mitigated{end}"] for end in ("", "_low", "_high"))
    seen = (low > 0) | (ax.get_yscale() != "log")
    look: dict[str, Any] = {"mfc": "white", "mew": 0.9, "ms": 2.5 if dense else 4.5, "zorder": 3}
    ax.plot(x[seen], y[seen], MARKERS[index], color=color, **look)
    ax.vlines(x[seen], low[seen], high[seen], color=color, lw=1, alpha=0.25 if dense else 1)
    ax.plot([], [], "o", color="0.2", label="raw", gid="key", ms=look["ms"])
    ax.plot([], [], "o", color="0.2", label="mitigated", gid="key", **look)
    if (limited := ~seen & (high > 0)).any():
        look |= {"marker": _ARROW, "ms": 14, "ls": ""}
        ax.plot(x[limited], high[limited], color=color, **look)
        ax.plot([], [], color="0.2", label="mitigated: 95% upper limit", gid="key", **look)


def _limits(ax: Axes, x: pd.Series, y: pd.Series, color: str) -> None:
    if len(x):
        ax.plot(x, y, "v", color=color, mfc="none", zorder=3)
        ax.plot([], [], "v", color="0.2", mfc="none", label="no count: 95% upper limit", gid="key")


def _reference(
    ax: Axes,
    groups: list[tuple[int, pd.DataFrame]],
    column: str,
    name: str,
    dashes: str,
    numeric: bool,
) -> None:
    """Draw a line for each series in its colour, or in grey where several series share it."""
    # The solid line is broad and pale, so that a bound which lies on it still shows.
    weight: dict[str, Any] = {"lw": 2.2, "alpha": 0.35} if dashes == _NOISELESS else {"lw": 0.9}
    curves: dict[bytes, tuple[np.ndarray, list[int]]] = {}
    for index, rows in groups:
        points = rows[["position", column]].to_numpy(dtype=float, copy=True)
        if ax.get_yscale() == "log":
            points[points[:, 1] <= _ROUNDING, 1] = np.nan
        if not np.isnan(points[:, 1]).all():
            curves.setdefault(points.astype(np.float32).tobytes(), (points, []))[1].append(index)
    for points, owners in curves.values():
        shared = len(owners) > 1 or len(groups) == 1
        look: dict[str, Any] = {"color": "0.2" if shared else COLORS[owners[0]], **weight}
        x, y = points.T
        if numeric:
            # A value that is missing leaves a gap, and one without neighbours is a short dash.
            ax.plot(x, y, dashes, **look)
            known = np.pad(~np.isnan(y), 1)
            if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
                ax.plot(x[alone], y[alone], "_", ms=16, mew=look["lw"], **look)
        else:
            slot = 0.6 / len(groups)
            left = -0.4 if shared else owners[0] * slot - 0.3
            ax.hlines(y, x + left, x + left + (0.8 if shared else slot), ls=dashes, **look)
    if curves:
        ax.plot([], [], dashes, color="0.2", label=name, gid="key", **weight)
