"""Five routes from the textbook circuit to a whole chip, through Cirq, Qiskit and pytket.

Cirq's gate set for the device lowers each result. Every route may leave the wires permuted.
pytket is imported where it is used, since the tests run without it.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import cirq
import cirq_google
import networkx as nx
import qiskit
from qiskit.synthesis import synth_pauli_network_rustiq
from stock_input import Instruction, Textbook

from lcusim.devices import Device

SEEDS = range(5)
_FIXED = {"h": cirq.H, "x": cirq.X, "z": cirq.Z, "sx": cirq.X**0.5, "cx": cirq.CX, "cz": cirq.CZ}
_LEVEL_3 = {"optimization_level": 3, "basis_gates": ["cz", "rz", "sx", "x"]}
_TURNING = {"rx": cirq.rx, "ry": cirq.ry, "rz": cirq.rz}
_TKET_NAMES = {"h": "H", "x": "X", "z": "Z", "cx": "CX", "rx": "Rx", "ry": "Ry", "rz": "Rz"}


class Routed(NamedTuple):
    """A circuit on a chip, and the qubits on which each wire starts and ends."""

    circuit: cirq.Circuit
    start: Sequence[cirq.Qid]
    end: Sequence[cirq.Qid]


def through_cirq(textbook: Textbook, device: Device) -> Routed:
    wires = cirq.LineQubit.range(textbook.width)
    router = cirq.RouteCQC(nx.Graph(list(device.pairs)))
    circuit, placed, moved = router.route_circuit(to_cirq(textbook.gates(), wires))
    start = [placed[wire] for wire in wires]
    return Routed(_lowered(circuit, device), start, [moved[qubit] for qubit in start])


def through_qiskit(textbook: Textbook, device: Device) -> Routed:
    return _transpiled(_to_qiskit(textbook.gates(), textbook.width), range(textbook.width), device)


def through_rustiq(textbook: Textbook, device: Device) -> Routed:
    return _transpiled(*_rustiq_network(textbook), device)


def through_pytket(textbook: Textbook, device: Device) -> Routed:
    from pytket import architecture, passes, predicates

    circuit = _to_tket(textbook.gates(), textbook.width)
    passes.FullPeepholeOptimise().apply(circuit)
    ends = _tket_ends(circuit)
    unit = predicates.CompilationUnit(_to_tket(_from_tket(circuit), textbook.width))
    passes.DefaultMappingPass(architecture.Architecture(_edges(device))).apply(unit)
    qubits = list(device.qubits)
    start, end = (
        [qubits[places[wire].index[0]] for wire in circuit.qubits]
        for places in (unit.initial_map, unit.final_map)
    )
    routed = to_cirq(_from_tket(unit.circuit), qubits)
    return Routed(_lowered(routed, device), start, [end[wire] for wire in ends])


def through_greedy_pauli_simp(textbook: Textbook, device: Device) -> Routed:
    return _transpiled(*_greedy_network(textbook), device)


COMPILERS: dict[str, Callable[[Textbook, Device], Routed]] = {
    "Cirq": through_cirq,
    "Qiskit": through_qiskit,
    "pytket": through_pytket,
    "Rustiq": through_rustiq,
    "GreedyPauliSimp": through_greedy_pauli_simp,
}


def to_cirq(instructions: Iterable[Instruction], qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    return cirq.Circuit(
        (_TURNING[name](*angles) if angles else _FIXED[name]).on(*(qubits[w] for w in wires))
        for name, wires, angles in instructions
    )


def _to_qiskit(instructions: Iterable[Instruction], width: int) -> qiskit.QuantumCircuit:
    circuit = qiskit.QuantumCircuit(width)
    for name, wires, angles in instructions:
        getattr(circuit, name)(*angles, *wires)
    return circuit


def _transpiled(circuit: qiskit.QuantumCircuit, ends: Sequence[int], device: Device) -> Routed:
    """Optimisation level 3, the best of the seeds. In `circuit`, wire i ends on `ends[i]`."""
    edges = [list(pair) for a, b in _edges(device) for pair in ((a, b), (b, a))]
    results = (
        qiskit.transpile(circuit, coupling_map=edges, seed_transpiler=seed, **_LEVEL_3)
        for seed in SEEDS
    )
    best = min(results, key=_count_cz)
    gates = [
        (it.name, tuple(best.find_bit(q).index for q in it.qubits), tuple(it.params)) for it in best
    ]
    qubits = list(device.qubits)
    places = (
        best.layout.initial_index_layout(filter_ancillas=True),
        best.layout.final_index_layout(),
    )
    start, end = ([qubits[index] for index in it] for it in places)
    return Routed(_lowered(to_cirq(gates, qubits), device), start, [end[wire] for wire in ends])


def _count_cz(circuit: qiskit.QuantumCircuit) -> int:
    return circuit.count_ops().get("cz", 0)


@cache
def _rustiq_network(textbook: Textbook) -> tuple[qiskit.QuantumCircuit, Sequence[int]]:
    """The smaller of two syntheses, and the wire on which each wire ends.

    The flags' own gates go inside the network or around it. Without `upto_phase`, Qiskit ignores
    `resynth_clifford_method` and doubles the gates. Its method 2 changes the unitary.
    """
    width, flags = textbook.width, (textbook.opening, textbook.closing)
    inner = [(it.letters, list(it.wires), it.angle) for it in textbook.plain_rotations()]
    first, last = (
        [(name[-1].upper(), list(wires), *(angles or [math.pi])) for name, wires, angles in gates]
        for gates in flags
    )
    opening, closing = (_to_qiskit(gates, width) for gates in flags)
    options = {"optimize_count": True, "preserve_order": True, "upto_phase": True}
    network = partial(synth_pauli_network_rustiq, width, resynth_clifford_method=1, **options)
    circuits = network(first + inner + last), opening.compose(network(inner)).compose(closing)
    best = min(
        (qiskit.transpile(it, seed_transpiler=0, **_LEVEL_3) for it in circuits), key=_count_cz
    )
    ends = best.layout.final_index_layout() if best.layout else range(width)
    return qiskit.QuantumCircuit(width).compose(best), ends


@cache
def _greedy_network(textbook: Textbook) -> tuple[qiskit.QuantumCircuit, Sequence[int]]:
    """The best of its trials, and the wire on which each wire ends."""
    from pytket import passes, pauli
    from pytket.circuit import PauliExpBox

    circuit = _to_tket(textbook.opening, textbook.width)
    for letters, wires, angle in textbook.plain_rotations():
        box = PauliExpBox([getattr(pauli.Pauli, letter) for letter in letters], angle / math.pi)
        circuit.add_gate(box, list(wires))
    circuit.append(_to_tket(textbook.closing, textbook.width))
    passes.GreedyPauliSimp(seed=0, trials=len(SEEDS), thread_timeout=3600).apply(circuit)
    return _to_qiskit(_from_tket(circuit), textbook.width), _tket_ends(circuit)


def _to_tket(instructions: Iterable[Instruction], width: int) -> Any:
    from pytket import Circuit, OpType

    circuit = Circuit(width)
    for name, wires, angles in instructions:
        kind = getattr(OpType, _TKET_NAMES[name])
        circuit.add_gate(kind, [angle / math.pi for angle in angles], list(wires))
    return circuit


def _from_tket(circuit: Any) -> list[Instruction]:
    from pytket import OpType, passes

    circuit = circuit.copy()
    passes.AutoRebase({OpType.CX, OpType.Rx, OpType.Rz}).apply(circuit)
    return [
        (
            it.op.type.name.lower(),
            tuple(qubit.index[0] for qubit in it.qubits),
            tuple(math.pi * angle for angle in it.op.params),
        )
        for it in circuit.get_commands()
    ]


def _tket_ends(circuit: Any) -> list[int]:
    """The wire on which each wire ends, since pytket relabels them in place of a swap."""
    ends = {label: wire for wire, label in circuit.implicit_qubit_permutation().items()}
    return [ends[label].index[0] for label in circuit.qubits]


class _Quick:
    """A gate set that decomposes each distinct block once, and leaves one-qubit gates unmerged."""

    postprocess_transformers = ()

    def __init__(self) -> None:
        super().__init__()
        self._known: dict[object, tuple[Sequence[cirq.Qid], list[cirq.Operation]]] = {}

    def _decompose_two_qubit_operation(self, op: cirq.Operation, moment: int) -> cirq.OP_TREE:
        parts = [op] if op.gate else op.untagged.circuit.all_operations()
        key = op.tags, *((it.gate or it, *map(op.qubits.index, it.qubits)) for it in parts)
        if key not in self._known:
            found = super()._decompose_two_qubit_operation(op, moment)
            if found is None or found is NotImplemented:
                return found
            self._known[key] = op.qubits, list(cirq.flatten_to_ops(found))
        qubits, found = self._known[key]
        moved = dict(zip(qubits, op.qubits, strict=True))
        return [it.transform_qubits(moved) for it in found]


class _QuickCZ(_Quick, cirq.CZTargetGateset):
    pass


class _QuickSycamore(_Quick, cirq_google.SycamoreTargetGateset):
    pass


def _lowered(circuit: cirq.Circuit, device: Device) -> cirq.Circuit:
    gateset = _QuickCZ() if device.gate == "cz" else _QuickSycamore()
    return cirq.optimize_for_target_gateset(circuit, gateset=gateset, ignore_failures=False)


def _edges(device: Device) -> list[tuple[int, int]]:
    index = {qubit: position for position, qubit in enumerate(device.qubits)}
    return [(index[a], index[b]) for a, b in device.pairs]
