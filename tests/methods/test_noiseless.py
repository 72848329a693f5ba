"""A study's noiseless columns past the reach of state vectors."""

import math
from dataclasses import replace

import cirq
import numpy as np
import pytest

import lcusim
from lcusim.analysis.table import to_frame
from lcusim.hamiltonians.observables import read_sum
from lcusim.methods import METHODS, Problem, noiseless
from lcusim.methods.noiseless import noiseless_facts
from lcusim.methods.noiseless_cost import noiseless_cost
from lcusim.studies import collect
from tests.exact import free_fermions

THREE = lcusim.MultiProductFormula((1, 2, 6))
CHAIN = "heisenberg:n=26,delta=0,h=0.3,disorder=1"
BITS = "0100" * 6 + "10"


class Zeros(cirq.Sampler):
    """Stands in for hardware. Every qubit reads 0."""

    def run_sweep(self, program, params, repetitions=1):
        records = {}
        for op in program.all_operations():
            if cirq.is_measurement(op):
                shape = repetitions, 1, len(op.qubits)
                records[cirq.measurement_key_name(op)] = np.zeros(shape, dtype=np.int8)
        return [cirq.ResultDict(params=cirq.ParamResolver(), records=records)]


def row(folder, **keys):
    sweep = {"hamiltonian": CHAIN, "initial_state": BITS, "observable": "Z13", "device": "ideal"}
    study = {"shots": 10, "sweep": sweep | {"diagnostics": False} | keys}
    return to_frame(collect(study, folder, sampler=Zeros()).records).iloc[0]


@pytest.mark.slow
def test_a_wide_point_has_the_values_of_free_fermions(tmp_path):
    found, h = row(tmp_path, steps=[1, 2, 6], time=0.3), lcusim.load_hamiltonian(CHAIN)
    for name, value in free_fermions.rates(h, THREE, 0.3, BITS).items():
        assert found[f"{name}_exact"] == pytest.approx(value, rel=1e-3)
    exact = free_fermions.magnetisations(free_fermions.exact_orbitals(h, 0.3, BITS))[13]
    assert abs(found.expectation_exact - exact) <= found.expectation_uncertainty < 1e-5
    gram = free_fermions.gram_matrix(h, THREE.steps, 0.3, BITS)
    weights = np.array(THREE.coefficients, float)
    fidelity = abs(gram[0, 1:] @ weights) ** 2 / (weights @ gram[1:, 1:] @ weights).real
    assert found.state_error_noiseless == pytest.approx(math.sqrt(1 - fidelity), rel=1e-2)
    assert 0 < found.discarded_weight_noiseless < 1e-10
    assert found.observable_error_noiseless > 0


def test_a_point_runs_although_its_prediction_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("lcusim.exact.mps.limits.MAX_BOND", 2)
    with pytest.warns(UserWarning, match="needs a bond above 2"):
        found = row(tmp_path, steps=[1, 2], time=0.41)
    assert "does not converge" in found.noiseless_note
    empty = ["p_minus_exact", "expectation_noiseless", "expectation_exact", "state_error_noiseless"]
    assert found[[*empty, "discarded_weight_noiseless"]].isna().all()
    assert (found.shots, found.p_minus_bound) == (10, pytest.approx(0.64))


def test_errors_that_truncation_cannot_resolve_stay_empty(tmp_path):
    with pytest.warns(UserWarning, match="state error is below .* not resolved"):
        found = row(tmp_path, steps=[1, 2], time=1e-4)
    assert found[["state_error_noiseless", "observable_error_noiseless"]].isna().all()
    assert found.expectation_noiseless == pytest.approx(-1, abs=1e-5)


@pytest.mark.slow
def test_a_wide_point_is_fitted(tmp_path):
    found = row(tmp_path, steps=[1, 2], time=0.2, method="classical", weights="fit")
    fit = lcusim.fit_formula(CHAIN, (1, 2), 0.2, BITS, representation="mps")
    assert found.one_norm == pytest.approx(float(fit.one_norm))
    assert found.discarded_weight_noiseless >= fit.discarded_weight > 0


@pytest.mark.parametrize("name", ["lcu", "amplified", "classical", "trotter", "pairwise"])
def test_every_method_gives_the_same_on_either_kind_of_state(name, monkeypatch):
    h = lcusim.load_hamiltonian("ising:n=4,periodic=true,g=0.3")
    asked = Problem(h, THREE, 0.8, "01+-", segments=1 if name == "pairwise" else 2)
    point = METHODS[name], asked, read_sum("Z0 Z3 + X2", 4)
    expected = {key: it for key, it in noiseless_facts(*point).items() if key != "delta_kind"}
    monkeypatch.setattr(noiseless, "study_representation", lambda _: "mps")
    found = noiseless_facts(*point)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-3)


def test_the_forecast_follows_size_and_entanglement():
    def cost(source, time):
        return noiseless_cost(Problem(lcusim.load_hamiltonian(source), THREE, time))

    assert cost("ising:n=24", 1).memory >= 4 * 16 * 2**24 > cost("ising:n=25", 1).memory
    assert cost("ising:n=36", 1) < cost("ising:n=36", 3) < cost("ising:n=36,rows=6", 3)
    endless = replace(Problem(lcusim.load_hamiltonian("ising:n=99"), THREE, 1e9), segments=10**6)
    assert noiseless_cost(endless).seconds < 60  # It is given up.
