"""A small version of each study file in experiments/."""

import tomllib
from pathlib import Path

import pytest

from lcusim.analysis import findings, load_results
from lcusim.analysis.gallery import plates
from lcusim.studies import collect, load_study

FOLDER = Path(__file__).parents[2] / "experiments"
# Replaces each file's problem. Its lists are cut down to one or two values as well.
SMALL = {"hamiltonian": "ising:n=2", "initial_state": "01", "max_qubits": 4}


def cut(sweep):
    for key, values in sweep.items():
        if isinstance(values, list) and (key != "steps" or isinstance(values[0], list)):
            sweep[key] = values[:1] if key in ("time", "epsilon", "steps") else values[:2]
    return sweep | SMALL


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_a_small_version_runs(path, tmp_path):
    load_study(path)
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    sweeps = study["sweep"] if isinstance(study["sweep"], list) else [study["sweep"]]
    small = {
        "shots": 20 if path.stem == "evolve" else 2000,
        "sweep": [cut(study.get("common", {}) | it) for it in sweeps],
    }

    results = collect(small, tmp_path / "out", workers=1)
    frame = load_results(tmp_path / "out")
    assert len(frame) == results.points > 1
    assert frame.p_success.between(0.1, 1).all()
    assert findings(frame)
    assert next(plates(frame)).name == ("evolve" if path.stem == "evolve" else "rates")


@pytest.mark.slow
def test_decoupling_recovers_most_of_what_detuning_costs(tmp_path):
    collect(FOLDER / "decoupling.toml", tmp_path, workers=1)
    for _, rows in load_results(tmp_path).groupby("hamiltonian"):
        lost = (
            rows.iloc[0][["p_minus", "p_minus_mitigated"]]
            - rows.iloc[-1][["p_minus", "p_minus_mitigated"]]
        )
        assert 0 < lost.p_minus_mitigated < lost.p_minus / 2


@pytest.mark.slow
def test_each_part_of_the_mitigation_brings_the_subtraction_nearer(tmp_path):
    collect(FOLDER / "mitigation.toml", tmp_path, workers=1)
    for _, rows in load_results(tmp_path).groupby("time"):
        errors = (rows.p_minus_mitigated.fillna(rows.p_minus) - rows.p_minus_exact).abs()
        assert len(errors) == 5
        assert errors.is_monotonic_decreasing


def test_every_file_is_documented():
    page = (FOLDER / "README.md").read_text(encoding="utf-8")
    files = [*FOLDER.glob("*.toml"), *FOLDER.glob("[!_]*.py")]
    assert [path.name for path in files if path.name not in page] == []
