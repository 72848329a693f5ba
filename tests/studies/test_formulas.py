"""Bases, caps and weights as sweep keys."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

import lcusim
from lcusim import InputError, MultiProductFormula, ProductFormula, fit_formula
from lcusim.analysis.opening import scope
from lcusim.cli import main
from lcusim.exact import expectation
from tests.studies.support import collect

CHAIN = {"hamiltonian": "ising:n=3", "initial_state": "010", "observable": "Z0", "time": 1.5}


def rows(folder, **keys):
    collect({"shots": 10**6, "sweep": CHAIN | keys}, folder)
    frame = lcusim.load_results(folder)
    assert (abs(frame.expectation - frame.expectation_noiseless) < 0.02).all()
    return frame


def predicted(formula):
    return lcusim.predict("ising:n=3", formula, 1.5, "010")


def test_bases_by_name_and_as_objects(tmp_path):
    bases = [None, "blanes_moan_4", ProductFormula([0.2, 0.3])]
    frame = rows(tmp_path, base=bases, steps=[1, 3])
    assert frame.base.tolist()[1:] == ["blanes_moan_4", "(0.2, 0.3)"]
    assert frame.chi.tolist() == [1, 2, 1]
    formulas = [MultiProductFormula((1, 3), base=it) for it in bases]
    assert frame.one_norm.tolist() == pytest.approx([float(it.one_norm) for it in formulas])
    expected = [expectation("Z0", predicted(it).state) for it in formulas]
    assert frame.expectation_noiseless.tolist() == pytest.approx(expected)


def test_a_cap_lowers_p_minus_and_means_nothing_to_trotter(tmp_path):
    frame = rows(tmp_path, steps=[2, 3, 4], max_one_norm=[None, 2, 1])
    assert frame.one_norm.tolist()[1:] == [2, 1]
    np.testing.assert_allclose(frame.p_minus, frame.p_minus_exact, atol=0.003)
    assert frame.p_minus.is_monotonic_decreasing
    assert rows(tmp_path, steps=[4], method="trotter", max_one_norm=2).max_one_norm.isna().all()


def test_weights_that_subtract_nothing(tmp_path):
    (row,) = rows(tmp_path, steps=[1, 3], weights=[0.25, 0.75]).itertuples()
    exact = predicted(MultiProductFormula((1, 3), weights=(0.25, 0.75)))
    assert (row.p_plus, row.p_minus) == pytest.approx((exact.p_plus, 0), abs=0.002)


def test_each_method_gets_its_own_fit(tmp_path):
    methods = ["lcu", "classical"]
    frame = rows(tmp_path, steps=[2, 3, 5], method=methods, weights="fit", max_one_norm=2)
    for method, stored in zip(methods, frame.fitted_weights, strict=True):
        fit = fit_formula("ising:n=3", (2, 3, 5), 1.5, "010", method=method, max_one_norm=2)
        assert json.loads(stored) == pytest.approx(list(map(float, fit.weights)))
    assert (frame.one_norm <= 2 + 1e-9).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"base": "blanes_moan"}, "Did you mean"),
        ({"base": [0.2, 0.2]}, "sum to 1/2"),
        ({"base": "morales_8", "chi": 2}, "has order 8"),
        ({"weights": [1.0]}, "list 2 numbers"),
        ({"weights": "fitted"}, 'or "fit"'),
        ({"max_one_norm": 0.5}, "max_one_norm"),
        (
            {"weights": "fit", "hamiltonian": "ising:n=30", "initial_state": None, "time": 1e6},
            "smaller system",
        ),
    ],
)
def test_mistakes(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        rows(tmp_path, **keys)


def test_a_classical_fit_is_for_all_segments(tmp_path):
    keys = {"method": "classical", "weights": "fit"}
    split = rows(tmp_path / "split", steps=[1, 2, 3], segments=2, **keys)
    whole = rows(tmp_path / "whole", steps=[2, 4, 6], **keys)
    assert split.expectation_noiseless[0] == pytest.approx(whole.expectation_noiseless[0], abs=1e-9)


def test_the_report_says_that_weights_were_fitted(tmp_path):
    assert "flatters" in scope(rows(tmp_path / "fit", method="classical", weights="fit"))
    assert "flatters" not in scope(rows(tmp_path / "usual", method="classical"))


def test_the_compile_command_takes_a_base_and_weights():
    def gates(*options):
        arguments = ["compile", "ising:n=2", "--steps", "1,2", "-t", "1", *options]
        result = CliRunner().invoke(main, arguments)
        assert result.exit_code == 0, result.output
        return int(re.search(r"(?i)two-qubit gates +(\d+)", result.output)[1])

    alone = lcusim.MultiProductFormula([2], base="omelyan_2")
    expected = lcusim.compile_program("ising:n=2", alone, 1.0).two_qubit_gates
    assert gates("--base", "omelyan_2", "--max-one-norm", "1") == expected
    assert gates("--base", "omelyan_2", "--weights", "0,1") == expected
    assert gates("--base", "omelyan_2", "--weights", "-0.5,1.5") > expected
