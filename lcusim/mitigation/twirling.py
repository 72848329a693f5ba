"""Twirling: a random gauge around each two-qubit gate, which makes its coherent error random.

    ──U──●──V──      ──(P·U)──●──(V·P′)──       P′·CZ·P = CZ, so the circuit does the same.
         │       →            │                 An error after the gate is turned by P′, and
    ─────●─────      ────Q────●────Q′────       adds up like a random walk, not like an angle.

All instances have the same moments and differ in their angles, so they are one parameter sweep.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import cirq
import numpy as np
import sympy

from lcusim.devices.gauges import gauges, native_name
from lcusim.errors import InputError, check_integer
from lcusim.mitigation.layers import exponents, is_layer, padded, phased_xz

BLOCK = 16
"""In this many instances each gate takes each gauge equally often, so first-order errors cancel."""

_LEAST_BLOCKS = 8  # Fewer could not show their own spread, so their instances are independent.
MOST_GROUPS = 32

Seed = int | np.random.Generator | np.random.SeedSequence | None


def twirl(
    circuit: cirq.AbstractCircuit, seed: int | np.random.Generator | None = None
) -> cirq.Circuit:
    """Surround each two-qubit gate with random one-qubit gates that leave its action unchanged.

    A gate's coherent error then takes a random direction, so that the errors of many gates no
    longer add up in step. This works only on average, so spread your shots over many seeds. CZ, SYC
    and √iSWAP gates are twirled. The new gates merge into the neighbouring moments of one-qubit
    gates, so a compiled circuit keeps its depth.

    Args:
        circuit: The circuit, before any noise is added.
        seed: A whole number or a NumPy generator that fixes the random gates. By default they
            differ from call to call.

    Returns:
        One random instance of the circuit, with the same unitary up to a global phase.

    Raises:
        InputError: If `circuit` is not a Cirq circuit, the seed cannot be used, or the circuit has
            two-qubit gates but none that can be twirled.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"Only a cirq.Circuit can be twirled, not a {type(circuit).__name__}.")
    if seed is not None and not isinstance(seed, np.random.Generator | np.random.SeedSequence):
        seed = check_integer("seed", seed, minimum=0)
    instances = Instances.draw(circuit, 1, seed)
    operations = instances.circuit.all_operations()
    others = [op for op in operations if len(op.qubits) == 2 and not cirq.is_measurement(op)]
    if others and not instances.choices.size:
        raise InputError(
            f"Only CZ, SYC and √iSWAP can be twirled, and this circuit has {others[0]} instead."
        )
    return instances[0]


def groups_of(count: int) -> list[int]:
    """The group of each of `count` instances. Groups are independent, and show the spread."""
    return [index // _block_size(count) % MOST_GROUPS for index in range(count)]


def _block_size(count: int) -> int:
    return BLOCK if count >= BLOCK * _LEAST_BLOCKS else 1


@dataclass(frozen=True, eq=False)
class Instances(Sequence[cirq.Circuit]):
    """Twirled instances of a `padded` circuit. `choices[i, g]` is gate g's gauge in instance i."""

    circuit: cirq.Circuit
    choices: np.ndarray

    @classmethod
    def draw(cls, circuit: cirq.AbstractCircuit, count: int, seed: Seed) -> "Instances":
        circuit, size = padded(circuit), _block_size(count)
        orders = [len(gauges(name).before) for _, _, name in _native_gates(circuit)]
        shape = (-(-count // size), BLOCK, len(orders))
        shuffled = np.random.default_rng(seed).random(shape).argsort(axis=1)[:, :size]
        choices = shuffled.reshape(size * len(shuffled), len(orders))[:count]
        return cls(circuit, choices % np.array(orders, dtype=int))

    def __len__(self) -> int:
        return len(self.choices)

    def __getitem__(self, index: Any) -> Any:
        return self._with_exponents(self._exponents[index].tolist())

    @cached_property
    def template(self) -> cirq.Circuit:
        """The circuit with symbols for its angles, to be run with `sweep`."""
        return self._with_exponents([list(map(sympy.Symbol, it)) for it in self._symbols])

    @property
    def angles(self) -> int:
        """How many symbols the template has."""
        return 3 * len(self._places)

    def sweep(self, indices: Sequence[int]) -> cirq.Sweep:
        """The values of the template's symbols in these instances."""
        names = [name for triple in self._symbols for name in triple]
        if not names:  # There is no gate to twirl, but each instance must give its result.
            return cirq.Points("instance", list(indices))
        columns = self._exponents[list(indices)].reshape(len(indices), -1).T.tolist()
        return cirq.Zip(*map(cirq.Points, names, columns))

    @cached_property
    def _places(self) -> dict[tuple[int, cirq.Qid], np.ndarray]:
        """For each moment and qubit that a gauge touches, its matrix in every instance."""
        places: dict[tuple[int, cirq.Qid], np.ndarray] = {}

        def at(moment: int, qubit: cirq.Qid) -> np.ndarray:
            known = places.get((moment, qubit))
            return cirq.unitary(self.circuit[moment][qubit]) if known is None else known

        gates = _native_gates(self.circuit)
        for (moment, qubits, name), chosen in zip(gates, self.choices.T, strict=True):
            before, after = gauges(name)
            for side, qubit in enumerate(qubits):
                places[moment - 1, qubit] = before[chosen, side] @ at(moment - 1, qubit)
                places[moment + 1, qubit] = at(moment + 1, qubit) @ after[chosen, side]
        return places

    @cached_property
    def _exponents(self) -> np.ndarray:
        unitaries = np.array(list(self._places.values())).reshape(-1, len(self), 2, 2)
        return exponents(unitaries).swapaxes(0, 1)

    @property
    def _symbols(self) -> list[list[str]]:
        return [[f"{letter}{index}" for letter in "xza"] for index in range(len(self._places))]

    def _with_exponents(self, triples: Sequence[Sequence[cirq.TParamVal]]) -> cirq.Circuit:
        moments = [{op.qubits: op for op in moment} for moment in self.circuit]
        for (moment, qubit), triple in zip(self._places, triples, strict=True):
            moments[moment][qubit,] = phased_xz(*triple).on(qubit)
        touched = {moment for moment, _ in self._places}
        return cirq.Circuit.from_moments(
            *(
                cirq.Moment.from_ops(*moments[index].values()) if index in touched else moment
                for index, moment in enumerate(self.circuit)
            ),
            tags=self.circuit.tags,
        )


def _native_gates(circuit: cirq.Circuit) -> Iterator[tuple[int, tuple[cirq.Qid, ...], str]]:
    for index, moment in enumerate(circuit):
        yield from ((index, op.qubits, name) for op in moment if (name := native_name(op)))


def averaged(circuit: cirq.Circuit, noisy: cirq.Circuit) -> cirq.Circuit:
    """The mean over all instances of a `padded` circuit, as one circuit of channels.

    `noisy` is what `add_noise` made of `circuit`. A gate's gauge encloses the noise of its own
    moment and of the layer before, so the gate and that noise become one averaged channel.
    """
    if len(noisy) == len(circuit):
        return noisy
    own = set(map(id, circuit))
    starts = [index for index, moment in enumerate(noisy) if id(moment) in own and is_layer(moment)]
    moments = list(noisy[: starts[0]] if starts else noisy)
    for start, stop in zip(starts, [*starts[1:], len(noisy)], strict=False):
        between = noisy.moments[start + 1 : stop]
        pairs = [(op.qubits, name) for m in between for op in m if (name := native_name(op))]
        taken = {qubit for pair, _ in pairs for qubit in pair}
        moments.append(noisy[start])
        moments += [moment.without_operations_touching(taken) for moment in between]
        channels = []
        for pair, name in pairs:
            enclosed = (op for moment in between for op in moment if op.qubits[0] in pair)
            parts = tuple(_Part(op.gate, tuple(map(pair.index, op.qubits))) for op in enclosed)
            channels.append(_averaged_channel(parts, name).on(*pair))
        moments.append(cirq.Moment.from_ops(*channels))
    return cirq.Circuit.from_moments(*filter(None, moments), tags=noisy.tags)


@dataclass(frozen=True)
class _Part:
    """A gate or a channel on one or both sides of a pair. Noise is reused, so it is known by id."""

    gate: cirq.Gate | None
    sides: tuple[int, ...]

    def __hash__(self) -> int:
        return hash((id(self.gate), self.sides))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Part) and (self.gate is other.gate and self.sides == other.sides)

    def superoperator(self) -> np.ndarray:
        pair = cirq.LineQubit.range(2)
        assert self.gate is not None
        moment = cirq.Moment(self.gate.on(*(pair[side] for side in self.sides)))
        return cirq.kraus_to_superoperator(cirq.kraus(moment.expand_to(pair)))


@lru_cache(maxsize=1024)
def _averaged_channel(parts: tuple[_Part, ...], name: str) -> cirq.Gate:
    channel = np.eye(16)
    for part in parts:
        channel = part.superoperator() @ channel
    turned = [
        cirq.kraus_to_superoperator([np.kron(*after)])
        @ channel
        @ cirq.kraus_to_superoperator([np.kron(*before)])
        for before, after in zip(*gauges(name), strict=True)
    ]
    return cirq.KrausChannel(list(cirq.superoperator_to_kraus(np.mean(turned, axis=0), atol=1e-14)))
