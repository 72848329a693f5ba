"""Sparse and oracle terms through the whole compiler, against dense exponentials."""

import numpy as np
import pytest

import lcusim
from tests.compiler import reference
from tests.hamiltonians.examples import oracle_example, random_one_sparse

pytestmark = pytest.mark.filterwarnings("ignore::lcusim.compiler.DurationWarning")

TARGETS = [("ideal", None), ("willow_pink", None), ("rainbow", None), ("weber", "sqrt_iswap")]


def assert_exact(source, steps, device, gate=None):
    h, formula = lcusim.load_hamiltonian(source), lcusim.MultiProductFormula(steps)
    program = lcusim.compile_program(h, formula, 0.6, device=device, gate=gate)
    expected = reference.combination(h, formula, 0.6)
    reference.assert_equal_up_to_phase(
        reference.outcomes(program)(), expected, 1e-5 if gate else 1e-9
    )


@pytest.mark.parametrize(("device", "gate"), TARGETS)
def test_one_sparse_terms(device, gate):
    rng = np.random.default_rng(len(device))
    assert_exact([random_one_sparse(3, rng) for _ in range(2)], (1, 2), device, gate)


@pytest.mark.parametrize("source", ["random_sparse:n=2", "walk:graph=path,n=13"])
def test_split_matrices_under_three_branches(source):
    assert_exact(source, (1, 2, 3), "ideal")


@pytest.mark.parametrize(("device", "gate"), TARGETS)
def test_the_cycle_oracle(device, gate):
    assert_exact("cycle_walk:n=2", (1, 2), device, gate)


def test_weight_and_phase_oracles_beside_pauli_terms():
    assert_exact(
        [*lcusim.load_hamiltonian("ising:n=2").terms, oracle_example()[0]], (1, 2), "ideal"
    )
