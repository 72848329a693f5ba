"""A small version of each study file in experiments/."""

import json
import tomllib
from pathlib import Path

import pytest

from lcusim.analysis import findings, load_results
from lcusim.analysis.gallery import plates
from lcusim.studies import collect, load_study

FOLDER = Path(__file__).parents[2] / "experiments"
# Replaces each file's problem. Its lists are cut down to one or two values as well.
SMALL = {"hamiltonian": "ising:n=2", "initial_state": "01", "max_qubits": 4}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_a_small_version_runs(path, tmp_path):
    load_study(path)
    sweep = tomllib.loads(path.read_text(encoding="utf-8"))["sweep"]
    for key, values in sweep.items():
        if isinstance(values, list) and (key != "steps" or isinstance(values[0], list)):
            sweep[key] = values[:1] if key in ("time", "epsilon", "steps") else values[:2]
    lines = [f"{key} = {json.dumps(value)}" for key, value in (sweep | SMALL).items()]
    small = tmp_path / path.name
    small.write_text("\n".join(['name = "small"', "shots = 20", "[sweep]", *lines]))

    results = collect(small, tmp_path / "out", workers=1)
    frame = load_results(tmp_path / "out")
    assert len(frame) == results.points > 1
    assert frame.p_success.between(0.1, 1).all()
    assert findings(frame)
    assert next(plates(frame)).name == ("evolve" if path.stem == "evolve" else "rates")


def test_every_file_is_documented():
    page = (FOLDER / "README.md").read_text(encoding="utf-8")
    files = [*FOLDER.glob("*.toml"), *FOLDER.glob("[!_]*.py")]
    assert [path.name for path in files if path.name not in page] == []
