"""What the names in a study's points stand for: built-in things, files and Python objects."""

import inspect
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import cirq

from lcusim.devices import Device, load_device
from lcusim.devices.loading import PROCESSORS
from lcusim.errors import InputError, check_choice
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian, preparation
from lcusim.hamiltonians.files import find_file, located
from lcusim.hamiltonians.models import MODELS
from lcusim.hamiltonians.objects import qubit_names
from lcusim.hamiltonians.observables import Observable, as_observable, read_sum
from lcusim.hamiltonians.options import split_options
from lcusim.hamiltonians.state_files import read_state, state_fingerprint, state_qubit_names
from lcusim.hamiltonians.states import HARTREE_FOCK, spelled_out
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.transformer import Transformer

NAMING_KEYS = ("hamiltonian", "initial_state", "observable", "device", "transformer")

_LIKE_A_PATH = re.compile(r"\.[A-Za-z]\w*(:|$)")


class Sources:
    """The inputs of one run. Each file is read once.

    Attributes:
        held: By key and name, the objects that were given, and those read from files so far.
    """

    def __init__(self, base: Path, listed: Mapping[tuple[str, str], str] = {}) -> None:
        """Paths start from `base`. `listed` gives names their files, and transformers digests."""
        self.held: dict[tuple[str, str], Any] = {}
        self._base, self._listed = base, listed
        self._named_state, self.observable = cache(self._state), cache(self._observable)

    def add(self, key: str, name: str, value: Any) -> str:
        """Hold an object, and return its name, which is made unique if need be."""
        while _meaning(self.held.get((key, name), value)) != (meaning := _meaning(value)):
            suffix = value.fingerprint if isinstance(value, Transformer) else digest(meaning)
            name += f"-{suffix[:8]}"
        self.held.setdefault((key, name), value)
        return name

    def supply(self, transformer: Transformer) -> bool:
        """Give a listed transformer its function. False if none has this one's fingerprint."""
        places = [place for place, it in self._listed.items() if it == transformer.fingerprint]
        self.held |= dict.fromkeys(places, transformer)
        return bool(places)

    def hamiltonian(
        self, name: str, model: tuple[tuple[str, Any], ...], measured: Collection[str]
    ) -> Hamiltonian:
        """`measured` are the fingerprints of those that the folder has real shots of."""
        place = "hamiltonian", name
        source = self._listed.get(place, name)
        if model:
            if (kind := self._model(source)) is None:
                raise InputError(f"model.{model[0][0]} needs a built-in model, and {name} is none.")
            for parameter, _ in model:
                valid = inspect.signature(MODELS[kind]).parameters
                check_choice(f"parameter of {kind}", parameter, valid)
            return load_hamiltonian(source, base=self._base, **dict(model))
        if place in self.held:
            return self.held[place]
        hamiltonian = _as_measured(source, self._base, measured)
        if self._is_file(source):
            self.held[place] = hamiltonian
        return hamiltonian

    def device(self, name: str) -> Device:
        if (place := ("device", name)) in self.held:
            return self.held[place]
        device = load_device(source := self._listed.get(place, name), base=self._base)
        if source not in ("ideal", *PROCESSORS) and find_file(self._base, source):
            self.held[place] = device
        return device

    def transformer(self, name: str) -> Transformer:
        if (place := ("transformer", name)) in self.held:
            return self.held[place]
        if place in self._listed:
            return Transformer(name, self._listed[place])
        raise InputError(
            f"transformer = {name!r} is text. Pass the function itself to run_study, as in "
            "transformer=cirq.add_dynamical_decoupling."
        )

    def state(
        self, name: str | None, hamiltonian: Hamiltonian
    ) -> tuple[str | cirq.FrozenCircuit | None, str | None]:
        """The state, and its fingerprint unless the name is the state itself."""
        if name == HARTREE_FOCK and not (
            ("initial_state", name) in self._listed or find_file(self._base, name)
        ):
            return (bits := spelled_out(name, hamiltonian)), digest(bits)
        return self._named_state(name, hamiltonian.num_qubits)

    def _state(
        self, name: str | None, num_qubits: int
    ) -> tuple[str | cirq.FrozenCircuit | None, str | None]:
        if name is None:
            return None, None
        if (place := ("initial_state", name)) not in self.held:
            source = self._listed.get(place, name)
            if re.fullmatch(f"[01+-]{{{num_qubits}}}", source):
                return source, digest(source) if source != name else None
            if path := find_file(self._base, source):
                self.held[place] = read_state(path)
            elif _LIKE_A_PATH.search(source):
                raise InputError(f"initial_state: There is no file {self._base / source}.")
            else:
                raise InputError(
                    f"initial_state must have one of 0 1 + - for each of the {num_qubits} qubits, "
                    f"or name a circuit's file in OpenQASM or Cirq's JSON, or be {HARTREE_FOCK!r}, "
                    f"not {name!r}."
                )
        qubits = self.held[place].all_qubits()
        with located(name):
            if len(qubits) != num_qubits and not all(type(q) is cirq.LineQubit for q in qubits):
                raise InputError(
                    f"The initial_state has {len(qubits)} qubits, and the Hamiltonian {num_qubits}."
                )
            circuit = preparation(self.held[place], num_qubits).freeze()
        # Cirq takes some gates that differ for equal. With this tag no cache confuses them.
        fingerprint = state_fingerprint(circuit)
        return circuit.with_tags(fingerprint), fingerprint

    def _observable(self, name: str, num_qubits: int) -> tuple[Observable, str | None]:
        """The observable, and its fingerprint unless the name is the observable itself."""
        if (place := ("observable", name)) not in self.held:
            source = self._listed.get(place, name)
            try:
                if source == name:
                    return read_sum(name, num_qubits), None
            except InputError:
                if not (self._is_file(name) or self._model(name) or _LIKE_A_PATH.search(name)):
                    raise
            with located("observable"):
                self.held[place] = load_hamiltonian(source, base=self._base)
        with located(name):
            observable = as_observable(self.held[place], num_qubits)
        return observable, digest(observable.terms, observable.offset)

    def check_qubits(self, key: str, name: str | None, hamiltonian: Hamiltonian) -> None:
        """Refuse an observable or a state that names other qubits than the Hamiltonian does."""
        own, system = _qubit_names(self.held.get((key, name or ""))), qubit_names(hamiltonian)
        if own and system and own != system:
            raise InputError(f"{name}: The {key} is on {own}, and the Hamiltonian on {system}.")

    def _is_file(self, source: str) -> bool:
        names = (source, split_options(source, {})[0])
        return not self._model(source) and any(find_file(self._base, name) for name in names)

    def _model(self, source: str) -> str | None:
        name = split_options(source, {})[0].strip().lower()
        return name if name in MODELS else None


def _meaning(value: object) -> object:
    """What objects of one name must have in common. Equal content may lie on other qubits."""
    if isinstance(value, Hamiltonian) and value.hartree_fock:  # An ion has its molecule's terms.
        return value.hartree_fock
    return value if isinstance(value, Transformer) else _qubit_names(value)


def _qubit_names(value: object) -> str | None:
    if isinstance(value, cirq.AbstractCircuit):
        return state_qubit_names(value)
    return qubit_names(value) if isinstance(value, Hamiltonian) else None


def _as_measured(name: str, base: Path, measured: Collection[str]) -> Hamiltonian:
    """A Hamiltonian, with its rounding error kept if that gives one of the `measured` fingerprints.

    Format 1 kept it. Dropping it now would part such a point from shots that were paid for.
    """
    hamiltonian = load_hamiltonian(name, base=base)
    if measured and hamiltonian.notes and hamiltonian.fingerprint not in measured:
        with suppress(InputError):
            whole = load_hamiltonian(name, base=base, keep_rounding=True)
            return whole if whole.fingerprint in measured else hamiltonian
    return hamiltonian
