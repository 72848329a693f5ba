"""Whether a processor can run a circuit today, found out while asking is still free."""

from collections.abc import Sequence

import cirq
import cirq_google

from lcusim.devices.device import Device, label
from lcusim.devices.rates import CalibratedRates, device_rates
from lcusim.devices.unroll import unroll
from lcusim.errors import InputError

MAX_DURATION_NS = 40_000  # Roughly; past it Google's processors answer "Program too long".


def check_available(circuit: cirq.Circuit, device: Device, live: cirq_google.GridDevice) -> None:
    """Refuse a circuit compiled for `device` that the specification `live` no longer allows."""
    try:
        live.validate_circuit(circuit)
    except ValueError as error:
        reason = (
            _disabled(circuit, device, live) or f"The processor cannot run the circuit: {error}"
        )
        raise InputError(reason) from None


def unsupported(circuits: Sequence[cirq.Circuit], device: Device) -> str:
    """Why Google's processors would not normally run `circuits`; empty if they would."""
    reasons = []
    if (longest := max((duration(it, device) for it in circuits), default=0)) > MAX_DURATION_NS:
        reasons.append(
            f"The circuit lasts {longest / 1000:.1f} µs, and processors run about "
            f"{MAX_DURATION_NS // 1000} µs."
        )
    if any(_measures(op) for it in circuits for moment in it.moments[:-1] for op in moment):
        reasons.append("The circuit measures in mid-circuit, which Google must first enable.")
    return " ".join(reasons)


def duration(circuit: cirq.Circuit, device: Device) -> float:
    """Nanoseconds, with each moment as long as its longest operation, as `add_noise` counts."""
    times, rates = device.durations, device_rates(device)

    def lasts(op: cirq.Operation) -> float:
        if isinstance(rates, CalibratedRates) and (charged := rates.duration(op)) is not None:
            return charged
        if isinstance(op.gate, cirq.WaitGate):
            return float(op.gate.duration.total_nanos())
        if _measures(op):
            return times.measurement
        if isinstance(op.gate, cirq.ResetChannel):
            return times.reset
        return times.one_qubit if len(op.qubits) == 1 else times.two_qubit

    return float(sum(max(map(lasts, moment), default=0) for moment in unroll(circuit)))


def _measures(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.MeasurementGate)


def _disabled(circuit: cirq.Circuit, device: Device, live: cirq_google.GridDevice) -> str:
    """Name the parts of `circuit` that are gone, and a way round all that `device` has lost."""
    qubits = device.qubits.keys() - live.metadata.qubit_set
    couplers = [
        pair
        for pair in device.pairs
        if qubits.isdisjoint(pair) and frozenset(pair) not in live.metadata.qubit_pairs
    ]
    used = {frozenset(op.qubits) for op in circuit.all_operations() if not _measures(op)}
    parts = [f"qubit {label(qubit)}" for qubit in sorted(qubits & circuit.all_qubits())]
    parts += [f"coupler {label(*pair)}" for pair in couplers if frozenset(pair) in used]
    if not parts:
        return ""
    avoided = " ".join(map(label, sorted(qubits | {first for first, _ in couplers})))
    return (
        f"The processor has disabled {', '.join(parts)}, which the circuit uses. Try again later, "
        f"add \"{avoided}\" to the sweep's exclude, or use a new folder for today's calibration. "
        "Either change measures every point anew."
    )
