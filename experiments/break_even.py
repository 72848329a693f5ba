"""How quiet must a device be for the coherent formula to beat the best Trotter circuit?

Every method is twirled, and gets the same shots and the formula that suits it best at each noise
scale. To ask about another problem, edit the constants.
"""

from _script import arguments
from matplotlib.figure import Figure

from lcusim.analysis import break_even, plot_break_even
from lcusim.analysis.figures import literal, save, style

HAMILTONIAN, TIME, STATE, DEVICE = "ising:n=3", 1.0, "010", "willow_pink"
SCALES, SHOTS = [1, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-5], 10**8

out, quick = arguments(__doc__)
result = break_even(
    HAMILTONIAN,
    TIME,
    SCALES[:1] if quick else SCALES,
    STATE,
    device=DEVICE,
    max_branches=2 if quick else 4,
    max_qubits=4 if quick else 7,
    shots=SHOTS,
)
result.table.to_csv(out / "break_even.csv", index=False)
print(result.table.drop(columns="weights").to_string(index=False, float_format="{:.3g}".format))
print(result)

with style():
    figure = Figure()
    ax = plot_break_even(result.table, figure.add_subplot())
    if result.scale:
        ax.axvline(result.scale, color="0.2", ls=":", label=f"break-even, {result.scale:.1g}")
        ax.legend()
    ax.set_title(literal(f"{HAMILTONIAN}, t = {TIME:g}, on {DEVICE}, {SHOTS:,} shots"))
    save(figure, out / "break_even")
