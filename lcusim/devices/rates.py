"""What a calibration or a uniform model says about each operation, before any scaling."""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import cirq
import cirq_google
import numpy as np

from lcusim.devices.device import NATIVE_GATES, Device, UniformErrors, gate_duration
from lcusim.errors import InputError

# The one-qubit gates that Google's processors accept beside PhasedXZ, and play as one pulse.
_PULSES = (
    cirq.XPowGate,
    cirq.YPowGate,
    cirq.ZPowGate,
    cirq.HPowGate,
    cirq.PhasedXPowGate,
    cirq.SingleQubitCliffordGate,
)
_PASSIVE = cirq.MeasurementGate, cirq.IdentityGate, cirq.WaitGate, cirq.GlobalPhaseGate


class GateErrors(NamedTuple):
    """A gate's duration, the depolarising probability after it, and its coherent error."""

    duration: float = 0.0
    depolarising: float = 0.0
    coherent: cirq.PhasedFSimGate | None = None


class Rates(Protocol):
    NANOSECONDS: float
    """The unit of the durations."""

    def gate(self, op: cirq.Operation) -> GateErrors:
        """The errors of `op`. Raises `InputError` if there are no data for it."""

    def idle(self, qubit: cirq.Qid) -> tuple[float, float]:
        """1/T1 and 1/Tφ, in the unit of the durations."""

    def readout(self, qubit: cirq.Qid) -> tuple[float, float]:
        """The chances of reading 0 as 1, and 1 as 0."""


class UniformRates:
    """Every operation has noise by its number of qubits, and lasts one unit of time."""

    NANOSECONDS = 25.0  # As long as a one-qubit gate on Google's processors.

    def __init__(self, errors: UniformErrors) -> None:
        self._errors = errors

    def gate(self, op: cirq.Operation) -> GateErrors:
        if not op.qubits:
            return GateErrors()
        if isinstance(op.gate, cirq.MeasurementGate | cirq.IdentityGate | cirq.WaitGate):
            return GateErrors(1.0)
        if len(op.qubits) > 2 or cirq.is_measurement(op):
            raise InputError(
                f"The uniform model has no noise for {op}. Decompose it into gates on one or two "
                "qubits and plain measurements."
            )
        errors = self._errors
        return GateErrors(1.0, errors.one_qubit if len(op.qubits) == 1 else errors.two_qubit)

    def idle(self, qubit: cirq.Qid) -> tuple[float, float]:
        return -math.log1p(-self._errors.decay), -math.log1p(-2 * self._errors.dephasing)

    def readout(self, qubit: cirq.Qid) -> tuple[float, float]:
        return self._errors.readout, self._errors.readout


class CalibratedRates:
    """The rules of `cirq_google.NoiseModelFromGoogleNoiseProperties`, by table look-up.

    One rule is added: a one-qubit pulse without data of its own is charged as a PhasedXZ gate.
    """

    NANOSECONDS = 1.0

    def __init__(self, name: str, properties: cirq_google.GoogleNoiseProperties) -> None:
        self._name = name
        self._properties = properties
        self._pauli = {(k.gate_type, k.qubits): p for k, p in properties.gate_pauli_errors.items()}
        self._coherent = {(k.gate_type, k.qubits): g for k, g in properties.fsim_errors.items()}
        self._known: dict[tuple[type, tuple[cirq.Qid, ...]], GateErrors] = {}

    def gate(self, op: cirq.Operation) -> GateErrors:
        if _is_virtual(op) or isinstance(op.gate, _PASSIVE):
            return GateErrors(self.duration(op) or 0.0)
        key = type(op.gate), op.qubits
        if key not in self._known:
            self._known[key] = self._look_up(op)._replace(duration=self.duration(op) or 0.0)
        return self._known[key]

    def duration(self, op: cirq.Operation) -> float | None:
        """The nanoseconds that `op` is charged, or None for a kind of gate that is not timed."""
        if _is_virtual(op):
            return 0.0
        if (listed := gate_duration(self._properties, self._charged_as(op))) is not None:
            return listed
        if isinstance(op.gate, cirq.WaitGate):
            if cirq.is_parameterized(op.gate):
                raise InputError(f"The noise of {op} depends on its duration: resolve it first.")
            return float(op.gate.duration.total_nanos())
        return 0.0 if isinstance(op.gate, cirq.IdentityGate | cirq.GlobalPhaseGate) else None

    def idle(self, qubit: cirq.Qid) -> tuple[float, float]:
        if qubit not in self._properties.t1_ns:
            raise InputError(
                f"{qubit!r} is no calibrated qubit of {self._name}. Place the circuit on the "
                "device first, or use a uniform model."
            )
        return 1 / self._properties.t1_ns[qubit], 1 / self._properties.tphi_ns[qubit]

    def readout(self, qubit: cirq.Qid) -> tuple[float, float]:
        errors = self._properties.readout_errors
        if errors and qubit not in errors:
            raise InputError(f"{self._name} has no readout data for {qubit}.")
        up, down = errors.get(qubit, (0.0, 0.0))
        return up, down

    def _charged_as(self, op: cirq.Operation) -> type:
        kind = type(op.gate)
        if not issubclass(kind, _PULSES):
            return kind
        has_own_data = any((base, op.qubits) in self._pauli for base in kind.__mro__)
        return kind if has_own_data else cirq.PhasedXZGate

    def _look_up(self, op: cirq.Operation) -> GateErrors:
        """Depolarising noise is what decoherence and the coherent error leave of the Pauli error.

        Where they exceed it there is none, and the gate is noisier than its calibration says.
        """
        keys = [(kind, op.qubits) for kind in self._charged_as(op).__mro__]
        key = next((key for key in keys if key in self._pauli), None)
        if key is None:
            kinds = sorted({kind.__name__ for kind, qubits in self._pauli if qubits == op.qubits})
            raise InputError(
                f"{self._name} has no noise data for {op}, which would run without gate error. "
                f"Calibrated on those qubits: {', '.join(kinds) or 'nothing'}. Compile to these, "
                "with no subcircuits or classical control, or use a uniform model."
            )
        known = self._properties
        time = known.gate_times_ns.get(key[0], 0.0)
        remainder = self._pauli[key] - sum(
            cirq.qis.decoherence_pauli_error(known.t1_ns[qubit], known.tphi_ns[qubit], time)
            for qubit in op.qubits
        )
        coherent = next((self._coherent[key] for key in keys if key in self._coherent), None)
        remainder -= pauli_error(coherent)
        return GateErrors(depolarising=max(float(remainder), 0.0), coherent=coherent)


@lru_cache(maxsize=16)
def device_rates(device: Device) -> Rates | None:
    """None for a device without noise."""
    if device.properties is not None:
        return CalibratedRates(device.name, device.properties)
    return None if device.uniform is None else UniformRates(device.uniform)


def coherent_error(device: Device, *pair: cirq.Qid) -> cirq.PhasedFSimGate | None:
    """The unitary that follows the native gate on `pair`, if the calibration gives one."""
    name = cirq.OpIdentifier(type(NATIVE_GATES[device.gate]), *pair)
    return device.properties.fsim_errors.get(name) if device.properties else None


def pauli_error(coherent: cirq.PhasedFSimGate | None) -> float:
    """The Pauli error that a coherent one amounts to in a single gate."""
    return 0.0 if coherent is None else 1 - abs(np.trace(cirq.unitary(coherent)) / 4) ** 2


def _is_virtual(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.ZPowGate) and cirq_google.PhysicalZTag() not in op.tags
