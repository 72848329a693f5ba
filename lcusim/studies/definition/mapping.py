"""A study given as a mapping, turned into what its TOML file would hold.

Each object is replaced by a name made from its content, and is kept in the form in which it will
be stored. What runs is then what the results folder describes.
"""

import numbers
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, MappingView, Sequence
from contextlib import suppress
from typing import Any

import cirq
import numpy as np

from lcusim.devices import device_from_json, device_to_json, load_device
from lcusim.devices.loading import PROCESSORS
from lcusim.errors import InputError
from lcusim.formulas import BASES, MultiProductFormula
from lcusim.formulas.catalogue import as_base
from lcusim.formulas.products import Base
from lcusim.formulas.suzuki import Suzuki
from lcusim.hamiltonians import Hamiltonian, Pauli, Term, load_hamiltonian, preparation
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.observables import energy, numbers_its_qubits
from lcusim.hamiltonians.readers.saved import with_stored_oracles
from lcusim.hamiltonians.state_files import in_cirq_gates, state_fingerprint
from lcusim.studies.definition.sources import Sources
from lcusim.studies.definition.sweeps import DEFAULT, MAX_POINTS, MODEL
from lcusim.studies.definition.transformer import Transformer

_LONGEST_NAME = 40
_ONE_OPERATOR = (
    "A list is a sweep. To give one operator as a list, pass it through load_hamiltonian first."
)


def as_table(study: Any, sources: Sources) -> dict[str, Any]:
    """The study in plain values. Its objects are added to `sources`."""
    table: dict[str, Any] = {}
    for key, value in study.items():
        if key == "inputs":
            raise InputError("Only a file has [inputs]. A mapping holds the objects themselves.")
        if key in ("sweep", "common") and isinstance(value, list | tuple):
            table[key] = [_sweep(sweep, sources) for sweep in value]
        elif key in ("sweep", "common"):
            table[key] = _sweep(value, sources)
        elif key == "engine" and isinstance(value, Mapping):
            table[key] = {name: _plain(it) for name, it in value.items() if it is not None}
        elif value is not None:
            table[key] = _plain(value)
    return table


def _sweep(sweep: Any, sources: Sources) -> dict[str, Any]:
    if not isinstance(sweep, Mapping):
        raise InputError(f"A sweep is a mapping from keys to values, not {sweep!r:.60}.")
    table: dict[str, Any] = {}
    for key, value in sweep.items():
        with located(key):
            if key in _NAMERS:
                table[key] = _names(key, value, sources)
            elif str(key).startswith(MODEL) and isinstance(table.setdefault("model", {}), dict):
                table["model"][key.removeprefix(MODEL)] = _plain(value)
            elif key == "model" and isinstance(value, Mapping):
                table[key] = table.get(key, {}) | _plain(value)
            else:
                table[key] = _plain(value)
    return table


def _items(value: Any) -> list[Any] | None:
    """The items of anything like a list, or None for a single value."""
    listed = isinstance(value, Sequence | MappingView) and not isinstance(value, str | bytes)
    if listed or (getattr(value, "ndim", 0) == 1 and hasattr(value, "tolist")):
        if isinstance(value, range) and value[MAX_POINTS:]:
            raise InputError(f"The range has more values than the limit of {MAX_POINTS:,} points.")
        return list(value)
    if isinstance(value, Iterator):
        raise InputError("An iterator can be read only once. Make a list of it.")
    return None


def _plain(value: Any) -> Any:
    """A value as TOML would give it. Anything else is left for its key to refuse."""
    if value is None:
        return DEFAULT
    if isinstance(value, MultiProductFormula):
        raise InputError(
            f"Give a formula as steps = {list(value.steps)} and chi = {value.chi}, with its base, "
            "max_one_norm or weights under those keys."
        )
    if isinstance(value, Base):  # The folder must describe it, so only a known one goes by name.
        is_known = isinstance(value, Suzuki) or (
            value.name in BASES and as_base(value.name) == value
        )
        return value.name if is_known else list(value.shares)
    if isinstance(value, np.ndarray) and value.ndim != 1:
        return _plain(list(value) if value.ndim else value[()])
    if (items := _items(value)) is not None:
        return [_plain(item) for item in items]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):  # Through its text, a float32 of 0.1 stays 0.1.
        return float(str(value) if isinstance(value, np.floating) else value)
    return value


def _names(key: str, value: Any, sources: Sources) -> Any:
    def name(item: Any) -> Any:
        if item is None or isinstance(item, str | os.PathLike):
            return _plain(item)
        text, held = _NAMERS[key](item)
        return text if held is None else sources.add(key, text, held)

    if (items := _items(value)) is None:
        return name(value)
    if key == "initial_state" and items and all(isinstance(it, np.inexact) for it in items):
        raise InputError("Give a cirq.Circuit that prepares the state, not its amplitudes.")
    if len(items) > 1 and all(isinstance(item, Term) for item in items):
        raise InputError(_ONE_OPERATOR)
    names = []
    for number, item in enumerate(items, 1):
        try:
            names.append(name(item))
        except InputError as error:
            nested = key in ("hamiltonian", "observable") and isinstance(item, list | tuple)
            raise InputError(f"Value {number}: {error}" + f" {_ONE_OPERATOR}" * nested) from None
    return names


def _hamiltonian(source: Any) -> tuple[str, Hamiltonian]:
    hamiltonian = with_stored_oracles(load_hamiltonian(source))
    model = re.fullmatch(r"built-in model (\w+)", hamiltonian.format)
    kind = model[1] if model else "hamiltonian"
    return f"{kind}-{hamiltonian.num_qubits}q-{hamiltonian.fingerprint[:8]}", hamiltonian


def _observable(source: Any) -> tuple[str, Hamiltonian | None]:
    """A short sum becomes the text that one would type for it."""
    operator = with_stored_oracles(load_hamiltonian(source))
    if numbers_its_qubits(operator) and not (observable := energy(operator)).offset:
        text = " ".join(
            f"{'-' if c < 0 else '+'} {f'{float(abs(c))!r} ' * (abs(c) != 1)}"
            + Pauli.from_label(label).name(len(label))
            for label, c in sorted(observable.terms, reverse=True)
        ).removeprefix("+ ")
        if 0 < len(text) <= _LONGEST_NAME:
            return re.sub("^- ", "-", text), None
    return f"observable-{operator.fingerprint[:8]}", operator


def _state(source: Any) -> tuple[str, cirq.FrozenCircuit]:
    if not isinstance(source, cirq.AbstractCircuit):
        raise InputError(f"Give text such as '01+', a cirq.Circuit or a path, not {source!r:.60}.")
    placed = circuit = in_cirq_gates(source)
    qubits = circuit.all_qubits()
    if not any(isinstance(qubit, cirq.LineQubit) for qubit in qubits):
        placed = preparation(circuit, len(qubits)).freeze()  # Idle ones decide the others' places.
    return f"state-{len(qubits)}q-{state_fingerprint(placed)[:8]}", circuit


def _device(source: Any) -> tuple[str, Any]:
    """A device that is built in goes by its own name."""
    device = load_device(source)
    if device.name in ("ideal", *PROCESSORS) or device.name.startswith("uniform:"):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            if load_device(device.name).fingerprint == device.fingerprint:
                return device.name, None
    stored = device_from_json(device_to_json(device))
    if stored.fingerprint != device.fingerprint:
        raise InputError(
            f"{device.name} cannot be stored, since its rates are not those of its calibration. "
            "Change the calibration, and make the device from it with calibrated_device."
        )
    return f"{device.name}-{device.fingerprint[:8]}", stored


def _transformer(source: Any) -> tuple[str, Transformer]:
    transformer = Transformer.of(source)
    return transformer.name, transformer


_NAMERS: dict[str, Callable[[Any], tuple[str, Any]]] = {
    "hamiltonian": _hamiltonian,
    "initial_state": _state,
    "observable": _observable,
    "device": _device,
    "transformer": _transformer,
}
