"""A circuit's place on the chip."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Circle, Patch

from lcusim.analysis.figures import COLORS, new_axes
from lcusim.errors import InputError

_KINDS = {
    "q": ("system", COLORS[0]),
    "f": ("flag", COLORS[1]),
    "c": ("copy of a flag", COLORS[2]),
    "": ("work or spare", "0.45"),
}
_MARGIN = 1.6


def plot_placement(row: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Draw the qubits of a row of results on their chip, with the gates on each coupler.

    Roles are those at the start of the circuit.

    Args:
        row: One row, such as `frame.iloc[0]`. It needs `placement`, `couplers` and `chip`.
        ax: The axes to draw into. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the row's device has no grid of qubits.
    """
    if not isinstance(row.get("placement"), str):
        raise InputError("There is no placement to draw: the device has no grid of qubits.")
    ax = ax or new_axes()
    roles = {_xy(qubit): role for qubit, role in _items(row["placement"])}
    chip = {_xy(qubit) for qubit in row["chip"].split()}
    grid = [(a, b) for a in chip for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in chip]
    ax.add_collection(LineCollection(grid, colors="0.88", linewidths=1, zorder=1))
    ax.add_collection(PatchCollection([Circle(at, 0.12) for at in chip], color="0.8", zorder=2))

    xs, ys = zip(*roles, strict=True)
    span = max(max(xs) - min(xs), max(ys) - min(ys)) + 2 * _MARGIN
    text: dict[str, Any] = {"ha": "center", "va": "center", "size": min(8, 50 / span), "zorder": 5}
    couplers = {pair: int(gates) for pair, gates in _items(row["couplers"])}
    for pair, gates in couplers.items():
        (x0, y0), (x1, y1) = map(_xy, pair.split("-"))
        ax.plot([x0, x1], [y0, y1], color="0.3", lw=0.8 + 3 * gates / max(couplers.values()))
        aside = (0.2, 0) if x0 == x1 else (0, -0.15)
        ax.text((x0 + x1) / 2 + aside[0], (y0 + y1) / 2 + aside[1], str(gates), **text)

    kinds = {centre: role[0] if role[0] in _KINDS else "" for centre, role in roles.items()}
    for centre, kind in kinds.items():
        ax.add_patch(Circle(centre, 0.27, color=_KINDS[kind][1], zorder=4))
        number = "".join(filter(str.isdigit, roles[centre])) if kind else ""
        ax.text(*centre, kind + number, color="white", weight="bold", **text)

    x, y = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    ax.set_xticks(range(max(0, int(x - span / 2)), int(x + span / 2) + 1))
    ax.set_yticks(range(max(0, int(y - span / 2)), int(y + span / 2) + 1))
    ax.set(xlim=(x - span / 2, x + span / 2), ylim=(y + span / 2, y - span / 2))
    ax.set(xlabel="Column", ylabel="Row", aspect="equal")
    ax.grid(False)
    used = [_KINDS[kind] for kind in _KINDS if kind in kinds.values()]
    handles = [Patch(color=color, label=name) for name, color in used]
    ax.legend(handles=handles, loc="lower center", ncols=2, frameon=True, edgecolor="none")
    return ax


def _items(text: str) -> list[tuple[str, str]]:
    parts = (item.partition("=") for item in text.split(", ") if item)
    return [(key, value) for key, _, value in parts]


def _xy(qubit: str) -> tuple[int, int]:
    row, column = qubit.split("_")
    return int(column), int(row)
