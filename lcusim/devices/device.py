"""Processors, as the compiler sees them: a coupling graph, one native gate, and error rates."""

import hashlib
import json
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any

import cirq
import cirq_google

from lcusim.errors import InputError, check_real
from lcusim.wording import figure, first_of, plural, sheet

NATIVE_GATES: Mapping[str, cirq.Gate] = {
    "cz": cirq.CZ,
    "syc": cirq_google.SYC,
    "sqrt_iswap": cirq.SQRT_ISWAP,
}
"""The two-qubit gates that the compiler can target, by the name that `gate` arguments take."""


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


@dataclass(frozen=True, kw_only=True)
class UniformErrors:
    """The same error probabilities everywhere.

    Attributes:
        one_qubit: Pauli error of each one-qubit gate and reset.
        two_qubit: Pauli error of each two-qubit gate.
        readout: Chance that a measured bit is flipped.
        decay: Chance that |1> falls to |0>, for each qubit in each moment.
        dephasing: Chance of a Z error, for each qubit in each moment.
    """

    one_qubit: float = 0.0
    two_qubit: float = 0.0
    readout: float = 0.0
    decay: float = 0.0
    dephasing: float = 0.0

    def __post_init__(self) -> None:
        limits = (3 / 4, 15 / 16, 1 / 2, 1, 1 / 2)  # Where no information is left.
        for (name, rate), limit in zip(vars(self).items(), limits, strict=True):
            if not 0 <= check_real(name, rate) < limit:
                raise InputError(f"{name} must be at least 0 and below {limit}, not {rate}.")


@dataclass(frozen=True, eq=False)
class Device:
    """A processor or a noise model, as the compiler and `add_noise` see it.

    Get one from `load_device`. A device without `qubits` has as many qubits as a circuit needs, and
    couples every pair. A Pauli error, below, is the total probability of an error other than the
    identity.

    Attributes:
        name: What messages and tables call the device.
        gate: The two-qubit gate to compile to, as a key of `NATIVE_GATES`.
        qubits: The errors of each calibrated qubit. `gate` is the Pauli error of a one-qubit gate,
            `idle` that of waiting for a nanosecond, and `readout` the mean chance of a wrong
            reading.
        pairs: The Pauli error of `gate` on each calibrated pair of coupled qubits. The smaller
            qubit of a pair comes first.
        durations: The nanoseconds that each kind of moment lasts, as `one_qubit`, `two_qubit`,
            `measurement` and `reset`. They are 0 on a device without a calibration.
        has_reset: Whether the device can reset a qubit in the middle of a circuit.
        specification: Google's description of the processor, which can validate circuits, or None.
        properties: The calibration that the error rates were read from, or None.
        uniform: The error rates of a uniform model, or None for any other device.
    """

    name: str
    gate: str = "cz"
    qubits: Mapping[cirq.Qid, QubitErrors] = field(default_factory=dict, repr=False)
    pairs: Mapping[tuple[cirq.Qid, cirq.Qid], float] = field(default_factory=dict, repr=False)
    durations: Durations = field(default=Durations(), repr=False)
    has_reset: bool = field(default=True, repr=False)
    specification: cirq_google.GridDevice | None = field(default=None, repr=False)
    properties: cirq_google.GoogleNoiseProperties | None = field(default=None, repr=False)
    uniform: UniformErrors | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        if not self.qubits:
            rates = vars(self.uniform or UniformErrors())
            rows = {source: figure(rate) for source, rate in rates.items() if rate}
            title = f"Device {self.name}: all qubits coupled, {self.gate} gates"
            return sheet(title if rows else f"{title}, no noise", rows)
        qubits, times = self.qubits.values(), self.durations
        kinds = {
            "one-qubit": ([errors.gate for errors in qubits], times.one_qubit),
            self.gate: (list(self.pairs.values()), times.two_qubit),
            "readout": ([errors.readout for errors in qubits], times.measurement),
        }
        rows = {
            kind: f"median error {statistics.median(errors):6.2%}, {time:g} ns"
            for kind, (errors, time) in kinds.items()
            if errors
        }
        rows["reset"] = f"{times.reset:g} ns" if self.has_reset else "not available"
        rows["notes"] = first_of(notes := self.notes, len(notes))
        size = f"{plural(len(self.qubits), 'qubit')}, {plural(len(self.pairs), 'coupler')}"
        return sheet(f"Device {self.name}: {size}", rows)

    @cached_property
    def fingerprint(self) -> str:
        """A hexadecimal digest of all that affects compilation and noise, but not of the name."""
        tables: list[Mapping[Any, Any]] = [
            {"gate": self.gate, "reset": self.has_reset},
            vars(self.durations),
            vars(self.uniform or UniformErrors()),
            {qubit: astuple(errors) for qubit, errors in self.qubits.items()},
            self.pairs,
        ]
        if known := self.properties:
            tables += [
                {kind.__name__: gate_duration(known, kind) for kind in known.gate_times_ns},
                {kind.__name__: time for kind, time in known.gate_times_ns.items()},
                known.t1_ns,
                known.tphi_ns,
                {qubit: list(errors) for qubit, errors in known.readout_errors.items()},
                {(k.gate_type.__name__, k.qubits): p for k, p in known.gate_pauli_errors.items()},
                {(k.gate_type.__name__, k.qubits): angles(g) for k, g in known.fsim_errors.items()},
            ]
        rows = [{repr(key): value for key, value in table.items()} for table in tables]
        return hashlib.sha256(json.dumps(rows, sort_keys=True, default=float).encode()).hexdigest()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the calibration lacks, and what follows from that, in sentences."""
        if self.properties is None or self.specification is None:
            return ()
        known, chip = self.properties, self.specification.metadata
        notes = []
        sources = {
            "decay (T1)": any(map(math.isfinite, known.t1_ns.values())),
            "dephasing": any(map(math.isfinite, known.tphi_ns.values())),
            "coherent errors": bool(known.fsim_errors),
        }
        if absent := [source for source, present in sources.items() if not present]:
            idling = not (sources["decay (T1)"] or sources["dephasing"])
            notes.append(
                f"The calibration has no data on {' or '.join(absent)}. The model counts that part "
                "of each gate's error as depolarising noise"
                + (", and idle qubits get no noise, so it is optimistic." if idling else ".")
            )
        if misread := [
            f"{bit} as {1 - bit}"
            for bit in (0, 1)
            if not any(errors[bit] for errors in known.readout_errors.values())
        ]:
            notes.append(f"The model lacks readout error: it never reads {' or '.join(misread)}.")
        if not any((chip.gate_durations or {}).values()):
            notes.append("The specification has no gate durations, so they are assumed.")
        couplers = [pair for pair in _couplers(self.specification) if {*pair} <= self.qubits.keys()]
        left_out = {
            "Qubits": [label(qubit) for qubit in sorted(chip.qubit_set - self.qubits.keys())],
            "Couplers": [label(*pair) for pair in couplers if pair not in self.pairs],
        }
        for parts, labels in left_out.items():
            if labels:
                notes.append(f"{parts} left out for lack of usable data: {_listed(labels)}.")
        return tuple(notes)


def label(*qubits: cirq.Qid) -> str:
    """A qubit as `row_column`, or a coupler as two of those with a hyphen."""
    return "-".join(f"{q.row}_{q.col}" if isinstance(q, cirq.GridQubit) else str(q) for q in qubits)


def _listed(labels: Sequence[str], most: int = 12) -> str:
    return " ".join(labels[:most]) + (f" and {len(labels) - most} more" if labels[most:] else "")


def gate_duration(properties: cirq_google.GoogleNoiseProperties, kind: type) -> float | None:
    """The first listed duration that fits, as in Google's model: SYC is charged as an FSim gate."""
    times = properties.gate_times_ns.items()
    return next((time for known, time in times if issubclass(kind, known)), None)


def angles(gate: cirq.PhasedFSimGate) -> tuple[Any, ...]:
    """θ, ζ, χ, γ and φ, in the constructor's order."""
    return gate.theta, gate.zeta, gate.chi, gate.gamma, gate.phi


def calibrated_device(
    name: str,
    specification: cirq_google.GridDevice,
    properties: cirq_google.GoogleNoiseProperties,
    gate: str | None = None,
) -> Device:
    """Build a device from Google's description of a processor and a calibration of it.

    A qubit or coupler whose data are missing or impossible is left out, and the device's `notes`
    list it.

    Args:
        name: What to call the device.
        specification: The processor's qubits, couplers and gates.
        properties: Its error rates, coherence times and gate durations.
        gate: The two-qubit gate to compile to. By default it is the first of `"cz"`, `"syc"` and
            `"sqrt_iswap"` that has calibration data.

    Returns:
        The device, with the qubits and couplers that can be used.

    Raises:
        InputError: If the gate has no calibration, a duration is negative or not finite, all values
            of one quantity are impossible, or no two coupled qubits are left.
    """
    properties = _usable(name, properties)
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
        if qubit in properties.t1_ns
        and (cirq.PhasedXZGate, (qubit,)) in errors
        and (qubit in properties.readout_errors or not properties.readout_errors)
    }
    pairs: dict[tuple[cirq.Qid, cirq.Qid], float] = {
        pair: errors[kind, pair]
        for pair in _couplers(specification)
        if (kind, pair) in errors and all(qubit in qubits for qubit in pair)
    }
    if not pairs:  # A device without qubits would pass for a perfect, all-to-all one.
        raise InputError(f"{name} has no two coupled qubits with usable calibration data.")
    kinds = (cirq.PhasedXZGate, kind, cirq.MeasurementGate, cirq.ResetChannel)
    durations = Durations(*(gate_duration(properties, each) or 0.0 for each in kinds))
    has_reset = cirq.ResetChannel() in specification.metadata.gateset
    return Device(name, gate, qubits, pairs, durations, has_reset, specification, properties)


def _couplers(specification: cirq_google.GridDevice) -> list[tuple[cirq.Qid, cirq.Qid]]:
    return sorted((min(pair), max(pair)) for pair in specification.metadata.qubit_pairs)


def _usable(
    name: str, properties: cirq_google.GoogleNoiseProperties
) -> cirq_google.GoogleNoiseProperties:
    """`properties` without its impossible entries. A table that has no others is refused."""

    def keep(what: str, table: Mapping[Any, Any], rule: str, holds: Callable[..., bool]) -> dict:
        kept = {place: value for place, value in table.items() if holds(value)}
        if table and not kept:
            place, value = next(iter(table.items()))
            raise InputError(
                f"{name} has no usable {what}. That of {place} is {value}; it must be {rule}."
            )
        return kept

    for kind, time in properties.gate_times_ns.items():
        if not 0 <= time < math.inf:
            raise InputError(f"{name}: the duration of {kind} is {time}; it must be at least 0.")
    gates = keep("Pauli error", properties.gate_pauli_errors, "in [0, 1]", lambda p: 0 <= p <= 1)
    timeless = {qubit: math.inf for key in gates for qubit in key.qubits}
    t1 = keep("T1", properties.t1_ns or timeless, "positive", lambda time: time > 0)
    tphi = keep("Tφ", properties.tphi_ns or timeless, "positive", lambda time: time > 0)
    readout = keep(
        "readout error",
        properties.readout_errors,
        "two probabilities whose sum is at most 1",
        lambda pair: len(pair) == 2 and min(pair) >= 0 and sum(pair) <= 1,
    )
    coherent = keep(
        "coherent error",
        properties.fsim_errors,
        "finite",
        lambda gate: all(map(math.isfinite, angles(gate))),
    )
    lost = {*properties.gate_pauli_errors} - {*gates} | {*properties.fsim_errors} - {*coherent}
    lost |= {cirq.OpIdentifier(key.gate_type, *key.qubits[::-1]) for key in lost}
    return replace(
        properties,
        t1_ns={qubit: time for qubit, time in t1.items() if qubit in tphi},
        tphi_ns={qubit: time for qubit, time in tphi.items() if qubit in t1},
        readout_errors=readout,
        gate_pauli_errors={key: p for key, p in gates.items() if key not in lost},
        fsim_errors={key: gate for key, gate in coherent.items() if key not in lost},
    )
