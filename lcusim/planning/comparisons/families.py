"""The branches that one base gives on one problem. Each is computed once, for all combinations.

A combination's error is linear in its weights. So every branch gets an *error vector*, and
‖Σ C_q e_q‖ screens thousands of combinations at a time. `Family.error` then checks a few exactly.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Literal

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from lcusim.exact.distances import sum_distance, trace_distance
from lcusim.exact.fitting import density_errors, in_own_basis
from lcusim.exact.layers import DENSE_QUBITS, Layers
from lcusim.exact.states import normalised, propagator, state_vector
from lcusim.formulas.products import Base
from lcusim.methods import Problem

Sum = Literal["densities", "states", "amplified states"]
"""What a method adds up: |ψ_q⟩⟨ψ_q|, or ψ_q, or ψ_q with a round of amplitude amplification."""

_MATRIX_QUBITS = 6  # Up to here every branch's matrix is kept.


class Family:
    """The formulas with one base, one order of the terms and one number of segments.

    Args:
        asked: The problem, with its terms already in `order`. Its formula is not used.
    """

    def __init__(self, asked: Problem, order: tuple[int, ...], base: Base, segments: int) -> None:
        self.asked, self.order, self.base, self.segments = asked, order, base, segments
        self.cycles = base.cycles * segments
        self._time, self._propagator = asked.time / segments, propagator(asked.hamiltonian)
        self._start = state_vector(asked.initial_state, asked.hamiltonian.num_qubits)
        self.target = asked.exact_state()
        self.state, self._matrix = cache(self._state), cache(self._step_matrix)
        self._shift, self._evolution = cache(self._first_order), cache(self._exact_segment)

    def error(self, kind: Sum, steps: Sequence[int], weights: Sequence[float]) -> float:
        """The trace distance from e^(−iHt)ψ."""
        if kind == "densities":
            return sum_distance(weights, [self.state(count) for count in steps], self.target)
        if kind == "states" and self.segments == 1:
            state = np.array(weights) @ [self.state(count) for count in steps]
            return trace_distance(normalised(state), self.target)

        def combined(state: np.ndarray, backward: bool = False) -> np.ndarray:
            return np.array(weights) @ [self._branch(count, state, backward) for count in steps]

        state = self._start
        for _ in range(self.segments):
            state = combined(state)
            if kind == "amplified states":
                state = 3 * state - combined(combined(state, backward=True))
        return trace_distance(normalised(state), self.target)

    def error_vectors(self, kind: Sum, counts: Sequence[int]) -> np.ndarray:
        """A short real row e_q for each step count, such that ‖Σ C_q e_q‖ is about the error."""
        if kind == "densities":
            errors = density_errors(self.short_states(counts)) / np.sqrt(2)
        else:
            shifts = [self._shift(count, kind == "amplified states") for count in counts]
            errors = in_own_basis([self.target, *shifts])[1:, 1:]
        return in_own_basis(np.hstack([errors.real, errors.imag]))

    def short_states(self, counts: Sequence[int]) -> np.ndarray:
        """The branches' states in a basis of their span, whose first vector is the target."""
        return in_own_basis([self.target, *map(self.state, counts)])[1:]

    def _first_order(self, count: int, amplified: bool) -> np.ndarray:
        """The errors that a branch makes in each segment, carried exactly to the end and added.

        Amplification turns an error U·δ into U·(δ − δ†)/2.
        """
        if self.segments == 1 and not amplified:
            return self.state(count) - self.target
        evolve, before, total = self._evolution(), self._start, np.zeros_like(self._start)
        for _ in range(self.segments):
            after = evolve(before)
            other = evolve(self._branch(count, after, backward=True)) if amplified else after
            total = evolve(total) + (self._branch(count, before) - other) / (1 + amplified)
            before = after
        return total

    def _state(self, count: int) -> np.ndarray:
        return self._branch(count, self._start)

    def _branch(self, count: int, state: np.ndarray, backward: bool = False) -> np.ndarray:
        """One segment of a branch, or its inverse, applied to `state`."""
        if self.asked.hamiltonian.num_qubits <= _MATRIX_QUBITS:
            matrix = self._matrix(count)
            return state + (matrix.conj().T if backward else matrix) @ state
        time = -self._time if backward else self._time
        factors = self.base.exponentials(len(self.order), count)
        return state + self._propagator.change(state, ((j, d * time) for j, d in factors))

    def _step_matrix(self, count: int) -> np.ndarray:
        assert isinstance(self._propagator, Layers)
        return self._propagator.matrix(self.base, count, self._time)

    def _exact_segment(self) -> Callable[[np.ndarray], np.ndarray]:
        exponent = -1j * self._time * self.asked.hamiltonian.to_sparse()
        if self.asked.hamiltonian.num_qubits <= DENSE_QUBITS:
            return partial(np.matmul, scipy.linalg.expm(exponent.toarray()))
        return partial(scipy.sparse.linalg.expm_multiply, exponent)
