"""A method is one class and one entry of `METHODS`. Nothing else knows its name."""

import ast
from dataclasses import replace
from pathlib import Path

import cirq
import numpy as np
import pytest
from scipy.linalg import expm

import lcusim
from lcusim.exact.fitting import FITS
from lcusim.methods import METHODS, CircuitMethod
from tests.studies.support import collect, write_study


class Mirror(CircuitMethod):
    """A toy: the mean of the observable at the times t and −t."""

    name = "mirror"
    own_columns = ("circuits_run",)

    def circuits(self, asked):
        ahead = asked.branch(max(asked.formula.steps))
        return [(0.5, ahead), (0.5, replace(ahead, time=-ahead.time))]

    def columns(self, point, facts, counts):
        return super().columns(point, facts, counts) | {"circuits_run": len(counts)}


@pytest.mark.parametrize("sampler", [None, cirq.Simulator(seed=1)])
def test_a_toy_method_runs_from_a_study_file_to_its_row(tmp_path, monkeypatch, sampler):
    monkeypatch.setitem(METHODS, "mirror", Mirror())
    keys = {"steps": [40], "time": 0.6, "initial_state": "+0", "observable": "Y0 Z1 + Z1"}
    study = write_study(tmp_path, method="mirror", shots=20_000, **keys)
    collect(study, tmp_path / "out", sampler=sampler)
    frame = lcusim.load_results(tmp_path / "out")
    (row,) = frame.itertuples()

    h = lcusim.load_hamiltonian("ising:n=2").to_sparse().toarray()
    observable = np.kron(cirq.unitary(cirq.Y) + np.eye(2), cirq.unitary(cirq.Z))
    states = [expm(-1j * time * h) @ [1, 0, 1, 0] / np.sqrt(2) for time in (0.6, -0.6)]
    ahead, behind = (np.vdot(state, observable @ state).real for state in states)
    assert abs(ahead - behind) > 0.5
    assert row.expectation_noiseless == pytest.approx((ahead + behind) / 2, abs=1e-3)
    assert row.expectation == pytest.approx((ahead + behind) / 2, abs=0.03)
    assert (row.circuits_run, row.p_success) == (4, 1)
    assert frame[["protocol", "epsilon", "p_minus"]].isna().all(axis=None)
    assert "observable error" in lcusim.analysis.summary(frame)


def test_no_other_code_spells_a_methods_name():
    """Apart from the key's default, the function `evolve`, and the two kinds of `fit_formula`."""
    root, found = Path(lcusim.__file__).parent, set()
    for path in root.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and node.value in METHODS.keys() - {path.stem}:
                found.add((path.relative_to(root).as_posix(), node.value))
    exports = {"__init__.py", "exact/__init__.py", "analysis/gallery.py"}  # A figure's file name.
    allowed = {("studies/definition/point.py", "lcu"), *(("exact/fitting.py", it) for it in FITS)}
    assert found == allowed | {(it, "evolve") for it in exports}


def test_trotter_says_that_it_takes_one_step_count(tmp_path):
    study = write_study(tmp_path, method="trotter", steps=[2, 5])
    with pytest.warns(UserWarning, match=r"it takes 5.*steps = \[\[2\], \[5\]\]"):
        collect(study, tmp_path / "out")
