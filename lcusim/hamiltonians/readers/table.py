"""The table of formats, and the one function that consults it.

A format is `MARKED` if a signature, a header or a class identifies it. The `UNMARKED` ones are
known only by their shape, and are asked if no marked one claims the source. The order within each
list means nothing: if two claim a source, it is refused as ambiguous.
"""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Content, Matrix, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.limits import MAX_NESTING, check_limit
from lcusim.hamiltonians.objects import NamedSum, numbered
from lcusim.hamiltonians.operators import Operator
from lcusim.hamiltonians.readers import saved, unread
from lcusim.hamiltonians.readers.binary import archives, hdf5, matlab, numpy_files
from lcusim.hamiltonians.readers.cells import whole_number
from lcusim.hamiltonians.readers.interface import File, Format, Inside, Items
from lcusim.hamiltonians.readers.text import (
    fcidump,
    glass_server,
    json_text,
    labels,
    matrix_market,
    number_tables,
    printed_matrix,
    qbsolv,
    source,
    spins,
    sums,
)
from lcusim.hamiltonians.readers.values import (
    arrays,
    cirq_sums,
    openfermion,
    pennylane,
    pytket,
    qiskit,
    qiskit_nature,
    quadratic,
    qutip,
    structures,
)

MARKED: tuple[Format, ...] = (
    archives.ZIP,
    archives.TAR,
    hdf5.HDF5,
    matlab.VERSION_5,
    matlab.VERSION_7_3,
    numpy_files.NPY,
    saved.SAVED,
    fcidump.FCIDUMP,
    glass_server.GLASS_SERVER,
    matrix_market.MATRIX_MARKET,
    printed_matrix.PRINTED_MATRIX,
    qbsolv.QBSOLV,
    sums.CUDA_Q,
    sums.QULACS,
    labels.ALTERNATING_LINES,
    *arrays.FORMATS,
    *cirq_sums.FORMATS,
    *openfermion.FORMATS,
    *pennylane.FORMATS,
    *pytket.FORMATS,
    *qiskit.FORMATS,
    *qiskit_nature.FORMATS,
    *quadratic.FORMATS,
    *qutip.FORMATS,
    *unread.FORMATS,
)
UNMARKED: tuple[Format, ...] = (
    source.TEXT,
    json_text.JSON,
    sums.SUM,
    labels.TABLE,
    number_tables.NUMBERS,
    *structures.FORMATS,
)


def read(given: Any, reading: Reading) -> Content:
    """Read a `File`, a `Text` or a Python value."""
    found = _opened(given, reading, 0)
    if isinstance(found, Matrix) and "kind" not in reading.used:
        return spins.as_couplings(found, reading)
    return numbered([found], reading)[0] if isinstance(found, NamedSum) else found


def recognise(given: Any) -> Format:
    """The one format that claims a source."""
    kind = type(given) if isinstance(given, File | source.Text) else object
    for formats in MARKED, UNMARKED:
        claiming = [each for each in formats if each.takes is kind and each.claims(given)]
        if len(claiming) > 1:
            names = " or ".join(each.name for each in claiming)
            raise InputError(f"Is ambiguous: it could be {names}. Keep one Hamiltonian in a file.")
        if claiming:
            return claiming[0]
    raise unread.unknown(given)


def _opened(given: Any, reading: Reading, depth: int) -> Content | NamedSum:
    check_limit("The nesting of containers", depth, MAX_NESTING)
    try:
        if isinstance(given, source.Text):
            reading.remarks += given.remarks
        found = recognise(given).read(given, reading)
        if isinstance(found, Items):
            return _terms(found, reading, depth)
        return _inside(found, reading, depth) if isinstance(found, Inside) else found
    except InputError as error:
        cause = unread.likely_cause(given) if isinstance(given, source.Text) else None
        if cause and cause not in str(error):
            raise InputError(f"{error} {cause}") from None
        raise


def _terms(items: Items, reading: Reading, depth: int) -> Content:
    parts: list[Any] = []
    for number, item in enumerate(items.sources, 1):
        with located(f"Term {number} of {len(items.sources)}"):
            found = _opened(item, reading, depth + 1)
        parts += found if isinstance(found, list) else [found]
    return numbered(parts, reading)


def _inside(inside: Inside, reading: Reading, depth: int) -> Content | NamedSum:
    try:
        with located(inside.place) if inside.place else nullcontext():
            content = _opened(inside.source, reading, depth + 1)
            if inside.qubits is not None:
                content = _widened(content, whole_number(str(inside.qubits)), reading)
    except InputError as error:
        raise InputError(f"{error} {inside.advice}".rstrip()) from None
    if inside.container:
        reading.format = f"{inside.container}: {reading.format}"
    return content


def _widened(content: Content | NamedSum, width: int, reading: Reading) -> Content:
    """Keep the idle qubits that a file declares."""
    whole = numbered([content], reading)[0] if isinstance(content, NamedSum) else content
    if not isinstance(whole, Operator):
        return whole
    if width < whole.width:
        raise InputError(f"Declares {width} qubits, but acts on {whole.width}.")
    return replace(whole, width=width)
