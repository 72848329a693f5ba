"""Remake the figures in the manual: all of them, or those that are named.

Each is drawn into results/figures, where its counts stay, and copied to its place. All of them take
about half an hour.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

import lcusim
from lcusim.analysis.figures import save, style
from lcusim.analysis.gallery import plates
from lcusim.studies import collect

ROOT = Path(__file__).resolve().parents[1]
OUT = ROOT / "results" / "figures"
EXPERIMENTS = ROOT / "experiments"

FROM_STUDIES = {
    "quickstart": "rates",
    "noise_scale": "rates",
    "error_budget": "fidelity",
    "decoupling": "rates",
}
"""Each study file in experiments/, with the figure of its report that the manual shows."""

FROM_SCRIPTS = ("paper_rates", "method_costs", "break_even", "coherence_at_scale")
NAMES = ("circuit", *FROM_STUDIES, *FROM_SCRIPTS)


def place_of(name: str) -> Path:
    folder = ROOT / "docs" if name in ("circuit", "quickstart") else EXPERIMENTS / "figures"
    return folder / f"{name}.png"


def study_figure(name: str, frame: pd.DataFrame) -> Figure:
    with style():
        return next(it.figure for it in plates(frame) if it.name == FROM_STUDIES[name])


def contents(figure: Figure) -> list[dict[str, Any]]:
    """What each panel says and plots. Unlike pixels, this is the same on every machine."""
    return [
        {
            "words": [ax.get_title(), ax.get_xlabel(), ax.get_ylabel()],
            "numbers": [float(it) for line in ax.lines for it in line.get_xydata().ravel()],
        }
        for ax in figure.axes
    ]


def stored_contents(name: str) -> list[dict[str, Any]]:
    """The `contents` that a study's figure had when it was made."""
    with Image.open(place_of(name)) as image:
        return json.loads(image.info["contents"])


def make(name: str) -> None:
    out = OUT / name
    if name in FROM_STUDIES:
        collect(EXPERIMENTS / f"{name}.toml", out)
        figure = study_figure(name, lcusim.load_results(out))
        with style():
            drawn, _ = save(figure, out / name)
        notes = PngImagePlugin.PngInfo()
        notes.add_text("contents", json.dumps(contents(figure)), zip=True)
        with Image.open(drawn) as image:
            image.save(place_of(name), pnginfo=notes, optimize=True)
    elif name in FROM_SCRIPTS:
        subprocess.run([sys.executable, EXPERIMENTS / f"{name}.py", "--out", out], check=True)
        shutil.copy(out / f"{name}.png", place_of(name))
    else:
        subprocess.run(
            [sys.executable, ROOT / "scripts" / "draw_circuit.py", place_of(name)], check=True
        )
    print("Wrote", place_of(name).relative_to(ROOT))


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no figure {min(unknown)!r}. There are: {', '.join(NAMES)}.")
    for wanted in sys.argv[1:] or NAMES:
        make(wanted)
