"""`load_hamiltonian`: one door for models, files, text and objects."""

import inspect
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from lcusim.errors import InputError, check_choice, check_integer, check_real
from lcusim.hamiltonians.assembly import Content, Reading, assemble
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.hamiltonian import Hamiltonian
from lcusim.hamiltonians.models import MODELS
from lcusim.hamiltonians.objects import from_objects
from lcusim.hamiltonians.readers import from_file, from_structure, from_text, is_structure

_WITH_OPTIONS = re.compile(r"(.+?):\s*(\w+\s*=.*)")
_LIKE_A_SUM = re.compile(r"[\s\[(*]|^[-+.\d]*[IXYZ][-+.\dIXYZ]*$")
_LIKE_A_PATH = re.compile(r"\.[A-Za-z]\w*$")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def load_hamiltonian(
    source: Any, *, base: str | os.PathLike[str] | None = None, **options: Any
) -> Hamiltonian:
    """Read a Hamiltonian, and split it into terms unless it comes as a list of them.

    Args:
        source: A model such as `"ising:n=4"`; a path; the text of a sum; a Pauli sum of Cirq,
            OpenFermion or Qiskit; a matrix; a NetworkX graph; or a list that holds H₁ to H_m.
        base: The folder against which a relative path is resolved.
        **options: A model's parameters, or how to read the source: `key` (the dataset of a file
            that holds several), `order` (`"qiskit"` puts a label's qubit 0 on the right),
            `encoding`, `first_vertex` (0 or 1, in an edge list) and `num_qubits` (adds idle
            qubits). Text can carry them too, as in `"lih.txt:order=qiskit"`.
    """
    if isinstance(source, Hamiltonian):
        if options:
            raise InputError(
                f"A loaded Hamiltonian takes no options, but got {', '.join(options)}."
            )
        return source
    if not isinstance(source, str | os.PathLike):
        return _read(from_structure if is_structure(source) else from_objects, source, options)

    text, folder = os.fspath(source), Path(base or "")
    name = text
    if not _is_file(folder, text) and (match := _WITH_OPTIONS.fullmatch(text)):
        name, options = match[1], _parse_options(match[2], options)
    if isinstance(source, str) and (model := name.strip().lower()) in MODELS:
        with located(text):
            content = MODELS[model](**_typed(MODELS[model], options))
            reading = Reading()
            reading.format = f"built-in model {model}"
            return assemble(content, reading)
    if _is_file(folder, name):
        with located(path := folder / Path(name).expanduser()):
            return _read(from_file, path, options)
    if isinstance(source, str) and _LIKE_A_SUM.search(name) and not _LIKE_A_PATH.search(name):
        with located(f"{name[:40]!r}, which is no file or model"):
            return _read(from_text, name, options)
    if isinstance(source, str) and re.fullmatch(r"[\w-]+(:.*)?", name):
        with located(f"There is no file {folder / name}"):
            model = check_choice("model", name.split(":")[0], MODELS)
        raise InputError(f"{text}: Write parameters as name=value, as in {model}:n=4.")
    raise InputError(f"There is no file {folder / name}.")


def _is_file(folder: Path, name: str) -> bool:
    with suppress(OSError, ValueError, RuntimeError):
        path = folder / Path(name).expanduser()
        return path.exists() and not path.is_dir()
    return False


def _read(
    reader: Callable[[Any, Reading], Content], source: Any, options: dict[str, Any]
) -> Hamiltonian:
    reading = Reading(**_typed(Reading, options))
    if reading.order is not None:
        reading.order = check_choice("order", reading.order.lower(), ["cirq", "qiskit"])
    content = reader(source, reading)
    for name in ("key", "order", "first_vertex"):
        if getattr(reading, name) is not None and name not in reading.used:
            raise InputError(f"The option {name} has no meaning here: this is {reading.format}.")
    return assemble(content, reading)


def _parse_options(text: str, given: dict[str, Any]) -> dict[str, Any]:
    options = dict(given)
    for item in re.split(r",(?=\s*\w+\s*=)", text.rstrip(", ")):
        name, value = (part.strip() for part in item.split("=", 1))
        if name.lower() in options:
            raise InputError(f"The option {name} is given twice in {text!r}.")
        options[name.lower()] = value
    return options


def _typed(function: Callable[..., Any], options: dict[str, Any]) -> dict[str, Any]:
    """Check options against the function's signature, converting those that came as text."""
    parameters = inspect.signature(function).parameters
    typed = {}
    for name, value in options.items():
        annotation = parameters[check_choice("option", name, parameters)].annotation
        if value is not None:
            typed[name] = _convert(name, value, (get_args(annotation) or [annotation])[0])
    return typed


def _convert(name: str, value: Any, kind: type) -> Any:
    if kind is str:
        return str(value)
    if kind is bool:
        return _TRUTH[check_choice(f"value of {name}", str(value).lower(), _TRUTH)]
    if isinstance(value, str):
        with suppress(ValueError):
            value = kind(value.replace("−", "-"))
    return check_integer(name, value, minimum=0) if kind is int else check_real(name, value)
