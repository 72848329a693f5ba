"""Other ways to follow a noisy trajectory on a matrix product state, for `benchmark_mps.py`.

Each is given the gates already fused, and the qubits in the order of the couplers' spectrum.
"""

import time

import cirq
import numpy as np

from lcusim.backends.circuits.lightcone import light_cone
from lcusim.backends.circuits.steps import Steps
from lcusim.backends.kraus import KrausGate, kraus_steps

BOND = 32
CUTOFF = 1e-6  # The weight that one truncation may discard, when the bond allows.
SWAP = np.eye(4)[[0, 2, 1, 3]]


class Line:
    """A noisy circuit's `gates` on sites 0, 1, 2…, and the site of its subtraction `flag`."""

    def __init__(self, noisy: cirq.Circuit) -> None:
        cone = light_cone(steps := Steps(noisy))
        gates = [step for step in kraus_steps(cone) if isinstance(step, KrausGate)]
        self.width = len(steps.wires)
        links = np.zeros((self.width, self.width))
        for wires, _ in gates:
            links[wires[0], wires[-1]] = links[wires[-1], wires[0]] = 1
        mode = np.linalg.eigh(np.diag(links.sum(axis=1)) - links)[1][:, 1]
        site = np.argsort(np.argsort(mode)).tolist()
        self.gates = []
        for (a, b), operators in gates:
            ordered = operators if site[a] < site[b] else SWAP @ operators @ SWAP
            self.gates.append((*sorted((site[a], site[b])), ordered))
        ((clbit,),) = steps.clbits[cirq.MeasurementKey("subtraction")]
        self.flag = next(site[wire] for wire, it in cone.final.items() if it == clbit)


def plain_numpy(line: Line, rng: np.random.Generator) -> float:
    """The flag's chance of 1 in one trajectory, by swaps and singular values."""
    tensors = [np.array([1, 0], complex).reshape(1, 2, 1)] * line.width
    centre = 0

    def move_centre(to: int) -> None:
        nonlocal centre
        while centre < to:
            q, r = np.linalg.qr(tensors[centre].reshape(-1, tensors[centre].shape[2]))
            tensors[centre] = q.reshape(-1, 2, len(r))
            centre += 1
            tensors[centre] = np.tensordot(r, tensors[centre], 1)
        while centre > to:
            q, r = np.linalg.qr(tensors[centre].reshape(len(tensors[centre]), -1).T)
            tensors[centre] = q.T.reshape(len(r), 2, -1)
            centre -= 1
            tensors[centre] = np.tensordot(tensors[centre], r.T, 1)

    def apply(site: int, operators: np.ndarray) -> None:
        nonlocal centre
        move_centre(site if centre <= site else site + 1)
        pair = np.tensordot(tensors[site], tensors[site + 1], 1)
        left, draw = len(pair), rng.random()
        for operator in operators:
            after = operator @ pair.reshape(left, 4, -1)
            if (draw := draw - np.vdot(after, after).real) < 0:
                break
        u, s, v = np.linalg.svd(after.reshape(2 * left, -1), full_matrices=False)
        bond = min(BOND, np.count_nonzero(np.cumsum(s[::-1] ** 2) > CUTOFF * (s @ s)))
        s = s[:bond] / np.linalg.norm(s[:bond])
        tensors[site] = u[:, :bond].reshape(left, 2, bond)
        tensors[site + 1], centre = (s[:, None] * v[:bond]).reshape(bond, 2, -1), site + 1

    for first, second, operators in line.gates:
        for site in range(first, second - 1):
            apply(site, SWAP[None])
        apply(second - 1, operators)
        for site in reversed(range(first, second - 1)):
            apply(site, SWAP[None])
    move_centre(line.flag)
    return float(np.linalg.norm(tensors[line.flag][:, 1]) ** 2)


def quimb_seconds(line: Line) -> float:
    """For the trajectory without a jump, which spares it the drawing of operators."""
    import quimb.tensor

    times = []
    for kind in (quimb.tensor.CircuitMPS, quimb.tensor.CircuitPermMPS):
        start = time.perf_counter()
        circuit = kind(line.width, max_bond=BOND, cutoff=CUTOFF)
        for first, second, operators in line.gates:
            circuit.apply_gate_raw(operators[0], (first, second))
        times.append(time.perf_counter() - start)
    return min(times)


def tenpy_seconds(line: Line) -> float:
    """Likewise, with the nearest unitaries, so that it need not restore its canonical form."""
    from tenpy.linalg import np_conserved as npc
    from tenpy.linalg.truncation import svd_theta
    from tenpy.networks.mps import MPS
    from tenpy.networks.site import SpinHalfSite

    site = SpinHalfSite(conserve=None)
    state = MPS.from_product_state(
        [site] * line.width, [0] * line.width, unit_cell_width=line.width
    )
    limits = {"chi_max": BOND, "trunc_cut": CUTOFF**0.5}

    def apply(at: int, matrix: np.ndarray) -> None:
        legs = [site.leg, site.leg, site.leg.conj(), site.leg.conj()]
        gate = npc.Array.from_ndarray(matrix.reshape([2] * 4), legs, labels=["p0", "p1", "a", "b"])
        pair = npc.tensordot(gate, state.get_theta(at, 2), (["a", "b"], ["p0", "p1"]))
        pair = pair.combine_legs([["vL", "p0"], ["p1", "vR"]], new_axes=[0, 1], qconj=[1, -1])
        u, s, v, _, _ = svd_theta(pair, limits, inner_labels=["vR", "vL"])
        state.set_SR(at, s)
        state.set_B(at, u.split_legs().replace_label("p0", "p"), form="A")
        state.set_B(at + 1, v.split_legs().replace_label("p1", "p"), form="B")

    start = time.perf_counter()
    for first, second, operators in line.gates:
        u, _, v = np.linalg.svd(operators[0])
        there = [(at, SWAP) for at in range(first, second - 1)]
        for step in [*there, (second - 1, u @ v), *reversed(there)]:
            apply(*step)
    return time.perf_counter() - start


def aer_seconds(line: Line, shots: int) -> float:
    """For one shot, by Aer's own clock and on one thread."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Kraus
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(line.width, 1)
    for first, second, operators in line.gates:
        circuit.append(Kraus(list(operators)).to_instruction(), [second, first])
    circuit.measure(line.flag, 0)
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_max_bond_dimension=BOND,
        matrix_product_state_truncation_threshold=CUTOFF,
        max_parallel_threads=1,
        max_memory_mb=-1,
    )
    (result,) = simulator.run(circuit, shots=shots).result().results
    if not result.success:
        raise RuntimeError(result.status)
    return result.time_taken / shots
