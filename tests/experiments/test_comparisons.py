"""The two comparisons of methods, and the quick versions of their scripts."""

import itertools
import math
import runpy
import sys
from ast import literal_eval
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import lcusim
from lcusim.analysis import break_even, cost_against_error
from lcusim.formulas import BASES
from lcusim.formulas.catalogue import as_base
from lcusim.methods import Problem
from lcusim.planning.comparisons.crossover import BreakEven
from lcusim.planning.comparisons.families import Family
from lcusim.planning.comparisons.gates import GateModel
from lcusim.planning.comparisons.noisy import simulate
from lcusim.planning.comparisons.rivals import RIVALS, Run
from lcusim.planning.comparisons.weights import cancelled_terms, least_errors

FOLDER = Path(__file__).parents[2] / "experiments"
H = lcusim.load_hamiltonian("ising:n=3")
TERMS = [term.to_sparse().toarray() for term in H.terms]
TARGET = expm(-1j * sum(TERMS))[:, 0]
ORDERS = [(0, 1), (1, 0)]


@cache
def branch(base, order, steps, time=1.0):
    step, shares = np.eye(8), as_base(base).shares
    for there, back in zip(shares, shares[::-1], strict=True):
        for term, share in [*((j, there) for j in order), *((j, back) for j in order[::-1])]:
            energies, vectors = np.linalg.eigh(TERMS[term])
            step = vectors * np.exp(-1j * energies * share * time / steps) @ vectors.conj().T @ step
    return np.linalg.matrix_power(step, steps)


def dense_error(method, base, order, steps, weights=(1,), segments=1):
    branches = [branch(base, order, count, 1 / segments) for count in steps]
    if method == "classical":
        mixture = zip(weights, [each[:, 0] for each in branches], strict=True)
    else:
        m = np.tensordot(weights, branches, 1)
        m = 1.5 * m - 0.5 * m @ m.conj().T @ m if method == "amplified" else m
        state = np.linalg.matrix_power(m, segments)[:, 0]
        mixture = [(1, state / np.linalg.norm(state))]
    difference = sum(w * np.outer(v, v.conj()) for w, v in [*mixture, (-1, TARGET)])
    return np.linalg.norm(difference, "nuc") / 2


def rebuilt(row):
    return row.base, *map(literal_eval, (row.term_order, row.steps, row.weights)), row.segments


def gates(base, order, steps, device="ideal"):
    formula = lcusim.MultiProductFormula(steps, base=base)
    return lcusim.compile_program(H.reordered(order), formula, 1.0, device=device).two_qubit_gates


@pytest.fixture(scope="module")
def costs():
    return cost_against_error(H, 1.0, [3e-2, 1e-4], max_branches=2)


@pytest.fixture(scope="module")
def fitted():
    return cost_against_error(H, 1.0, [1e-4], max_branches=2, fitted=True)


def test_each_winner_can_be_rebuilt_and_meets_its_target(costs, fitted):
    assert len(costs) == 2 * len(RIVALS)
    for row in pd.concat([costs, fitted]).itertuples():
        assert row.error == pytest.approx(dense_error(row.method, *rebuilt(row)))
        assert row.error <= row.target
        if row.method in ("trotter", "lcu", "amplified"):
            assert row.cost == pytest.approx(row.two_qubit_gates / row.p_success)


def test_weights_are_fitted_only_when_asked(costs, fitted):
    assert "fitted" not in set(costs.weighting)
    assert "fitted" in set(fitted.weighting)
    assert (fitted.cost.to_numpy() <= costs[costs.target == 1e-4].cost.to_numpy()).all()


def test_trotter_gets_its_best_base_steps_and_order(costs):
    for row in costs[costs.method == "trotter"].itertuples():
        least = math.inf
        for base, order in itertools.product(BASES, ORDERS):
            counts = range(1, 40 // as_base(base).cycles + 1)
            met = (n for n in counts if dense_error("trotter", base, order, [n]) <= row.target)
            least = min([least, *(gates(base, order, [n]) for n in itertools.islice(met, 1))])
        assert row.cost == least


def test_no_pair_of_branches_beats_the_classical_winner(costs):
    row = costs[(costs.method == "classical") & (costs.target == 1e-4)].iloc[0]
    met = 0
    for base, order in itertools.product(["suzuki_2", "omelyan_2", "blanes_moan_4"], ORDERS):
        for steps in itertools.combinations(range(1, 24 // as_base(base).cycles + 1), 2):
            weights = [*map(float, lcusim.MultiProductFormula(steps, base=base).coefficients)]
            if dense_error("classical", base, order, steps, weights) <= row.target:
                roots = np.sqrt([2 * as_base(base).cycles * n + 2 for n in steps])  # Two bonds.
                assert row.cost <= 1.01 * (np.abs(weights) @ roots) ** 2
                met += 1
    assert met


def test_the_deepest_circuit_can_be_the_cost(costs):
    table = cost_against_error(H, 1.0, [1e-4], methods=["classical"], cost="deepest")
    (row,) = table.itertuples()
    base, order, steps, weights, _ = rebuilt(row)
    assert row.cost == gates(base, order, steps[-1:]) < costs[costs.target == 1e-4].cost.min() / 2
    assert row.overhead == pytest.approx(sum(map(abs, weights)) ** 2)
    assert row.overhead < 16.001


@pytest.mark.slow
def test_trotter_is_as_cheap_as_the_published_formulas_make_it():
    table = cost_against_error("ising:n=4", 2.0, [1e-6, 1e-10], "0110", methods=["trotter"])
    assert (table.cost <= [252, 750]).all()


def test_on_two_qubits_a_whole_formula_is_one_gate():
    table = cost_against_error("ising:n=2", 1.0, [1e-11], methods=["trotter"])
    assert table.cost.item() <= 3


def test_many_terms_are_put_in_a_better_order():
    """The dearest term starts in the middle, where a cycle runs it twice."""
    labels = ["X0 + X1 + X2", "Z0 Z1 + Z1 Z2", "0.5 Y0 + 0.7 Y1 + Y2", "0.8 Z0 + 0.3 Z1 + Z2"]
    terms = [lcusim.load_hamiltonian(it).terms[0] for it in labels]
    given = lcusim.Hamiltonian(terms)
    (row,) = cost_against_error(given, 1.0, [1e-3], methods=["trotter"]).itertuples()
    formula = lcusim.MultiProductFormula(literal_eval(row.steps), base=row.base)
    found = given.reordered(literal_eval(row.term_order))
    assert lcusim.compile_program(found, formula, 1.0).two_qubit_gates == row.cost
    assert lcusim.compile_program(given, formula, 1.0).two_qubit_gates > row.cost


@pytest.mark.parametrize(("steps", "base"), [((2, 3, 16), "suzuki_2"), ((1, 3), "blanes_moan_4")])
def test_the_gate_model_foresees_a_combination(steps, base):
    asked = Problem(H, lcusim.MultiProductFormula([1]), 1.0)
    model = GateModel(asked, lambda it: it.compile("ideal").two_qubit_gates)
    foreseen = model(as_base(base).cycles * np.array(steps))
    assert foreseen == pytest.approx(gates(base, (0, 1), steps), rel=0.15)


@pytest.mark.parametrize("qubits", [3, 7])
@pytest.mark.parametrize(
    ("method", "segments"), [("classical", 1), ("lcu", 1), ("lcu", 2), ("amplified", 2)]
)
def test_error_vectors_foresee_the_error(qubits, method, segments):
    formula, rival = lcusim.MultiProductFormula((3, 8)), RIVALS[method]
    asked = Problem(lcusim.load_hamiltonian(f"ising:n={qubits}"), formula, 1.0, segments=segments)
    family, weights = Family(asked, (0, 1), formula.product, segments), [-9 / 55, 64 / 55]
    error = family.error(rival.adds, (3, 8), weights)
    if method != "classical":
        state = rival.method.circuits(asked)[0][1].predict().state
        assert error == pytest.approx(np.sqrt(1 - abs(np.vdot(state, family.target)) ** 2), 1e-4)
    screened = np.linalg.norm(weights @ family.error_vectors(rival.adds, (3, 8)))
    assert screened == pytest.approx(error, rel=0.3 if method == "classical" else 0.01)


@pytest.mark.parametrize(("steps", "chi"), [((8, 12, 19), 1), ((2, 3, 4, 6), 2), ((4, 5), 3)])
def test_screened_weights_are_the_exact_ones(steps, chi):
    caps = (1.1, 1.5, 2, 3, 100)
    (found,) = least_errors(cancelled_terms(np.array([steps]), 2 * chi), caps, 1e-100)
    solved = [it for it in zip((None, *caps), found, strict=True) if not np.isnan(it[1]).any()]
    assert 1 < len(solved) <= len(caps)
    for cap, weights in solved:
        exact = lcusim.MultiProductFormula(steps, chi, max_one_norm=cap).coefficients
        assert weights == pytest.approx([*map(float, exact)], rel=1e-8)


@pytest.fixture
def known_noise(monkeypatch):
    """Each gate depolarises, so that an exhaustive search can check the result.

    Circuits with flags get a quiet corner of the chip, and a fixed error for their readout.
    """

    def simulated(self, scale, problem, _):
        exact, flagged = problem.predict(), len(problem.formula.steps) > 1
        lost = -math.expm1(
            -scale * (self._gates(problem) / 20 if flagged else self._gates(problem))
        )
        lost = min(1, lost + flagged * 1e4 * scale**2)
        state = (1 - lost) * np.outer(exact.state, exact.state.conj()) + lost * np.eye(8) / 8
        return Run(state, exact.p_success)

    monkeypatch.setattr("lcusim.planning.comparisons.noisy.NoisyContest._simulated", simulated)


@pytest.mark.slow
def test_break_even_is_found_where_a_known_noise_puts_it(known_noise):
    result = break_even(H, 1.0, [1e-2, 1e-4], max_branches=2, max_qubits=4, methods=["lcu"])
    errors = result.table.pivot(index="noise_scale", columns="method", values="error")
    wins = errors.lcu < errors.trotter
    low, high = errors.index[wins].max(), errors.index[errors.index > result.scale].min()
    assert low < result.scale < high <= 2 * low
    assert "Trotter is the more accurate above" in str(result)


def study_of(row, tmp_path):
    base, order, steps, weights, _ = rebuilt(row)
    study = {
        "hamiltonian": H.reordered(order),
        "method": row.method,
        "base": base,
        "steps": [list(steps)],
        "weights": [list(weights)],
        "time": 1.0,
        "device": "willow_pink",
        "noise_scale": row.noise_scale,
        "twirl": "all",
        "max_qubits": 4,
    }
    return lcusim.run_study({"shots": 100, "sweep": study}, tmp_path / row.method)


@pytest.mark.slow
def test_noisy_errors_are_those_of_a_twirled_study(tmp_path):
    table = break_even(H, 1.0, [0.1], max_branches=2, max_qubits=4, shots=10**4).table
    assert list(table.method) == list(RIVALS)
    assert np.allclose(table.error**2, table.state_error**2 + table.overhead / 4e4)
    assert (table.overhead[1:] > 1).all()
    for row in table[:2].itertuples():
        assert row.state_error == pytest.approx(study_of(row, tmp_path).state_error.item())


@pytest.mark.parametrize("method", ["lcu", "classical", "pairwise"])
def test_faint_noise_gives_the_noiseless_state_and_shots(method):
    rival = RIVALS[method]
    asked = Problem(H, lcusim.MultiProductFormula((1, 2)), 1.0)

    def run(problem, flagged):
        return simulate(problem.compile("willow_pink", max_qubits=4), 1e-6, flagged)

    state, overhead = rival.noisy(asked, run)
    expected = dense_error(method, "suzuki_2", (0, 1), (1, 2), (-1 / 3, 4 / 3))
    error = np.linalg.norm(state - np.outer(TARGET, TARGET.conj()), "nuc") / 2
    assert error == pytest.approx(expected, rel=1e-4)
    assert overhead == pytest.approx(rival.method.cost(asked, lambda _: 1), rel=1e-4)


def test_a_flag_reads_0_or_1_also_when_its_copy_idles_through_the_measurement():
    pair = lcusim.MultiProductFormula((1, 7), weights=(0.5, 0.5))
    program = lcusim.compile_program("ising:n=4", pair, 0.5, "0110", "willow_pink", max_qubits=7)
    assert program.num_qubits > 5
    chances = [simulate(program, 0.01, flagged).chance for flagged in (False, True)]
    assert sum(chances) == pytest.approx(1)


@pytest.mark.slow
def test_under_noise_no_trotter_circuit_beats_the_one_found():
    options = {"max_branches": 2, "max_qubits": 4, "shots": None, "methods": ["trotter"]}
    table = break_even(H, 1.0, [0.1, 0.018], **options).table
    programs = [
        lcusim.compile_program(H.reordered(order), formula, 1.0, None, "willow_pink", max_qubits=4)
        for base, order in itertools.product(BASES, ORDERS)
        for count in range(1, 21 // as_base(base).cycles + 1)
        if (formula := lcusim.MultiProductFormula([count], base=base))
    ]
    pure = np.outer(TARGET, TARGET.conj())
    for row in table[table.method == "trotter"].itertuples():
        errors = [
            np.linalg.norm(simulate(it, row.noise_scale).state - pure, "nuc") for it in programs
        ]
        assert row.error == pytest.approx(min(errors) / 2, rel=0.05)


@pytest.mark.parametrize("call", [cost_against_error, break_even])
@pytest.mark.parametrize("values", [[], [0.0], [float("nan")], 0.1, "0.1"])
def test_bad_ranges_are_refused(call, values):
    with pytest.raises(lcusim.InputError):
        call(H, 1.0, values)


@pytest.mark.parametrize("call", [cost_against_error, break_even])
@pytest.mark.parametrize("state", [np.eye(8)[2], [0, 1, 0], "01"])
def test_a_state_that_cannot_be_prepared_is_refused(call, state):
    with pytest.raises(lcusim.InputError, match="initial_state must be"):
        call(H, 1.0, [0.1], state)


@pytest.mark.parametrize(
    ("call", "options", "cause"),
    [
        (cost_against_error, {"methods": "lcu"}, "must list"),
        (cost_against_error, {"methods": ["evolve"]}, "Unknown method"),
        (cost_against_error, {"cost": "depth"}, "deepest"),
        (break_even, {"shots": 0}, "shots"),
        (break_even, {"max_qubits": 3}, "at least 4 qubits"),
        (break_even, {"device": "ideal"}, "no noise"),
    ],
)
def test_bad_options_are_refused(call, options, cause):
    with pytest.raises(lcusim.InputError, match=cause):
        call(H, 1.0, [0.1], **options)


@pytest.mark.parametrize(("error", "doubted"), [(0.8, True), (0.3, False)])
def test_a_narrow_break_even_is_doubted(error, doubted):
    rows = [(1e-4, "lcu", error), (1e-4, "trotter", 1), (1, "lcu", 3), (1, "trotter", 1)]
    text = str(BreakEven(pd.DataFrame(rows, columns=["noise_scale", "method", "state_error"]), 0.1))
    assert f"errs {error} to 3 times as much" in text
    assert ("luck" in text) == doubted


@pytest.mark.parametrize(
    ("name", "conclusion", "suffixes"),
    [
        ("method_costs", "lcu is cheaper than Trotter at: no target", {".csv", ".png", ".pdf"}),
        ("break_even", "There is no break-even", {".csv", ".png", ".pdf"}),
        ("cheapest_method", "Error under noise", {".csv"}),
    ],
)
@pytest.mark.slow
def test_the_quick_script(name, conclusion, suffixes, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", [f"{name}.py", "--quick", "--out", str(tmp_path)])
    runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
    assert conclusion in capsys.readouterr().out
    assert {"lcu", "trotter"} <= set(pd.read_csv(tmp_path / f"{name}.csv").method)
    assert {path.suffix for path in tmp_path.iterdir()} == suffixes
