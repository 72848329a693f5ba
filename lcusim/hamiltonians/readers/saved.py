"""lcusim's own JSON of a Hamiltonian, which keeps its terms, their order and every digit."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from lcusim.errors import InputError, check_integer, check_real
from lcusim.hamiltonians.assembly import Content, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.gates import gate_from_dict, gate_to_dict
from lcusim.hamiltonians.hamiltonian import Hamiltonian, Term
from lcusim.hamiltonians.limits import MAX_QUBITS, check_limit
from lcusim.hamiltonians.oracle import OracleTerm
from lcusim.hamiltonians.pauli import Pauli, PauliTerm
from lcusim.hamiltonians.readers.interface import Format
from lcusim.hamiltonians.readers.text.source import Text
from lcusim.hamiltonians.sparse import SparseTerm

_FORMAT, _VERSION = "lcusim hamiltonian", 1
_ORACLES = ("neighbour", "weight", "phase")


def to_json(hamiltonian: Hamiltonian) -> str:
    """Text that `load_hamiltonian` reads back with the same fingerprint and notes."""
    stored = {
        "format": _FORMAT,
        "version": _VERSION,
        "num_qubits": int(hamiltonian.num_qubits),
        "source": hamiltonian.format,
        "qubit_order": hamiltonian.qubit_order,
        "notes": hamiltonian.notes,
        "terms": [_to_dict(term) for term in hamiltonian.terms],
    }
    if hamiltonian.hartree_fock is not None:
        stored["hartree_fock"] = hamiltonian.hartree_fock
    return json.dumps(stored) + "\n"


def _is_saved(text: Text) -> bool:
    return bool(re.search(rf'"format"\s*:\s*"{_FORMAT}"', text.raw))


def _read(text: Text, reading: Reading) -> Content:
    try:
        stored = json.loads(text.raw)
        if check_integer("version", stored["version"], minimum=1) != _VERSION:
            raise InputError(
                f"Is in version {stored['version']!r:.20} of lcusim's format, and this release "
                f"reads version {_VERSION}. Upgrade lcusim."
            )
        if reading.num_qubits is not None:
            raise InputError("The option num_qubits has no meaning here: the terms are fixed.")
        size = check_integer("num_qubits", stored["num_qubits"], minimum=1)
        check_limit("The number of qubits", size, MAX_QUBITS)
        reading.format, reading.qubit_order = str(stored["source"]), str(stored["qubit_order"])
        reading.notes += map(str, stored["notes"])
        reading.hartree_fock = state = stored.get("hartree_fock")
        if state is not None and not re.fullmatch(f"[01]{{{size}}}", state):
            raise InputError(f"hartree_fock must be {size} bits, not {state!r:.60}.")
        terms: list[Any] = []
        for number, term in enumerate(stored["terms"], 1):
            with located(f"Term {number}"):
                terms.append(_from_dict(term, size))
        return terms
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"Line {error.lineno}: Not valid JSON: {error.msg}.") from None
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"Not a Hamiltonian as lcusim saves it: {error!r:.80}.") from None


def with_stored_oracles(hamiltonian: Hamiltonian) -> Hamiltonian:
    """The Hamiltonian as it reads back. It needs none of the classes that defined its gates."""
    size = hamiltonian.num_qubits
    terms = tuple(
        _from_dict(_to_dict(term), size) if isinstance(term, OracleTerm) else term
        for term in hamiltonian.terms
    )
    return replace(hamiltonian, terms=terms)


def _to_dict(term: Term) -> dict[str, Any]:
    if isinstance(term, PauliTerm):
        strings = [[string.label(term.num_qubits), float(c)] for string, c in term.strings]
        return {"kind": "pauli", "strings": strings}
    if isinstance(term, SparseTerm):
        columns = term.rows, term.columns, term.values.real, term.values.imag
        entries = zip(*(column.tolist() for column in columns), strict=True)
        return {"kind": "sparse", "entries": list(entries)}
    gates = {name: gate_to_dict(gate) for name in _ORACLES if (gate := getattr(term, name))}
    return {"kind": "oracle", "scale": float(term.scale), **gates}


def _from_dict(stored: dict[str, Any], size: int) -> Term:
    if stored["kind"] == "pauli":
        strings = {}
        for label, coefficient in stored["strings"]:
            if not re.fullmatch(f"[IXYZ]{{{size}}}", label) or label in strings:
                raise InputError(f"{label!r:.60} is repeated, or is no label of {size} letters.")
            strings[label] = check_real("A coefficient", coefficient)
        return PauliTerm(size, tuple((Pauli.from_label(it), c) for it, c in strings.items()))
    if stored["kind"] == "sparse":
        table = np.array(stored["entries"], dtype=float).reshape(len(stored["entries"]), 4)
        rows, columns, real, imaginary = table.T
        sound = np.isfinite(table).all(axis=1) & (table[:, :2] % 1 == 0).all(axis=1)
        sound &= (rows >= 0) & (rows <= columns) & (columns < 2 ** min(size, 53))
        sound &= (rows != columns) | (imaginary == 0)
        if not sound.all():
            wrong = stored["entries"][sound.argmin()]
            raise InputError(f"{wrong} is no entry of a Hermitian matrix's upper triangle.")
        return SparseTerm(size, rows.astype(int), columns.astype(int), real + 1j * imaginary)
    if stored["kind"] == "oracle":
        gates = {name: gate_from_dict(stored[name]) for name in _ORACLES if name in stored}
        return OracleTerm(size, scale=stored["scale"], **gates)
    raise InputError(f"Unknown kind {stored['kind']!r:.40}.")


SAVED = Format("lcusim's own JSON", Text, _is_saved, _read)
