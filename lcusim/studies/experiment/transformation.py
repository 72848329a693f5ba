"""A study's transformer applied to native circuits, and what it returns checked."""

from collections import Counter
from collections.abc import Callable, Hashable
from functools import lru_cache

import cirq

from lcusim.devices.unroll import unroll
from lcusim.errors import InputError
from lcusim.hamiltonians.files import located
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.transformer import Transformer
from lcusim.studies.experiment.hashing import circuit_digest


class Transformation:
    """Transforms each circuit once, since a transformer may be random.

    It equals only itself. No cache can then pair the digest of one outcome with the circuit or the
    solution of another.
    """

    def __init__(self, transformer: Transformer, seed: int) -> None:
        self.name = transformer.name
        self._transformer, self._seed = transformer, seed
        self._done: dict[Hashable, cirq.Circuit] = {}

    def afresh(self) -> "Transformation":
        """One that has transformed nothing yet."""
        return Transformation(self._transformer, self._seed)

    def apply(
        self, key: Hashable, native: Callable[[], cirq.Circuit], *, folded: bool = False
    ) -> cirq.Circuit:
        """The transformed circuit for `key`, whose original `native` makes."""
        if key not in self._done:
            circuit = native()
            seed = int(digest(self._seed, circuit_digest(circuit).hex()), 16)
            with located(f"The transformer {self.name}"):
                result = _checked(self._transformer(circuit, seed), circuit)
                if folded and _two_qubit_gates(result) < _two_qubit_gates(circuit):
                    raise InputError(
                        "It removes two-qubit gates from a folded circuit, whose noise could then "
                        "not be extrapolated. Run it without mitigate and extrapolate."
                    )
            self._done[key] = result
        return self._done[key]


@lru_cache(maxsize=32)
def transformation(transformer: Transformer, seed: int, build: Hashable) -> Transformation:
    """One for all the tasks that have a `build` in common, so that they can share shots."""
    return Transformation(transformer, seed)


def _checked(result: object, original: cirq.Circuit) -> cirq.Circuit:
    if not isinstance(result, cirq.AbstractCircuit):
        raise InputError(f"It must return a circuit, but returned {result!r:.60}.")
    circuit = cirq.Circuit.from_moments(*unroll(result))
    before, after = _measurements(original), _measurements(circuit)
    if before != after:
        verb, changed = ("lost", before - after) if before - after else ("added", after - before)
        raise InputError(
            "It must keep each measurement, with its key and its qubits in their order, and invert "
            f"none. It {verb} {next(iter(changed))}."
        )
    for op in circuit.all_operations():
        if len(op.qubits) > 2 and not cirq.is_measurement(op):
            raise InputError(f"It returned {op}, and no device has gates on over two qubits.")
        if op.gate is not None and not type(op.gate).__module__.startswith("cirq"):
            raise InputError(
                f"It returned a {type(op.gate).__name__}, which cannot be stored or submitted. "
                "Decompose it into Cirq's gates."
            )
    return circuit


def _two_qubit_gates(circuit: cirq.Circuit) -> int:
    return sum(
        len(op.qubits) == 2 and not cirq.is_measurement(op) for op in circuit.all_operations()
    )


def _measurements(circuit: cirq.Circuit) -> Counter[cirq.Operation]:
    return Counter(op.untagged for op in circuit.all_operations() if cirq.is_measurement(op))
