"""The paper's circuit as a competent user would write it, through Cirq, Qiskit and pytket.

Branches follow one another, equal neighbouring exponentials are merged, and only the central
rotation of each Pauli exponential is controlled. Each compiler routes the circuit on the whole
chip, and Cirq's gate set for the device lowers the result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import cirq
import cirq_google
import networkx as nx
import pytket
import pytket.architecture
import pytket.passes
import qiskit

from lcusim import Hamiltonian, MultiProductFormula
from lcusim.devices import Device
from lcusim.formulas.suzuki import exponentials

Instruction = tuple[str, tuple[int, ...], tuple[float, ...]]
"""A gate's name in OpenQASM, its wires, and its angles."""


def textbook_circuit(
    h: Hamiltonian, formula: MultiProductFormula, time: float
) -> list[Instruction]:
    """The subtraction flag, then each addition's flag, follow the system's wires."""
    n, weights = h.num_qubits, dict(zip(formula.steps, formula.coefficients, strict=True))
    sides = [
        [s for s in sorted(weights)[::-1] if (weights[s] > 0) == side] for side in (True, False)
    ]

    def split(wire: int, stay: Sequence[int], leave: Sequence[int]) -> Instruction:
        sizes = (math.sqrt(sum(abs(weights[s]) for s in group)) for group in (leave, stay))
        return "ry", (wire,), (2 * math.atan2(*sizes),)

    opening, select = [split(n, *sides)], []
    for bit, side in enumerate(sides):
        controls = {n: bit}
        for index, steps in enumerate(side):
            own = dict(controls)
            if later := side[index + 1 :]:
                flag = n + len(opening)
                opening.append(split(flag, [steps], later))
                own[flag], controls[flag] = 0, 1
            flips: list[Instruction] = [("x", (wire,), ()) for wire in own if not own[wire]]
            select += [*flips, *_branch(h, formula.chi, steps, time, list(own)), *flips]
    closing = [(name, wires, (-angle,)) for name, wires, (angle,) in opening]
    return [*opening, *select, ("z", (n,), ()), *closing]


def _branch(
    h: Hamiltonian, chi: int, steps: int, time: float, controls: Sequence[int]
) -> Iterator[Instruction]:
    for term, share in exponentials(len(h.terms), chi, steps):
        for string, coefficient in h.terms[term].strings:
            letters = {w: p for w, p in enumerate(string.label(h.num_qubits)) if p != "I"}
            if not letters:
                continue
            ladder: list[Instruction] = [
                *(("h", (w,), ()) for w in letters if letters[w] == "X"),
                *(("rx", (w,), (math.pi / 2,)) for w in letters if letters[w] == "Y"),
                *(("cx", pair, ()) for pair in pairwise(letters)),
            ]
            yield from ladder
            yield from _controlled_rz(2 * coefficient * share * time, controls, max(letters))
            yield from ((name, w, tuple(-a for a in angles)) for name, w, angles in ladder[::-1])


def _controlled_rz(angle: float, controls: Sequence[int], target: int) -> Iterator[Instruction]:
    """A Gray code: 2^c CNOTs for c controls."""
    count = 2 ** len(controls)
    for index in range(1, count + 1):
        yield "rz", (target,), (-((-1) ** index) * angle / count,)
        yield "cx", (controls[min((index & -index).bit_length(), len(controls)) - 1], target), ()


def to_cirq(instructions: Sequence[Instruction], qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    fixed = {"h": cirq.H, "x": cirq.X, "z": cirq.Z, "sx": cirq.X**0.5, "cx": cirq.CX, "cz": cirq.CZ}
    turning = {"rx": cirq.rx, "ry": cirq.ry, "rz": cirq.rz}
    return cirq.Circuit(
        (turning[name](*angles) if angles else fixed[name]).on(*(qubits[w] for w in wires))
        for name, wires, angles in instructions
    )


def through_cirq(instructions: Sequence[Instruction], device: Device) -> cirq.Circuit:
    circuit = to_cirq(instructions, cirq.LineQubit.range(_width(instructions)))
    return _lowered(cirq.RouteCQC(nx.Graph(list(device.pairs)))(circuit), device)


def through_qiskit(instructions: Sequence[Instruction], device: Device) -> cirq.Circuit:
    """Optimisation level 3, the best of five seeds."""
    circuit = qiskit.QuantumCircuit(_width(instructions))
    for name, wires, angles in instructions:
        getattr(circuit, name)(*angles, *wires)
    edges = [list(pair) for a, b in _edges(device) for pair in ((a, b), (b, a))]
    options = {"coupling_map": edges, "basis_gates": ["cz", "rz", "sx", "x"]}
    results = (
        qiskit.transpile(circuit, optimization_level=3, seed_transpiler=seed, **options)
        for seed in range(5)
    )
    best = min(results, key=lambda result: result.count_ops().get("cz", 0))
    routed = [
        (it.name, tuple(best.find_bit(q).index for q in it.qubits), tuple(it.params)) for it in best
    ]
    return _lowered(to_cirq(routed, list(device.qubits)), device)


def through_pytket(instructions: Sequence[Instruction], device: Device) -> cirq.Circuit:
    kinds = pytket.OpType
    names = {"h": kinds.H, "x": kinds.X, "z": kinds.Z, "cx": kinds.CX}
    names |= {"rx": kinds.Rx, "ry": kinds.Ry, "rz": kinds.Rz}
    circuit = pytket.Circuit(_width(instructions))
    for name, wires, angles in instructions:
        circuit.add_gate(names[name], [angle / math.pi for angle in angles], list(wires))
    pytket.passes.FullPeepholeOptimise().apply(circuit)
    pytket.passes.DefaultMappingPass(pytket.architecture.Architecture(_edges(device))).apply(
        circuit
    )
    pytket.passes.AutoRebase({kinds.CX, kinds.Rx, kinds.Rz}).apply(circuit)
    back = {kind: name for name, kind in names.items()}
    routed = [
        (
            back[it.op.type],
            tuple(q.index[0] for q in it.qubits),
            tuple(math.pi * a for a in it.op.params),
        )
        for it in circuit.get_commands()
    ]
    return _lowered(to_cirq(routed, list(device.qubits)), device)


COMPILERS: dict[str, Callable[[Sequence[Instruction], Device], cirq.Circuit]] = {
    "Cirq": through_cirq,
    "Qiskit": through_qiskit,
    "pytket": through_pytket,
}


def _lowered(circuit: cirq.Circuit, device: Device) -> cirq.Circuit:
    gateset = cirq.CZTargetGateset() if device.gate == "cz" else cirq_google.SycamoreTargetGateset()
    return cirq.optimize_for_target_gateset(circuit, gateset=gateset, ignore_failures=False)


def _edges(device: Device) -> list[tuple[int, int]]:
    index = {qubit: position for position, qubit in enumerate(device.qubits)}
    return [(index[a], index[b]) for a, b in device.pairs]


def _width(instructions: Sequence[Instruction]) -> int:
    return 1 + max(max(wires) for _, wires, _ in instructions)
