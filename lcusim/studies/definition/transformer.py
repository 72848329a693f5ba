"""A user's function from circuit to circuit, named, identified and packed for the workers."""

import inspect
import io
import pickle
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, Self

import cirq
import cloudpickle
import numpy as np

from lcusim.errors import InputError
from lcusim.studies.definition.structure import Structure, library_name

_GENERATORS = ("prng", "rng_or_seed")  # What Cirq's random transformers call their generator.
_CACHED: Any = type(cache(print))


@dataclass(frozen=True)
class Transformer:
    """A function as it was when the run began. `pickled` is None if a study file only names it."""

    name: str = field(compare=False)
    fingerprint: str
    pickled: bytes | None = field(default=None, repr=False, hash=False)

    @classmethod
    def of(cls, function: object) -> Self:
        if not callable(function) or isinstance(function, type):
            raise InputError(
                f"transformer must be a function from circuit to circuit, not {function!r:.80}."
            )
        try:
            structure = Structure(function)
            pickled = _pickled(function, structure.modules)
        except (TypeError, ValueError, RecursionError, pickle.PicklingError) as error:
            raise InputError(
                f"The transformer {_own_name(function)} holds something that cannot be identified "
                f"or sent to a worker: {error}. Make that inside the function."
            ) from None
        name = _own_name(function)
        if library_name(function) is None:
            name += f"-{structure.fingerprint[:8]}"
        return cls(name, structure.fingerprint, pickled)

    def __call__(self, circuit: cirq.Circuit, seed: int) -> Any:
        """Apply a fresh copy, so that no call depends on those that this process made before."""
        if self.pickled is None:
            raise InputError(
                "A study file cannot hold its function. To add shots, pass that to run_study as "
                "transformer=, or run the script again."
            )
        function, options = pickle.loads(self.pickled), {}
        with suppress(TypeError, ValueError):  # Some callables have no signature.
            for name, parameter in inspect.signature(function).parameters.items():
                if name in _GENERATORS and parameter.default is None:
                    options[name] = np.random.default_rng(seed)
        return function(circuit.copy(), **options)


def _own_name(function: Callable[..., Any]) -> str:
    if isinstance(function, partial):
        return _own_name(function.func)
    name = library_name(function) or getattr(function, "__name__", type(function).__name__)
    return name.rpartition(".")[2].strip("<>")


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A function under `functools.cache` would go by its name, which no worker could find."""
        if type(value) is _CACHED and library_name(value) is None:
            return cache, (value.__wrapped__,)
        return super().reducer_override(value)


def _pickled(function: object, modules: Collection[str]) -> bytes:
    """With the code that it needs of the user's `modules`, which a cluster's workers may lack."""
    names = set(modules) - cloudpickle.list_registry_pickle_by_value() - {"__main__"}
    added = [sys.modules[name] for name in names if name in sys.modules]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        _Pickler(file := io.BytesIO()).dump(function)
        return file.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
