"""The noise layer: a circuit in, the same circuit with channels out.

Around each moment come, in the order of Google's model: readout error, the moment itself,
depolarising noise, coherent error, and the decay, dephasing and detuning of every qubit that is not
being measured. A factor s raises a channel to the power s, so that no scale is unphysical.
"""

import cmath
import hashlib
import math
from collections.abc import Iterable
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import cirq
import cirq_google
import numpy as np

from lcusim.devices.device import UniformErrors, angles, label
from lcusim.devices.loading import DeviceLike, load_device
from lcusim.devices.rates import CalibratedRates, GateErrors, Rates, UniformRates, device_rates
from lcusim.devices.unroll import unroll
from lcusim.errors import InputError, check_real

READOUT_TAG = "readout error"
"""The Cirq tag on the channels that stand for readout error.

`NoisySimulator.solve` uses it to give the system's state before it is misread. Put it on the
readout channels of a noise model of your own, so that they do not count against the fidelity.
"""


class _Factors(NamedTuple):
    one_qubit: float
    two_qubit: float
    coherent: float
    decay: float
    dephasing: float
    readout: float


def add_noise(
    circuit: cirq.AbstractCircuit,
    device: DeviceLike | None = None,
    *,
    scale: float = 1.0,
    one_qubit: float = 1.0,
    two_qubit: float = 1.0,
    coherent: float = 1.0,
    decay: float = 1.0,
    dephasing: float = 1.0,
    readout: float = 1.0,
    detuning: float = 0.0,
    model: cirq.NoiseModel | None = None,
) -> cirq.Circuit:
    """Write a device's noise into a circuit, as ordinary Cirq channels.

    Run the result on `NoisySimulator`, or on any Cirq simulator without a `noise` argument. With
    every factor at 1, a processor's noise is Google's model of it. The one addition is that X, H
    and the other one-qubit gates that processors accept get the error of a PhasedXZ gate, where
    Google's model gives them none.

    There is a factor for each of six sources of noise. A factor of 0 turns its source off, and a
    factor of 3 acts like applying its channel three times.

    Args:
        circuit: The circuit without noise. For a calibrated device, it may have only gates and
            qubits that the calibration covers, as a circuit compiled for that device does.
        device: A `Device`, or anything else that `load_device` takes. It is needed unless you give
            a `model`.
        scale: Multiplies all six factors, and `detuning`. A scale of 0 adds no noise.
        one_qubit: The factor on the depolarising noise of one-qubit gates and resets.
        two_qubit: The factor on the depolarising noise of two-qubit gates.
        coherent: The factor on the angles by which each two-qubit gate is miscalibrated.
        decay: The factor on the rate 1/T1 at which a qubit falls from 1 to 0.
        dephasing: The factor on the rate 1/Tφ at which a qubit loses its phase.
        readout: The factor on readout error.
        detuning: Give each qubit a fixed frequency offset, with this root mean square in kHz.
            Google's model has none. A device without gate times counts each moment as 25 ns.
        model: A Cirq noise model to use in place of the device's noise. Only a
            `cirq_google.NoiseModelFromGoogleNoiseProperties` can be scaled or detuned. Any other is
            applied as it is, or left out if `scale` is 0.

    Returns:
        A new circuit with the noise in it. The given circuit is not changed.

    Raises:
        InputError: If an operation or a qubit has no noise data, so that it would otherwise run
            without error. Also if a factor is negative or not finite, the device cannot be loaded,
            there is neither a device nor a model, or the model cannot be scaled as asked.

    Examples:
        >>> import cirq
        >>> import lcusim
        >>> qubit = cirq.LineQubit(0)
        >>> circuit = cirq.Circuit(cirq.X(qubit), cirq.measure(qubit))
        >>> noisy = lcusim.add_noise(circuit, "uniform:readout=0.1")
        >>> print(lcusim.NoisySimulator().probabilities(noisy, [qubit]).round(3))
        [0.1 0.9]
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"Noise is added to a cirq.Circuit, not to a {type(circuit).__name__}.")
    scale = _check_factor("scale", scale)
    sources = _Factors(one_qubit, two_qubit, coherent, decay, dephasing, readout)._asdict()
    factors = _Factors(*(scale * _check_factor(*source) for source in sources.items()))
    detuning = scale * _check_factor("detuning", detuning)
    rates: Rates | None
    if type(model) is cirq_google.NoiseModelFromGoogleNoiseProperties:
        stored: dict[str, Any] = model._json_dict_()
        rates = CalibratedRates("the noise model", stored["noise_properties"])
    elif model is not None:
        if detuning:
            raise InputError(
                f"A {type(model).__name__} has no gate times to detune by: use a device."
            )
        return _with_model(circuit, model, factors)
    elif device is not None:
        rates = device_rates(load_device(device))
    else:
        raise InputError("add_noise needs a device, such as 'willow_pink', or a model.")
    if rates is None:
        if not detuning:
            return circuit.unfreeze()
        rates = UniformRates(UniformErrors())
    moments = unroll(circuit) if isinstance(rates, UniformRates) else circuit
    noisy = _Layer(rates, factors, detuning, sorted(circuit.all_qubits())).around(moments)
    return cirq.Circuit.from_moments(*noisy, tags=circuit.tags)


def _check_factor(name: str, value: float) -> float:
    if not 0 <= check_real(name, value) <= 1e100:
        raise InputError(f"The noise factor {name} must lie between 0 and 1e100, not {value}.")
    return float(value)


def _with_model(
    circuit: cirq.AbstractCircuit, model: cirq.NoiseModel, factors: _Factors
) -> cirq.Circuit:
    if not isinstance(model, cirq.NoiseModel):
        raise InputError(f"model must be a cirq.NoiseModel, not {model!r}.")
    if not any(factors):
        return circuit.unfreeze()
    if set(factors) != {1}:
        raise InputError(
            f"A {type(model).__name__} has no sources to scale: use scale 0 or 1, or a device."
        )
    return cirq.Circuit.from_moments(*unroll(circuit), tags=circuit.tags).with_noise(model)


class _Layer:
    """Makes each distinct noise operation once, and each distinct moment of them."""

    def __init__(
        self, rates: Rates, factors: _Factors, detuning: float, qubits: Iterable[cirq.Qid]
    ) -> None:
        self._rates = rates
        self._factors = factors
        self._idle_rates = {qubit: rates.idle(qubit) for qubit in qubits}
        radians = 2 * math.pi * detuning * 1e-6 * rates.NANOSECONDS  # kHz × ns is 1e-6 of a turn.
        self._turning = {qubit: radians * _offset(qubit) for qubit in self._idle_rates}
        self._after: dict[tuple, tuple[cirq.Operation | None, cirq.Operation | None]] = {}
        self._idling: dict[tuple[float, tuple[cirq.Qid, ...]], cirq.Moment] = {}
        if odd := [qubit for qubit in self._idle_rates if qubit.dimension != 2]:
            raise InputError(f"Noise is defined for qubits only, not for {odd[0]!r}.")

    def around(self, moments: Iterable[cirq.Moment]) -> list[cirq.Moment]:
        noisy: list[cirq.Moment] = []
        patterns: dict[tuple, tuple[list[cirq.Moment], list[cirq.Moment]]] = {}
        for moment in moments:
            pattern = tuple(map(_pattern, moment.operations))
            if (known := patterns.get(pattern)) is None:
                known = patterns[pattern] = self._before_and_after(moment)
            noisy += (*known[0], moment, *known[1])
        return noisy

    def _before_and_after(self, moment: cirq.Moment) -> tuple[list[cirq.Moment], list[cirq.Moment]]:
        duration = 0.0
        measured: tuple[cirq.Qid, ...] = ()
        noise = []
        for op in moment.operations:
            errors = self._rates.gate(op)
            duration = max(duration, errors.duration)
            if type(op.gate) is cirq.MeasurementGate:
                measured += op.qubits
            else:
                noise.append(self._gate_noise(op, errors))
        after = [each for stage in zip(*noise, strict=True) for each in _moment(stage)]
        if (idling := self._idle(duration, measured)).operations:
            after.append(idling)
        return _moment(map(self._misreading, measured)), after

    def _gate_noise(
        self, op: cirq.Operation, errors: GateErrors
    ) -> tuple[cirq.Operation | None, cirq.Operation | None]:
        """The depolarising and the coherent error, which happen only if `op` does."""
        qubits, controls = op.qubits, op.classical_controls if op.gate is None else ()
        key = errors.depolarising, id(errors.coherent), qubits, controls
        if (known := self._after.get(key)) is None:
            factors = self._factors
            factor = factors.one_qubit if len(qubits) == 1 else factors.two_qubit
            gates = (
                _depolarising(errors.depolarising, len(qubits), factor),
                _miscalibration(errors.coherent, factors.coherent),
            )
            first, second = (
                None if gate is None else gate.on(*qubits).with_classical_controls(*controls)
                for gate in gates
            )
            known = self._after[key] = first, second
        return known

    def _misreading(self, qubit: cirq.Qid) -> cirq.Operation | None:
        up, down = self._rates.readout(qubit)
        if not (strength := _repeated(up + down, self._factors.readout)):
            return None
        channel = cirq.generalized_amplitude_damp(down / (up + down), strength)
        return channel.on(qubit).with_tags(READOUT_TAG)

    def _idle(self, duration: float, measured: tuple[cirq.Qid, ...]) -> cirq.Moment:
        if (moment := self._idling.get((duration, measured))) is None:
            decay, dephasing = duration * self._factors.decay, duration * self._factors.dephasing
            angle = {qubit: duration * speed for qubit, speed in self._turning.items()}
            moment = self._idling[duration, measured] = cirq.Moment(
                channel.on(qubit)
                for qubit, (cooling, drift) in self._idle_rates.items()
                if qubit not in measured
                and (channel := _idling(decay * cooling, dephasing * drift, angle[qubit]))
            )
        return moment


def _pattern(op: cirq.Operation) -> object:
    """What an operation's noise depends on. The angles of a plain gate are no part of it."""
    if isinstance(op, cirq.GateOperation) and not isinstance(op.gate, cirq.WaitGate):
        return type(op.gate), op.qubits
    return id(op)


def _moment(operations: Iterable[cirq.Operation | None]) -> list[cirq.Moment]:
    present = [op for op in operations if op is not None]
    return [cirq.Moment.from_ops(*present)] if present else []


def _repeated(chance: float, times: float) -> float:
    """1 − (1 − chance)^times: the chance that an event happens in that many tries."""
    return -math.expm1(times * math.log1p(-chance)) if chance < 1 else float(times > 0)


@lru_cache(maxsize=4096)
def _depolarising(error: float, width: int, factor: float) -> cirq.Gate | None:
    if not (error and factor):
        return None
    mixed = 1 - 4.0**-width  # The Pauli error of replacing the state by the fully mixed one.
    return cirq.depolarize(mixed * _repeated(error / mixed, factor), width)


def _miscalibration(error: cirq.PhasedFSimGate | None, factor: float) -> cirq.Gate | None:
    if error is None or not factor:
        return None
    theta, zeta, chi, gamma, phi = angles(error)
    # χ is the axis of the swap angle θ, not an error of its own.
    return cirq.PhasedFSimGate(factor * theta, factor * zeta, chi, factor * gamma, factor * phi)


def _offset(qubit: cirq.Qid) -> float:
    """A standard normal number that depends on nothing but the qubit's coordinates or name."""
    bits = int.from_bytes(hashlib.sha256(label(qubit).encode()).digest()[:6])
    return NormalDist().inv_cdf((bits + 0.5) / 2**48)


@lru_cache(maxsize=4096)
def _idling(decay: float, dephasing: float, angle: float) -> cirq.Gate | None:
    """Idling for a time t, where `decay` is t/T1, `dephasing` is t/Tφ, and |1⟩ lags by `angle`."""
    if not (decay or dephasing):
        return cirq.rz(-angle) if angle else None
    stay, flip = math.exp(-decay / 2), -math.expm1(-dephasing) / 2
    operators = [
        math.sqrt(1 - flip) * np.diag([1, stay]),
        math.sqrt(flip) * np.diag([1, -stay]),
        math.sqrt(-math.expm1(-decay)) * np.eye(2, k=1),
    ]
    turn = np.diag([1, cmath.exp(-1j * angle)])
    return cirq.KrausChannel([turn @ operator for operator in operators])
