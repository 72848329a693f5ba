"""Past the memory of a density matrix: qsim follows one random pure state for each shot.

qsim is handed fused gates directly. Through Cirq it would translate every small channel, ignore
confusion maps, and let the single-precision norm underflow after many unlikely Kraus operators.
"""

from typing import Any

import numpy as np

from lcusim.backends.circuits.lightcone import LightCone
from lcusim.backends.circuits.steps import Measurement
from lcusim.backends.costs import Cost
from lcusim.backends.dense.counts import Counts, tally
from lcusim.backends.kraus import KrausGate, kraus_steps, misread
from lcusim.machine import thread_limit

_CHUNK = 2**14  # The shots that are held at once while counting.
_GATE_SECONDS, _AMPLITUDE_SECONDS = 5e-6, 6e-10


class Trajectories:
    METHOD = "trajectories"

    def __init__(self, cone: LightCone) -> None:
        self._num_clbits = cone.source.num_clbits
        self._index = {wire: index for index, wire in enumerate(sorted(cone.wires))}
        self._steps = kraus_steps(cone)

    @staticmethod
    def memory(cone: LightCone) -> int:
        """The bytes of two states in single precision."""
        return 16 << len(cone.wires)

    @staticmethod
    def obstacle() -> str | None:
        try:
            import qsimcirq  # noqa: F401
        except ImportError:
            return "trajectories need qsim, which is missing (pip install 'lcusim[qsim]')"
        return None

    def cost(self) -> Cost:
        amplitudes = 2 ** len(self._index)
        shot = len(self._steps) * (_GATE_SECONDS + _AMPLITUDE_SECONDS * amplitudes)
        return Cost(self.METHOD, 16 * amplitudes, 0.0, shot)

    def draw(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        import qsimcirq

        options = qsimcirq.QSimOptions(cpu_threads=thread_limit(), max_fused_gate_size=3).as_dict()
        options["c"] = self._circuit(qsimcirq.qsim)
        measurements = [step for step in self._steps if isinstance(step, Measurement)]
        clbits = [clbit for step in measurements for clbit in step.clbits]
        bits = np.empty((shots, len(clbits)), np.int8)
        for row, seed in zip(bits, rng.choice(2**31, shots, replace=False).tolist(), strict=True):
            row[clbits] = qsimcirq.qsim.qtrajectory_sample({**options, "s": seed})
        misread(bits, measurements, rng)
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
            if isinstance(step, KrausGate):
                qsim.add_channel(time, qubits, _operators(step), circuit)
            else:
                qsim.add_gate_channel(qsim.kMeasurement, time, qubits, {}, circuit)
        return circuit


def _operators(gate: KrausGate) -> list[tuple[float, np.ndarray, bool]]:
    """A gate's Kraus operators, as (chance, matrix, is unitary).

    The chance is a lower bound, below which qsim applies the operator without looking at the state.
    Only the first gets one, so that qsim normalises the state whenever another is drawn.
    """
    flat = gate.operators.reshape(len(gate.operators), -1).astype(np.complex64).view(np.float32)
    return [(0.0 if i else gate.certain, matrix, len(flat) == 1) for i, matrix in enumerate(flat)]
