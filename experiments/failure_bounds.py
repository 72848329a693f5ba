"""How close do P₊ and P₋ come to Theorem 3's bounds, over Δ and κ?

The time sets Δ, and the last of three step counts sets κ.
"""

from itertools import product

import numpy as np
import pandas as pd
from _script import arguments, publish
from matplotlib.figure import Figure
from tqdm import tqdm

import lcusim
from lcusim.analysis.figures import MARKERS, style

COLUMNS = ["kappa", "delta", "p_plus", "p_plus_bound", "p_minus", "p_minus_bound"]
LAST_STEPS = (3, 4, 6, 9, 14, 24, 40)

out, quick = arguments(__doc__)
h = lcusim.load_hamiltonian("ising:n=4")
times = np.geomspace(0.01, 1.2, 5 if quick else 17)
rows = []
for last, time in tqdm(list(product(LAST_STEPS, times))):
    found = lcusim.predict(h, lcusim.MultiProductFormula((1, 2, last)), time, "0110")
    rows.append({"last_steps": last, "time": time} | {c: getattr(found, c) for c in COLUMNS})
table = pd.DataFrame(rows)

with style():
    figure = Figure(figsize=(10, 3.3))
    added, subtracted, gap = figure.subplots(1, 3)
    for last, marker in zip(LAST_STEPS[::3], MARKERS, strict=False):
        curve = table[table.last_steps == last]
        label = f"κ = {curve.kappa.iloc[0]:.3g}"
        added.loglog(curve.delta, curve.p_plus, marker, label=label)
        gap.loglog(curve.delta, 1 - curve.p_minus / curve.p_minus_bound, marker, label=label)
    bound = table.sort_values("delta")
    added.plot(bound.delta, bound.p_plus_bound, "k-", label="bound kΔ²/4")
    subtracted.loglog(table.kappa, table.p_minus, "o", color="0.5", label="every Δ")
    kappa = np.geomspace(1, table.kappa.max(), 100)
    subtracted.plot(kappa, 4 * kappa / (kappa + 1) ** 2, "k-", zorder=1, label="bound 4κ/(κ+1)²")
    added.set(xlabel="Δ", ylabel="$P_+$", title="An addition fails")
    subtracted.set(xlabel="κ", ylabel="$P_-$", title="The subtraction fails")
    gap.set(xlabel="Δ", ylabel="1 − $P_-$/bound", title="Its distance below the bound")
    for ax in figure.axes:
        ax.legend()
    publish(table, figure, out)
