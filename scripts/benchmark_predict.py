"""Time `predict` against Aer's double-precision state vector on the same branches.

Both sides get two threads. Aer runs one circuit a branch, already built, with its fusion on or off,
whichever is faster. `predict` starts from the Hamiltonian, and also combines the branches.
Each time is the best of three, after a first call that loads or compiles code. At 24
qubits each side is timed once, and Aer only with fusion.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from threadpoolctl import threadpool_limits

import lcusim
from lcusim.formulas import MultiProductFormula
from lcusim.formulas.suzuki import exponentials
from lcusim.hamiltonians import Hamiltonian

THREADS = 2
TIME = 0.5
CASES = [
    ("ising:n=20", (1, 4), 1),
    ("ising:n=20", (1, 2, 6), 1),
    ("ising:n=20,rows=4", (1, 2), 2),
    ("heisenberg:n=20", (1, 2, 6), 1),
    ("hubbard:n=10", (1, 4), 1),
    ("ising:n=12", (1, 2, 6), 1),
    ("ising:n=16", (1, 2, 6), 1),
    ("ising:n=24", (1, 4), 1),
]


def bits(h: Hamiltonian) -> str:
    return ("011" * h.num_qubits)[: h.num_qubits]


def branch_circuit(h: Hamiltonian, chi: int, steps: int) -> QuantumCircuit:
    """One branch in Aer's own rotations. Qiskit's qubit b is bit b of a state's index."""
    circuit = QuantumCircuit(h.num_qubits)
    circuit.x([b for b, bit in enumerate(reversed(bits(h))) if bit == "1"])
    for term, duration in exponentials(len(h.terms), chi, steps):
        for pauli, coefficient in h.terms[term].strings:
            letters = pauli.label(h.num_qubits).lower()[::-1]
            qubits = [b for b, letter in enumerate(letters) if letter != "i"]
            rotate(circuit, letters.replace("i", ""), qubits, 2 * coefficient * duration * TIME)
    circuit.save_statevector()
    return circuit


def rotate(circuit: QuantumCircuit, letters: str, qubits: list[int], angle: float) -> None:
    if not letters:
        circuit.global_phase -= angle / 2
    elif letters in ("x", "y", "z", "xx", "yy", "zz"):
        getattr(circuit, f"r{letters}")(angle, *qubits)
    else:
        basis = QuantumCircuit(circuit.num_qubits)
        for letter, qubit in zip(letters, qubits, strict=True):
            if letter == "x":
                basis.h(qubit)
            elif letter == "y":
                basis.rx(np.pi / 2, qubit)
        for qubit in qubits[:-2]:
            basis.cx(qubit, qubits[-2])
        circuit.compose(basis, inplace=True)
        circuit.rzz(angle, *qubits[-2:])
        circuit.compose(basis.inverse(), inplace=True)


def aer(circuits: list[QuantumCircuit], fusion: bool) -> list[np.ndarray]:
    simulator = AerSimulator(
        method="statevector", precision="double", max_parallel_threads=THREADS, fusion_enable=fusion
    )
    result = simulator.run(circuits, shots=1).result()
    return [np.asarray(result.get_statevector(i)) for i in range(len(circuits))]


def ours(h: Hamiltonian, formula: MultiProductFormula) -> np.ndarray:
    return lcusim.predict(h, formula, TIME, bits(h)).state


def best(action: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    print("| Hamiltonian | steps | χ | Aer, s | predict, s | ratio | peak, states | difference |")
    print("|---|---|---|---|---|---|---|---|")
    for source, steps, chi in CASES:
        h, formula = lcusim.load_hamiltonian(source), MultiProductFormula(steps, chi)
        circuits = [branch_circuit(h, chi, count) for count in steps]
        weighted = zip(formula.coefficients, aer(circuits, True), strict=True)
        expected = sum(float(weight) * state for weight, state in weighted)
        difference = np.linalg.norm(ours(h, formula) - expected / np.linalg.norm(expected))
        if not difference < 1e-10:
            raise SystemExit(f"{source}: predict and Aer differ by {difference:.2g}.")
        tracemalloc.start()
        ours(h, formula)
        peak = tracemalloc.get_traced_memory()[1] / expected.nbytes
        tracemalloc.stop()
        repeats, fusions = (3, (True, False)) if h.num_qubits <= 20 else (1, (True,))
        theirs = min(best(partial(aer, circuits, fusion), repeats) for fusion in fusions)
        mine = best(partial(ours, h, formula), repeats)
        print(
            f"| {source} | {steps} | {chi} | {theirs:.3g} | {mine:.3g} | {theirs / mine:.1f} "
            f"| {peak:.1f} | {difference:.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(THREADS):
        main()
