"""The notebooks run from top to bottom, and show what their text says."""

import json
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a notebook's cells from its own folder, as Jupyter does, and give its variables."""
    shutil.copytree(ROOT / "data", tmp_path / "data")
    (tmp_path / "experiments").mkdir()
    monkeypatch.chdir(tmp_path / "experiments")
    plt.switch_backend("agg")

    def variables(name, replacing=("", "")):
        notebook = json.loads((ROOT / "experiments" / f"{name}.ipynb").read_text("utf-8"))
        found = {}
        for cell in notebook["cells"]:
            if cell["cell_type"] == "code":
                assert not cell["outputs"], "Stored outputs go out of date."
                exec(compile("".join(cell["source"]).replace(*replacing), name, "exec"), found)
        return found

    yield variables
    plt.close("all")


@pytest.mark.slow
def test_mitigation_brings_the_papers_rates_back(run):
    frame = run("paper_rates")["frame"]
    for rate in ("p_plus", "p_minus"):
        raw, mitigated = (
            (frame[it] - frame[f"{rate}_exact"]).abs() for it in (rate, f"{rate}_mitigated")
        )
        assert mitigated.max() < raw.min()
    assert set(frame.p_plus_mitigated_verdict) == {"within"}


@pytest.mark.slow
@pytest.mark.parametrize("system", ["molecule", "lattice"])
def test_a_system_of_ones_own_reaches_its_figure(run, system):
    frame = run("your_system", ("system = molecule", f"system = {system}"))["frame"]
    raw, mitigated = (
        (frame[it] - frame.expectation_noiseless).abs()
        for it in ("expectation", "expectation_mitigated")
    )
    assert mitigated.notna().all()
    assert mitigated.mean() < raw.mean() / 2
    assert Path("results/your_system.pdf").read_bytes().startswith(b"%PDF")
