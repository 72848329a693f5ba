"""One command remakes the manual's figures, and the README's is what the quickstart gives."""

from pathlib import Path

import pytest

import lcusim
from lcusim.studies import collect
from scripts import make_figures

ROOT = Path(__file__).parents[1]


def test_the_command_makes_every_figure():
    present = {*ROOT.glob("docs/**/*.png"), *ROOT.glob("experiments/**/*.png")}
    assert present == set(map(make_figures.place_of, make_figures.NAMES))


@pytest.mark.slow
def test_the_readmes_figure_is_what_the_quickstart_gives(tmp_path):
    """If this fails, run `python3 scripts/tasks.py figures quickstart`."""
    assert "](docs/quickstart.png)" in (ROOT / "README.md").read_text("utf-8")
    collect(ROOT / "experiments" / "quickstart.toml", tmp_path, progress=False)
    fresh = make_figures.contents(
        make_figures.study_figure("quickstart", lcusim.load_results(tmp_path))
    )
    for now, then in zip(fresh, make_figures.stored_contents("quickstart"), strict=True):
        assert now["words"] == then["words"]
        # Rounding may move a shot or two in a million.
        assert now["numbers"] == pytest.approx(then["numbers"], rel=1e-3, abs=3e-5, nan_ok=True)
