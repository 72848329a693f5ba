"""Time `NoisySimulator` beside Aer's and Cirq's density matrices, and beside stock qsim.

Every side gets two threads and the same circuit with `willow_pink`'s noise. lcusim is timed from
the Cirq circuit to the probabilities. Aer is timed by its own clock, without the conversion, with
fusion on. Short times are the best of three, after a first call that loads or compiles code.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from functools import cache, partial

import cirq
import cirq_google
import networkx as nx
import numpy as np
import qsimcirq
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus
from qiskit_aer import AerSimulator
from threadpoolctl import threadpool_limits

import lcusim
from lcusim.compiler import DurationWarning

THREADS = 2
DEVICE = lcusim.load_device("willow_pink")
SHOTS = 200


@cache
def compiled(source: str, steps: tuple[int, ...], width: int) -> tuple[str, cirq.Circuit]:
    h, formula = lcusim.load_hamiltonian(source), lcusim.MultiProductFormula(steps)
    program = lcusim.compile_program(h, formula, 0.5, device=DEVICE, max_qubits=width)
    return f"`{source}`, {steps}", program.circuit


@cache
def random_native(width: int, layers: int) -> tuple[str, cirq.Circuit]:
    """Random PhasedXZ gates and a random matching of CZ, on a compact patch of the chip."""
    rng = np.random.default_rng(width)
    qubits = sorted(DEVICE.qubits, key=lambda q: abs(q.row - 6.4) ** 4 + abs(q.col - 6.3) ** 4)
    pairs = list(nx.Graph(list(DEVICE.pairs)).subgraph(qubits[:width]).edges)
    qubits, moments = sorted(qubits[:width]), []
    for _ in range(layers):
        exponents = rng.uniform(-1, 1, (width, 3))
        moments.append(
            [
                cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=a).on(qubit)
                for qubit, (x, z, a) in zip(qubits, exponents, strict=True)
            ]
        )
        free, layer = set(qubits), []
        for pair in (sorted(pairs)[index] for index in rng.permutation(len(pairs))):
            if free.issuperset(pair):
                free.difference_update(pair)
                layer.append(cirq.CZ(*pair))
        moments.append(layer)
    return f"random, {layers} layers", cirq.Circuit.from_moments(*moments, cirq.measure(*qubits))


def best(run: Callable[[], object]) -> tuple[float, object]:
    times: list[float] = []
    while len(times) < 3 and sum(times) < 5:
        start = time.perf_counter()
        value = run()
        times.append(time.perf_counter() - start)
    return min(times), value


def size(circuit: cirq.Circuit) -> list[object]:
    gates = sum(op.gate == cirq.CZ for op in circuit.all_operations())
    return [len(circuit.all_qubits()), f"{gates:,}"]


def unmeasured(circuit: cirq.Circuit) -> tuple[cirq.Circuit, list[cirq.Qid]]:
    """The noisy circuit without its measurements, and the qubits that they read."""
    noisy = lcusim.add_noise(circuit, DEVICE)
    moments = ([op for op in m if not isinstance(op.gate, cirq.MeasurementGate)] for m in noisy)
    return cirq.Circuit.from_moments(*moments), sorted(circuit[-1].qubits)


def ours(noisy: cirq.Circuit, qubits: list[cirq.Qid]) -> tuple[float, object]:
    return best(partial(lcusim.NoisySimulator().probabilities, noisy, qubits))


def aer(noisy: cirq.Circuit, qubits: list[cirq.Qid]) -> tuple[float, np.ndarray]:
    index = {qubit: i for i, qubit in enumerate(sorted(noisy.all_qubits()))}
    circuit = QuantumCircuit(len(index))
    for op in noisy.all_operations():
        kraus, on = list(cirq.kraus(op)), [index[qubit] for qubit in reversed(op.qubits)]
        if len(kraus) == 1:
            circuit.unitary(kraus[0], on)
        else:
            circuit.append(Kraus(kraus).to_instruction(), on)
    circuit.save_probabilities([index[qubit] for qubit in reversed(qubits)])
    simulator = AerSimulator(method="density_matrix", max_parallel_threads=THREADS)
    results = []
    best(lambda: results.append(simulator.run(circuit, shots=1).result()))
    return min(result.results[0].time_taken for result in results), results[0].data()[
        "probabilities"
    ]


def cirqs(noisy: cirq.Circuit, qubits: list[cirq.Qid]) -> tuple[float, np.ndarray]:
    order = [*qubits, *noisy.all_qubits() - set(qubits)]
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    seconds, state = best(lambda: simulator.simulate(noisy, qubit_order=order).final_density_matrix)
    return seconds, state.diagonal().real.reshape(2 ** len(qubits), -1).sum(axis=1)


def against(peer: Callable, name: str, circuit: cirq.Circuit) -> list[object]:
    problem = unmeasured(circuit)
    (own, probabilities), (theirs, expected) = ours(*problem), peer(*problem)
    difference = f"{abs(probabilities - expected).max():.0e}"
    return [name, *size(circuit), f"{own:.3f}", f"{theirs:.2f}", f"{theirs / own:.1f}", difference]


def memory(name: str, circuit: cirq.Circuit) -> list[object]:
    noisy = lcusim.add_noise(circuit, DEVICE)
    tracemalloc.start()
    seconds, solution = best(partial(lcusim.NoisySimulator().solve, noisy, state_of=None))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    copies = f"{peak / (8 * 4 ** len(circuit.all_qubits())):.2f}"
    return [name, *size(circuit), solution.method, f"{seconds:.1f}", f"{peak / 2**20:,.0f}", copies]


def trajectories(name: str, circuit: cirq.Circuit) -> list[object]:
    noisy = lcusim.add_noise(circuit, DEVICE)
    own, _ = best(partial(lcusim.NoisySimulator(method="trajectories").run, noisy, None, SHOTS))
    stock = qsimcirq.QSimSimulator(qsimcirq.QSimOptions(cpu_threads=THREADS))
    theirs, _ = best(partial(stock.run, noisy, None, SHOTS))
    return [name, *size(circuit), f"{own:.2f}", f"{theirs:.2f}", f"{theirs / own:.1f}"]


def long_circuit(name: str, circuit: cirq.Circuit) -> list[object]:
    """Google's model takes too long for all of it, so it is timed on the first 100 moments."""
    adding, noisy = best(partial(lcusim.add_noise, circuit, DEVICE))
    solving, _ = best(partial(lcusim.NoisySimulator().solve, noisy))
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(DEVICE.properties)
    googles, _ = best(partial(circuit[:100].with_noise, model))
    ratio = googles * len(circuit) / 100 / adding
    return [name, *size(circuit), f"{adding:.2f}", f"{ratio:.0f}", f"{solving:.2f}"]


def table(title: str, columns: list[str], rows: Iterable[list[object]]) -> None:
    columns = ["Circuit", "Qubits", "CZ", *columns]
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def main() -> None:
    ours(*unmeasured(random_native(2, 1)[1]))
    ten = [compiled("ising:n=7", (1, 4), 10), random_native(10, 20)]
    twelve = [compiled("ising:n=11", (1, 4), 12), random_native(12, 30)]
    more = [compiled("heisenberg:n=8", (1, 2, 3), 10), random_native(10, 60)]
    table(
        "Against Aer's density matrix",
        ["lcusim, s", "Aer, s", "Ratio", "Largest difference"],
        (against(aer, *case) for case in [*ten, *more, *twelve]),
    )
    table(
        "Against Cirq's density matrix",
        ["lcusim, s", "Cirq, s", "Ratio", "Largest difference"],
        (against(cirqs, *case) for case in ten),
    )
    table(
        "Peak memory",
        ["Method", "Seconds", "MiB", "Copies of the state"],
        (memory(*case) for case in [*twelve, random_native(14, 30)]),
    )
    table(
        f"Trajectories, {SHOTS} shots",
        ["lcusim, s", "Stock qsim, s", "Ratio"],
        (
            trajectories(*case)
            for case in [compiled("ising:n=15", (1, 4), 16), random_native(16, 12)]
        ),
    )
    table(
        "A long circuit",
        ["`add_noise`, s", "Times faster than Google's model", "`solve`, s"],
        [long_circuit(*random_native(8, 15_000))],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", DurationWarning)
    with threadpool_limits(THREADS):
        main()
