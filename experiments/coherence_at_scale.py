"""For 4 to 40 spins, how far must Willow's noise fall before the subtraction keeps its coherence?

The counts are stored as a study beside the figure, so a second run only redraws.
"""

import numpy as np
import pandas as pd
from _script import arguments, publish
from matplotlib import colormaps
from matplotlib.figure import Figure

import lcusim
from lcusim.analysis.figures import COLORS, style
from lcusim.studies import collect

STEPS, TIME, KEPT = (1, 2), 0.5, (0.5, 0.9)


def crossing(scales: pd.Series, coherence: pd.Series, kept: float) -> float:
    """The noise scale at which the coherence first falls to `kept`; NaN outside those measured.

    Its logarithm falls about in proportion to the noise, and is interpolated between two points.
    """
    x, y = np.array(scales), np.log(np.clip(np.array(coherence), 1e-3, None))
    below = np.flatnonzero(y < np.log(kept))
    if not len(below) or not below[0]:
        return np.nan
    pair = [below[0], below[0] - 1]
    return float(np.interp(np.log(kept), y[pair], x[pair]))


out, quick = arguments(__doc__)
common = {
    "hamiltonian": "ising",
    "steps": list(STEPS),
    "time": TIME,
    "device": "willow_pink",
    "max_qubits": "all",
    "shots_per_trajectory": 50,
}
small = {"model": {"n": [2, 4] if quick else [4, 8]}, "noise_scale": [0.15, 0.4, 1, 2, 4, 8]}
large = {"model": {"n": [16, 28, 40]}, "noise_scale": [0.02, 0.05, 0.15, 0.4, 1, 2]}
sweeps = [small] if quick else [small, large]
study = {"name": "coherence", "seed": 1, "shots": 10_000, "common": common, "sweep": sweeps}
collect(study, out / "study")
rows = lcusim.load_results(out / "study")

answers = []
for n, it in rows.groupby("system_qubits"):
    answer = {"spins": n, "qubits": it.circuit_qubits.iloc[0], "gates": it.two_qubit_gates.iloc[0]}
    for kept in KEPT:
        for end in ("", "_low", "_high"):
            answer[f"scale_{kept}{end}"] = crossing(it.noise_scale, it[f"coherence{end}"], kept)
    answers.append(answer)
table = pd.DataFrame(answers)
print(table.round(2).to_string(index=False))

with style():
    figure = Figure(figsize=(7.6, 3.7))
    left, right = figure.subplots(1, 2)
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(table)))
    for (n, it), color in zip(rows.groupby("system_qubits"), shades, strict=True):
        errors = it.coherence - it.coherence_low, it.coherence_high - it.coherence
        left.errorbar(it.noise_scale, it.coherence, errors, color=color, marker="o", ms=3, label=n)
    left.set(
        xscale="log", xlabel="Noise, as a multiple of Willow's", ylabel="Coherence of the flag"
    )
    left.legend(title="Spins", loc="lower left")
    for kept, color in zip(KEPT, COLORS, strict=False):
        value, low, high = (table[f"scale_{kept}{end}"] for end in ("", "_low", "_high"))
        label = f"to keep {kept:.0%}"
        right.errorbar(
            table.spins, value, (value - low, high - value), c=color, marker="o", label=label
        )
        left.axhline(kept, color=color, lw=0.8, ls=":")
    right.axhline(1, color="0.45", lw=1, ls="--", label="Willow today")
    right.set(xlabel="Spins", ylabel="Most noise, as a multiple of Willow's", yscale="log")
    right.yaxis.set_major_formatter("{x:g}")
    right.set_yticks([0.05, 0.1, 0.2, 0.5, 1, 2])
    left.xaxis.set_major_formatter("{x:g}")
    right.legend()
    figure.supxlabel(
        f"Ising chains from all zeros, steps {STEPS}, t = {TIME}. Simulated noise of willow_pink, "
        "with every source scaled alike. Bars are 95% intervals.",
        fontsize=7.5,
        color="0.3",
    )
    publish(table, figure, out)
