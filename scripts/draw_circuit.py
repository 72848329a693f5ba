"""Draw the circuit for the manual: python scripts/draw_circuit.py docs/circuit.png

The stages are those that `lcusim/compiler/select/protocol.py` builds for the steps (1, 2, 6).
"""

import argparse
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, Rectangle

from lcusim import MultiProductFormula

FORMULA = MultiProductFormula((1, 2, 6))

# Each kind of qubit has an ink and a fill.
FLAG, COPY, SYSTEM = ("#0060A0", "#DDECF7"), ("#007A58", "#DDF3EB"), ("#222222", "#F4F4F4")
BRANCH, GREY = ("#B04E00", "#FBE3CF"), "#555555"

FLAGS, COPIES, SYSTEM_Y = (8.3, 7.3), (6.3, 5.3), 2.6  # The heights of the wires.
START, METER = 2.9, 19.1  # Where the wires begin and end.
STAGES = {
    "1. Prepare": (2.8, 5.2),
    "2. Copy": (5.2, 6.9),
    "3. Run the branches": (6.9, 13.2),
    "4. Clear": (13.2, 15.05),
    "5. Combine": (15.05, 18.55),
    "6. Measure": (18.55, 23.0),
}


def text(ax: Axes, x: float, y: float, words: str, color: str, ha="center", **options) -> None:
    ax.text(x, y, words, color=color, ha=ha, va="center", zorder=5, **{"size": 11, **options})


def box(ax: Axes, left: float, right: float, low: float, high: float, colors) -> None:
    ink, fill = colors
    ax.add_patch(Rectangle((left, low), right - left, high - low, ec=ink, fc=fill, zorder=3))


def gate(ax: Axes, left: float, right: float, wires, name: str, **options) -> None:
    low, high = min(wires) - 0.36, max(wires) + 0.36
    box(ax, left, right, low, high, FLAG)
    text(ax, (left + right) / 2, (low + high) / 2, name, FLAG[0], **options)


def control(ax: Axes, x: float, y: float, to: float, ink: str) -> None:
    ax.plot([x, x], [y, to], color=ink, lw=1.2, zorder=2)
    ax.add_patch(Circle((x, y), 0.1, color=ink, zorder=3))


def cnot(ax: Axes, x: float, flag: float, copy: float) -> None:
    control(ax, x, flag, copy - 0.2, COPY[0])
    ax.add_patch(Circle((x, copy), 0.2, ec=COPY[0], fill=False, lw=1.2, zorder=3))


def meter(ax: Axes, y: float, colors, result: str) -> None:
    ink = colors[0]
    box(ax, METER - 0.4, METER + 0.4, y - 0.33, y + 0.33, (ink, "white"))
    ax.add_patch(Arc((METER, y - 0.14), 0.56, 0.56, theta2=180, color=ink, zorder=4))
    ax.plot([METER, METER + 0.22], [y - 0.14, y + 0.22], color=ink, lw=1, zorder=4)
    text(ax, METER + 0.6, y, result, ink, ha="left", size=10)


def wires(ax: Axes) -> None:
    names = {
        FLAGS[0]: ("subtraction flag", "0", FLAG),
        FLAGS[1]: ("addition flag", "0", FLAG),
        COPIES[0]: ("copy", "0", COPY),
        COPIES[1]: ("copy", "0", COPY),
        SYSTEM_Y: ("system", r"\psi", SYSTEM),
    }
    for y, (name, state, (ink, _)) in names.items():
        ax.plot([START, METER], [y, y], color=ink, lw=3 if y == SYSTEM_Y else 1.2, zorder=1)
        text(ax, START - 0.1, y, rf"{name}  $|{state}\rangle$", ink, ha="right")


def branches(ax: Axes) -> None:
    """The compiler puts the longest branch first, and marks branch b by b flags that are 1."""
    left, right, top = 7.1, 13.1, 4.6
    box(ax, left, right, 0.5, top, SYSTEM)
    for index, y in enumerate(FLAGS + COPIES):
        control(ax, 8.6 + index, y, top, (FLAG if y in FLAGS else COPY)[0])
    for x, heading in (7.75, "flags"), (9.9, "branch"), (12.2, "weight"):
        text(ax, x, 4.2, heading, GREY, size=10)
    ordered = sorted(zip(FORMULA.steps, FORMULA.coefficients, strict=True), reverse=True)
    for index, (steps, weight) in enumerate(ordered):
        y, width = 3.55 - 1.1 * index, 2.8 / steps
        text(ax, 7.75, y, " ".join(("1" * index).ljust(len(FLAGS), "0")), FLAG[0])
        for step in range(steps):
            box(ax, 8.5 + step * width, 8.5 + (step + 1) * width, y - 0.22, y + 0.22, BRANCH)
        text(ax, 9.9, y - 0.48, f"{steps} step{'s' * (steps > 1)}", BRANCH[0], size=10)
        text(ax, 12.2, y, f"{'+' if weight > 0 else '−'}{abs(weight)}", SYSTEM[0])
    note = "The branches share one sequence of gates. The flags change its angles."
    text(ax, (left + right) / 2, 0.1, note, GREY, size=10)


def draw() -> Figure:
    figure = Figure(figsize=(10.9, 4.6))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(-0.9, 23.2), ylim=(-0.3, 9.9))
    ax.set_axis_off()
    for name, (left, right) in STAGES.items():
        ax.plot([left + 0.12, right - 0.12], [9.05, 9.05], color="#BBBBBB", lw=1.5)
        text(ax, (left + right) / 2, 9.4, name, SYSTEM[0], weight="bold", size=10.5)
    wires(ax)
    gate(ax, 3.2, 4.95, FLAGS, "set the\nweights")
    for index, (flag, copy) in enumerate(zip(FLAGS, COPIES, strict=True)):
        cnot(ax, 5.65 + 0.7 * index, flag, copy)
        cnot(ax, 14.55 - 0.7 * index, flag, copy)
        text(ax, METER + 0.1, copy, r"$|0\rangle$ again", COPY[0], ha="left")
    branches(ax)
    gate(ax, 15.1, 15.7, FLAGS, "signs", rotation=90)
    gate(ax, 15.85, 16.45, FLAGS, "add", rotation=90)
    gate(ax, 16.6, 18.45, FLAGS[:1], "subtract")
    meter(ax, FLAGS[0], FLAG, "1: the subtraction\nfailed")
    meter(ax, FLAGS[1], FLAG, "1: the addition\nfailed")
    meter(ax, SYSTEM_Y, SYSTEM, "the weighted sum\nof the branches, if\nboth flags read 0")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the picture to write, such as docs/circuit.png")
    draw().savefig(parser.parse_args().out, dpi=150, metadata={"Software": None})
