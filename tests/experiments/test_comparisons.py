"""The two comparisons of methods, and the quick versions of their scripts."""

import runpy
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import lcusim
from lcusim.analysis import break_even, cost_against_error
from lcusim.planning.comparisons.crossover import BreakEven

FOLDER = Path(__file__).parents[2] / "experiments"
H = lcusim.load_hamiltonian("ising:n=3")
FIRST, SECOND = (term.to_sparse().toarray() for term in H.terms)


@cache
def suzuki(chi, time):
    if chi == 1:
        half = expm(-0.5j * time * FIRST)
        return half @ expm(-1j * time * SECOND) @ half
    s = 1 / (4 - 4 ** (1 / (2 * chi - 1)))
    outer = np.linalg.matrix_power(suzuki(chi - 1, s * time), 2)
    return outer @ suzuki(chi - 1, (1 - 4 * s) * time) @ outer


def dense_error(method, chi, steps, segments=1, time=1.0):
    weights = np.array(lcusim.MultiProductFormula(steps, chi).coefficients, dtype=float)
    branches = [np.linalg.matrix_power(suzuki(chi, time / segments / n), n) for n in steps]
    if method == "classical":
        mixture = zip(weights, [branch[:, 0] for branch in branches], strict=True)
    else:
        m = np.tensordot(weights, branches, 1)
        m = 1.5 * m - 0.5 * m @ m.conj().T @ m if method == "amplified" else m
        state = np.linalg.matrix_power(m, segments)[:, 0]
        mixture = [(1, state / np.linalg.norm(state))]
    target = expm(-1j * time * (FIRST + SECOND))[:, 0]
    difference = sum(w * np.outer(v, v.conj()) for w, v in [*mixture, (-1, target)])
    return np.linalg.norm(difference, "nuc") / 2


@pytest.fixture(scope="module")
def costs():
    return cost_against_error(H, 1.0, [3e-2, 1e-4], max_branches=2)


def test_each_method_meets_its_target_by_dense_matrices(costs):
    assert len(costs) == 10
    for row in costs.itertuples():
        steps = [int(count) for count in row.steps.strip("(,)").split(",")]
        assert row.error == pytest.approx(dense_error(row.method, row.chi, steps, row.segments))
        assert row.error <= row.target
        assert row.method in ("classical", "pairwise") or row.cost == pytest.approx(
            row.two_qubit_gates / row.p_success
        )


def test_trotter_gets_its_best_order_and_steps(costs):
    for row in costs[costs.method == "trotter"].itertuples():
        met = [
            (5 ** (chi - 1) * steps, chi, f"({steps},)")
            for chi in (1, 2, 3)
            for steps in range(1, 20)
            if dense_error("trotter", chi, [steps]) <= row.target
        ]
        assert (row.chi, row.steps) == min(met)[1:]


def test_break_even_is_found_where_a_known_noise_puts_it(monkeypatch):
    """Errors of a + s·g for each circuit, so that an exhaustive search can check the result."""

    def facts(method, chi, steps, scale):
        gates = 5 ** (chi - 1) * sum(steps) * (1 if method == "trotter" else 1.5)
        error = known(method, chi, steps)
        return {"state_error": error + scale * gates, "state_error_noiseless": error}

    def simulate(problem, device, scale, max_qubits):
        chi, steps = problem.formula.chi, problem.formula.steps
        return facts("lcu" if steps[1:] else "trotter", chi, steps, scale)["state_error"], 0

    known = cache(dense_error)
    monkeypatch.setattr("lcusim.planning.comparisons.crossover._simulate", simulate)
    result = break_even(H, 1.0, [1e-2, 1e-7], max_branches=3)
    errors = result.table.pivot(index="noise_scale", columns="method", values="state_error")
    for scale, error in errors.trotter.items():
        tried = (facts("trotter", chi, (n,), scale) for chi in (1, 2, 3) for n in range(1, 40))
        assert error == pytest.approx(min(each["state_error"] for each in tried), rel=0.01)
    wins = errors.lcu < errors.trotter
    low, high = errors.index[wins].max(), errors.index[errors.index > result.scale].min()
    assert low < result.scale < high <= 2 * low
    assert "Trotter is the more accurate above" in str(result)


@pytest.mark.parametrize("call", [cost_against_error, break_even])
@pytest.mark.parametrize("values", [[], [0.0], [float("nan")]])
def test_bad_ranges_are_refused(call, values):
    with pytest.raises(lcusim.InputError):
        call(H, 1.0, values)


@pytest.mark.parametrize(("error", "doubted"), [(0.8, True), (0.3, False)])
def test_a_narrow_break_even_is_doubted(error, doubted):
    rows = [(1e-4, "lcu", error), (1e-4, "trotter", 1), (1, "lcu", 3), (1, "trotter", 1)]
    text = str(BreakEven(pd.DataFrame(rows, columns=["noise_scale", "method", "state_error"]), 0.1))
    assert f"errs {error} to 3 times as much" in text
    assert ("luck" in text) == doubted


def test_break_even_needs_noise():
    with pytest.raises(lcusim.InputError, match="no noise"):
        break_even(H, 1.0, [1.0], device="ideal")


@pytest.mark.parametrize(
    ("name", "conclusion"),
    [("method_costs", "than Trotter at: no target"), ("break_even", "There is no break-even")],
)
def test_the_quick_script(name, conclusion, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", [f"{name}.py", "--quick", "--out", str(tmp_path)])
    runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
    assert conclusion in capsys.readouterr().out
    assert {"lcu", "trotter"} <= set(pd.read_csv(tmp_path / f"{name}.csv").method)
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv", ".png", ".pdf"}
