"""Can any A and B fail less often than 4κ/(κ+1)²? Theorem 13 says no, in the limit Δ → 0.

Three nearly equal unitaries are combined by the optimal A and B, and by random ones that implement
the same combination.
"""

import cirq
import numpy as np
import pandas as pd
from _script import arguments, publish
from matplotlib.figure import Figure
from tqdm import tqdm

import lcusim
from lcusim.analysis.figures import style
from lcusim.formulas import subtraction_bound

UNITARIES = [cirq.unitary(turn(1e-4)) for turn in (cirq.rx, cirq.ry, cirq.rz)]

out, quick = arguments(__doc__)
rng = np.random.default_rng(13)
rows = []
for kappa in tqdm(np.geomspace(1.2, 200, 6 if quick else 25)):
    combination = lcusim.LinearCombination([0.7 * kappa, 0.3 * kappa, -1], UNITARIES)
    draws = rng.normal(size=(10 if quick else 100, 3, 2)) @ [1, 1j]
    for amplitudes in None, *draws:
        pair = combination.ancilla_unitaries(amplitudes)
        found = lcusim.predict_combination(combination, protocol="general", ancilla_unitaries=pair)
        kind = "optimal" if amplitudes is None else "random"
        rows.append((kappa, kind, found.p_minus, subtraction_bound(kappa)))
table = pd.DataFrame(rows, columns=["kappa", "ancillas", "p_failure", "limit"])

with style():
    figure = Figure()
    ax = figure.subplots()
    random, best = (table[table.ancillas == kind] for kind in ("random", "optimal"))
    ax.loglog(random.kappa, random.p_failure, "_", alpha=0.5, label="random A and B")
    ax.plot(best.kappa, best.p_failure, "o", label="optimal A and B")
    ax.plot(best.kappa, best.limit, "k-", zorder=1, label="4κ/(κ+1)²")
    ax.set(xlabel="κ", ylabel="probability of failure", title="The general circuit at Δ ≈ 10⁻⁴")
    ax.legend(loc="lower left")
    publish(table, figure, out)
