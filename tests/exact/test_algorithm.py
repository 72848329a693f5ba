import itertools
import math
from collections import Counter

import numpy as np
import pytest
from click.testing import CliRunner

from lcusim import (
    Hamiltonian,
    InputError,
    MultiProductFormula,
    Plan,
    evolve,
    load_hamiltonian,
    plan,
)
from lcusim.cli import main
from lcusim.exact import exact_state
from lcusim.planning.plans.bounds import bounded, measured
from tests.exact import reference

ISING = load_hamiltonian("ising:n=4")


def squared(vector):
    return np.vdot(vector, vector).real


def histories(chosen, state, attempts=0, corrections=0):
    """Every way that a run can go, with its unnormalised state or its probability, by matrices."""
    if attempts - corrections == chosen.segments:
        yield ("completed", attempts, corrections), squared(state), state
        return
    formula, kappa = chosen.formula, float(chosen.formula.kappa)
    terms, time = reference.dense(chosen.hamiltonian), chosen.time / chosen.segments
    (a, b), back = (
        reference.means(formula.coefficients, reference.branches(terms, formula, t))
        for t in (time, -time)
    )
    success, failed = (
        (kappa * a - b) @ state / (kappa + 1),
        kappa**0.5 * (a + b) @ state / (kappa + 1),
    )
    lost = squared(state) - squared(success) - squared(failed)
    yield ("addition failed", attempts + 1, corrections), lost, None
    yield from histories(chosen, success, attempts + 1, corrections)
    if corrections == chosen.max_attempts - chosen.segments:
        yield ("out of attempts", attempts + 1, corrections), squared(failed), None
        return
    fixed = sum(back) / 2 @ failed
    yield ("addition failed", attempts + 1, corrections + 1), squared(failed) - squared(fixed), None
    yield from histories(chosen, fixed, attempts + 1, corrections + 1)


def test_runs_follow_the_tree_of_outcomes():
    chosen = Plan("ising:n=2", 2.6, MultiProductFormula((1, 2, 4)), segments=2, max_attempts=4)
    start, random = np.eye(4, dtype=complex)[0], np.random.default_rng(0)
    chances, states = Counter(), {}
    for key, chance, state in histories(chosen, start):
        chances[key] += chance
        states.setdefault(key, []).append(state)
    runs = [chosen.run(start, seed=random) for _ in range(1500)]
    counts = Counter((run.outcome, run.attempts, run.corrections) for run in runs)
    assert set(counts) <= set(chances) and len(counts) > 9
    for key, p in chances.items():
        assert abs(counts[key] - 1500 * p) < 4 * math.sqrt(1500 * p) + 1, key
    for run in runs[:100]:
        assert run.exponentials == (run.attempts + run.corrections) * (3 + 5 + 9)
        assert run.exponentials <= chosen.max_exponentials
        assert run.succeeded == (run.state is not None)
        if run.succeeded:
            options = states[run.outcome, run.attempts, run.corrections]
            assert min(np.linalg.norm(s / np.linalg.norm(s) - run.state) for s in options) < 1e-12


@pytest.mark.parametrize(
    ("source", "time", "error"),
    [
        ("ising:n=4", 2.0, 1e-6),
        ("ising:n=4", -30.0, 1e-10),
        ("ising:n=4", 0.0, 1e-6),
        ("hubbard:n=2", 1.0, 0.5),
        ("random_sparse:n=4", 1.0, 1e-12),
        (Hamiltonian(ISING.terms[:1]), 3.0, 1e-9),
    ],
)
@pytest.mark.parametrize("kind", ["practical", "product"])
def test_evolve_meets_its_error_with_the_global_phase(source, time, error, kind):
    h = load_hamiltonian(source)
    exact = reference.evolution(reference.dense(h), time)[:, 0b0110]
    promised = plan(h, time, error, kind=kind)
    assert promised.failure <= 1e-6
    for seed in range(10):
        run = evolve(h, time=time, error=error, initial_state="0110", seed=seed, plan=kind)
        assert np.linalg.norm(run.state - exact) <= promised.error <= error


def test_the_papers_plan_keeps_lemma_12s_promises():
    h = reference.random_hamiltonian(np.random.default_rng(1), 2)
    chosen = plan(h, 1.0, 1e-2, failure=1e-2, kind="paper")
    exact = reference.evolution(reference.dense(h), 1.0)[:, 0]
    runs = [evolve(h, 1.0, 1e-2, failure=1e-2, plan="paper", seed=seed) for seed in range(4)]
    assert any(run.corrections for run in runs)
    for run in runs:
        assert np.linalg.norm(run.state - exact) <= 1e-2
        assert run.attempts + run.corrections <= 5 * chosen.segments
        assert run.exponentials <= chosen.max_exponentials <= chosen.n_exp


def test_the_practical_plan_is_2000_times_cheaper_on_the_heisenberg_chain():
    h = load_hamiltonian("heisenberg:n=6")
    paper, practical = (plan(h, 1, 1e-6, kind=kind) for kind in ("paper", "practical"))
    assert paper.expected_exponentials == pytest.approx(1.3e6, rel=0.01)
    assert paper.expected_exponentials > 2000 * practical.expected_exponentials
    exact, random = reference.evolution(reference.dense(h), 1), np.random.default_rng(0)
    states = [reference.random_state(random, 6) for _ in range(200)]
    runs = [practical.run(state, seed=random) for state in states]
    assert (
        max(np.linalg.norm(r.state - exact @ s) for r, s in zip(runs, states, strict=True)) < 1e-6
    )
    assert any(run.corrections for run in runs)
    mean = np.mean([run.exponentials for run in runs])
    assert mean == pytest.approx(practical.expected_exponentials, rel=0.05)


def test_a_rigorous_plan_for_a_large_system_rests_on_commutator_bounds():
    h = load_hamiltonian("ising:n=9")
    chosen, run = plan(h, 0.5, 1e-4, rigorous=True), evolve(h, 0.5, 1e-4, seed=0, rigorous=True)
    assert (chosen.basis, chosen.is_estimate) == ("commutator bounds", False)
    assert run.exponentials % chosen.attempt_cost == 0
    assert np.linalg.norm(run.state - exact_state(h, 0.5)) < 1e-4
    kinds = "practical", "paper"
    wide = [plan("heisenberg:n=300", 5, 1e-6, kind=kind, rigorous=True) for kind in kinds]
    assert 100 * wide[0].expected_exponentials < wide[1].expected_exponentials


@pytest.mark.parametrize("steps", [(3,), (1, 3), (1, 2, 6), (2, 3, 4, 11)])
def test_gauges_bound_the_worst_state(steps):
    h, formula = (
        reference.random_hamiltonian(np.random.default_rng(2), 3),
        MultiProductFormula(steps),
    )
    terms, weights = reference.dense(h), np.array(formula.coefficients, float)
    branches = reference.branches(terms, formula, 0.3 / 20)
    whole = np.linalg.matrix_power(reference.combined(weights, branches), 20)
    undo = reference.combined(np.array(formula.correction_weights, float), branches)
    addition = np.zeros((8, 8))
    for (u, v), (a, b) in zip(
        *(itertools.combinations(x, 2) for x in (branches, weights)), strict=True
    ):
        side = np.abs(weights[weights * a > 0]).sum()
        addition = addition + max(a * b, 0) / side * (u - v).conj().T @ (u - v)
    exact, bound = (gauge(h, 0.3)(formula, 20) for gauge in (measured, bounded))
    assert exact.error == pytest.approx(
        reference.norm(whole - reference.evolution(terms, 0.3)), abs=1e-12
    )
    assert exact.addition == pytest.approx(
        reference.norm(addition) / np.abs(weights).sum(), abs=1e-20
    )
    if len(steps) > 1:
        assert exact.correction == pytest.approx(
            reference.norm(np.eye(8) - undo.conj().T @ undo), abs=1e-14
        )
    assert bound.error >= exact.error
    assert bound.addition >= exact.addition
    assert bound.correction >= exact.correction


def test_a_seed_fixes_the_run():
    counts = [evolve(ISING, 20, 1e-6, seed=seed).corrections for seed in [*range(12)] * 2]
    assert counts[:12] == counts[12:]
    assert len(set(counts)) > 1


def test_an_error_below_double_precision_is_reported():
    assert not plan(ISING, 1, 1e-12).note
    with pytest.warns(RuntimeWarning, match="below what double precision can show"):
        run = evolve(ISING, 1, 1e-18, seed=0)
    assert np.linalg.norm(run.state - exact_state(ISING, 1)) < 1e-13


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evolve(ISING, 1, 0), "error must be above 0"),
        (lambda: evolve(ISING, 1, 0.1, failure=2), "failure must be"),
        (lambda: evolve(ISING, math.inf, 0.1), "time"),
        (lambda: evolve(ISING, 1e200, 0.1), "plans stop"),
        (lambda: evolve(ISING, 1e7, 0.1, plan="paper"), "segments"),
        (lambda: evolve(ISING, 1, 0.1, plan="papr"), "Did you mean 'paper'"),
        (lambda: evolve(ISING, 1, 0.1, seed=-1), "seed"),
        (lambda: Plan(ISING, 1, MultiProductFormula((1, 2)), 3, 2), "max_attempts"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def command(*arguments):
    result = CliRunner().invoke(main, ["plan", *arguments])
    return result.exit_code, " ".join(result.output.split())


def test_the_command_shows_the_plans_and_what_they_rest_on():
    status, text = command("heisenberg:n=6", "--time", "1", "--error", "1e-6")
    assert status == 0
    for part in (
        "1, 2, 83",
        "1,502",
        "(estimate) 1,296,231",
        "(guarantee)",
        "Lemma 12 measured norms",
    ):
        assert part in text
    assert "double precision can show" not in text


def test_the_command_rounds_its_bounds_up():
    _, text = command("ising:n=2", "-t", "1", "--error", "1.04e-3", "--failure", "0.1")
    assert "error, at most 0.0011 " in text
    assert "abort, at most 0.1 " in text


def test_the_command_says_what_it_cannot_do():
    status, text = command("ising:n=40", "-t", "-1", "--epsilon", "1e-200", "--beta", "0.1")
    assert status == 0
    for part in "commutator bounds", "double precision can show", "no product plan":
        assert part in text
    assert command("ising:n=4", "-t", "1", "--error", "-1")[0] == 2


def test_the_command_recommends_the_plan_with_fewer_gates():
    _, text = command("ising:n=4", "-t", "2", "--error", "1e-6")
    assert "Recommended: plain Trotter, by the product plan. It needs the fewest two-qubit" in text


def test_optimised_formulas_make_plans_cheaper_and_still_meet_the_error():
    best, suzuki = (plan(ISING, 2, 1e-8, kind="product", base=it) for it in (None, "suzuki_6"))
    assert best.formula.base is not None
    assert best.expected_exponentials < suzuki.expected_exponentials / 1.5
    assert plan(ISING, 2, 1e-8, kind="best").expected_exponentials <= best.expected_exponentials
    run = evolve(ISING, 2, 1e-8, "0110", base="blanes_moan_4", seed=0)
    for state in (best.run("0110").state, run.state):
        assert np.linalg.norm(state - exact_state(ISING, 2, "0110")) < 1e-8
    with pytest.raises(InputError, match="only Suzuki's"):
        plan(ISING, 2, 1e-8, kind="paper", base="omelyan_2")


def test_a_plan_finds_the_better_order_of_the_terms():
    h = load_hamiltonian("ising:n=3,h=8")
    one, other = (
        plan(it, 1, 1e-3, kind="product", base="suzuki_2", reorder=True)
        for it in (h, h.reordered([1, 0]))
    )
    assert {one.term_order, other.term_order} == {(0, 1), (1, 0)}
    assert (one.hamiltonian, one.formula) == (other.hamiltonian, other.formula)


def test_the_command_compares_all_methods_for_one_state():
    status, text = command("ising:n=3", "-t", "0.5", "--error", "1e-2", "--state", "010")
    assert status == 0
    assert "Recommended for the state itself: trotter." in text
    assert "Recommended for expectation values" in text
