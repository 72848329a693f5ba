"""Sums and differences of matrix product states, without cancellation.

Overlaps give ‖a − b‖² only to about 1e-16. Here QR factorisations along the chain build one
orthonormal basis for several states. Their coordinates are short vectors, right to rounding, on
which the code for state vectors works unchanged, and which resolve ‖a − b‖² down to about 1e-26.
"""

from collections.abc import Sequence

import numpy as np

from lcusim.exact.mps.chain import Chain
from lcusim.exact.mps.factorisation import split
from lcusim.exact.mps.limits import Budget, ConvergenceError, factorisation_work
from lcusim.exact.mps.state import MatrixProductState
from lcusim.machine import default_memory, serial_blas


class Span:
    """The linear combinations of some states, which have their qubits in the same order.

    Attributes:
        coordinates: A row for each state, in an orthonormal basis.
        error: The largest of the states' errors.
    """

    @serial_blas()
    def __init__(self, states: Sequence[MatrixProductState], budget: Budget) -> None:
        self._states, self._budget = states, budget
        self.error = max(state.error for state in states)
        sites = list(zip(*(state.tensors for state in states), strict=True))
        shapes = [(2 * sum(map(len, it)), sum(one.shape[2] for one in it)) for it in sites]
        budget.spend(sum(factorisation_work(*shape) for shape in shapes) / 2)  # Nothing is pivoted.
        if 16 * sum(rows * columns for rows, columns in shapes) > default_memory():
            raise ConvergenceError("the sum of its states does not fit in memory")
        self._basis = []
        rests = [np.ones((1, 1), dtype=complex)] * len(states)
        for tensors in sites:
            parts = [
                (rest @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
                for rest, tensor in zip(rests, tensors, strict=True)
            ]
            isometry, rest = split(np.hstack(parts))
            self._basis.append(isometry.reshape(-1, 2, len(rest)))
            rests = np.hsplit(rest, np.cumsum([part.shape[1] for part in parts[:-1]], dtype=int))
        self.coordinates = np.hstack(rests).T

    def combination(self, weights: Sequence[float], accuracy: float) -> MatrixProductState:
        """Σ w ψ, truncated to `accuracy`, with the errors and discarded weights of its parts."""
        *basis, last = self._basis
        total = MatrixProductState(
            (*basis, last @ (np.array(weights) @ self.coordinates)[:, None]),
            self._states[0].qubits,
            sum(state.discarded_weight for state in self._states),
            sum(abs(w) * state.error for w, state in zip(weights, self._states, strict=True)),
        )
        return Chain(total, accuracy, self._budget, centre=len(basis)).compressed()
