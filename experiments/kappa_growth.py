"""How does κ grow with k for γ near γ_c? This is the paper's Figure 2."""

from itertools import product

import pandas as pd
from _script import arguments, publish
from matplotlib.figure import Figure
from tqdm import tqdm

from lcusim.analysis.figures import style
from lcusim.formulas import CRITICAL_GAMMA, kappa_bound, paper_formula

SHIFTS = {"γ = γc + 0.05": 0.05, "γ = γc": 0.0, "γ = γc − 0.05": -0.05}

out, quick = arguments(__doc__)
rows = []
for (label, shift), k in tqdm(list(product(SHIFTS.items(), range(5, 41 if quick else 151, 5)))):
    gamma = CRITICAL_GAMMA + shift
    excess = float(paper_formula(k, 1, gamma=gamma).kappa - 1)
    rows.append((label, gamma, k, excess, kappa_bound(k, gamma)))
table = pd.DataFrame(rows, columns=["curve", "gamma", "k", "kappa_minus_1", "lemma_6_bound"])

with style():
    figure = Figure()
    ax = figure.subplots()
    for (label, curve), marker in zip(table.groupby("curve", sort=False), "^ov", strict=True):
        ax.semilogy(curve.k, curve.kappa_minus_1, marker=marker, markersize=3, label=label)
    ax.set(xlabel="k", ylabel="κ − 1", title=f"Definition 1 around γc = {CRITICAL_GAMMA:.4f}")
    ax.legend()
    publish(table, figure, out)
