"""The experiments on the paper's results run, and show what they claim."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(tmp_path, monkeypatch):
    def table_of(name):
        script = ROOT / "experiments" / f"{name}.py"
        monkeypatch.syspath_prepend(script.parent)
        monkeypatch.setattr("sys.argv", [str(script), "--quick", "--out", str(tmp_path)])
        runpy.run_path(str(script), run_name="__main__")
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        return pd.read_csv(tmp_path / f"{name}.csv")

    return table_of


def orders(table):
    return list(table.groupby(["chi", "steps", "weights"], sort=False).order.first())


@pytest.mark.slow
def test_kappa_growth(run):
    table = run("kappa_growth")
    assert (table.kappa_minus_1 + 1 >= table.lemma_6_bound).all()
    above, at, below = table[table.k == 40].kappa_minus_1
    assert above > 30 * at > 900 * below


@pytest.mark.slow
def test_formula_order(run):
    assert orders(run("formula_order")) == pytest.approx([7, 7, 5, 7, 7, 9], abs=0.3)


def test_correction_order(run):
    assert orders(run("correction_order")) == pytest.approx([3, 6, 5, 10], abs=0.3)


@pytest.mark.slow
def test_failure_bounds(run):
    table = run("failure_bounds")
    assert table.p_plus.between(1e-20, table.p_plus_bound).all()
    assert table.p_minus.between(0.9 * table.p_minus_bound, table.p_minus_bound + 1e-15).all()


def test_optimality(run):
    table = run("optimality")
    excess = (table.p_failure - table.limit).groupby(table.ancillas)
    assert np.abs(excess.get_group("optimal")).max() < 1e-7 < excess.get_group("random").min()


@pytest.mark.slow
def test_cost_scaling(run):
    table = run("cost_scaling")
    cost = table.pivot(index="error", columns="curve", values="cost")
    plans = cost[["practical plan", "paper's plan", "N_exp of Lemma 12"]].dropna()
    assert (np.diff(plans) > 0).all()
    smallest = cost.iloc[0][["Childs and Wiebe", "Wiebe et al.", "Berry et al."]]
    exponents = np.log(smallest) / np.sqrt(np.log(6 / cost.index[0]))
    assert list(exponents) == pytest.approx([1.6, 2.06, 2.54], abs=0.015)


def test_the_manual_names_tests_and_experiments_that_exist():
    page = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/*/test_*.py"))
    tests, scripts = re.findall(r"`(test_\w+)`", page), re.findall(r"`(\w+\.(?:py|toml))`", page)
    assert len(tests) > 15 and len(scripts) > 5
    assert [name for name in tests if f"def {name}(" not in sources] == []
    assert [name for name in scripts if not (ROOT / "experiments" / name).exists()] == []


@pytest.mark.slow
def test_paper_rates(run):
    table = run("paper_rates")
    assert table.p_plus_mitigated_low.iloc[-1] > 0
    for rate in ("p_plus", "p_minus"):
        raw, mitigated = (table[rate + it] - table[f"{rate}_exact"] for it in ("", "_mitigated"))
        assert (mitigated.abs() < raw.abs() / 5).all()
