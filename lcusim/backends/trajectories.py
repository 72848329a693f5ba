"""Past the memory of a density matrix: qsim follows one random pure state for each shot.

qsim is handed fused gates directly. Through Cirq it would translate every small channel, ignore
confusion maps, and let the single-precision norm underflow after many unlikely Kraus operators.
"""

import itertools
from typing import Any

import numpy as np

from lcusim.backends.circuits.fused import FusedGate, fuse
from lcusim.backends.circuits.lightcone import LightCone
from lcusim.backends.circuits.steps import PAULI_BASES, ChannelStep, Confusion, Measurement
from lcusim.backends.dense.counts import Counts, tally
from lcusim.backends.dense.registers import DensityMatrix
from lcusim.machine import thread_limit
from lcusim.rounding import ROUNDING, coarse, first_least

_CHUNK = 2**14  # The shots that are held at once while counting.

_STANDS_OUT = 0.9
"""An eigenvector is well defined if the next eigenvalue is at most this fraction of its own."""


class Trajectories:
    METHOD = "trajectories"

    def __init__(self, cone: LightCone) -> None:
        matrices = DensityMatrix.matrices(cone.source.channels)
        final = tuple(cone.final), None, tuple(cone.final.values()), tuple(cone.confusions)
        self._num_clbits = cone.source.num_clbits
        self._index = {wire: index for index, wire in enumerate(sorted(cone.wires))}
        self._steps: list[FusedGate | Measurement] = []
        for kind, group in itertools.groupby([*cone.body, Measurement(*final)], type):
            steps: list = list(group)
            self._steps += fuse(steps, matrices, 4) if kind is ChannelStep else steps

    @staticmethod
    def memory(cone: LightCone) -> int:
        """The bytes of two states in single precision."""
        return 16 << len(cone.wires)

    @staticmethod
    def obstacle(cone: LightCone) -> str | None:
        if cone.has_control:
            return "trajectories cannot run classical control"
        try:
            import qsimcirq  # noqa: F401
        except ImportError:
            return "trajectories need qsim, which is missing (pip install 'lcusim[qsim]')"
        return None

    def draw(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        import qsimcirq

        options = qsimcirq.QSimOptions(cpu_threads=thread_limit(), max_fused_gate_size=3).as_dict()
        options["c"] = self._circuit(qsimcirq.qsim)
        measurements = [step for step in self._steps if isinstance(step, Measurement)]
        clbits = [clbit for step in measurements for clbit in step.clbits]
        bits = np.empty((shots, len(clbits)), np.int8)
        for row, seed in zip(bits, rng.choice(2**31, shots, replace=False).tolist(), strict=True):
            row[clbits] = qsimcirq.qsim.qtrajectory_sample({**options, "s": seed})
        for step in measurements:
            for confusion in step.confusions:
                _confuse(bits, confusion, rng)
        return bits

    def count(self, shots: int, rng: np.random.Generator) -> Counts:
        sizes = (min(_CHUNK, shots - done) for done in range(0, shots, _CHUNK))
        chunks = ((self.draw(size, rng), np.ones(size, np.int64)) for size in sizes)
        return tally(chunks, self._num_clbits)

    def _circuit(self, qsim: Any) -> Any:
        circuit = qsim.NoisyCircuit()
        circuit.num_qubits = len(self._index)
        for time, step in enumerate(self._steps):
            qubits = [self._index[wire] for wire in step.wires]
            if isinstance(step, FusedGate):
                qsim.add_channel(time, qubits, _operators(step), circuit)
            else:
                qsim.add_gate_channel(qsim.kMeasurement, time, qubits, {}, circuit)
        return circuit


def _operators(gate: FusedGate) -> list[tuple[float, np.ndarray, bool]]:
    """A gate's Kraus operators, as (chance, matrix, is unitary).

    The chance is a lower bound, below which qsim applies the operator without looking at the state.
    Only the first gets one, so that qsim normalises the state whenever another is drawn.
    """
    size = 2 ** len(gate.wires)
    basis = PAULI_BASES[len(gate.wires)].reshape(size**2, -1)
    action = basis.T @ gate.matrix @ basis.conj() / size
    kraus = _kraus(action.reshape([size] * 4).swapaxes(1, 2).reshape(size**2, -1))
    certain = np.linalg.svd(kraus[0].reshape(size, size), compute_uv=False)[-1] ** 2
    return [
        (0.0 if index else certain, matrix.astype(np.complex64).view(np.float32), len(kraus) == 1)
        for index, matrix in enumerate(kraus)
    ]


def _kraus(choi: np.ndarray) -> np.ndarray:
    """Flat Kraus operators that vary smoothly with the Choi matrix, any dominant one first.

    The eigenvectors themselves will not do: depolarising noise has equal eigenvalues, among whose
    vectors rounding would choose, and a seed would then draw other errors. The columns of a square
    root are Kraus operators too, and are unique.
    """
    weights, vectors = np.linalg.eigh(choi)
    roots = np.sqrt(np.where(weights > ROUNDING, weights, 0))
    dominant = np.zeros(len(choi), complex)
    if coarse(weights[-2] / weights[-1]) < _STANDS_OUT:
        vector = vectors[:, -1]
        largest = vector[first_least(-abs(vector))]
        dominant, roots[-1] = roots[-1] * vector * abs(largest) / largest, 0
    rest = (vectors * roots) @ vectors.conj().T
    kraus = np.vstack([dominant, rest.T])
    return kraus[np.linalg.norm(kraus, axis=1) ** 2 > ROUNDING / len(choi)]


def _confuse(bits: np.ndarray, confusion: Confusion, rng: np.random.Generator) -> None:
    places = np.arange(len(confusion.clbits))[::-1]
    thresholds = confusion.matrix.cumsum(axis=1)[bits[:, confusion.clbits] @ (1 << places), :-1]
    values = (rng.random((len(bits), 1)) >= thresholds).sum(axis=1, keepdims=True)
    bits[:, confusion.clbits] = values >> places & 1
