"""The look that every figure shares, and how figures are saved."""

from contextlib import AbstractContextManager
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcusim.studies import write_atomically

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "<", "P", "X", "*")

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "axes.titley": 1.0,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.hspace": 0.05,
    "figure.constrained_layout.wspace": 0.04,
    "figure.figsize": (5.0, 3.5),
    "font.size": 9,
    "grid.color": "0.92",
    "grid.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "text.usetex": False,
}


def style() -> AbstractContextManager[None]:
    """A context to make figures in: `with style(): ...`. It leaves Matplotlib's settings alone.

    Returns:
        A context manager, inside which new figures get the report's fonts, colours and layout.
    """
    return matplotlib.rc_context(_STYLE)


def save(figure: Figure, path: str | PathLike[str]) -> list[Path]:
    """Write a figure as PNG and as PDF.

    Args:
        figure: The Matplotlib figure.
        path: The files' name without `.png` or `.pdf`. Its folder is created if need be.

    Returns:
        The paths of the PNG and of the PDF.

    Raises:
        OSError: If a file cannot be written.
    """
    formats: dict[str, Any] = {"png": {"dpi": 200}, "pdf": {"metadata": {"CreationDate": None}}}
    engine, paths = figure.get_layout_engine(), []
    # Journals refuse Type 3 fonts. Laying out takes longer than drawing, so it is done just once.
    with matplotlib.rc_context({"pdf.fonttype": 42, "figure.constrained_layout.use": False}):
        if engine is not None:
            engine.execute(figure)
            figure.set_layout_engine(None)
        for suffix, options in formats.items():
            buffer = BytesIO()
            figure.savefig(buffer, format=suffix, **options)
            paths.append(Path(f"{path}.{suffix}"))
            write_atomically(paths[-1], buffer.getvalue())
    figure.set_layout_engine(engine)
    return paths


def new_axes() -> Axes:
    """Axes in a new pyplot figure, for a caller who passed none."""
    from matplotlib import pyplot  # Loading it chooses a backend, which a study has no need of.

    with style():
        return pyplot.subplots()[1]


def literal(text: object) -> str:
    """`text` as a label in which dollar signs do not start mathematics.

    Args:
        text: Anything that `str` takes, such as a file's name.

    Returns:
        The text with its dollar signs escaped for Matplotlib.
    """
    return str(text).replace("$", r"\$")
