import numpy as np
import pytest

from lcusim import load_hamiltonian
from tests.hamiltonians.examples import dense, pauli_matrix
from tests.hamiltonians.nudges import SIZES, computed, nudged


def assert_same_terms(found, clean):
    assert len(found.terms) == len(clean.terms)
    for one, other in zip(map(dense, found.terms), map(dense, clean.terms), strict=True):
        assert np.array_equal(one != 0, other != 0)
        np.testing.assert_allclose(one, other, rtol=1e-12, atol=1e-15 * abs(other).max())


def dropped(h):
    return any("dropped as rounding" in note and "Imaginary" not in note for note in h.notes)


@pytest.mark.parametrize("unit", [1, 1e-24, 1e9])
@pytest.mark.parametrize(
    "model", ["ising:n=3", "hubbard", "walk:graph=path,n=6", "random_sparse:n=4"]
)
def test_a_computed_matrix_splits_as_the_clean_one(model, unit):
    matrix, rng = unit * dense(load_hamiltonian(model)), np.random.default_rng(0)
    clean = load_hamiltonian(matrix)
    assert not dropped(clean)
    for size in SIZES:
        found = load_hamiltonian(computed(matrix, size, rng))
        assert_same_terms(found, clean)
        assert dropped(found)


@pytest.mark.parametrize("seed", range(5))
def test_a_computed_pauli_sum_splits_as_the_clean_one(seed):
    rng = np.random.default_rng(seed)
    labels = [a + b + c for a in "IXYZ" for b in "IXYZ" for c in "IXYZ"]
    values = rng.choice([0, 0, 0, 0, 0, 1, -1, 0.3, 3e-9], len(labels))
    clean = load_hamiltonian(dict(zip(labels, values.tolist(), strict=True)))
    assert sum(len(term.strings) for term in clean.terms) == np.count_nonzero(values)
    for size in SIZES:
        noisy = computed(values, size, rng).tolist()
        found = load_hamiltonian(dict(zip(labels, noisy, strict=True)))
        assert [dict(term.strings) for term in found.terms] == [
            pytest.approx(dict(term.strings), rel=1e-7, abs=0) for term in clean.terms
        ]
        assert dropped(found)


def test_noise_does_not_get_a_listed_term_refused():
    matrix = pauli_matrix({"XY": 1})
    noisy = computed(matrix, 1e-15, np.random.default_rng(0))
    found = load_hamiltonian([noisy, noisy])
    assert_same_terms(found, load_hamiltonian([matrix, matrix]))
    found = load_hamiltonian([{"ZZ": 1, "XI": 1e-17}, {"XI": 1}])
    assert found == load_hamiltonian([{"ZZ": 1}, {"XI": 1}])


@pytest.mark.parametrize("text", ["{} X0 - {} X0", "({} X0 + {} Y0) * (X0 + Y0) * X0"])
def test_what_cancels_to_rounding_is_dropped_with_a_note(text):
    clean = load_hamiltonian(text.format(1e4, 1e4) + " + Z1")
    found = load_hamiltonian(text.format(1e4, 1e4 * (1 + 2e-14)) + " + Z1")
    assert_same_terms(found, clean)
    assert dropped(found)
    assert not dropped(clean)


def test_a_model_leaves_out_a_field_that_is_zero_but_for_rounding():
    found = load_hamiltonian("heisenberg", h=0.1 + 0.2 - 0.3)
    assert found == load_hamiltonian("heisenberg")
    assert dropped(found)
    assert len(load_hamiltonian("heisenberg", h=3e-9).terms) == len(found.terms) + 1


def test_small_values_stay_beside_a_huge_constant():
    strings = {"II": 1e12, "XI": 3e-9, "IX": 1e-20}
    assert len(load_hamiltonian(strings).terms[0].strings) == 3
    matrix = pauli_matrix(strings)
    assert np.array_equal(dense(load_hamiltonian(matrix)), matrix)
    noisy = nudged(matrix, 1e-14, np.random.default_rng(0))
    np.testing.assert_allclose(dense(load_hamiltonian(noisy)), matrix, rtol=1e-13)


def test_a_small_entry_gets_no_phase_from_noise():
    small = 3e-9 + 1e-17j
    h = load_hamiltonian(np.array([[1, small], [np.conj(small), -1]]))
    assert h.terms[1].values.tolist() == [3e-9]


def test_an_entry_keeps_its_own_last_digits():
    entry = np.exp(0.5j * np.pi)
    h = load_hamiltonian(np.array([[0, entry], [np.conj(entry), 0]]))
    assert h.terms[0].values.tolist() == [entry]
    assert not h.notes
