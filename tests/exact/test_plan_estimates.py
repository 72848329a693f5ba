"""Plans past 8 qubits, whose errors are estimated."""

import numpy as np
import pytest

from lcusim import Hamiltonian, MultiProductFormula, load_hamiltonian, plan, predict
from lcusim.exact import exact_state
from lcusim.exact.states import as_vectors
from lcusim.planning.plans import estimates
from lcusim.planning.plans.bounds import measured
from tests.exact import reference
from tests.exact.test_algorithm import command
from tests.exact.test_delta import chain_in_field


@pytest.mark.slow
def test_a_plan_grows_little_from_6_to_9_to_100_qubits():
    small, middle, large = (plan(f"ising:n={n}", 1, 1e-6, kind="product") for n in (6, 9, 100))
    assert (middle.basis, large.basis) == ("Lanczos estimates", "local estimates")
    assert middle.expected_exponentials < 1.5 * small.expected_exponentials
    assert large.expected_exponentials < 3 * small.expected_exponentials
    assert large.is_estimate and "estimated <=" in repr(large)
    assert not small.is_estimate and "estimated" not in repr(small)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["practical", "product"])
@pytest.mark.parametrize("model", ["xxz:n=9,rows=3,delta=0.5,disorder=2", "random_sparse:n=9"])
def test_an_estimated_plan_meets_its_error(model, kind):
    chosen = plan(model, -0.7, 1e-5, kind=kind, base="suzuki_4", reorder=True)
    assert chosen.basis == "Lanczos estimates"
    true = measured(chosen.hamiltonian, chosen.time)(chosen.formula, chosen.segments)
    assert chosen.error / 10 < true.error < chosen.error <= 1e-5


@pytest.mark.parametrize("reach", [20, 0])
def test_all_three_figures_lie_a_little_over_the_measured_norms(reach, monkeypatch):
    monkeypatch.setattr(estimates, "MAX_QUBITS", reach)
    monkeypatch.setattr(estimates, "_PATCH_QUBITS", (6,))
    h, formula = load_hamiltonian("xxz:n=7,disorder=1"), MultiProductFormula((1, 2, 3, 9))
    estimator = estimates.Estimator(0.1)
    found = estimator.check(h)(formula, 1)
    true = measured(h, 0.1)(formula, 1)
    ratios = found.error / true.error, *np.sqrt(np.divide(found[2:4], true[2:4]))
    assert min(ratios) > 1 and max(ratios) < (1.11 if reach else 20)


@pytest.mark.parametrize("steps", [(1, 2, 6), (1, 2, 3, 4, 20)])
def test_patches_allow_for_errors_that_grow_faster_than_the_system(steps, monkeypatch):
    """Spins that do not interact have the eigenvalues of one spin's matrices multiplied."""
    monkeypatch.setattr(estimates, "_PATCH_QUBITS", (4,))
    n, time, formula = 400, 0.15, MultiProductFormula(steps)
    layers = ({"I" * i + it + "I" * (n - i - 1): 1 for i in range(n)} for it in "XZ")
    h = Hamiltonian(tuple(map(reference.pauli_term, layers)))
    one = reference.dense(load_hamiltonian("X0 + Z0"))
    back = reference.evolution(one, -time)
    errors = [back @ branch for branch in reference.branches(one, formula, time)]
    _, states = np.linalg.eig(errors[0])
    state = states[:, 0]  # With every spin in it, the mean of e^(iHt)M − 1 is a lower bound.
    least = abs(np.dot(formula.coefficients, [(state.conj() @ e @ state) ** n for e in errors]) - 1)
    assert least < estimates.Estimator(time).check(h)(formula, 1).error < 20 * least


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "kind"),
    [([20] * 15 + [-20] * 15, "practical"), ([50] * 15 + [1] + [50] * 14, "product")],
    ids=["wall", "hole"],
)
def test_a_plan_sees_the_one_place_where_a_field_changes(fields, kind):
    h, start = chain_in_field("XYZ", fields), "01" * 15
    chosen = plan(h, 0.1, 1e-5, kind=kind)
    options = {"segments": chosen.segments, "protocol": "general", "tolerance": 1e-7}
    made = predict(h, chosen.formula, 0.1, start, **options).state
    made, wanted = as_vectors([made, exact_state(h, 0.1, start, tolerance=1e-7)])
    assert chosen.basis == "local estimates"
    assert np.linalg.norm(made - wanted) < chosen.error <= 1e-5


@pytest.mark.slow
def test_the_command_says_when_it_estimates_and_when_it_compares_bounds():
    arguments = "ising:n=21", "-t", "0.1", "--error", "1e-4"
    _, text = command(*arguments)
    for part in "error (estimate)", "local estimates", "not guaranteed", "--rigorous":
        assert part in text
    assert "two loose bounds" not in text
    _, text = command(*arguments, "--rigorous")
    assert "compares two loose bounds" in text and "error (estimate)" not in text
