"""A circuit for the methods that follow random pure states: fused gates as Kraus operators."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lcusim.backends.circuits.fused import FusedGate, fuse
from lcusim.backends.circuits.lightcone import LightCone
from lcusim.backends.circuits.steps import PAULI_BASES, ChannelStep, Confusion, Measurement
from lcusim.backends.dense.registers import DensityMatrix
from lcusim.rounding import ROUNDING, coarse, first_least

_STANDS_OUT = 0.9
"""An eigenvector is well defined if the next eigenvalue is at most this fraction of its own."""


class KrausGate(NamedTuple):
    """A channel on one or two wires. If one of its `operators` dominates, it is the first."""

    wires: tuple[int, ...]
    operators: np.ndarray

    @property
    def certain(self) -> float:
        """The least chance of the first operator, whatever the state."""
        return float(np.linalg.svd(self.operators[0], compute_uv=False)[-1] ** 2)


def kraus_steps(cone: LightCone) -> list[KrausGate | Measurement]:
    """The cone's body, fused, and then its final measurement. It must have no classical control."""
    matrices = DensityMatrix.matrices(cone.source.channels)
    final = Measurement(tuple(cone.final), None, tuple(cone.final.values()), tuple(cone.confusions))
    found: list[KrausGate | Measurement] = []
    for kind, group in itertools.groupby([*cone.body, final], type):
        steps: list = list(group)
        found += map(_kraus_gate, fuse(steps, matrices, 4)) if kind is ChannelStep else steps
    return found


def misread(bits: np.ndarray, steps: Iterable[object], rng: np.random.Generator) -> None:
    """Apply the classical noise of the measurements among `steps` to each row of `bits`."""
    for step in steps:
        for confusion in step.confusions if isinstance(step, Measurement) else ():
            _confuse(bits, confusion, rng)


def _kraus_gate(gate: FusedGate) -> KrausGate:
    size = 2 ** len(gate.wires)
    basis = PAULI_BASES[len(gate.wires)].reshape(size**2, -1)
    action = basis.T @ gate.matrix @ basis.conj() / size
    kraus = _kraus(action.reshape([size] * 4).swapaxes(1, 2).reshape(size**2, -1))
    return KrausGate(gate.wires, kraus.reshape(-1, size, size))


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
