"""From a name, a uniform model or a saved calibration to a `Device`, and back to JSON."""

import dataclasses
import json
import os
import warnings
from functools import cache, lru_cache
from pathlib import Path

import cirq
import cirq_google
from cirq_google import engine

from lcusim.devices.device import NATIVE_GATES, Device, UniformErrors, calibrated_device
from lcusim.devices.metrics import noise_properties
from lcusim.errors import InputError, check_choice
from lcusim.hamiltonians.files import find_file, located, read_text
from lcusim.hamiltonians.options import call_with, split_options

PROCESSORS = ("rainbow", "weber", "willow_pink")
_FORMAT, _VERSION = "lcusim device", 1

Calibration = cirq_google.Calibration | cirq_google.GoogleNoiseProperties
DeviceLike = str | os.PathLike[str] | Device | Calibration


def load_device(
    device: DeviceLike, *, gate: str | None = None, base: str | os.PathLike[str] = "."
) -> Device:
    """Look up a device by its name, or read one from a calibration.

    If a calibration of your own lacks some data, a warning says what is missing and what follows
    from that. Nothing is fetched over the network.

    Args:
        device: Any one of the following.

            - `"ideal"`, which has no noise and couples every pair of qubits.
            - `"willow_pink"` for Google's Willow processor, or `"rainbow"` or `"weber"` for
              Sycamore, each with the median calibration that comes with Cirq.
            - A uniform model such as `"uniform:two_qubit=0.003,readout=0.01"`, which couples every
              pair and has the same errors everywhere. Its rates are `one_qubit`, `two_qubit`,
              `readout`, `decay` and `dephasing`, and those left out are 0.
            - A `cirq_google.Calibration`, a `cirq_google.GoogleNoiseProperties` or a `Device`.
            - The path of a JSON file from `device_to_json`, or from `cirq.to_json` of a
              calibration.
        gate: The two-qubit gate to compile to, which is `"cz"`, `"syc"` or `"sqrt_iswap"`. By
            default a `Device` or a saved one keeps its own, a calibration takes the first of these
            that it has data for, and the others take `"cz"`.
        base: The folder that a relative path starts from.

    Returns:
        The device, which `compile_program` and `add_noise` take.

    Raises:
        InputError: If the name or the gate is unknown, a rate is out of range, the file is missing
            or unreadable, or the calibration is unusable or has no data for `gate`.

    Examples:
        >>> import lcusim
        >>> willow = lcusim.load_device("willow_pink")
        >>> len(willow.qubits), willow.gate
        (105, 'cz')
        >>> lcusim.load_device("uniform:two_qubit=0.003").uniform.two_qubit
        0.003
    """
    if gate is not None:
        check_choice("gate", gate, NATIVE_GATES)
    loaded = _load(device, Path(base))
    if gate not in (None, loaded.gate):
        loaded = _with_gate(loaded, gate)
    if not (isinstance(device, Device) or (isinstance(device, str) and device in PROCESSORS)):
        warn_of_gaps(loaded)
    return loaded


def warn_of_gaps(device: Device) -> None:
    for note in device.notes:
        warnings.warn(f"{device.name}: {note}", stacklevel=3)


def may_have(device: Device, qubit: cirq.Qid) -> bool:
    """Whether `qubit` may be on the chip, working or not.

    Engine leaves disabled qubits out of a specification, so only a built-in one rules any out.
    """
    if device.name in PROCESSORS and device.specification:
        return qubit in device.specification.metadata.qubit_set
    return qubit in device.qubits or (bool(device.qubits) and isinstance(qubit, cirq.GridQubit))


def processor_device(
    name: str, specification: cirq_google.GridDevice, calibration: cirq_google.Calibration
) -> Device:
    """The device that a processor's specification and metrics describe."""
    times = engine.virtual_engine_factory.extract_gate_times_ns_from_device(specification)
    if cirq_google.SYC in specification.metadata.gateset:  # Sycamore's misstate their durations.
        times = engine.calibration_to_noise_properties.DEFAULT_GATE_NS
    elif not all(times.get(it) for it in (cirq.PhasedXZGate, cirq.CZPowGate, cirq.MeasurementGate)):
        times = _template("willow_pink")[1] | {kind: time for kind, time in times.items() if time}
    return calibrated_device(name, specification, noise_properties(name, calibration, times))


def device_to_json(device: Device) -> str:
    """Write a device, with its whole calibration, as JSON.

    Args:
        device: The device, as `load_device` returns it.

    Returns:
        Text that `device_from_json` reads. Saved to a file, it can be passed to `load_device` by
        its path.
    """
    stored = {
        "format": _FORMAT,
        "version": _VERSION,
        "name": device.name,
        "gate": device.gate,
        "specification": device.specification,
        "properties": device.properties,
        "uniform": device.uniform and vars(device.uniform),
    }
    return cirq.to_json(stored, indent=None)


def device_from_json(text: str, *, name: str = "calibration") -> Device:
    """Read a device from JSON text.

    Args:
        text: What `device_to_json` wrote, or what `cirq.to_json` wrote for a
            `cirq_google.Calibration` or a `cirq_google.GoogleNoiseProperties`.
        name: What error messages call the text. A bare calibration also gets this name, while a
            saved device keeps its own.

    Returns:
        The device. Unlike `load_device`, this gives no warning of gaps in the calibration, so read
        its `notes`.

    Raises:
        InputError: If the text is damaged, holds something else, is in another version of the
            format, or has no usable calibration.
    """
    try:
        stored = cirq.read_json(json_text=text)
        if isinstance(stored, Calibration):
            return _from_calibration(stored, name)
        if not isinstance(stored, dict) or stored.get("format") != _FORMAT:
            raise InputError(
                f"{name} holds a {type(stored).__name__}, not a saved device, a "
                "cirq_google.Calibration or a cirq_google.GoogleNoiseProperties."
            )
        if stored["version"] != _VERSION:
            raise InputError(
                f"{name} is in version {stored['version']} of the device format, and this release "
                f"reads version {_VERSION}. Upgrade lcusim."
            )
        gate = check_choice("gate", stored["gate"], NATIVE_GATES)
        if stored["properties"] is not None:
            parts = stored["specification"], stored["properties"]
            with located(name):
                return calibrated_device(stored["name"], *parts, gate)
        if stored["specification"] is not None:
            raise InputError(f"{name} describes a processor, but holds no calibration.")
        uniform = stored["uniform"] and UniformErrors(**stored["uniform"])
        return Device(stored["name"], gate, uniform=uniform)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{name} is no readable calibration. Not valid JSON: {error}.") from None
    except Exception as error:  # Cirq's constructors raise errors of every kind on damaged JSON.
        raise InputError(f"{name} is no readable calibration: {error!r}") from error


def _load(device: DeviceLike, base: Path) -> Device:
    if isinstance(device, Device):
        return device
    if isinstance(device, Calibration):
        return _from_calibration(device, "calibration")
    names = ("ideal", *PROCESSORS)
    if isinstance(device, str) and device.partition(":")[0].strip().lower() == "uniform":
        return _uniform(device)
    if isinstance(device, str | os.PathLike) and device not in names:
        if path := find_file(base, device):
            return device_from_json(read_text(path), name=path.name)
        if Path(device).suffix or Path(device).name != device:
            raise InputError(f"There is no calibration file {base / device}.")
    if isinstance(device, cirq.NoiseModel):
        raise InputError("A cirq.NoiseModel is no device. Pass it to add_noise as model=.")
    return _built_in(check_choice("device", device, (*names, "uniform:...")))


@cache
def _built_in(name: str) -> Device:
    if name == "ideal":
        return Device(name)
    specification = engine.create_device_from_processor_id(name)
    return calibrated_device(name, specification, engine.load_device_noise_properties(name))


@lru_cache(maxsize=32)
def _with_gate(device: Device, gate: str) -> Device:
    if device.specification is None or device.properties is None:
        return dataclasses.replace(device, gate=gate)
    return calibrated_device(device.name, device.specification, device.properties, gate)


@lru_cache(maxsize=32)
def _uniform(text: str) -> Device:
    with located(f"Device {text!r}"):
        if not (rates := split_options(text, {})[1]):
            raise InputError("Give error rates as in 'uniform:two_qubit=0.003,readout=0.01'.")
        return Device(text, uniform=call_with(UniformErrors, rates))


def _from_calibration(calibration: Calibration, name: str) -> Device:
    """A calibration lacks a gate set and durations: take Willow's for CZ, Sycamore's otherwise."""
    if isinstance(calibration, cirq_google.Calibration):
        has_cz = any("cz" in metric.split("_") for metric in calibration)
    else:
        has_cz = any(key.gate_type is cirq.CZPowGate for key in calibration.gate_pauli_errors)
    template, times = _template("willow_pink" if has_cz else "weber")
    if isinstance(calibration, cirq_google.Calibration):
        calibration = noise_properties(name, calibration, times)
    places = {key.qubits for key in calibration.gate_pauli_errors}
    qubits = {qubit for place in places for qubit in place if isinstance(qubit, cirq.GridQubit)}
    pairs = [place for place in places if len(place) == len(qubits.intersection(place)) == 2]
    metadata = cirq.GridDeviceMetadata(
        pairs,  # type: ignore[arg-type]
        template.gateset,
        template.gate_durations,
        all_qubits=qubits,
    )
    return calibrated_device(name, cirq_google.GridDevice(metadata), calibration)


def _template(name: str) -> tuple[cirq.GridDeviceMetadata, dict[type[cirq.Gate], float]]:
    """A built-in processor's gate set, and its gate times."""
    device = _built_in(name)
    assert device.specification and device.properties
    return device.specification.metadata, device.properties.gate_times_ns
