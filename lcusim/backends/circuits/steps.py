"""Reading a Cirq circuit: its operations as Kraus operators and measurements on numbered wires."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.devices import READOUT_TAG
from lcusim.errors import InputError

RESET, DEPHASE = 0, 1
"""The first two channels of every circuit. Dephasing is a measurement that nobody reads."""

_PAULIS = np.array([cirq.unitary(pauli) for pauli in (cirq.I, cirq.X, cirq.Y, cirq.Z)])
PAULI_BASES = {1: _PAULIS, 2: np.array([np.kron(a, b) for a in _PAULIS for b in _PAULIS])}

_UNKNOWN = _PAULIS[:1]
_BUILT_IN = (np.array([np.diag([1, 0]), np.eye(2, k=1)]), np.array([np.diag(e) for e in np.eye(2)]))

Clbits = dict[cirq.MeasurementKey | None, list[tuple[int, ...]]]
"""For each key, the clbits of each of its measurements."""


class ChannelStep(NamedTuple):
    """A channel, by its index, that acts if all of `controls` hold."""

    wires: tuple[int, ...]
    channel: int
    controls: frozenset[cirq.Condition] = frozenset()
    is_readout: bool = False


class Confusion(NamedTuple):
    """Classical noise on measured bits: `matrix[i, j]` is the chance that i is recorded as j."""

    clbits: tuple[int, ...]
    matrix: np.ndarray


class Measurement(NamedTuple):
    """Wires measured into `clbits`, which number all the bits of a shot."""

    wires: tuple[int, ...]
    key: cirq.MeasurementKey | None
    clbits: tuple[int, ...]
    confusions: tuple[Confusion, ...] = ()


class Steps:
    """A circuit as `steps`, with the Kraus operators of each distinct gate in `channels`.

    Cirq's equality and hashing of gates are slow, so repeats are found by object identity.
    """

    def __init__(self, circuit: cirq.AbstractCircuit) -> None:
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise InputError(f"Expected a cirq.Circuit, not a {type(circuit).__name__}.")
        self.steps: list[ChannelStep | Measurement] = []
        self.channels: list[np.ndarray] = [kraus.astype(complex) for kraus in _BUILT_IN]
        self.wires: dict[cirq.Qid, int] = {}
        self.clbits: Clbits = {}
        self.num_clbits = 0
        self._sources: list[object] = [cirq.ResetChannel(), None]  # Also keeps the ids taken.
        self._channel_of: dict[int, int] = {}
        self._exponents: dict[int, tuple] = {}
        seen: dict[int, list[ChannelStep | Measurement]] = {}
        for moment in circuit:
            if (known := seen.get(id(moment))) is not None:
                self.steps += known
                continue
            start, clbits = len(self.steps), self.num_clbits
            for op in moment.operations:
                if (known := seen.get(id(op))) is not None:
                    self.steps += known
                    continue
                first = len(self.steps)
                self._read(op, frozenset())
                if clbits == self.num_clbits:
                    seen[id(op)] = self.steps[first:]
            if clbits == self.num_clbits:
                seen[id(moment)] = self.steps[start:]
        for channel, kraus in zip(
            self._exponents, _phased_xz(self._exponents.values()), strict=True
        ):
            self.channels[channel] = kraus
        self._check_channels()

    def measure(
        self, qubits: Sequence[cirq.Qid], gate: cirq.MeasurementGate | None = None
    ) -> Measurement:
        """Append a measurement, which has no key unless `gate` gives one."""
        key = gate.mkey if gate else None
        clbits = tuple(range(self.num_clbits, self.num_clbits + len(qubits)))
        self.num_clbits += len(clbits)
        earlier = self.clbits.setdefault(key, [])
        if earlier and len(earlier[0]) != len(clbits):
            raise InputError(f"The key '{key}' is used for different numbers of qubits.")
        earlier.append(clbits)
        confusions = _confusions(gate, clbits) if gate else ()
        self.steps.append(step := Measurement(self._wires(qubits), key, clbits, confusions))
        return step

    def _wires(self, qubits: Sequence[cirq.Qid]) -> tuple[int, ...]:
        try:
            return tuple([self.wires[qubit] for qubit in qubits])
        except KeyError:
            for qubit in qubits:
                if qubit.dimension != 2:
                    raise InputError(f"Only qubits can be simulated, not {qubit!r}.") from None
                self.wires.setdefault(qubit, len(self.wires))
            return self._wires(qubits)

    def _read(self, op: cirq.Operation, controls: frozenset[cirq.Condition]) -> None:
        gate = op.gate
        if gate is None and op.classical_controls:
            for key in keys_of(op.classical_controls):
                if key not in self.clbits:
                    raise InputError(f"{op} depends on '{key}', which is not measured before it.")
            self._read(op.without_classical_controls(), controls | op.classical_controls)
        elif type(gate) is cirq.MeasurementGate:
            self.measure(op.qubits, gate)
        elif (channel := self._channel(op, gate)) is not None:
            self.steps.append(
                ChannelStep(self._wires(op.qubits), channel, controls, READOUT_TAG in op.tags)
            )
        elif op.qubits:
            self._wires(op.qubits)
            for part in _parts(op):
                self._read(part, controls)

    def _channel(self, op: cirq.Operation, gate: cirq.Gate | None) -> int | None:
        source = op.untagged if gate is None else gate
        if (channel := self._channel_of.get(id(source))) is not None:
            return channel
        if type(source) is cirq.ResetChannel:
            return RESET
        if type(source) is cirq.PhasedXZGate and (exponents := _exponents(source)):
            self._exponents[len(self.channels)] = exponents
            kraus: np.ndarray | None = _UNKNOWN
        else:
            kraus = _kraus(source) if 1 <= len(op.qubits) <= 2 else None
        if kraus is None:
            return None
        channel = self._channel_of[id(source)] = len(self.channels)
        self.channels.append(kraus)
        self._sources.append(source)
        return channel

    def _check_channels(self) -> None:
        for indices, kraus in by_shape(self.channels):
            total = np.einsum("nkab,nkac->nbc", kraus.conj(), kraus)
            valid = (abs(total - np.eye(kraus.shape[-1])) < 1e-5).all(axis=(1, 2))
            if not valid.all():
                source = self._sources[indices[valid.argmin()]]
                raise InputError(f"{source!r} does not preserve probability, so it is no channel.")


def result(
    clbits: Clbits, bits: np.ndarray, params: cirq.ParamResolver | None = None
) -> cirq.Result:
    """From one row of all clbits for each shot, to Cirq's records."""
    records = {str(key): bits[:, places] for key, places in clbits.items()}
    return cirq.ResultDict(params=params, records=records)


@lru_cache(maxsize=256)
def keys_of(controls: frozenset[cirq.Condition]) -> frozenset[cirq.MeasurementKey]:
    """The keys that conditions read. Cirq would search a formula for them anew at each gate."""
    return frozenset(key for condition in controls for key in condition.keys)


def by_shape(channels: Sequence[np.ndarray]) -> list[tuple[list[int], np.ndarray]]:
    """Channels of one shape stacked, with their indices, to treat thousands in one call."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for index, kraus in enumerate(channels):
        groups.setdefault(kraus.shape, []).append(index)
    return [(group, np.array([channels[index] for index in group])) for group in groups.values()]


def _exponents(gate: cirq.PhasedXZGate) -> tuple[float, float, float] | None:
    try:
        return float(gate.x_exponent), float(gate.z_exponent), float(gate.axis_phase_exponent)
    except TypeError:
        return None


def _phased_xz(exponents: Iterable[tuple]) -> np.ndarray:
    """Z^z Z^a X^x Z^−a, with Cirq's phase, for all of a circuit's PhasedXZ gates at once."""
    x, z, a = np.pi * np.array(list(exponents)).reshape(-1, 3).T
    cos, sin = np.exp(0.5j * x) * [np.cos(x / 2), -1j * np.sin(x / 2)]
    entries = [cos, sin * np.exp(-1j * a), sin * np.exp(1j * (z + a)), cos * np.exp(1j * z)]
    return np.stack(entries, axis=1).reshape(-1, 1, 2, 2)


def _kraus(source: cirq.Gate | cirq.Operation) -> np.ndarray | None:
    if type(source) is cirq.KrausChannel and not _records(source):
        return np.array(source._kraus_(), dtype=complex)
    if type(source) is cirq.DepolarizingChannel:
        paulis = PAULI_BASES[source.n_qubits]
        chances = [1 - source.p] + [source.p / (len(paulis) - 1)] * (len(paulis) - 1)
        return np.sqrt(chances)[:, None, None] * paulis
    if isinstance(source, cirq.CircuitOperation) or _records(source):
        return None
    kraus = None if cirq.is_parameterized(source) else cirq.kraus(source, None)
    return None if kraus is None else np.array(kraus, dtype=complex)


def _records(source: cirq.Gate | cirq.Operation) -> bool:
    """Whether it has a key of its own. `cirq.is_measurement` would decompose it to find out."""
    key = getattr(source, "_measurement_key_obj_", lambda: None)()
    return key is not None and key is not NotImplemented


def _parts(op: cirq.Operation) -> list[cirq.Operation]:
    if not isinstance(op.untagged, cirq.CircuitOperation) and cirq.is_parameterized(op):
        raise InputError(f"{op} needs a value for {', '.join(sorted(cirq.parameter_names(op)))}.")
    try:
        return cirq.decompose_once(op)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot simulate {op}: it is no plain measurement, gate or channel on one or two "
            "qubits, and does not decompose into a fixed list of them."
        ) from error


def _confusions(gate: cirq.MeasurementGate, clbits: tuple[int, ...]) -> tuple[Confusion, ...]:
    """The confusion map and then the invert mask, with each bit in at most one matrix."""
    inverted = gate.full_invert_mask()
    groups = {group: np.array(matrix, dtype=float) for group, matrix in gate.confusion_map.items()}
    confused = {index for group in groups for index in group}
    groups |= {(i,): np.eye(2) for i, flip in enumerate(inverted) if flip and i not in confused}
    confusions = []
    for group, matrix in groups.items():
        size = 2 ** len(group)
        if matrix.shape != (size, size) or matrix.min() < 0 or not np.allclose(matrix.sum(1), 1):
            raise InputError(f"The confusion map of '{gate.key}' must have rows of probabilities.")
        flips = cirq.big_endian_bits_to_int(inverted[index] for index in group)
        recorded = matrix[:, np.arange(size) ^ flips]
        confusions.append(Confusion(tuple(clbits[i] for i in group), recorded))
    return tuple(confusions)
