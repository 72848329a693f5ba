"""Where on a device a circuit may go: the user's pins, exclusions and cap."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

import cirq

from lcusim.compiler.layout.graph import CouplingGraph, graph_of
from lcusim.devices import Device
from lcusim.devices.loading import may_have
from lcusim.errors import InputError, check_integer

Qubit = cirq.Qid | tuple[int, int]
Pins = Sequence[Qubit] | Mapping[int, Qubit]


@dataclass(frozen=True)
class Constraints:
    """Without a `graph`, every pair of qubits is coupled. `pins` pairs wires with its sites."""

    device: Device
    graph: CouplingGraph | None = None
    pins: frozenset[tuple[int, int]] = frozenset()
    max_qubits: float = math.inf


def check_constraints(
    device: Device,
    width: int,
    num_system: int,
    max_qubits: int | None,
    pin: Pins,
    exclude: Iterable[Qubit],
    *,
    reset: bool = False,
) -> Constraints:
    """Check the user's constraints, and that `width` qubits fit within them."""
    if reset and not device.has_reset:
        raise InputError(f"{device.name} has no reset. Leave `reset` out to use fresh flags.")
    need = f"The circuit needs {width} qubits ({num_system} for the system)"
    cap = math.inf if max_qubits is None else check_integer("max_qubits", max_qubits, minimum=1)
    if width > cap:
        raise InputError(f"{need}, but max_qubits is {cap}.")
    excluded = frozenset(_on_device("exclude", qubit, device) for qubit in exclude)
    listed = pin.items() if isinstance(pin, Mapping) else enumerate(pin)
    pinned = {index: _on_device("pin", qubit, device) for index, qubit in listed}
    if not device.qubits:
        return Constraints(device)
    if not pinned.keys() <= set(range(num_system)):
        raise InputError(f"pin names qubits {list(pinned)}, but the system has {num_system}.")
    if len(set(pinned.values()) - excluded) < len(pinned):
        raise InputError("pin lists a qubit twice, or one that is excluded.")
    graph = graph_of(device, tuple(qubit for qubit in device.qubits if qubit not in excluded))
    pins = {index: graph.qubits.index(qubit) for index, qubit in pinned.items()}
    region = graph.largest_region(containing=pins.values())
    if width > region:
        where = "around the pinned ones" if pins else "available"
        raise InputError(f"{need}, but {device.name} has {region} connected qubits {where}.")
    return Constraints(device, graph, frozenset(pins.items()), min(cap, region))


def _on_device(option: str, given: Qubit, device: Device) -> cirq.Qid:
    if not device.qubits:
        raise InputError(f"{option} needs a processor, and {device.name} has no particular qubits.")
    for qubit in device.qubits:
        position = (qubit.row, qubit.col) if isinstance(qubit, cirq.GridQubit) else None
        if given == qubit or (isinstance(given, tuple | list) and tuple(given) == position):
            return qubit
    if option == "exclude":  # It does no harm to avoid a qubit that is out of use.
        match given:
            case (Integral() as row, Integral() as column):
                given = cirq.GridQubit(int(row), int(column))
        if isinstance(given, cirq.Qid) and may_have(device, given):
            return given
    raise InputError(f"{option} names {given!r}, which is not a calibrated qubit of {device.name}.")
