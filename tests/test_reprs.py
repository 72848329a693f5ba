"""What public objects show in a terminal or a notebook."""

import dataclasses
import re

import cirq
import numpy as np
import pandas as pd
import pytest

import lcusim
from lcusim import Hamiltonian, MultiProductFormula, formulas, load_hamiltonian, studies
from lcusim.hamiltonians import OracleTerm, Pauli, PauliTerm
from lcusim.hamiltonians.observables import Observable, read_sum
from lcusim.planning.comparisons.crossover import BreakEven

H, F = load_hamiltonian("ising:n=2"), MultiProductFormula((1, 4))


def shown(thing):
    """The `repr`, which must be short and free of NaN and of addresses, with single spaces."""
    text = repr(thing)
    assert len(text.splitlines()) <= 12
    assert max(map(len, text.splitlines())) <= 120
    assert not re.search(r"\bnan\b| at 0x", text)
    return " ".join(text.split())


def wide_term():
    return PauliTerm(4000, tuple((Pauli(2**4000 - 1, 3 * z), -0.5) for z in range(20_000)))


def by_hand():
    return lcusim.Plan(H, 1, F, segments=1, max_attempts=1)


CASES = {
    "2 strings: X0 + X1 H2 1 string: Z0 Z1": lambda: H,
    "4,000 qubits, 20,000 strings: -0.5 X0 X1": wide_term,
    "and 994 more notes (1 of 50) long": lambda: Hamiltonian(
        (wide_term(),) * 1000, notes=("long\n" * 99,) * 50
    ),
    "0 strings: 0": lambda: PauliTerm(1, ()),
    "1-sparse: 1 pair": lambda: load_hamiltonian(np.array([[0, 2], [2, 0]])).terms[0],
    "neighbour; scale 0.5": lambda: OracleTerm(1, cirq.CNOT, scale=0.5),
    "ending in XZY": lambda: Pauli.from_label("IXZY"),
    "XXX...XXX": lambda: Pauli(2**4000 - 1, 0),
    "2 I - X0 Z1 + 0.5 Y1": lambda: read_sum("2 II - X0 Z1 + .5 Y1", 2),
    "100,000 strings": lambda: Observable((("Z" * 4000, 1.0),) * 100_000),
    "coefficients -1/15, 16/15 one_norm 17/15 kappa 16": lambda: F,
    "steps=(1, 2, 3,": lambda: MultiProductFormula(range(1, 100_000)),
    "steps=(1, 1.000e+5000)": lambda: MultiProductFormula((1, 10**5000)),
    "Lemma 12 k": lambda: formulas.guarantee(m=2, h=1, time=1, error=1e-3, failure=0.01),
    "weights 3, -1, 0-1j kappa 4": lambda: lcusim.LinearCombination([3, -1, -1j], [cirq.X] * 3),
    "error <= 0.001": lambda: lcusim.plan(H, 1, 1e-3, kind="paper"),
    "made by hand": by_hand,
    "attempts=1": lambda: by_hand().run(seed=1),
    "FeedForward circuit of": lambda: lcusim.compile_feedforward(by_hand()),
    "Program for ideal: 3 qubits": lambda: lcusim.compile_program(H, F, 0.5),
    "23 qubits, 32 couplers": lambda: lcusim.load_device("rainbow"),
    "cz median error 0.34%, 42 ns": lambda: lcusim.load_device("willow_pink"),
    "no noise": lambda: lcusim.load_device("ideal"),
    "gates readout 0.01": lambda: lcusim.load_device("uniform:readout=0.01"),
    "method auto, up to 2 GB": lambda: lcusim.NoisySimulator(memory=2e9),
    "vector of 2 qubits": lambda: lcusim.NoisySimulator().solve(
        lcusim.compile_program(H, F, 0.5).circuit
    ),
    "scale 0.02 table 2 rows, at noise scales 0.01 to 1": lambda: BreakEven(
        pd.DataFrame({"noise_scale": [0.01, 1]}), 0.021
    ),
    "problems (1 of 900) why": lambda: studies.Forecast("b", 9, 9, 90, problems=("why",) * 900),
}


@pytest.mark.parametrize("expected", CASES)
def test_an_object_says_what_it_is(expected):
    assert expected in shown(CASES[expected]())


def test_a_formula_prints_on_one_line_as_its_constructor():
    assert str(F) == "MultiProductFormula(steps=(1, 4), chi=1, printed=False)"
    assert "steps=(3,)" in str(MultiProductFormula([3]))


def test_a_prediction_shows_the_bounds_that_apply():
    nested = lcusim.predict(H, F, 0.5)
    assert f"p_minus {nested.p_minus:.4g} bound <= {64 / 289:.4g}" in shown(nested)
    assert f"bound <= {nested.delta**2 / 4:.4g} p_minus" in shown(nested)
    assert "p_plus" not in shown(lcusim.predict(H, F, 0.5, protocol="general"))
    assert "bound" not in shown(lcusim.predict(H, F, 0.5, amplify=True))


@pytest.mark.parametrize("protocol", ["nested", "general"])
def test_a_large_prediction_shows_delta_only_once_it_is_known(protocol):
    calls = []
    prediction = dataclasses.replace(
        lcusim.predict(load_hamiltonian("ising:n=7"), F, 0.5, protocol=protocol),
        _find_distance=lambda seen: calls.append(1) or (0.125, "upper bound"),
    )
    assert "bound needs delta" in shown(prediction)
    assert not calls
    assert prediction.delta == 0.125
    assert "delta 0.125 upper bound" in shown(prediction)
    assert "needs delta" not in shown(prediction)


def test_a_study_and_its_results(tmp_path):
    path, out = tmp_path / "chain.toml", tmp_path / "out"
    path.write_text('shots = 10\n[sweep]\nhamiltonian = "ising:n=2"\nnoise_scale = [1, 2, 3, 4, 5]')
    assert "Study chain: 5 points of 10 shots" in shown(studies.load_study(path))
    assert "5 of 5 points to run" in shown(studies.dry_run(path, out))
    results = studies.collect(path, out, workers=1, progress=False)
    assert "5 of 5 points finished records 5, with 50 shots" in shown(results)
    assert "noise_scale = 2" in shown(results.records[1])
    assert "file chain.toml" in shown(results.study)
