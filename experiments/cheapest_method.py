"""Which method is cheapest for a chain of spins or a molecule, and by how much?

Each is set against the best Trotter circuit, at a short and a long time: by its gates without
noise, and by its error under Willow's noise. This takes about ten minutes.
"""

from pathlib import Path

import pandas as pd
from _script import arguments

from lcusim.analysis import break_even, cost_against_error

DATA = Path(__file__).parents[1] / "data"
# The Hamiltonian, the initial state, the times, the target errors and the noise scales.
CASES = {
    "Ising": ("ising:n=4", "0110", (0.5, 4), (1e-2, 1e-5, 1e-8), (1, 0.01)),
    "Heisenberg": ("heisenberg:n=4", "0101", (0.5, 4), (1e-2, 1e-5, 1e-8), (1, 0.01)),
    "H₂": (DATA / "h2.txt", "1100", (1, 10), (1e-2, 1e-5, 1e-8), (1, 0.01)),
    "LiH": (DATA / "lih.txt", "110000", (1, 10), (1e-3,), ()),
}
METHODS = ["trotter", "lcu", "classical", "pairwise"]  # `amplified` runs `lcu` three times.
CONTESTS = {
    "total": {},
    "fitted": {"fitted": True, "methods": METHODS},
    "deepest": {"cost": "deepest", "methods": METHODS},
}


def against_trotter(table: pd.DataFrame, rows: str, value: str) -> pd.DataFrame:
    """Trotter's own value, and those of the other methods as multiples of it."""
    wide = table.pivot_table(value, ["system", "time", rows], "method", sort=False)
    return wide.div(wide["trotter"], axis=0).assign(trotter=wide["trotter"])


out, quick = arguments(__doc__)
cases = {"Ising": ("ising:n=3", "010", (0.5,), (1e-2,), (1,))} if quick else CASES
sizes = {"max_branches": 2} if quick else {}
costs, errors = [], []
for system, (hamiltonian, state, times, targets, scales) in cases.items():
    for time in times:
        for contest, options in CONTESTS.items():
            table = cost_against_error(hamiltonian, time, targets, state, **options, **sizes)
            costs.append(table.assign(system=system, time=time, contest=contest))
        if scales:
            result = break_even(
                hamiltonian, time, scales, state, max_qubits=7, methods=METHODS, **sizes
            )
            errors.append(result.table.assign(system=system, time=time))
        noiseless, noisy = pd.concat(costs), pd.concat(errors)
        noiseless.to_csv(out / "cheapest_method.csv", index=False)
        noisy.to_csv(out / "cheapest_method_noisy.csv", index=False)

summaries = {
    f"Two-qubit gates, {contest}": against_trotter(table, "target", "cost")
    for contest, table in noiseless.groupby("contest", sort=False)
}
summaries["Error under noise"] = against_trotter(noisy, "noise_scale", "error")
for title, summary in summaries.items():
    print(f"\n{title}: Trotter's, and the others' as multiples of it")
    print(summary.to_string(float_format="{:.4g}".format))
