"""`load_hamiltonian`: one door for models, files, text and objects."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lcusim.errors import InputError, check_choice
from lcusim.hamiltonians.assembly import Content, Reading, assemble
from lcusim.hamiltonians.couplings import KINDS
from lcusim.hamiltonians.files import find_file, located
from lcusim.hamiltonians.hamiltonian import Hamiltonian
from lcusim.hamiltonians.models import MODELS
from lcusim.hamiltonians.options import call_with, split_options
from lcusim.hamiltonians.readers import from_file, from_text, from_value

_LIKE_A_SUM = re.compile(r"[\s\[(*]|^[-+.\d]*[IXYZ][-+.\dIXYZ]*$", re.IGNORECASE)
_LIKE_A_PATH = re.compile(r"\.[A-Za-z]\w*$")
_FOR_SOME_FORMATS = (
    *("key", "order", "first_vertex", "kind", "sign", "ignore"),
    *("active_electrons", "active_orbitals"),
)


def load_hamiltonian(
    source: Any, *, base: str | os.PathLike[str] | None = None, **options: Any
) -> Hamiltonian:
    """Read a Hamiltonian, and split it into terms unless it comes as a list of them.

    Args:
        source: A model such as `"ising:n=4"`; a path; the text of a sum; an operator of Cirq,
            OpenFermion, Qiskit, Qiskit Nature, PennyLane, QuTiP, pytket or dimod; OpenFermion's
            `MolecularData`; a matrix; a NetworkX graph; a pandas table; or a list that holds H₁
            to H_m.
        base: The folder against which a relative path is resolved.
        **options: A model's parameters, or how to read the source. Text can carry them too, as
            in `"lih.txt:order=qiskit"`.

            - `key`: the item to read, in a source that holds several.
            - `order`: `"qiskit"` puts a label's qubit 0 on the right, and `"cirq"` on the left.
            - `kind`: whether rows `i j value`, a graph or a matrix are `"ising"` couplings, a
              `"qubo"` or an `"adjacency"` matrix.
            - `sign`: -1 negates Ising couplings or a QUBO.
            - `first_vertex`: the number of the first vertex or spin, usually 0 or 1.
            - `active_electrons`, `active_orbitals`: the size of a molecule's active space.
            - `ignore`: columns or fields that do not change the operator, parted by commas.
            - `num_qubits`: adds idle qubits, up to this many in all.
            - `encoding`: that of a text file.
            - `keep_rounding`: keeps values as small as 1e-17 beside 1.

    Returns:
        The Hamiltonian. Its `notes` say what was assumed, mapped or left unread.

    Raises:
        InputError: If the source is malformed, ambiguous, not Hermitian, past a limit or in a
            format that is not read, or if an option means nothing for it.

    Examples:
        >>> import lcusim
        >>> lcusim.load_hamiltonian("ising:n=4").num_qubits
        4
        >>> len(lcusim.load_hamiltonian("Z0 Z1 + 0.5 X0 + 0.5 X1").terms)
        2
    """
    if isinstance(source, Hamiltonian):
        if options:
            raise InputError(
                f"A loaded Hamiltonian takes no options, but got {', '.join(options)}."
            )
        return source
    if not isinstance(source, str | os.PathLike):
        return _read(from_value, source, options)

    text, folder = os.fspath(source), Path(base or "")
    name, options = (text, options) if find_file(folder, text) else split_options(text, options)
    if isinstance(source, str) and (model := name.strip().lower()) in MODELS:
        with located(text):
            reading = call_with(Reading, {"keep_rounding": options.pop("keep_rounding", None)})
            content = call_with(MODELS[model], options)
            reading.format = f"built-in model {model}"
            return assemble(content, reading)
    if path := find_file(folder, name):
        with located(path):
            return _read(from_file, path, options)
    if isinstance(source, str) and _LIKE_A_SUM.search(name) and not _LIKE_A_PATH.search(name):
        with located(f"{name[:40]!r}, which is no file or model"):
            return _read(from_text, name, options)
    if isinstance(source, str) and re.fullmatch(r"[\w-]+(:.*)?", name):
        with located(f"There is no file {folder / name}"):
            model = check_choice("model", name.split(":")[0], MODELS)
        raise InputError(f"{text}: Write parameters as name=value, as in {model}:n=4.")
    raise InputError(f"There is no file {folder / name}.")


def _read(
    reader: Callable[[Any, Reading], Content], source: Any, options: dict[str, Any]
) -> Hamiltonian:
    reading = call_with(Reading, options)
    if reading.order is not None:
        reading.order = check_choice("order", reading.order.lower(), ["cirq", "qiskit"])
    if reading.kind is not None:
        reading.kind = check_choice("kind", reading.kind.lower(), KINDS)
    if reading.sign not in (None, 1, -1):
        raise InputError(f"sign must be 1 or -1, not {reading.sign:g}.")
    content = reader(source, reading)
    for name in _FOR_SOME_FORMATS:
        if getattr(reading, name) is not None and name not in reading.used:
            raise InputError(f"The option {name} has no meaning here: this is {reading.format}.")
    return assemble(content, reading)
