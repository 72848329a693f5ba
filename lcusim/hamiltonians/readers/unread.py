"""What is not read: each is refused by its name, with a way to convert it."""

import re
from collections.abc import Callable
from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.objects import CONSTANT_ONLY
from lcusim.hamiltonians.readers.interface import File, has_fields, instance_of, refused
from lcusim.hamiltonians.readers.text.source import Text

_FCIDUMP = "Write its integrals as an FCIDUMP file"
_COMPUTE = (
    "It holds no integrals. Run Hartree–Fock on it, as with PySCF, and write them with "
    "pyscf.tools.fcidump.from_scf."
)
_LABELS = "Write a row for each Pauli string, such as 0.5 X0 Z2"
_STATE = "A circuit can be a study's initial_state, but not its Hamiltonian."
_DOWNLOAD = "Download the raw file again."

_SIGNATURES = {
    "a pickle": (rb"\x80[\x02-\x05]", "It is not safe to read. Save it as text, JSON or .npz."),
    "a MATLAB file of version 4": (
        rb"(?s)[\0-\2]\0\0\0.{8}[\0\1]\0\0\0[\2-@]\0\0\0[A-Za-z]",
        "Save it with -v7, or pass what scipy.io.loadmat reads.",
    ),
    "an old Excel file": (rb"\xd0\xcf\x11\xe0", "Save the table as CSV."),
    "a Parquet or Feather table": (rb"PAR1|ARROW1", "Pass it as a pandas DataFrame, or as CSV."),
    "a 7z, RAR or Zstandard archive": (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "Unpack it."),
    "a PDF document": (rb"%PDF-\d", f"{_LABELS}."),
    "Qiskit's QPY": (rb"QISKIT[\x01-\x1f]", "Save str(operator.to_list()), and give order=qiskit."),
    "a binary file of dimod": (rb"DIMOD[BCD]?QM", "Load it with dimod, and pass the model."),
}
_PATTERNS = {
    "a Broombridge file of Microsoft's QDK": (
        r"^(problem_description|integral_sets) *:",
        f"{_FCIDUMP}, as with pyscf.tools.fcidump.from_integrals.",
    ),
    "a file of Microsoft's LIQUi|>": (r"^tst=\d+ ", f"{_FCIDUMP}."),
    "an OpSum as ITensor prints it": (
        r"\A\s*sum\(\n.*\w\(\d+,",
        f"{_LABELS}. Count sites from 0, and halve the coefficient for each Sx, Sy and Sz.",
    ),
    "a QubitPauliOperator as pytket prints it": (
        r"\A\s*\{(\(\): [^{}\n]*?, )?\([IXYZ][a-z]\w*\[\d",
        "Save its JSON instead: json.dump(operator.to_list(), file).",
    ),
    "a definition file of HPhi or mVMC": (
        r"^N(Transfer|InterAll|Ising|Exchange|Hund|CoulombInt(ra|er))\s+\d+\s*\n=",
        f"Its operators act on electrons. {_FCIDUMP}.",
    ),
    "a matrix as Mathematica writes it": (
        r"\A\s*(\{\s*\{\s*[-\d]|SparseArray\[)",
        'Save it with Export["h.mtx", matrix].',
    ),
    "a Harwell–Boeing matrix": (
        r"\A(.*\n){2}[RCP][SUHZR][AE] {5,}\d+ +\d+ +\d+",
        "Pass scipy.io.hb_read(path), or download it in Matrix Market form.",
    ),
    "an optimisation problem in LP or MPS form": (
        r"^(?i:subject to)\s*$|^ROWS\s*\n\s+N\s",
        "Convert it to a QUBO, as with dimod or Qiskit Optimization, and write rows i j Q.",
    ),
    "a Molden or Gaussian checkpoint file": (r"^\[Molden Format\]|^Number of atoms +I ", _COMPUTE),
    "a molecule's geometry": (
        r"\A\s*\d+ *\n.*\n *(?![IXYZ]\s)[A-Z][a-z]?([ \t]+[-+]?\d*\.\d\S*){3}\s",
        _COMPUTE,
    ),
    "PennyLane's summary of a Hamiltonian": (
        r"\A\s*<(Hamiltonian|LinearCombination): terms=",
        "It holds no terms. Save str(hamiltonian), or pass the object.",
    ),
    "an OpenQASM circuit": (r"\A\s*OPENQASM \d", _STATE),
    "a web page": (r"\A\s*<(?i:!doctype html|html)", _DOWNLOAD),
    "a Git LFS pointer": (r"\Aversion https://git-lfs", "Fetch the file itself with git lfs pull."),
}
_OBJECTS: dict[str, tuple[Callable[[Any], object], str]] = {
    "a PySCF object": (instance_of("pyscf"), "Write it with pyscf.tools.fcidump.from_scf."),
    "a Qulacs operator": (instance_of("qulacs_core"), "Pass its text: str(operator)."),
    "a Qulacs operator in JSON": (
        lambda value: has_fields(value, "operator_list", "qubit_count"),
        "Save its text instead: str(operator).",
    ),
    "a QCSchema file": (
        lambda value: has_fields(value, "schema_name"),
        "Load it with Qiskit Nature's qcschema_to_problem, and pass that.",
    ),
    "a Jupyter notebook": (
        lambda value: has_fields(value, "cells", "nbformat"),
        "Call load_hamiltonian on the operator in the notebook.",
    ),
    "a SymPy expression": (instance_of("sympy"), "Pass a NumPy matrix, or the text of a sum."),
    "a circuit": (
        lambda value: (
            instance_of("cirq", "AbstractCircuit")(value)
            or instance_of("qiskit", "QuantumCircuit")(value)
        ),
        _STATE,
    ),
}


def _starts_with(pattern: bytes) -> Callable[[File], object]:
    return lambda file: re.match(pattern, file.head)


def _shows(pattern: str) -> Callable[[Text], object]:
    return lambda text: re.search(pattern, text.head, re.MULTILINE)


FORMATS = (
    *(refused(name, File, _starts_with(mark), way) for name, (mark, way) in _SIGNATURES.items()),
    *(refused(name, Text, _shows(pattern), way) for name, (pattern, way) in _PATTERNS.items()),
    *(refused(name, object, claims, way) for name, (claims, way) in _OBJECTS.items()),
)

_CAUSES = {
    r"(?<![\w.])(\.\.\.|…)(?![\w.])": (
        "The text was shortened with '...', as NumPy does past 1,000 values, so part of the "
        "operator is missing. Save it whole, as with str(operator.to_list()) or numpy.save."
    ),
    r"\w\([^()\n]{0,40}(?<![A-Za-z_])t\b[^()\n]{0,40}\)|[*/] *t\b|\bt *[*/]|\bH\(s\)": (
        f"It seems to depend on time, and {CONSTANT_ONLY}"
    ),
    r"Parameter(Expression|VectorElement)?\(": f"It has free parameters, and {CONSTANT_ONLY}",
    r"(?m)^ *\((np\.int\d+\()?\d+\)?, (np\.int\d+\()?\d+\)?\)\t": (
        "It looks like a sparse matrix as SciPy prints it. Save it with scipy.sparse.save_npz."
    ),
    r"(?m)^ *\(-?\d[\d.e+-]*,-?\d[\d.e+-]*\)(?:[ *]+[IXYZ]| +\()": (
        "Write complex numbers as (0.5+0j), and not as C++ and Octave do, (0.5,0)."
    ),
    r"\A\s*(\S+([ \t]+\d+){4}[ \t]*\n\s*){2}": (
        "If these are a molecule's integrals, put '&FCI NORB=…, NELEC=…, MS2=… &END' above them."
    ),
    r"\A.{0,200}\bJ\b.{0,200}\n.{0,200}\b(?i:[XYZ]{1,2})\b": (
        "For couplings along several axes, name the columns i, j, pauli and coefficient, with "
        "labels such as XX."
    ),
    r"(?m)^(import \w|from [\w.]+ import )": (
        "It looks like a Python script, and lcusim runs none. Call load_hamiltonian from it."
    ),
    r"(?m)^\w*([,;\t] *[IXYZ]{2,}\b){2}|^(?i:pauli|label|term)s?([,;\t] *\d[\d.]*){2}": (
        "It seems to hold several Hamiltonians side by side. Keep one, with a row for each string."
    ),
    r"\bS_?[xyz]_?[\d(\[]|\bS\^[xyz]": (
        "Write spin operators as Paulis: for spin 1/2, Sz on site 0 is 0.5 Z0."
    ),
}


def likely_cause(text: Text) -> str | None:
    """Why text that could not be read may be so, if it shows a known reason."""
    sample = text.head + text.bare[-len(text.head) :]
    return next((cause for pattern, cause in _CAUSES.items() if re.search(pattern, sample)), None)


def unknown(value: Any) -> InputError:
    """The refusal of a value that no format claims."""
    if isinstance(value, Text):
        words = ", only words: no Pauli string, and no numbered vertices" if value.titles else ""
        return InputError(f"Holds no Hamiltonian{words}.")
    advice = "Give a model, a path, a Pauli sum, a matrix, a graph, or a list of terms."
    if hasattr(value, "keys"):
        advice = "If it maps Pauli labels to their coefficients, pass dict(it)."
    elif callable(value) and type(value).__module__ in ("builtins", "functools"):
        advice = f"It is a function, and {CONSTANT_ONLY}"
    shown = " ".join(repr(value).split())
    return InputError(
        f"Cannot read a Hamiltonian from {shown:.60} ({type(value).__name__}). {advice}"
    )
