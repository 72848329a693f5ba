"""The spin glass server's files: lines such as `type: gauss` and `size: 3`, then rows `i j J`.

Its spins count from 1, and its energy is H = −Σ J_ij s_i s_j.
"""

import re

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.couplings import declared_kind
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.operators import Operator
from lcusim.hamiltonians.readers.cells import delimiter_of, rows_of, whole_number
from lcusim.hamiltonians.readers.interface import Format
from lcusim.hamiltonians.readers.text.source import Text
from lcusim.hamiltonians.readers.text.spins import coupling_list

_DIMENSIONS = {"sk": 1, "pm": 2, "gauss": 2, "pm3": 3, "gauss3": 3}
_SETTING = re.compile(r"(?m)^[ \t]*+(type|size|name)[ \t]*+:(.*)")


def _is_instance(text: Text) -> bool:
    settings = dict(_SETTING.findall(text.head))
    return "size" in settings and settings.get("type", "").strip() in _DIMENSIONS


def _read(text: Text, reading: Reading) -> Operator:
    found = _SETTING.findall(text.bare)
    if len(settings := {name: value.strip() for name, value in found}) < len(found):
        raise InputError("Has several types, sizes or names. Keep one spin glass in a file.")
    with located("Its size"):
        spins = whole_number(settings["size"]) ** _DIMENSIONS[settings["type"]]
    reading.sign = reading.sign or -1
    if reading.first_vertex is None:
        reading.first_vertex = 1
    body = _SETTING.sub("", text.bare)
    rows = rows_of(body, delimiter_of(body))
    operator = coupling_list(declared_kind("ising", reading), rows, spins, reading)
    reading.format = "the spin glass server's couplings"
    return operator


GLASS_SERVER = Format("a file of the spin glass server", Text, _is_instance, _read)
