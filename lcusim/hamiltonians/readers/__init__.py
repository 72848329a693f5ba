"""Formats of files and of Python values, recognised by their content and never by their name.

`table.py` lists them all, and `interface.py` says how to add one.
"""

from pathlib import Path
from typing import Any

from lcusim.hamiltonians.assembly import Content, Reading
from lcusim.hamiltonians.readers.interface import File
from lcusim.hamiltonians.readers.table import read
from lcusim.hamiltonians.readers.text.source import Text

__all__ = ["from_file", "from_text", "from_value"]


def from_file(path: Path, reading: Reading) -> Content:
    return read(File(path), reading)


def from_text(text: str, reading: Reading) -> Content:
    return read(Text(text), reading)


def from_value(source: Any, reading: Reading) -> Content:
    return read(source, reading)
