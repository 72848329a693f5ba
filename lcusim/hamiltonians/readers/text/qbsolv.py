"""qbsolv's QUBO files: `p qubo 0 VARIABLES DIAGONALS COUPLERS`, then rows `i j Q` from 0."""

import re

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.couplings import declared_kind, from_couplings
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.operators import Operator
from lcusim.hamiltonians.readers.cells import (
    delimiter_of,
    line_at,
    note_constants,
    note_unread,
    rows_of,
    whole_number,
    with_decimal_points,
)
from lcusim.hamiltonians.readers.interface import Format
from lcusim.hamiltonians.readers.text.source import Text
from lcusim.hamiltonians.readers.text.spins import couplings_of

_PROGRAM = re.compile(r"(?im)^[ \t]*+p[ \t,;]++qubo[ \t,;](.*)")


def _read(text: Text, reading: Reading) -> Operator:
    kind, reading.format = declared_kind("qubo", reading), "qbsolv"
    bare = re.sub(r"(?im)^[ \t]*+c(?![a-z]).*", "", text.bare)
    program = _PROGRAM.search(bare)
    assert program is not None
    line = line_at(bare, program.start())
    with located(f"Line {line}"):
        if len(cells := re.findall(r"[^\s,;]+", program[1])) != 4:
            raise InputError(
                "Expected 'p qubo 0' and the numbers of variables, nodes and couplers."
            )
        size, nodes, couplers = map(whole_number, cells[1:])
    titles = bare[: program.start()].splitlines()
    note_unread("Title lines", [title.strip() for title in titles if title.strip()], reading)
    note_constants(reading)

    body = "\n" * (line - 1) + bare[program.end() :]
    if re.search(r"\d[ \t;]+\d", body):
        body = with_decimal_points(body, reading)
    rows = rows_of(body, delimiter_of(body))
    if len(rows) < nodes + couplers:
        raise InputError(f"Declares {nodes + couplers:,} entries, but holds {len(rows):,}.")
    if len(rows) > nodes + couplers:
        reading.note(f"Declares {nodes + couplers:,} entries. All {len(rows):,} were read.")
    couplings = couplings_of(rows, reading)
    ends = [end for i, j, _ in couplings for end in (i, j)]
    if max(ends, default=0) >= size:
        if min(ends, default=0) == 0 or max(ends) > size:
            raise InputError(f"Declares {size:,} variables from 0, but has {max(ends, default=0)}.")
        reading.note(f"The variables run from 1 to {size}, so variable 1 is qubit 0.")
        couplings = [(i - 1, j - 1, value) for i, j, value in couplings]
    return from_couplings(kind, couplings, size, reading)


QBSOLV = Format("a qbsolv QUBO", Text, lambda text: _PROGRAM.search(text.head), _read)
