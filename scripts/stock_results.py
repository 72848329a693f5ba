"""The stock compilers' costs: checked, and kept between runs because they are slow to find."""

import ast
import hashlib
import json
from importlib.metadata import version
from pathlib import Path

import cirq
import numpy as np
import stock
from stock_input import Textbook

from lcusim.devices import Device

CACHE = Path(__file__).parents[1] / ".peer-cache"
LIBRARIES = ("cirq-core", "cirq-google", "qiskit", "pytket")
PYTKET_LIMIT = 4000  # Gates of input. Routing 8,700 was stopped after ten minutes.
CHECKED_WIDTH = 11  # Wires, flags among them.
TOLERANCE = 1e-7  # In overlap. Qiskit approximates: on lithium hydride it loses 2e-8.


def costs(circuit: cirq.Circuit) -> tuple[int, int]:
    """Two-qubit gates, and their depth."""
    pairs = [op for op in circuit.all_operations() if len(op.qubits) == 2 and cirq.has_unitary(op)]
    return len(pairs), len(cirq.Circuit(pairs))


def peer_costs(
    peer: str, textbook: Textbook, device: Device, *, recompute: bool = False
) -> tuple[int, int] | None:
    """The `costs` of one of `stock.COMPILERS`, or None if it would take many minutes."""
    if peer == "pytket" and len(textbook.gates()) > PYTKET_LIMIT:
        return None
    path = CACHE / f"{_key(peer, textbook, device)}.json"
    if recompute or not path.exists():
        routed = stock.COMPILERS[peer](textbook, device)
        if not fits(routed.circuit, device):
            raise RuntimeError(f"{peer} used a pair that {device.name} does not couple.")
        if textbook.width <= CHECKED_WIDTH and not keeps_unitary(routed, textbook):
            raise RuntimeError(f"{peer} changed the unitary on {device.name}.")
        CACHE.mkdir(exist_ok=True)
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(costs(routed.circuit)))
        draft.replace(path)
    return tuple(json.loads(path.read_text()))


def fits(circuit: cirq.Circuit, device: Device) -> bool:
    used = {frozenset(op.qubits) for op in circuit.all_operations() if len(op.qubits) > 1}
    return used <= set(map(frozenset, device.pairs))


def keeps_unitary(routed: stock.Routed, textbook: Textbook) -> bool:
    """Whether both circuits take a random state of all wires to the same state, up to a phase."""
    wires = cirq.LineQubit.range(textbook.width)
    state = cirq.testing.random_superposition(2**textbook.width, random_state=0)
    wanted = _output(stock.Routed(stock.to_cirq(textbook.gates(), wires), wires, wires), state)
    return bool(abs(np.vdot(wanted, _output(routed, state))) > 1 - TOLERANCE)


def _output(routed: stock.Routed, state: np.ndarray) -> np.ndarray:
    """What becomes of `state`, if the qubits that hold no wire start and end in |0⟩."""
    circuit, start, end = routed
    qubits = [*start, *sorted(circuit.all_qubits() - set(start))]
    tensor = np.zeros((len(state), 2 ** len(qubits) // len(state)), dtype=complex)
    tensor[:, 0] = state
    tensor = tensor.reshape([2] * len(qubits))
    arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(len(qubits)))
    tensor = cirq.apply_unitaries(circuit.all_operations(), qubits, arguments)
    tensor = np.moveaxis(tensor, [qubits.index(qubit) for qubit in end], range(len(end)))
    return tensor.reshape(len(state), -1)[:, 0]


def _key(peer: str, textbook: Textbook, device: Device) -> str:
    """A digest of the input, the chip, the routes' code and the libraries' versions."""
    gates = [(*gate, [f"{angle:.9f}" for angle in angles]) for *gate, angles in textbook.gates()]
    rotations = [(*it, f"{angle:.9f}") for *it, angle in textbook.plain_rotations()]
    code = ast.unparse(ast.parse(Path(stock.__file__).read_text(encoding="utf-8")))
    chip = device.gate, list(device.pairs)
    content = peer, gates, rotations, chip, code, [version(it) for it in LIBRARIES]
    return hashlib.sha256(repr(content).encode()).hexdigest()[:32]
