"""How does the cost grow as ε falls, and where do the exponents 1.6, 2.06 and 2.54 come from?

Left: exponentials for a Heisenberg chain. Right: the growing factor of each of the three bounds
that the paper compares, e^(ak) (mht/ε)^(1/bk) at its best whole k, beside e^(c√ln(mht/ε)).
"""

import math

import numpy as np
import pandas as pd
from _script import arguments, publish
from matplotlib.figure import Figure
from tqdm import tqdm

import lcusim
from lcusim.analysis.figures import style
from lcusim.formulas import CRITICAL_GAMMA

PLANS = {"paper": "paper's plan", "practical": "practical plan", "product": "product formula"}
BOUNDS = {  # The paper's a, b and c.
    "Berry et al.": (3.22, 2, 2.54),
    "Wiebe et al.": (2.13, 2, 2.06),
    "Childs and Wiebe": (CRITICAL_GAMMA + math.log(25 / 3), 4, 1.6),
}

out, quick = arguments(__doc__)
model = f"heisenberg:n={3 if quick else 6}"
h = lcusim.load_hamiltonian(model)
mht = len(h.terms) * max(term.norm_bound for term in h.terms)
k = np.arange(1, 50)
rows = []
for error in tqdm(10.0 ** -np.arange(2, 13, 5 if quick else 1)):
    plans = {kind: lcusim.plan(h, 1, error, failure=error, kind=kind) for kind in PLANS}
    rows.append(("N_exp of Lemma 12", error, plans["paper"].n_exp))
    rows += [(PLANS[kind], error, each.expected_exponentials) for kind, each in plans.items()]
for error in 10.0 ** -np.arange(2, 101, 4):
    for name, (a, b, _) in BOUNDS.items():
        rows.append((name, error, np.exp(np.min(a * k + np.log(mht / error) / (b * k)))))
table = pd.DataFrame(rows, columns=["curve", "error", "cost"])

with style():
    figure = Figure(figsize=(8, 3.6))
    left, right = figure.subplots(1, 2)
    for (name, curve), marker in zip(table.groupby("curve", sort=False), "os^Dos^", strict=True):
        if name in BOUNDS:
            c = BOUNDS[name][2]
            (dots,) = right.loglog(curve.error, curve.cost, marker, ms=3, label=f"{name}, c = {c}")
            law = np.exp(c * np.sqrt(np.log(mht / curve.error)))
            right.plot(curve.error, law, color=dots.get_color())
        else:
            left.loglog(curve.error, curve.cost, marker=marker, label=name)
    left.set(ylabel="exponentials", title=f"{model}, t = 1, β = ε", ylim=(1, 1e13))
    right.set(ylabel="growing factor", title="Best whole k (points) and exp(c√ln(mht/ε)) (lines)")
    for ax in left, right:
        ax.set_xlabel("error ε")
        ax.invert_xaxis()
        ax.legend(loc="upper left", ncols=2 if ax is left else 1)
    publish(table, figure, out)
