"""The worked examples in the compiler's docstrings run, and print what they show."""

import doctest
import importlib
from pathlib import Path

import pytest

import lcusim.compiler

ROOT = Path(lcusim.compiler.__file__).parent
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted(ROOT.rglob("*.py"))
    if ">>>" in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_example_prints_what_it_shows(name):
    failed, attempted = doctest.testmod(importlib.import_module(f"lcusim.compiler.{name}"))
    assert attempted and not failed
