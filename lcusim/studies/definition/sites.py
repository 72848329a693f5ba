"""An observable on every site: `X{i} X{i+1}` stands for `X0 X1`, `X1 X2` and so on."""

import re
from functools import lru_cache

from lcusim.errors import InputError

_INDEX = re.compile(r"\{\s*i\s*(?:([-+])\s*(\d{1,6})\s*)?\}", re.ASCII)


@lru_cache(maxsize=256)
def on_each_site(pattern: str, num_qubits: int) -> tuple[tuple[int, str], ...]:
    """Each site that the pattern fits, with its observable there. Nothing for other text.

    It fits where all its qubits exist and no product names one twice, so `Z0 Z{i}` starts at 1.
    """
    if not re.search(r"(?i)(?<![a-w])[XYZ]_?\{", pattern):
        return ()
    if re.search("[{}]", _INDEX.sub("", pattern)):
        raise InputError(f"observable {pattern!r}: Write a site as {{i}}, {{i+1}} or {{i-1}}.")
    shifts = [int(sign + size or 0) for sign, size in _INDEX.findall(pattern)]
    sites = range(max(0, -min(shifts)), num_qubits - max(0, *shifts))
    placed = ((site, _at(pattern, site)) for site in sites)
    if fitting := tuple((site, text) for site, text in placed if not _repeats_a_qubit(text)):
        return fitting
    raise InputError(f"observable {pattern!r} fits no site of {num_qubits} qubits.")


def _at(pattern: str, site: int) -> str:
    return _INDEX.sub(lambda index: str(site + int("".join(index.groups("")) or 0)), pattern)


def _repeats_a_qubit(text: str) -> bool:
    products = (re.findall(r"(?i)[XYZ](\d+)", part) for part in re.split("[-+−]", text))
    return any(len(set(qubits)) < len(qubits) for qubits in products)
