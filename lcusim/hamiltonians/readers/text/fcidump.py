"""FCIDUMP, the integrals of a molecule (Knowles and Handy, Comput. Phys. Commun. 54, 75, 1989).

A Fortran namelist is followed by a row for each integral, with orbitals counted from 1:

    &FCI NORB=2, NELEC=2, MS2=0 &END
    0.67  1 1 1 1    the repulsion (ij|kl), which stands for its eight symmetric forms
    -1.25 1 1 0 0    the one-electron integral h_ij
    -0.58 1 0 0 0    an orbital's energy, which is no part of the operator
    0.71  0 0 0 0    the constant

Programs tell the spins of unrestricted orbitals apart in three ways; see `_with_spins`.
"""

import io
import re
import warnings
from contextlib import suppress

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import HERMITIAN_TOLERANCE, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.hartree_fock import Integrals
from lcusim.hamiltonians.limits import MAX_ORBITALS, MAX_ROWS, check_limit
from lcusim.hamiltonians.molecules import molecular_operator
from lcusim.hamiltonians.operators import Operator
from lcusim.hamiltonians.readers.cells import (
    line_at,
    lines_of,
    note_unread,
    required_number,
    signed_number,
    whole_number,
    with_decimal_points,
)
from lcusim.hamiltonians.readers.interface import Format
from lcusim.hamiltonians.readers.text.source import Text

_START = re.compile(r"""(?im)^[ \t"]*+[&$] ?FCI\b""")
_END = re.compile(r"(?im)[&$] ?END\b|/|[&$][ \t]*+$")
_SETTING = re.compile(r"\b([A-Za-z]\w*+)\s*+=")
_UNDERSTOOD = {"NORB", "NELEC", "MS2", "UHF", "IUHF"}
_HARMLESS = {
    *("ORBSYM", "ISYM", "PNTGRP", "SYML", "OCC", "CLOSED", "FROZEN", "CORE", "NROOT"),
    *("MEMORY", "MAXIT", "THR", "THRRES", "NPRINT", "IPRTIM", "INT"),
}
_REAL_ONLY = "Only real orbitals are read, without spin-orbit coupling or a similarity transform."
_FLAG = re.compile(r"(?i)(?<![\w.'\"])(?!(?:t|f|true|false)\b)[a-z]\w*+(?![.'\"])")
_OFF = re.compile(r"(?i)(\.?F(ALSE)?\.?|(\d++\*)?0|[\s,])*+")
_LINE, _VALUE, _INDICES = 0, 1, slice(2, 6)  # The columns of the table of rows.
_SPINS_OF_BLOCKS = [(0, 0), (1, 1), (0, 1), (0, 0), (1, 1), (0, 0)]


def _read(text: Text, reading: Reading) -> Operator:
    bare = re.sub(r"!.*", "", text.bare)
    start = _START.search(bare)
    if not start or not (end := _END.search(bare, start.end())):
        raise InputError("The FCIDUMP header has no end. It closes with &END or a slash.")
    note_unread("Title lines", [it.strip() for _, it in lines_of(bare[: start.start()])], reading)
    with located("In the FCIDUMP header"):
        header = _settings(bare[start.end() : end.start()])
        orbitals = whole_number(header["NORB"])
        check_limit("NORB", orbitals, 2 * MAX_ORBITALS, "Write a smaller active space.")
        electrons = whole_number(header["NELEC"]) if "NELEC" in header else None
        twice_spin = signed_number(header["MS2"]) if "MS2" in header else None
    rows = _rows("\n" * (line_at(bare, end.end()) - 1) + bare[end.end() :].lstrip(", "), reading)
    flags = {name for name in ("UHF", "IUHF") if not _OFF.fullmatch(header.get(name, ""))}
    integrals = _integrals(rows, orbitals, flags, reading)
    reading.format = "FCIDUMP" if integrals.is_restricted else "FCIDUMP, unrestricted"
    return molecular_operator(integrals, electrons, twice_spin, reading)


def _settings(namelist: str) -> dict[str, str]:
    start, *parts = _SETTING.split(namelist)
    # Dice marks complex orbitals by the bare word KSYM, or by negative labels of symmetry.
    rest = (re.sub(r"^\s*+[^\s,]*+", "", value) for value in parts[1::2])
    if flag := _FLAG.search(" ".join([start, *rest])):
        raise InputError(f"{flag[0]:.40} may change what the integrals mean. {_REAL_ONLY}")
    header: dict[str, str] = {}
    for name, value in zip(map(str.upper, parts[::2]), parts[1::2], strict=True):
        value = value.strip(' \t\n,;"')
        if header.setdefault(name, value) != value:
            raise InputError(f"{name:.40} is given twice.")
        if name not in _UNDERSTOOD | _HARMLESS and not _OFF.fullmatch(value):
            raise InputError(
                f"{name:.40}={value:.40} may change what the integrals mean. {_REAL_ONLY} "
                "Remove the setting if they are such."
            )
    if re.search(r"-(?!1\b)\d", header.get("ORBSYM", "")):  # Some write -1 for no symmetry.
        raise InputError(f"A negative ORBSYM marks a complex orbital. {_REAL_ONLY}")
    if _OFF.fullmatch(header.get("NORB", "")):
        raise InputError("NORB, the number of orbitals, is missing or 0.")
    return header


def _rows(body: str, reading: Reading) -> np.ndarray:
    """For each row, its line, its value and its four indices."""
    check_limit("The number of lines in a table", body.count("\n"), MAX_ROWS)
    if pair := re.search(r"\([^(),\n]*+,[^()\n]*+\)", body[:10_000]):
        line = line_at(body, pair.start())
        raise InputError(f"Line {line}: The integrals are complex. Write them in real orbitals.")
    if re.search(r"\d,\d\S* +\d+ +\d", body[:10_000]):
        body = with_decimal_points(body, reading)
    lines = list(lines_of(body.translate(str.maketrans('Dd,;"', "ee   "))))
    if not lines:
        raise InputError("Holds no integrals after its header.")
    with suppress(ValueError, UserWarning), warnings.catch_warnings(action="error"):
        table = np.loadtxt(io.StringIO("\n".join(row for _, row in lines)), ndmin=2, comments=None)
        indices = table[:, 1:]
        is_sound = np.isfinite(table).all() and np.array_equal(indices, abs(indices).round())
        if table.shape == (len(lines), 5) and is_sound:
            return np.column_stack([[line for line, _ in lines], table])
    return np.array([_row(line, row) for line, row in lines], dtype=float)


def _row(line: int, row: str) -> list[float]:
    """What `_rows` does for a file as a program writes it, but with a message for each fault."""
    with located(f"Line {line}"):
        if len(cells := row.split()) != 5:
            raise InputError(
                f"Expected a real integral and four orbitals, not {row.strip()!r:.80}."
            )
        # Fortran leaves out the E before an exponent of three digits.
        value = required_number(re.sub(r"(?<=\d)(?=[-+]\d{3}$)", "e", cells[0]))
        if value.imag or not np.isfinite(value):
            raise InputError(f"{cells[0]:.40} is not a finite real number.")
        return [line, value.real, *map(whole_number, cells[1:])]


def _integrals(rows: np.ndarray, orbitals: int, flags: set[str], reading: Reading) -> Integrals:
    given = rows[:, _INDICES] > 0
    count = given.sum(axis=1)
    _refuse_any(
        rows,
        (count == 3) | (given[:, 1:] > given[:, :-1]).any(axis=1),
        "The orbitals must be i j k l, i j 0 0, i 0 0 0 or 0 0 0 0, and count from 1.",
    )
    if not np.isin(count, (0, 2)).any():
        raise InputError("Has no one-electron integrals and no constant: it may be cut short.")
    rows, count = rows[count != 1], count[count != 1]
    size, indices, spins = _with_spins(rows, orbitals, flags)
    check_limit("The number of orbitals", size, MAX_ORBITALS, "Write a smaller active space.")

    constants = rows[(count == 0) & (rows[:, _VALUE] != 0)]
    _refuse_any(constants[1:], np.ones(len(constants[1:]), bool), "This is a second constant.")
    if count.all():
        reading.note("There is no row 0 0 0 0, so the constant is 0. Was the file cut short?")
    constant = float(constants[:, _VALUE].sum())

    def filled(rank: int, wanted: tuple[int, ...] | None, *, swap: bool = False) -> np.ndarray:
        chosen = count == rank
        if wanted is not None and spins is not None:
            chosen &= (spins[:, : len(wanted)] == wanted).all(axis=1)
        return _symmetric(rows[chosen], indices[chosen, :rank], size, swap=swap)

    if spins is None:
        return Integrals.restricted(constant, filled(2, None), filled(4, None, swap=True))
    down_first = (count == 4) & (spins[:, 0] > spins[:, 1])
    indices[down_first], spins[down_first] = np.roll(indices[down_first], 2, axis=1), (0, 1)
    return Integrals(
        constant,
        np.array([filled(2, (0,)), filled(2, (1,))]),
        (filled(4, (0, 0), swap=True), filled(4, (0, 1)), filled(4, (1, 1), swap=True)),
    )


def _with_spins(
    rows: np.ndarray, orbitals: int, flags: set[str]
) -> tuple[int, np.ndarray, np.ndarray | None]:
    """The number of orbitals, each row's from 0, and if unrestricted the spins of its two pairs."""
    numbers = rows[:, _INDICES]
    is_zero, given = ~numbers.any(axis=1), numbers > 0
    beyond = (numbers > orbitals).any(axis=1)
    past_norb = f"An orbital is past NORB={orbitals}."
    _refuse_any(rows, (numbers > 2 * orbitals).any(axis=1), past_norb)
    indices = numbers.astype(int) - 1

    if is_zero.sum() >= len(_SPINS_OF_BLOCKS) - 1:
        # Molpro: a row of zeros ends each block of up-up, down-down, up-down, up and down.
        block = np.cumsum(is_zero).clip(max=len(_SPINS_OF_BLOCKS) - 1)
        _refuse_any(rows, beyond, past_norb)
        misplaced = ~is_zero & (given.sum(axis=1) != np.array([4, 4, 4, 2, 2, 0])[block])
        _refuse_any(rows, misplaced, "This row is in the wrong block of an unrestricted file.")
        return orbitals, indices, np.array(_SPINS_OF_BLOCKS)[block]
    if beyond.any():  # Qiskit Nature: spin down follows spin up, past NORB.
        size, (spins, indices) = orbitals, np.divmod(indices, orbitals)
        cause = f"{past_norb} It is not spin down either, as Qiskit Nature numbers it."
    elif "UHF" in flags and orbitals % 2 == 0:  # Psi4: NORB counts both spins, which alternate.
        size, (indices, spins) = orbitals // 2, np.divmod(indices, 2)
        cause = "With UHF, odd orbitals have spin up and even ones spin down. This row joins them."
    elif flags:
        raise InputError(
            "Is unrestricted, but has neither Molpro's five blocks, each ended by a row of zeros, "
            "nor an even NORB with UHF=.TRUE., as Psi4 writes it."
        )
    else:
        return orbitals, indices, None
    _refuse_any(rows, (given[:, ::2] & (spins[:, ::2] != spins[:, 1::2])).any(axis=1), cause)
    if beyond.any() and not (beyond & ~given[:, 2]).any():
        _refuse_any(rows, beyond, cause)
    return size, indices, spins[:, ::2]


def _symmetric(rows: np.ndarray, indices: np.ndarray, size: int, *, swap: bool) -> np.ndarray:
    """The array in which each row stands for (ij|kl), (ji|kl), … and with `swap` for (kl|ij)."""
    rank, values = indices.shape[1], rows[:, _VALUE]
    orders: list[tuple[int, ...]] = [(0, 1), (1, 0)]
    if rank == 4:
        orders = [(*first, *second) for first in orders for second in [(2, 3), (3, 2)]]
        orders += [order[2:] + order[:2] for order in orders if swap]
    places = np.array([np.ravel_multi_index(indices[:, it].T, (size,) * rank) for it in orders])
    _, first, group = np.unique(places.min(axis=0), return_index=True, return_inverse=True)
    tolerance = HERMITIAN_TOLERANCE * abs(values).max(initial=0.0)
    if (differs := abs(values / 2 - values[first][group] / 2) > tolerance / 2).any():
        earlier = rows[first[group[differs.argmax()]], _LINE]
        _refuse_any(
            rows,
            differs,
            f"Line {earlier:.0f} gives this integral another value. The integrals must be those of "
            "real orbitals, in chemists' notation.",
        )
    if swap:
        _check_eightfold(rows, indices, size)
    array = np.zeros(size**rank)
    array[places[:, first]] = values[first]
    return array.reshape((size,) * rank)


def _check_eightfold(rows: np.ndarray, indices: np.ndarray, size: int) -> None:
    """Complex orbitals can have real integrals, with (ij|kl) = (ji|lk) but (ji|kl) = 0.

    A file that lists the first two lists every form, so there the third is not implied.
    """

    def is_listed(*orders: tuple[int, ...]) -> np.ndarray | np.bool:
        listed, *forms = (
            np.ravel_multi_index(indices[:, order].T, (size,) * 4)
            for order in [(0, 1, 2, 3), *orders]
        )
        return np.isin(forms, listed).any(axis=0)

    lacking = is_listed((1, 0, 3, 2)) & ~is_listed(
        (1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 1, 0), (3, 2, 0, 1)
    )
    _refuse_any(
        rows,
        lacking & (abs(rows[:, _VALUE]) > 1e-5 * abs(rows[:, _VALUE]).max(initial=0.0)),
        "This (ij|kl) is also listed as (ji|lk), but never as (ji|kl), as with complex orbitals "
        "or plane waves. Write the integrals in real orbitals.",
    )


def _refuse_any(rows: np.ndarray, wrong: np.ndarray | np.bool, cause: str) -> None:
    if wrong.any():
        raise InputError(f"Line {rows[wrong.argmax(), _LINE]:.0f}: {cause}")


FCIDUMP = Format("FCIDUMP", Text, lambda text: _START.search(text.head), _read)
