"""JSON, and the lists and dictionaries that Python prints, which are rewritten as JSON."""

import json
import re
from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.limits import MAX_NESTING, check_limit
from lcusim.hamiltonians.readers.cells import NUMBER
from lcusim.hamiltonians.readers.interface import Format, Inside
from lcusim.hamiltonians.readers.text.source import Text

_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_LOOSE = re.compile(
    rf"(?P<string>{_STRING})|'(?P<quoted>[^'\\\n]*+)'|(?P<number>(?<![\w.]){NUMBER})"
    r"|(?P<dropped>(?:#|//|```).*|,(?=(?:\s|(?:#|//).*+)*+[]})])|(?:np|numpy)\.array(?=\())"
    r"|(?P<word>[()]|True|False|None)"
)
_PAIR_AS_KEY = re.compile(r"\((\d++, *+\d++)\)(?=:)")
_WORDS = {"(": "[", ")": "]", "True": "true", "False": "false", "None": "null"}


class Record(dict[str, Any]):
    """A JSON object that remembers repeated names, which in a sum are repeated terms."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.repeated = pairs if len(pairs) > len(self) else None


def _read(text: Text, reading: Reading) -> Inside:
    reading.format = "JSON"
    text.note_titles(reading)
    # Where it can be, the text is taken with its comments, since a string may hold a # or //.
    return Inside(parse_json(text.plain if text.body == text.bare else text.body))


def parse_json(text: str) -> Any:
    text = _PAIR_AS_KEY.sub(r'"\1"', text) if "):" in text else text
    if re.match(r"(?:\s|#.*+)*+\(", text):  # A pair on each line.
        text = "[" + re.sub(r"(?m)\)(?=[ \t]*+(?:#.*+)?$)", "),", text) + "\n]"
    try:
        return _loads(text)
    except json.JSONDecodeError:
        pass
    try:
        return _loads(_LOOSE.sub(_strict, text))
    except json.JSONDecodeError as error:
        raise InputError(f"Line {error.lineno}: Not valid JSON: {error.msg}.") from None


def _loads(text: str) -> Any:
    depth = 0
    for token in re.finditer(rf"{_STRING}|([\[{{])|([\]}}])", text):
        depth += bool(token[1]) - bool(token[2])
        check_limit("The nesting of brackets", depth, MAX_NESTING)
    return json.loads(text, object_pairs_hook=Record, parse_int=float)


def _strict(token: re.Match[str]) -> str:
    kind = str(token.lastgroup)
    if kind in ("quoted", "number"):  # Numbers stay text, since JSON has no complex ones.
        return json.dumps(token[kind])
    return {"string": token[0], "dropped": ""}.get(kind, _WORDS.get(token[0], ""))


JSON = Format("JSON", Text, lambda text: text.shape == "brackets", _read)
