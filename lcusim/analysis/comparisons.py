"""Plots of the tables that `cost_against_error` and `break_even` return."""

import pandas as pd
from matplotlib.axes import Axes

from lcusim.analysis.figures import COLORS, MARKERS, new_axes
from lcusim.methods import METHODS


def plot_cost_against_error(frame: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot the cost of reaching each target error, with a line for each method.

    Args:
        frame: The table that `cost_against_error` returns.
        ax: The axes to draw into. By default those of a new pyplot figure.

    Returns:
        The axes.
    """
    ax = _by_method(frame, "target", "cost", "", ax or new_axes())
    ax.set(xlabel="Target error (trace distance)", ylabel="Cost in two-qubit gates")
    ax.xaxis.set_inverted(True)
    return ax


def plot_break_even(frame: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot each method's least error against the noise scale.

    Args:
        frame: The table in the result of `break_even`.
        ax: The axes to draw into. By default those of a new pyplot figure.

    Returns:
        The axes.
    """
    column, label = "error", "Error, with shot noise"
    if column not in frame:  # Release 0.1 counted no shots.
        column, label = "state_error", "State error (trace distance)"
    ax = _by_method(frame, "noise_scale", column, "best ", ax or new_axes())
    ax.set(xlabel="Noise scale", ylabel=label)
    return ax


def _by_method(frame: pd.DataFrame, x: str, y: str, prefix: str, ax: Axes) -> Axes:
    for method, color, marker in zip(METHODS, COLORS, MARKERS, strict=False):
        if len(rows := frame[frame["method"] == method].sort_values(x)):
            ax.plot(rows[x], rows[y], marker=marker, color=color, label=prefix + method)
    ax.set(xscale="log", yscale="log")
    ax.legend()
    return ax
