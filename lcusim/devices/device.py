"""Processors, as the compiler sees them: a coupling graph, one native gate, and error rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import cirq
import cirq_google

from lcusim.errors import InputError, check_choice

PROCESSORS = ("rainbow", "weber", "willow_pink")
NATIVE_GATES: Mapping[str, cirq.Gate] = {
    "cz": cirq.CZ,
    "syc": cirq_google.SYC,
    "sqrt_iswap": cirq.SQRT_ISWAP,
}


@dataclass(frozen=True)
class Durations:
    """How long a moment of each kind lasts, in nanoseconds."""

    one_qubit: float = 0.0
    two_qubit: float = 0.0
    measurement: float = 0.0
    reset: float = 0.0


@dataclass(frozen=True)
class QubitErrors:
    """Pauli error per one-qubit gate and per idle nanosecond, and mean readout error."""

    gate: float = 0.0
    idle: float = 0.0
    readout: float = 0.0


@dataclass(frozen=True, eq=False)
class Device:
    """A processor with its calibration. Without `qubits` it is all-to-all and of any size.

    Attributes:
        gate: The two-qubit gate to compile to, a key of `NATIVE_GATES`.
        qubits: The calibrated qubits.
        pairs: The Pauli error of `gate` on each calibrated coupler, smaller qubit first.
        specification: Google's description of the processor, which validates circuits.
        properties: The calibration that the error rates were read from.
    """

    name: str
    gate: str = "cz"
    qubits: Mapping[cirq.Qid, QubitErrors] = field(default_factory=dict, repr=False)
    pairs: Mapping[tuple[cirq.Qid, cirq.Qid], float] = field(default_factory=dict, repr=False)
    durations: Durations = field(default=Durations(), repr=False)
    has_reset: bool = field(default=True, repr=False)
    specification: cirq_google.GridDevice | None = field(default=None, repr=False)
    properties: cirq_google.GoogleNoiseProperties | None = field(default=None, repr=False)


def load_device(device: str | Device, *, gate: str | None = None) -> Device:
    """Look up `ideal` or one of Google's processors, with its median calibration.

    `gate` is `cz`, `syc` or `sqrt_iswap`; by default the first that has calibration data.
    """
    if gate is not None:
        check_choice("gate", gate, NATIVE_GATES)
    if not isinstance(device, Device):
        return _built_in(check_choice("device", device, ("ideal", *PROCESSORS)), gate)
    if gate in (None, device.gate):
        return device
    if device.specification is None or device.properties is None:
        return Device(device.name, gate or device.gate)
    return calibrated_device(device.name, device.specification, device.properties, gate)


@cache
def _built_in(name: str, gate: str | None) -> Device:
    if name == "ideal":
        return Device(name, gate or "cz")
    specification = cirq_google.engine.create_device_from_processor_id(name)
    properties = cirq_google.engine.load_device_noise_properties(name)
    return calibrated_device(name, specification, properties, gate)


def calibrated_device(
    name: str,
    specification: cirq_google.GridDevice,
    properties: cirq_google.GoogleNoiseProperties,
    gate: str | None = None,
) -> Device:
    """Keep the qubits and couplers of `specification` that `properties` has data for."""
    errors = {(key.gate_type, key.qubits): p for key, p in properties.gate_pauli_errors.items()}
    measured = {kind for kind, _ in errors}
    offered = [key for key, native in NATIVE_GATES.items() if type(native) in measured]
    if not offered or gate not in (None, *offered):
        raise InputError(
            f"{name} has no calibration for {gate or 'any two-qubit gate'}. "
            f"Calibrated gates: {', '.join(offered) or 'none'}."
        )
    gate = gate or offered[0]
    kind = type(NATIVE_GATES[gate])
    qubits: dict[cirq.Qid, QubitErrors] = {
        qubit: QubitErrors(
            gate=errors[cirq.PhasedXZGate, (qubit,)],
            idle=0.5 / properties.t1_ns[qubit] + 0.5 / properties.tphi_ns[qubit],
            readout=float(sum(properties.readout_errors.get(qubit, ()))) / 2,
        )
        for qubit in sorted(specification.metadata.qubit_set)
        if qubit in properties.t1_ns and (cirq.PhasedXZGate, (qubit,)) in errors
    }
    couplers = sorted((min(pair), max(pair)) for pair in specification.metadata.qubit_pairs)
    pairs: dict[tuple[cirq.Qid, cirq.Qid], float] = {
        pair: errors[kind, pair]
        for pair in couplers
        if (kind, pair) in errors and all(qubit in qubits for qubit in pair)
    }

    def nanoseconds(gate_type: type) -> float:
        times = properties.gate_times_ns.items()
        return next((time for known, time in times if issubclass(gate_type, known)), 0.0)

    kinds = (cirq.PhasedXZGate, kind, cirq.MeasurementGate, cirq.ResetChannel)
    durations = Durations(*map(nanoseconds, kinds))
    has_reset = cirq.ResetChannel() in specification.metadata.gateset
    return Device(name, gate, qubits, pairs, durations, has_reset, specification, properties)
