"""Qiskit Nature's operators, as objects and as printed, and its molecules and lattice models.

Mode or spin j is qubit j. Its spin operators are half the Paulis, although they share their names.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.hartree_fock import Integrals, find_reference
from lcusim.hamiltonians.molecules import record_state
from lcusim.hamiltonians.objects import JORDAN_WIGNER, coefficient
from lcusim.hamiltonians.operators import (
    Operator,
    constant,
    ladder,
    pauli_string,
    product,
    total,
)
from lcusim.hamiltonians.readers.cells import (
    NUMBER,
    line_at,
    lines_of,
    note_unread,
    value_of,
    whole_number,
)
from lcusim.hamiltonians.readers.interface import (
    Format,
    Inside,
    instance_of,
    is_dictionary,
    name_of,
    refused,
)
from lcusim.hamiltonians.readers.text.json_text import parse_json
from lcusim.hamiltonians.readers.text.source import Text

_LIBRARY = "qiskit_nature"
_KINDS = "Fermionic|Spin|Majorana|Bosonic|Vibrational"
_TITLE = re.compile(rf"(?m)^[ \t#]*+({_KINDS}) Operator\s++[ \t#]*+(.*number terms=(\d++)).*")
_REPR = re.compile(rf"(?s)\s*+(?:\w++ *+= *+)?({_KINDS})Op\(\s*+(\{{[^{{}}]*+\}})(.*)\)\s*+")
_SUMMAND = re.compile(rf"\s*+(?:\+ ++)?({NUMBER})(?: *+\* *+\(([^()]*+)\))?\s*+")
_FACTOR = re.compile(r"([-+NEIXYZ]?)_(\d{1,18})(?:\^(\d{1,3}))?")
_SPINS = r"[XYZ]_\d++(?:\^\d++)?(?: [XYZ]_\d++(?:\^\d++)?)*+"
_SPIN_TERM = re.compile(  # As it is printed now, and as it was before version 0.5.
    rf"(?m)^(?:  |\+ )?(?:{NUMBER} \* \( {_SPINS} \)|{_SPINS} \* \({NUMBER}\)) *+$"
)
_MAP_IT = "Map it to qubits with one of Qiskit Nature's mappers, and give the SparsePauliOp."


def _operator(
    kind: str, terms: Iterable[tuple[str, str, Any]], size: int, spin: str, reading: Reading
) -> Operator:
    """The sum of terms, each with its place, its label and its coefficient, on `size` qubits."""
    if kind not in ("Fermionic", "Spin", "Majorana"):
        raise InputError(f"Is Qiskit Nature's {kind}Op, whose modes are no qubits. {_MAP_IT}")
    if kind == "Spin" and spin not in ("1/2", "0.5", "Fraction(1, 2)"):
        raise InputError(f"Is a SpinOp of spin {spin:.40}, and only spin 1/2 is a qubit. {_MAP_IT}")
    halved = "The SpinOp's X, Y and Z are half the Paulis, so each factor halved its coefficient."
    reading.note(halved if kind == "Spin" else JORDAN_WIGNER)

    def summands() -> Iterator[Operator]:
        for place, label, value in terms:
            with located(place):
                if kind == "Fermionic" and re.fullmatch(r"\s*[-+NEI]+\s*", label):  # Before 0.5.
                    label = " ".join(f"{it}_{mode}" for mode, it in enumerate(label.strip()))
                summand = product((_factor(kind, it) for it in label.split()), value_of(value))
            yield summand

    operator = total(summands())
    if operator.width > size > 0:
        raise InputError(f"Declares {size} qubits, but acts on {operator.width}.")
    return replace(operator, width=size or operator.width)


def _factor(kind: str, text: str) -> Operator:
    found = _FACTOR.fullmatch(text)
    letters = {"Fermionic": [*"+-NEI"], "Spin": [*"XYZI"], "Majorana": [""]}[kind]
    if not found or found[1] not in letters:
        raise InputError(f"{text[:40]!r} is no factor of a {kind}Op.")
    letter, index = found[1], int(found[2])
    if letter in ("X", "Y", "Z", "I"):
        factor = pauli_string([(index, letter)], 1 if letter == "I" else 0.5)
    elif letter:  # N counts the electron, and E the hole.
        steps = {"N": "+-", "E": "-+"}.get(letter, letter)
        factor = product(ladder(index, raising=step == "+") for step in steps)
    else:  # Majorana modes 2j and 2j + 1 are X and Y on qubit j, after a string of Z.
        last = pauli_string([(index // 2, "XY"[index % 2])])
        factor = pauli_string((qubit, "Z") for qubit in range(index // 2)) * last
    return product([factor] * int(found[3] or 1))


def _read_object(operator: Any, reading: Reading) -> Operator:
    reading.format = name_of(operator)
    kinds = [kind for kind in _KINDS.split("|") if instance_of(_LIBRARY, f"{kind}Op")(operator)]
    if not kinds:
        raise InputError(f"Is Qiskit Nature's {type(operator).__name__}. {_MAP_IT}")
    terms = ((f"Term {label!r:.40}", label, coefficient(c)) for label, c in operator.items())
    size = -(-operator.num_modes // 2) if kinds == ["Majorana"] else operator.register_length
    return _operator(kinds[0], terms, size, str(getattr(operator, "spin", "")), reading)


def _has_title(text: Text) -> bool:
    return bool(_TITLE.search(text.plain[: len(text.head) + 2**16]))


def _read_printed(text: Text, reading: Reading) -> Operator:
    title = _TITLE.search(text.plain)
    assert title is not None
    reading.format = f"a printed {title[1]}Op"
    first, last = line_at(text.plain, title.start()), line_at(text.plain, title.end())
    lines = list(lines_of(text.bare))
    note_unread("Title lines", [it.strip() for line, it in lines if line < first], reading)

    def terms() -> Iterator[tuple[str, str, str]]:
        rows = [(line, content) for line, content in lines if line > last]
        for line, content in rows:
            if not (summand := _SUMMAND.fullmatch(content)):
                raise InputError(f"Line {line}: Expected a term such as 0.5 * ( +_0 -_1 ).")
            yield f"Line {line}", summand[2] or "", summand[1]
        if len(rows) != whole_number(title[3]):
            raise InputError(f"Declares {title[3]:.20} terms, but holds {len(rows):,}.")

    return _operator(title[1], terms(), *_size_and_spin(title[1], title[2]), reading)


def _read_repr(text: Text, reading: Reading) -> Operator:
    found = _REPR.fullmatch(text.bare)
    assert found is not None
    reading.format = f"a printed {found[1]}Op"
    if not is_dictionary(data := parse_json(found[2])):
        raise InputError("Expected a dictionary of labels and coefficients.")
    terms = ((f"Term {label!r:.40}", label, c) for label, c in data.repeated or data.items())
    if re.sub(r"\w++ *+= *+(Fraction\([^()]*+\)|[\w./]++|\[[^][]*+\])|[\s,]", "", found[3]):
        raise InputError(f"Give the arguments {found[3].strip(', ')[:40]!r} by their names.")
    return _operator(found[1], terms, *_size_and_spin(found[1], found[3]), reading)


def _size_and_spin(kind: str, settings: str) -> tuple[int, str]:
    """The number of qubits, or 0, and the spin, from text such as `spin=1/2, number spins=2`."""
    size = re.search(r"(?:orbitals|spins|modes|length) *= *(\d{1,18})", settings)
    spin = re.search(r"\bspin *= *(Fraction\([^()]*\)|[^\s,]+)", settings)
    modes = int(size[1]) if size else 0
    return -(-modes // 2) if kind == "Majorana" else modes, spin[1] if spin else "1/2"


def _read_model(model: Any, reading: Reading) -> Operator:
    """A molecule's or a lattice's Hamiltonian, with the constants that `second_q_op` leaves out."""
    operator = _read_object(model.second_q_op(), reading)
    reading.format = name_of(model)
    constants = getattr(model, "constants", {})
    if offset := sum(map(coefficient, constants.values())):
        reading.note(f"The constants are included, unlike in second_q_op: {', '.join(constants)}.")
    return total([operator, constant(offset)])


def _read_problem(problem: Any, reading: Reading) -> Operator:
    operator = _read_model(problem.hamiltonian, reading)
    reading.format = name_of(problem)
    if getattr(problem, "num_particles", None) is not None:
        # The orbitals with spin up come first, then those with spin down.
        filled = np.concatenate([problem.orbital_occupations, problem.orbital_occupations_b])
        if len(filled) == operator.width and np.isin(filled, (0, 1)).all():
            _find_state(problem, filled.reshape(2, -1), reading)
    return operator


def _find_state(problem: Any, occupied: np.ndarray, reading: Reading) -> None:
    """Unless a driver has solved the problem, Qiskit Nature merely fills the first orbitals."""
    reading.note("All orbitals with spin up come first, as in Qiskit Nature.")
    integrals = _integrals(problem.hamiltonian, occupied.shape[1])
    if integrals is None or np.isclose(
        integrals.energy(occupied), problem.reference_energy or np.nan, rtol=0, atol=1e-6
    ):
        reading.hartree_fock = "".join(str(int(bit)) for bit in occupied.ravel())
        reading.note(f"The Hartree–Fock state is {reading.hartree_fock}, as the problem gives it.")
    else:
        reference = find_reference(integrals, *map(int, occupied.sum(axis=1)))
        record_state(reference, reference.occupied.ravel(), reading)


def _integrals(model: Any, size: int) -> Integrals | None:
    """The integrals, if real. They come from the operator, since tensors vary in their order."""
    one, two = np.zeros((2, size, size)), np.zeros((2, 2, *[size] * 4))
    for factors, value in model.second_q_op().terms():
        spins, orbitals = np.divmod([mode for _, mode in factors], size)
        if value.imag:
            return None
        if len(factors) == 2:
            one[spins[0], *orbitals] += value.real
        elif len(factors) == 4:  # ½ (pq|rs) a†_p a†_r a_s a_q
            two[spins[0], spins[1], *orbitals[[0, 3, 1, 2]]] += 2 * value.real
    offset = sum(map(coefficient, model.constants.values()), 0j).real
    if np.array_equal(one[0], one[1]) and (two == two[0, 0]).all():
        return Integrals.restricted(offset, one[0], two[0, 0])
    return Integrals(offset, one, (two[0, 0], two[0, 1], two[1, 1]))


def _convert_fcidump(fcidump: Any, reading: Reading) -> Inside:
    translator = import_module(f"{_LIBRARY}.second_q.formats.fcidump_translator")
    return Inside(translator.fcidump_to_problem(fcidump))


FORMATS = (
    Format(
        "a Qiskit Nature operator", object, instance_of(_LIBRARY, "SparseLabelOp"), _read_object
    ),
    Format("a Qiskit Nature model", object, instance_of(_LIBRARY, "Hamiltonian"), _read_model),
    Format("a Qiskit Nature problem", object, instance_of(_LIBRARY, "BaseProblem"), _read_problem),
    Format("Qiskit Nature's FCIDump", object, instance_of(_LIBRARY, "FCIDump"), _convert_fcidump),
    Format("a printed Qiskit Nature operator", Text, _has_title, _read_printed),
    refused(
        "Qiskit Nature's SpinOp without the title that gives its spin",
        Text,
        lambda text: _SPIN_TERM.search(text.head) and not _has_title(text),
        "Save all that it prints. If Paulis are meant, which are twice as large, write X0 for X_0.",
    ),
    Format("Qiskit Nature's repr", Text, lambda text: _REPR.fullmatch(text.bare), _read_repr),
    refused(
        "Qiskit Nature's MixedOp or PolynomialTensor",
        object,
        instance_of(_LIBRARY, "MixedOp", "PolynomialTensor"),
        f"Make an operator of it. {_MAP_IT}",
    ),
)
