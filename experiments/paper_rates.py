"""Can the paper's P₊ and P₋ be measured through Willow's noise?

The time sets Δ. The counts are stored as a study beside the figure, so a second run only redraws.
"""

import numpy as np
import pandas as pd
from _script import arguments, publish
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

import lcusim
from lcusim.analysis.figures import COLORS, style
from lcusim.studies import collect

STEPS, SHOTS = (1, 2, 6), 10**8
RAW = {"color": COLORS[1], "marker": "s", "ms": 4, "ls": ""}
MITIGATED = {"color": COLORS[0], "marker": "o", "mfc": "white", "ls": "", "elinewidth": 1}
LIMIT = {"color": COLORS[0], "marker": "_", "ms": 7, "ls": "", "elinewidth": 1}
NOISELESS = {"color": "0.15", "lw": 1}
BOUND = {"color": "0.45", "lw": 1, "ls": "--"}


def draw(ax: Axes, below: Axes, rate: str, rows: pd.DataFrame, curve: pd.DataFrame) -> None:
    """One rate in `ax`, and what mitigation leaves of its error in `below`."""
    value, high = rows[f"{rate}_mitigated"], rows[f"{rate}_mitigated_high"]
    half = high - value
    ax.plot(curve.delta, curve[f"{rate}_bound"], label="Theorem 3's bound", **BOUND)
    ax.plot(curve.delta, curve[rate], label="noiseless", **NOISELESS)
    ax.plot(rows.delta, rows[rate], label="raw", **RAW)
    seen = value > half
    ax.errorbar(rows.delta[seen], value[seen], half[seen], label="mitigated", **MITIGATED)
    if len(limits := high[~seen]):
        ax.errorbar(rows.delta[~seen], limits, limits / 2, uplims=True, **LIMIT)
    below.axhline(0, **NOISELESS)
    below.errorbar(rows.delta, 1e3 * (value - rows[f"{rate}_exact"]), 1e3 * half, **MITIGATED)
    below.set(xlabel="Distance between the branches, Δ", xscale="log")
    below.set_xticks([0.1, 0.2, 0.5, 1, 2], ["0.1", "0.2", "0.5", "1", "2"])
    below.xaxis.set_minor_formatter(NullFormatter())


out, quick = arguments(__doc__)
model, state = ("ising:n=2", "01") if quick else ("ising:n=3", "010")
times = np.geomspace(0.4, 1.5, 2 if quick else 10).round(3)
sweep = {
    "hamiltonian": model,
    "steps": list(STEPS),
    "time": times.tolist(),
    "initial_state": state,
    "device": "willow_pink",
    "mitigate": True,
    "diagnostics": False,
}
collect(
    {"name": "paper_rates", "seed": 1, "shots": SHOTS, "sweep": sweep}, out / "study", workers=1
)
table = lcusim.load_results(out / "study").dropna(axis="columns", how="all")
print(table.filter(regex="^(delta|p_(plus|minus)(_mitigated|_exact)?)$").to_string(index=False))

h, formula = lcusim.load_hamiltonian(model), lcusim.MultiProductFormula(STEPS)
found = [lcusim.predict(h, formula, t, state) for t in np.geomspace(0.38, 1.55, 80)]
names = ["delta", "p_plus", "p_plus_bound", "p_minus", "p_minus_bound"]
exact = pd.DataFrame({name: [getattr(it, name) for it in found] for name in names})

with style():
    figure = Figure(figsize=(7.6, 5.2))
    (plus, minus), residuals = figure.subplots(2, 2, sharex=True, height_ratios=(2.6, 1))
    draw(plus, residuals[0], "p_plus", table, exact)
    draw(minus, residuals[1], "p_minus", table, exact)
    plus.set(yscale="log", ylabel="$P_+$")
    minus.set(ylabel="$P_-$")
    plus.set_title(r"(a) An addition fails: $P_+ \leq kΔ^2/4$", loc="left")
    minus.set_title(r"(b) The subtraction fails: $P_- \leq 4κ/(κ+1)^2$", loc="left")
    residuals[1].sharey(residuals[0])
    for ax in residuals:
        ax.set(ylabel="Mitigated −\nnoiseless ($10^{-3}$)")
        ax.autoscale(axis="y")
    figure.legend(*plus.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    first = table.iloc[0]
    figure.supxlabel(
        f"Ising chain of {h.num_qubits} spins from |{state}⟩, steps {STEPS}, t = {times[0]:g} to "
        f"{times[-1]:g}, k = {len(STEPS) - 1}, κ = {first.kappa:.3g}, in "
        f"{first.two_qubit_gates:.0f} CZ gates. Simulated noise of willow_pink.\n"
        f"Shots at each Δ: {SHOTS / 1e6:,.0f} million raw, {first.shots_spent / 1e6:,.0f} million "
        "in all. Bars are 95% intervals; an arrow starts at the top of one that reaches 0.",
        fontsize=7.5,
        color="0.3",
    )
    publish(table, figure, out)
