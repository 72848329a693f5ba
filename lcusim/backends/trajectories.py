"""Past the memory of a density matrix: qsim follows one random pure state for each shot."""

import cirq
import numpy as np

from lcusim.backends.outline import Outline
from lcusim.backends.resources import thread_limit
from lcusim.backends.steps import Gate, Relabel


class Trajectories:
    """qsim gets only unitaries, channels and bare measurements, one key and one moment each.

    It would ignore confusion maps and lose measurements inside subcircuits.
    """

    METHOD = "trajectories"

    def __init__(self, outline: Outline) -> None:
        self.outline = outline

    @staticmethod
    def memory(outline: Outline) -> int:
        """The bytes of two states in single precision."""
        return 16 << len(outline.wires)

    @staticmethod
    def obstacle(outline: Outline) -> str | None:
        if outline.has_control:
            return "trajectories cannot run classical control"
        try:
            import qsimcirq  # noqa: F401
        except ImportError:
            return "trajectories need qsim, which is missing (pip install 'lcusim[qsim]')"
        return None

    def draw(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        import qsimcirq

        outline = self.outline
        qubits = cirq.LineQubit.range(len(outline.source.wires))
        gates = [
            cirq.MatrixGate(kraus[0], unitary_check=False)
            if len(kraus) == 1
            else cirq.KrausChannel(kraus)
            for kraus in outline.source.channels
        ]
        operations = []
        relabels = list(outline.relabels)
        slots: list[list[int]] = []
        for step in outline.body:
            on = [qubits[wire] for wire in step.wires]
            if isinstance(step, Gate):
                operations.append(gates[step.channel].on(*on))
            else:
                operations.append(cirq.measure(*on, key=str(len(slots))))
                slots.append(list(step.slots))
                relabels += step.relabels
        operations.append(cirq.measure(*(qubits[w] for w in outline.final), key=str(len(slots))))
        slots.append(list(outline.final.values()))
        circuit = cirq.Circuit.from_moments(*operations)
        options = qsimcirq.QSimOptions(cpu_threads=thread_limit())
        simulator = qsimcirq.QSimSimulator(options, seed=int(rng.integers(2**31)))
        records = simulator.run(circuit, repetitions=shots).records
        bits = np.empty((shots, outline.source.num_slots), np.int8)
        for key, places in enumerate(slots):
            bits[:, places] = records[str(key)][:, 0]
        for relabel in relabels:
            _relabel(bits, relabel, rng)
        return rng.permutation(bits)  # qsim sorts the shots of a noiseless circuit.


def _relabel(bits: np.ndarray, relabel: Relabel, rng: np.random.Generator) -> None:
    places = np.arange(len(relabel.slots))[::-1]
    thresholds = relabel.matrix.cumsum(axis=1)[bits[:, relabel.slots] @ (1 << places), :-1]
    values = (rng.random((len(bits), 1)) >= thresholds).sum(axis=1, keepdims=True)
    bits[:, relabel.slots] = values >> places & 1
