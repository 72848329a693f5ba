"""The manual's examples run, its study files load, and its links lead somewhere."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lcusim.studies import load_study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("*/README.md")), *sorted(ROOT.glob("docs/*.md"))]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]


def page_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_examples_run(page, tmp_path, monkeypatch):
    for folder in ("data", "experiments"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    blocks = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)
    for language, code in blocks:
        if language == "python":
            exec(compile(code, page, "exec"), namespace)
        elif language == "toml":
            Path("study.toml").write_text(code, "utf-8")
            assert load_study("study.toml").name


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in {
                re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings
            }


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "lcusim", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "compile" in result.stdout
    assert not re.search(r"\| +(cirq|numpy|pandas|scipy)$", result.stderr, re.M)
    assert re.search(r"\| +click$", result.stderr, re.M)
