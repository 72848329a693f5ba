"""A study file's text, and the TOML in it, with advice on the usual mistakes."""

import re
import tomllib
import unicodedata
import warnings
from pathlib import Path
from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.files import decode, read_bytes

_BACKSLASHES = "Write paths with / or in 'single quotes'."


def read_file(path: Path) -> str:
    text, encoding = decode(read_bytes(path))
    guessed = re.search(r"^[^#\n]*[^\0-\x7f].*", text, re.MULTILINE)
    if guessed and not encoding.startswith("utf"):
        warnings.warn(
            f"{path} is not UTF-8 and was read as {encoding}, which gives: {guessed[0][:80]}. "
            "If that is wrong, save it as UTF-8.",
            stacklevel=3,
        )
    return text


def parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text + "\n")  # So that an error in the last line has a line number.
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+), column (\d+)", str(error))
        if place is None:
            raise InputError(f"Not valid TOML: {error}. Is a bracket or quote left open?") from None
        line = text.split("\n")[int(place[1]) - 1]
        repeated = re.search("overwrite|twice", str(error))
        advice = (
            " It is given twice." if repeated else _advice(line[:200], line[int(place[2]) - 1 :])
        )
        raise InputError(f"Not valid TOML: {error}.{advice}\n    {line[:200]}") from None
    except (RecursionError, ValueError):
        raise InputError("A list is nested too deeply, or a number is too long.") from None


def _advice(line: str, rest: str) -> str:
    """Name the usual causes of a syntax error in `line`, found where `rest` begins."""
    if rest and not rest[0].isascii():
        name = unicodedata.name(rest[0], "character").lower()
        return f" Replace the {name} (U+{ord(rest[0]):04X}) by its plain ASCII form."
    causes = {
        r'"[^"]*\\': _BACKSLASHES,
        r"^\s*```": "Remove the Markdown fence.",
        r"^\s*[\w-]+\s*:": "Write key = value.",
        r"^[^=\[\]]*$": "Start a title or a comment with #.",
        r"\{[^}]*:": "Write a range as {start = 0, stop = 2, num = 21}.",
        r"=\s*\(": "Write lists in [square brackets].",
        r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        r"(?<![\w.])\.\d|\d\.(?!\w)": "A decimal point needs a digit on each side, as in 0.5.",
        r"=\s*-?\d+,\s*\d": "Write a decimal point in a number, and [brackets] round a list.",
        r"=[\s\[]*(0\d|[A-Za-z])": 'Put text in "quotes".',
    }
    return next((f" {fix}" for pattern, fix in causes.items() if re.search(pattern, line)), "")


def check_escapes(key: str, value: object) -> None:
    """Refuse a Windows path in which TOML has turned a backslash into a control character."""
    if isinstance(value, str) and re.search(r"\w[\b\t\n\f\r]\w*\.[A-Za-z]\w*$", value):
        raise InputError(f"{key} = {value!r}: TOML read a backslash as an escape. {_BACKSLASHES}")
