"""The cap on a study's qubits: lifting it, and what the forecast says that it costs."""

import io

import pandas as pd
import pytest

import lcusim
from lcusim import InputError
from lcusim.analysis.table import to_csv
from lcusim.backends import simulator
from lcusim.studies import dry_run
from lcusim.studies.experiment import simulation
from tests.studies.support import collect, forbid_compiling, write_study

CHAIN = {"hamiltonian": "ising:n=9", "steps": [1, 4], "time": 0.5, "device": "willow_pink"}


def size(**options):
    formula = lcusim.MultiProductFormula((1, 4))
    program = lcusim.compile_program("ising:n=9", formula, 0.5, device="willow_pink", **options)
    return program.two_qubit_gates, program.two_qubit_depth, program.num_qubits


def test_the_forecast_compares_the_largest_circuit_with_and_without_the_cap(tmp_path):
    keys = {"hamiltonian": ["ising:n=2", "ising:n=9", "ising:n=3"], "steps": [[4], [1, 4]]}
    forecast = dry_run(write_study(tmp_path, **CHAIN | keys), tmp_path / "out")
    capped, uncapped = size(max_qubits=10), size()
    assert (forecast.cap.capped, forecast.cap.uncapped) == (capped, uncapped)
    for text in (str(forecast), repr(forecast)):
        assert 'max_qubits = "all"' in text
        for gates, depth, qubits in (capped, uncapped):
            assert f"{gates} two-qubit gates at depth {depth} on {qubits} qubits" in text
    assert "ising:n=9" in str(forecast)


def test_a_cap_that_costs_nothing_is_not_mentioned(tmp_path):
    study = write_study(tmp_path, device="willow_pink", method="trotter", steps=[2])
    assert "max_qubits" not in str(dry_run(study, tmp_path / "out"))


def test_a_chosen_cap_is_not_compared_and_a_finished_point_not_compiled(tmp_path, monkeypatch):
    chosen = write_study(tmp_path, **CHAIN, max_qubits=[10, "all"])
    assert dry_run(chosen, tmp_path / "out").cap is None
    finished = write_study(tmp_path, name="finished")
    collect(finished, tmp_path / "out")
    forbid_compiling(monkeypatch)
    assert dry_run(finished, tmp_path / "out").cap is None


def test_no_cap_gives_the_compilers_own_circuit(tmp_path):
    keys = CHAIN | {"hamiltonian": "ising:n=4", "noise_scale": 0, "max_qubits": [5, "all"]}
    collect(write_study(tmp_path, **keys), tmp_path / "out", workers=1)
    capped, free = lcusim.load_results(tmp_path / "out").itertuples()
    formula = lcusim.MultiProductFormula((1, 4))
    own = lcusim.compile_program("ising:n=4", formula, 0.5, device="willow_pink")
    assert (free.two_qubit_gates, free.circuit_qubits) == (own.two_qubit_gates, own.num_qubits)
    assert capped.circuit_qubits == 5 < free.circuit_qubits
    assert free.fidelity == pytest.approx(1)


@pytest.mark.parametrize(
    ("caps", "kind", "cells"),
    [
        ([{}], "f", [""]),
        ([3, 4], "i", ["3", "4"]),
        ([{}, 3], "f", ["", "3"]),
        ([{}, 3, "all"], "O", ["", "3", "all"]),
    ],
)
def test_the_column_is_numeric_unless_a_row_has_no_cap(tmp_path, caps, kind, cells):
    collect(write_study(tmp_path, max_qubits=caps), tmp_path / "out")
    frame = lcusim.load_results(tmp_path / "out")
    assert frame["max_qubits"].dtype.kind == kind
    written = pd.read_csv(io.StringIO(to_csv(frame)), dtype=str, keep_default_na=False)
    assert list(written["max_qubits"]) == cells


@pytest.mark.parametrize("cap", [0, -1, "none", "12", 2.5, True])
def test_other_caps_are_refused(tmp_path, cap):
    with pytest.raises(InputError, match=r'max_qubits = .*or "all" for no cap'):
        dry_run(write_study(tmp_path, max_qubits=cap), tmp_path / "out")


@pytest.fixture
def wide(tmp_path):
    simulation.simulate.cache_clear()
    yield write_study(tmp_path, shots=5, **CHAIN | {"hamiltonian": "ising:n=4"}, max_qubits="all")
    simulation.simulate.cache_clear()


def test_an_uncapped_circuit_too_wide_to_solve_falls_back_with_a_warning(wide, monkeypatch):
    monkeypatch.setattr(simulator, "default_memory", lambda: 30_000)
    with pytest.warns(UserWarning, match="trajectories.*as few as 5 qubits"):
        (record,) = collect(wide, wide.parent / "out", workers=1).records
    assert record.facts["simulator"] == "trajectories"


def test_an_uncapped_circuit_too_wide_to_sample_fails_with_the_remedy(wide, monkeypatch):
    monkeypatch.setattr(simulator, "default_memory", lambda: 100)
    with pytest.raises(InputError, match=r"Cannot simulate.*as few as 5 qubits"):
        collect(wide, wide.parent / "out", workers=1)
