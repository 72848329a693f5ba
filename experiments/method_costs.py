"""Which method reaches a target error with the fewest two-qubit gates, without noise?

Each gets the formula that suits it best. To ask about another problem, edit the constants.
"""

from _script import arguments
from matplotlib.figure import Figure

from lcusim.analysis import cost_against_error, plot_cost_against_error
from lcusim.analysis.figures import literal, save, style

HAMILTONIAN, TIME, STATE, DEVICE = "ising:n=4", 2.0, "0110", "ideal"
ERRORS = [10.0**-power for power in range(1, 12)]

out, quick = arguments(__doc__)
table = cost_against_error(
    HAMILTONIAN,
    TIME,
    ERRORS[:2] if quick else ERRORS,
    STATE,
    device=DEVICE,
    max_branches=2 if quick else 5,
)
table.to_csv(out / "method_costs.csv", index=False)
print(table.drop(columns="weights").to_string(index=False, float_format="{:.4g}".format))

costs = table.pivot(index="target", columns="method", values="cost")
for method in costs.columns.drop("trotter"):
    wins = costs.index[costs[method] < costs["trotter"]]
    print(
        f"{method} is cheaper than Trotter at: {', '.join(f'{e:g}' for e in wins) or 'no target'}"
    )

with style():
    figure = Figure()
    ax = plot_cost_against_error(table, figure.add_subplot())
    ax.set_title(literal(f"{HAMILTONIAN}, t = {TIME:g}, gates on {DEVICE}"))
    save(figure, out / "method_costs")
