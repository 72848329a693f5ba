"""Several sweeps, ranges, models' parameters and observables on every site."""

import numpy as np
import pytest

import lcusim
from lcusim import InputError
from lcusim.analysis.arrangement import arrange
from lcusim.studies import dry_run, load_study
from tests.studies.support import collect

BASE = {"hamiltonian": "ising:n=3", "method": "trotter", "steps": 1}


def table(out, **sweep):
    collect({"shots": 50, "sweep": BASE | sweep}, out)
    return lcusim.load_results(out)


def test_each_sweep_has_its_own_keys_and_the_common_ones(tmp_path):
    (tmp_path / "s.toml").write_text(
        '[common]\ntime = [1, 2]\nmodel.h = 0.5\n[[sweep]]\nhamiltonian = "ising"\nmodel.n = 2\n'
        '[[sweep]]\nhamiltonian = "xxz"\ntime = {start = 3, stop = 3, num = 1}'
    )
    found = [(p.hamiltonian, p.time, dict(p.model)) for p in load_study(tmp_path / "s.toml").points]
    both = {"h": 0.5, "n": 2}
    assert found == [("ising", 1, both), ("ising", 2, both), ("xxz", 3, {"h": 0.5})]


@pytest.mark.parametrize(
    ("key", "given", "values"),
    [
        ("time", {"start": 0, "stop": 0.4, "num": 5}, [0, 0.1, 0.2, 0.3, 0.4]),
        ("time", {"start": 0.7, "stop": 0.1, "step": -0.2}, [0.7, 0.5, 0.3, 0.1]),
        ("time", [0.01, {"start": 0, "stop": 1, "step": 0.4}], [0.01, 0, 0.4, 0.8]),
        ("epsilon", {"start": 3e-5, "stop": 0.03, "num": 4, "log": True}, [3e-5, 3e-4, 3e-3, 0.03]),
        ("segments", {"start": 1, "stop": 1000, "step": 10, "log": True}, [1, 10, 100, 1000]),
        ("segments", range(1, 4), [1, 2, 3]),
        ("time", np.array([0.1, 0.5], dtype=np.float32), [0.1, 0.5]),
        ("steps", np.array([[1, 2], [1, 4]]), [(1, 2), (1, 4)]),
        ("steps", (np.int64(1), 4), [(1, 4)]),
        ("max_qubits", (None, 12), [None, 12]),
    ],
)
def test_values_are_those_that_one_would_type(key, given, values):
    assert [getattr(p, key) for p in load_study({"sweep": BASE | {key: given}}).points] == values


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"time": {"start": 0, "stop": 1}}, "time: A range needs"),
        ({"time": {"start": 0, "stop": 1, "nm": 3}}, "Did you mean 'num'"),
        ({"time": {"start": 0, "stop": 1, "step": -1}}, "does not lead"),
        ({"time": {"start": 0, "stop": 1, "step": 1e-300}}, "limit of 100,000"),
        ({"time": range(10**30)}, "limit of 100,000"),
        ({"time": {"start": 0, "stop": 1, "num": 3, "log": True}}, "above 0"),
        ({"segments": {"start": 1, "stop": 2, "num": 3}}, "segments = 1.5"),
        ({"steps": {"start": 1, "stop": 2, "num": 2}}, "no range"),
        ({"model": "ising"}, "model.h = "),
        ({"model.hh": 1}, "Did you mean 'h'"),
        ({"model.n": 2}, "given twice"),
        ({"model.h": 1, "hamiltonian": "X0 + Z0"}, "needs a built-in model"),
        ({"observable": "Z{j}"}, "Write a site as"),
        ({"observable": "Z{i} Z{i+3}"}, "fits no site"),
        ({"observable": "absent.txt"}, "no file absent.txt"),
        ({"observable": np.eye(4)}, "has 2 qubits, and the system 3"),
        ({"site": 1}, "is a column"),
        ({"initial_state": "absent.qasm"}, "no file absent.qasm"),
        ({"hamiltonian": [("XZ", 0.5), ("ZZ", 1)]}, "A list is a sweep"),
        ({"transformer": "eject_z"}, "Pass the function itself"),
    ],
)
def test_mistakes_are_named(tmp_path, sweep, message):
    with pytest.raises(InputError, match=f"The study: .*{message}"):
        dry_run({"sweep": BASE | sweep}, tmp_path)


def test_a_parameter_is_a_column_and_the_same_task_as_in_the_models_text(tmp_path):
    frame = table(tmp_path, model={"h": [0.5, 1.0]}, hamiltonian=["ising:n=3", "ising:n=2"])
    assert frame.model_h.tolist() == [0.5, 1.0, 0.5, 1.0]
    assert frame.hamiltonian[0] == "ising:n=3"
    assert frame.hamiltonian_hash[0] == lcusim.load_hamiltonian("ising:n=3,h=0.5").fingerprint
    assert arrange(frame).x == "model_h"
    assert not dry_run({"shots": 50, "sweep": BASE | {"model.h": 0.5}}, tmp_path).unfinished
    typed = BASE | {"hamiltonian": "ising:n=3,h=0.5"}
    assert not dry_run({"shots": 50, "sweep": typed}, tmp_path).unfinished


def test_a_pattern_gives_a_row_for_each_site_that_fits(tmp_path):
    patterns = ["Z{i}", "Z{i-1} Z{i}", "Z0 Z{i}", "Z1"]
    frame = table(tmp_path, observable=patterns, initial_state="011", time=0.0)
    assert frame.observable.tolist() == ["Z0", "Z1", "Z2", "Z0 Z1", "Z1 Z2", "Z0 Z1", "Z0 Z2", "Z1"]
    assert frame.site.fillna(-1).tolist() == [0, 1, 2, 1, 2, 1, 2, -1]
    assert frame.expectation.tolist() == pytest.approx([1, -1, -1, -1, 1, -1, -1, -1])
    arrangement = arrange(frame.dropna(subset="site"))
    assert (arrangement.x, arrangement.panels) == ("site", ("pattern",))
