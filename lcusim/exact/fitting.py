"""Weights fitted to one Hamiltonian, time and state.

The usual weights cancel the first terms of the error as t/ℓ → 0. Fitted ones minimise the error
itself, and so also help at long times, where no series converges. With φ = e^(−iHt)ψ and the
branches' states ψ_q, and always with Σ C_q = 1, they minimise

    classical:  ‖Σ C_q |ψ_q⟩⟨ψ_q| − |φ⟩⟨φ|‖ in the Frobenius norm,
    lcu:        the norm of the part of Σ C_q ψ_q that is orthogonal to φ.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from lcusim.errors import check_choice
from lcusim.exact.branches import branch_states
from lcusim.exact.states import State, exact_state
from lcusim.formulas import MultiProductFormula
from lcusim.formulas.catalogue import BaseLike
from lcusim.formulas.least_squares import least_error
from lcusim.formulas.multiproduct import check_cap
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian
from lcusim.machine import serial_blas

CLASSICAL, COHERENT = FITS = ("classical", "lcu")

_ROUNDING = 1e-13
"""Each branch gets an error of its own of this size, so that no weight is fitted to rounding."""


def fit_formula(
    hamiltonian: Hamiltonian | str,
    steps: Iterable[int],
    time: float,
    initial_state: State = None,
    *,
    method: str = "classical",
    chi: int = 1,
    base: BaseLike | None = None,
    max_one_norm: float | None = None,
) -> MultiProductFormula:
    """The combination of these branches that comes closest to e^(−iHt)ψ.

    Fitting computes that state classically. For a system too large for that, fit on a smaller one
    with the same couplings, and use the formula on the large one.

    Args:
        method: "classical" fits the sum of the branches' density matrices, and "lcu" the coherent
            sum of their states. The weights of one do not suit the other.
        chi: As in `MultiProductFormula`, like `steps` and `base`.
        max_one_norm: A cap on Σ|C_q|. Without one, a slightly smaller error may take huge weights.

    Returns:
        A formula with the fitted `weights`.
    """
    check_choice("method", method, FITS)
    hamiltonian, plain = load_hamiltonian(hamiltonian), MultiProductFormula(steps, chi, base=base)
    check_cap(max_one_norm, len(plain.steps))
    target = exact_state(hamiltonian, time, initial_state)
    states = branch_states(hamiltonian, plain, time, initial_state)
    weights = fitted_weights(states, target, method, max_one_norm)
    return MultiProductFormula(plain.steps, base=plain.product, weights=weights)


@serial_blas()
def fitted_weights(
    states: Sequence[np.ndarray], target: np.ndarray, method: str, max_one_norm: float | None = None
) -> tuple[Fraction, ...]:
    coordinates = _coordinates(np.array([target, *states]))[1:]
    if method == COHERENT:
        errors = coordinates[:, 1:]
    else:
        densities = coordinates[:, :, None] * coordinates[:, None, :].conj()
        densities[:, 0, 0] = -np.square(abs(coordinates[:, 1:])).sum(axis=1)  # Less the target's.
        errors = densities.reshape(len(states), -1)
    vectors = np.hstack([errors.real, errors.imag, _ROUNDING * np.eye(len(states))])
    short = _coordinates(vectors).tolist()
    cap = check_cap(max_one_norm, len(states))
    return least_error([list(map(Fraction, row)) for row in short], cap)


def _coordinates(vectors: np.ndarray) -> np.ndarray:
    """The rows in an orthonormal basis of their span, whose first vector is along the first row."""
    return np.asarray(np.linalg.qr(vectors.T, mode="r")).T
