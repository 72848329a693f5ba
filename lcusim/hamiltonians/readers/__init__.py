"""File formats, recognised by content."""

import re
from pathlib import Path
from typing import Any

from lcusim.hamiltonians.assembly import Content, Reading
from lcusim.hamiltonians.files import decode, read_bytes
from lcusim.hamiltonians.objects import from_objects as from_data
from lcusim.hamiltonians.readers.expressions import SumParser

__all__ = ["from_data", "from_file", "from_text", "is_data"]


def is_data(source: Any) -> bool:
    return False


def from_file(path: Path, reading: Reading) -> Content:
    return from_text(decode(read_bytes(path), reading.encoding)[0], reading)


def from_text(text: str, reading: Reading) -> Content:
    parser = SumParser(reading, text)
    operator = parser.parse(re.sub(r"^\w+Operator:", "", text), numbered=True)
    reading.format = parser.format
    return operator
