"""A task is one point on one backend, identified by everything that decides its counts."""

import json
import pickle
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import cirq

from lcusim.devices import Device
from lcusim.hamiltonians import Hamiltonian
from lcusim.hamiltonians.observables import Observable
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.point import NOISE_KEYS, Point
from lcusim.studies.definition.transformer import Transformer

SIMULATOR = "simulator"

_LABELS = ("model", "site", "pattern")  # They say how a Hamiltonian or an observable came about.


@dataclass(frozen=True)
class Inputs:
    """What a point's names stand for. They travel with the task, so workers read no files.

    A worker unpickles equal inputs to one object, which keeps its caches of compilations warm.
    """

    hamiltonian: Hamiltonian
    device: Device

    @cached_property
    def fingerprints(self) -> tuple[str, str]:
        return self.hamiltonian.fingerprint, self.device.fingerprint

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps((self.hamiltonian, self.device))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_inputs, (self._pickled,)


@lru_cache(maxsize=8)
def _unpickle_inputs(pickled: bytes) -> Inputs:
    return Inputs(*pickle.loads(pickled))


@dataclass(frozen=True)
class Task:
    """A point, with what its names stand for.

    Attributes:
        bases: Where its observable is measured. Tasks that differ in nothing else choose these
            together, so that they can share circuits.
        keep_gates: As in `compile_program`. By default, whether the study sweeps its time.
        repeat: Whether it differs from another task of its study only in its inputs' names.
        fingerprints: By key, for a state, observable or transformer that the point only names.
    """

    point: Point
    inputs: Inputs
    backend: str
    seed: int
    initial_state: str | cirq.FrozenCircuit | None
    observable: Observable
    bases: tuple[str, ...] = ()
    keep_gates: bool = False
    repeat: bool = False
    transformer: Transformer | None = None
    fingerprints: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def content(self) -> str:
        """A digest of values alone, so that renaming or moving a file changes no count."""
        return self._digest()

    @cached_property
    def id(self) -> str:
        return digest(self.content, self.names) if self.repeat else self.content

    @cached_property
    def experiment(self) -> str:
        """What tasks have in common when they differ only in their observable, and share shots."""
        return self._digest("observable")

    @property
    def compilation(self) -> str:
        """What tasks have in common when they compile to the same circuit."""
        return self._digest("observable", "transformer", *NOISE_KEYS)

    @property
    def curve(self) -> str:
        """What tasks have in common when they lie on one curve over time."""
        return self._digest("time", "observable", *NOISE_KEYS)

    @property
    def shape(self) -> str:
        """What tasks have in common when their circuits cost about the same to simulate."""
        scales = [key for key in NOISE_KEYS if key.endswith("_scale")]
        noisy = self.point.noise_scale > 0
        return digest(self._digest("time", "observable", "noise_source", *scales), noisy)

    @property
    def subject(self) -> str:
        """What tasks have in common when they ask one question of different devices."""
        return digest(self._values(NOISE_KEYS), self.inputs.fingerprints[0], self.seed)

    @property
    def names(self) -> tuple[str, ...]:
        """What tells it from a task with the same content."""
        others = {k: v for k, v in self.given().items() if k in (*_LABELS, *self.fingerprints)}
        return self.point.hamiltonian, self.point.device, *([json.dumps(others)] if others else [])

    def given(self, without: Collection[str] = ()) -> dict[str, Any]:
        """The keys not at their defaults: one added in a later release changes no identity."""
        return self.point.model_dump(mode="json", exclude_defaults=True, exclude=set(without))

    def _digest(self, *without: str) -> str:
        return digest(self._values(without), self.inputs.fingerprints, self.backend, self.seed)

    def _values(self, without: Collection[str]) -> dict[str, Any]:
        """The keys besides `inputs`, with each name replaced by what it stands for."""
        named = {key: [it] for key, it in self.fingerprints.items() if key not in without}
        return self.given(without=("hamiltonian", "device", *_LABELS, *without)) | named
