"""One formula applied to one state: what it should give, and its circuit."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import cirq
import numpy as np

from lcusim.compiler import Program, compile_program, minimum_qubits
from lcusim.devices import Device
from lcusim.errors import InputError
from lcusim.exact import ConvergenceError, Prediction, exact_state, predict
from lcusim.exact.mps.limits import reason_for
from lcusim.exact.prediction import reporter
from lcusim.exact.representation import VECTOR_QUBITS
from lcusim.exact.segments import Outcomes
from lcusim.exact.states import AnyState
from lcusim.exact.step import NO_COHERENCE
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import Hamiltonian, InitialState

QUICK_WIDTH = 10  # An exact noisy simulation costs 4^n, and takes about a second at this width.


@dataclass(frozen=True)
class Problem:
    """The arguments that `predict` and `compile_program` share. Equal problems share their work.

    Attributes:
        representation: "vector" or "mps", for the noiseless states.
    """

    hamiltonian: Hamiltonian
    formula: MultiProductFormula
    time: float
    initial_state: str | cirq.FrozenCircuit | None = None
    segments: int = 1
    protocol: str = "nested"
    amplify: bool = False
    representation: str = "vector"

    def branch(self, steps: int) -> Self:
        """The plain product formula with this many steps."""
        return replace(self, formula=MultiProductFormula([steps], base=self.formula.product))

    def predict(self) -> Prediction:
        """If no matrix product state can give the rates, they are NaN, and `note` says why."""
        return _predict(self)

    def finer_state(self, tolerance: float) -> AnyState:
        """The state of `predict`, as a matrix product state within `tolerance` of the true one."""
        problem = self.hamiltonian, self.formula, self.time, self.initial_state
        # The general protocol leaves the same state, and has no P₊ that must be as accurate.
        options: dict[str, Any] = self._options | {"protocol": "general"}
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return predict(*problem, representation="mps", tolerance=tolerance, **options).state

    def exact_state(self) -> AnyState:
        """e^(−iHt)ψ, which the formula approximates."""
        found = _exact_state(self.hamiltonian, self.time, self.initial_state, self.representation)
        if isinstance(found, ConvergenceError):
            raise ConvergenceError(found.reason, str(found))
        return found

    def least_width(self, *, reset: bool = False) -> int:
        return minimum_qubits(self.hamiltonian, self.formula, reset=reset, **self._options)

    def compile(self, device: str | Device, **options: Any) -> Program:
        """`options` are those of `compile_program`."""
        options |= self._options
        return compile_program(
            self.hamiltonian, self.formula, self.time, self.initial_state, device, **options
        )

    @property
    def _options(self) -> dict[str, Any]:
        return {"segments": self.segments, "protocol": self.protocol, "amplify": self.amplify}


def study_representation(hamiltonian: Hamiltonian) -> str:
    """The free memory plays no part, so that a study gives the same values on every machine."""
    return "vector" if hamiltonian.num_qubits <= VECTOR_QUBITS else "mps"


@lru_cache(maxsize=4)
def _predict(it: Problem) -> Prediction:
    problem = it.hamiltonian, it.formula, it.time
    if it.representation == "vector":
        return predict(*problem, it.initial_state, representation="vector", **it._options)
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Also in `note`.
            return predict(*problem, it.initial_state, representation="mps", **it._options)
    except InputError as error:  # The bounds need no state, and are still of use.
        unknown = Outcomes(math.nan, math.nan, math.nan, NO_COHERENCE, np.full(1, math.nan))
        note = reason_for("The noiseless prediction", error)
        return replace(reporter(*problem, **it._options)(unknown), note=note)


@lru_cache(maxsize=2)
def _exact_state(
    hamiltonian: Hamiltonian, time: float, state: InitialState, representation: str
) -> AnyState | ConvergenceError:
    """A refusal is remembered too, since it may have taken long."""
    try:
        return exact_state(hamiltonian, time, state, representation=representation)
    except ConvergenceError as error:
        return ConvergenceError(error.reason, str(error))  # Without the frames and their tensors.


def forget_states() -> None:
    """Free the states that are remembered."""
    _predict.cache_clear()
    _exact_state.cache_clear()
