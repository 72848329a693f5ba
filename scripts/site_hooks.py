"""What MkDocs needs beyond mkdocs.yml: the project's pages, the reference, and the mathematics."""

import html
import importlib
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
SOURCES = (
    *("README.md", "docs/*.md", "docs/*.png", "docs/*.css", "data/README.md"),
    *("experiments/README.md", "experiments/*.ipynb", "experiments/figures/*.png"),
)
PACKAGES = (
    *("lcusim", "lcusim.hamiltonians", "lcusim.formulas", "lcusim.exact", "lcusim.compiler"),
    *("lcusim.devices", "lcusim.backends", "lcusim.studies", "lcusim.analysis"),
)
COMMANDS = """\
# Commands

::: mkdocs-click
    :module: lcusim.cli
    :command: main
    :prog_name: lcusim
    :depth: 1
"""
_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
_SCRIPTS = re.compile(
    r"""(?P<kept> <(code|pre)\b.*?</\2> | <(span|div)\ class="arithmatex">.*?</\3> | <[^>]*> )
    | (?<=\b[A-Zℓψκφ])_(?P<low> [a-zκχ]′? | exp )(?![a-z])
    | \^\((?P<high> [^()<]* )\) | \^(?P<one> [a-zℓχ](?:_[a-z])? )(?![a-z])""",
    re.S | re.X,
)


def on_config(config: Any) -> None:
    section = next(it for it in config.nav if "Python and commands" in it)
    pages = [f"reference/{name}.md" for name in (*PACKAGES, "commands")]
    section["Python and commands"] = pages


def on_files(files: Files, config: Any) -> Files:
    """Keep the theme's files, and take the pages from their places in the project."""
    found = [it for it in files if it.src_dir != config.docs_dir]
    for path in (path for pattern in SOURCES for path in sorted(ROOT.glob(pattern))):
        found.append(File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, False))
    for name, text in ({it: _reference(it) for it in PACKAGES} | {"commands": COMMANDS}).items():
        found.append(File.generated(config, f"reference/{name}.md", content=text))
    return Files(found)


def on_page_content(page_html: str, **_: Any) -> str:
    """Turn TeX into MathML, which browsers draw without a script or a network.

    Running text writes U_q and e^(−iHt), to stay readable as plain Markdown. Those are set too.
    """
    page_html = _SCRIPTS.sub(_raised_or_lowered, page_html)
    return _MATH.sub(
        lambda it: convert(html.unescape(it[2]), display="block" if it[1] == "div" else "inline"),
        page_html,
    )


def _raised_or_lowered(found: re.Match[str]) -> str:
    if found["kept"]:
        return found["kept"]
    if found["low"]:
        return f"<sub>{found['low']}</sub>"
    exponent = re.sub("_([a-z])", r"<sub>\1</sub>", found["high"] or found["one"])
    return f"<sup>{exponent}</sup>"


def _reference(package: str) -> str:
    """Each public name, but for those that the top level has too."""
    module, top = importlib.import_module(package), importlib.import_module("lcusim")
    names = [name for name in module.__all__ if module is top or name not in top.__all__]
    entries = (f"::: {package}.{name}" for name in sorted(names, key=str.lower))
    return "\n\n".join([f"# {package}", module.__doc__ or "", *entries])
