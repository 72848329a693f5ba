"""Text that is one sum, in the grammar of `expressions.py` or one step away from it."""

import re

from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.operators import Operator
from lcusim.hamiltonians.readers.cells import NUMBER, note_constants
from lcusim.hamiltonians.readers.interface import Format, Inside
from lcusim.hamiltonians.readers.text.expressions import SumParser
from lcusim.hamiltonians.readers.text.source import Text

_BRACKETED_NUMBER = re.compile(rf"(?m)^([ \t]*+)\[({NUMBER})\](?=[ \t]*+[IXYZ]++[ \t]*+$)")
_FACTOR_AND_INDEX = re.compile(r"\b([IXYZ]) (?=\d++(?![.e]))")
_QULACS_SUMMAND = rf"{NUMBER}(?: ++[IXYZ] \d++)*+"
_QULACS = re.compile(rf"\s*+{_QULACS_SUMMAND}(?:(?:\s*+\+\s++| *+\n\s*+){_QULACS_SUMMAND})*+\s*+")


def _read_sum(text: Text, reading: Reading) -> Operator:
    text.check_one_block()
    text.note_titles(reading)
    note_constants(reading)
    parser = SumParser(reading, body := text.data(reading))
    operator = parser.parse(body, numbered=True)
    reading.format = parser.format
    return operator


def _read_cuda_q(text: Text, reading: Reading) -> Inside:
    """Rows such as `[0.4+0j] ZI`."""
    reading.order = reading.order or "cirq"
    return Inside(Text(_BRACKETED_NUMBER.sub(r"\1(\2) ", text.bare)), container="CUDA-Q")


def _is_qulacs(text: Text) -> bool:
    """Summands such as `0.4 X 0 Z 1`. But `0 X 1` is a numbered row of a table."""
    spaced = re.search(r"[.j)]\S{0,30} +[XYZ] \d|[XYZ] \d+ [XYZ] \d", text.head)
    return bool(spaced and _QULACS.fullmatch(text.body)) and not text.is_named


def _read_qulacs(text: Text, reading: Reading) -> Inside:
    text.note_titles(reading)
    return Inside(Text(_FACTOR_AND_INDEX.sub(r"\1", text.body)), container="Qulacs")


SUM = Format("a sum", Text, lambda text: text.shape == "sum", _read_sum)
CUDA_Q = Format(
    "a sum as CUDA-Q prints it",
    Text,
    lambda text: _BRACKETED_NUMBER.search(text.head),
    _read_cuda_q,
)
QULACS = Format("a sum as Qulacs prints it", Text, _is_qulacs, _read_qulacs)
