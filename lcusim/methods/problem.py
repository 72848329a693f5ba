"""One formula applied to one state: what it should give, and its circuit."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import cirq
import numpy as np

from lcusim.compiler import Program, compile_program, minimum_qubits
from lcusim.devices import Device
from lcusim.exact import Prediction, exact_state, predict
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import Hamiltonian

MAX_PREDICTED_QUBITS = 24  # Larger systems can run on hardware, without their noiseless values.
QUICK_WIDTH = 10  # An exact noisy simulation costs 4^n, and takes about a second at this width.


@dataclass(frozen=True)
class Problem:
    """The arguments that `predict` and `compile_program` share. Equal problems share their work."""

    hamiltonian: Hamiltonian
    formula: MultiProductFormula
    time: float
    initial_state: str | cirq.FrozenCircuit | None = None
    segments: int = 1
    protocol: str = "nested"
    amplify: bool = False

    def branch(self, steps: int) -> Self:
        """The plain product formula with this many steps."""
        return replace(self, formula=MultiProductFormula([steps], base=self.formula.product))

    def predict(self) -> Prediction:
        return _predict(self)

    def exact_state(self) -> np.ndarray:
        """e^(−iHt)ψ, which the formula approximates."""
        return _exact_state(self.hamiltonian, self.time, self.initial_state)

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


@lru_cache(maxsize=4)
def _predict(it: Problem) -> Prediction:
    return predict(it.hamiltonian, it.formula, it.time, it.initial_state, **it._options)


_exact_state = lru_cache(maxsize=2)(exact_state)


def forget_states() -> None:
    """Free the state vectors that are remembered."""
    _predict.cache_clear()
    _exact_state.cache_clear()
