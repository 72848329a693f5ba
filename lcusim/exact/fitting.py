"""Weights fitted to one Hamiltonian, time and state.

The usual weights cancel the first terms of the error as t/ℓ → 0. Fitted ones minimise the error
itself, and so also help at long times, where no series converges. With φ = e^(−iHt)ψ and the
branches' states ψ_q, and always with Σ C_q = 1, they minimise

    classical:  ‖Σ C_q |ψ_q⟩⟨ψ_q| − |φ⟩⟨φ|‖ in the Frobenius norm,
    lcu:        the norm of the part of Σ C_q ψ_q that is orthogonal to φ.

Where every branch is far from φ, the second may shrink by shortening the whole sum, and not by
turning it toward φ. If one branch alone is then closer than the normalised sum, it is the fit.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from lcusim.errors import InputError, check_choice, check_real
from lcusim.exact.branches import branch_states, check_size
from lcusim.exact.mps.evolution import Evolution
from lcusim.exact.mps.limits import LEAST_TOLERANCE, TOLERANCE
from lcusim.exact.mps.span import Span
from lcusim.exact.representation import mps_budget, refusing
from lcusim.exact.states import State, exact_state
from lcusim.formulas import MultiProductFormula
from lcusim.formulas.catalogue import BaseLike
from lcusim.formulas.least_squares import least_error
from lcusim.formulas.multiproduct import check_cap
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian
from lcusim.hamiltonians.states import spelled_out
from lcusim.machine import serial_blas
from lcusim.rounding import ROUNDING, first_least

CLASSICAL, COHERENT = FITS = ("classical", "lcu")

_ROUNDING = 1e-13
"""Each branch gets an error of its own of this size, so that no weight is fitted to rounding."""

_FINEST = 10 * LEAST_TOLERANCE  # What exact evolution on a long chain can still reach.

_GRID = 10**12
"""Weights are cut to twelve decimals, so that their sum and their cap survive being stored."""

_MAX_BRANCHES = 24  # Without a cap. The exact fractions grow quickly beyond.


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
    representation: str = "auto",
    tolerance: float = TOLERANCE,
    max_bond: int | None = None,
) -> MultiProductFormula:
    """Fit a formula's weights so that it comes closest to e^(−iHt)ψ for one problem.

    The default weights cancel the leading errors of short steps. Fitted weights minimise the actual
    error for this Hamiltonian, time and state, and so also help when the steps are long. Fitting
    computes the exact state classically. If your system is too large for that, fit on a smaller one
    with the same couplings, and use the formula on the large one.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
        steps: The distinct step counts of the branches. There may be up to 24, or 12 with a cap.
        time: The evolution time t.
        initial_state: ψ, in any form that `predict` takes. By default all qubits are 0.
        method: How the branches will be combined. Use `"classical"` if you will add up their
            expectation values, and `"lcu"` if a circuit will add up their states. The weights of
            one do not suit the other.
        chi: χ, half the order of Suzuki's formula in each branch.
        base: Another product formula for the branches, as in `MultiProductFormula`.
        max_one_norm: A cap on Σ|C_q|. Without one, a slightly smaller error may be bought with very
            large weights, which cost shots.
        representation: How states are held: `"vector"`, `"mps"` for matrix product states, or
            `"auto"`, which chooses as in `predict`.
        tolerance: Matrix product states are made more and more accurate, until no weight moves by
            more than this share of Σ|C_q|.
        max_bond: The largest bond dimension of a matrix product state. By default it is 256, and a
            calculation that would take more than about 20 seconds is given up. Setting it lifts
            that limit on work.

    Returns:
        A formula with the fitted `weights`, which sum to 1 and have twelve decimals. Its
        `discarded_weight` is the most that truncation dropped from any of the states.

    Raises:
        InputError: If an argument cannot be used, or the problem is too large or cannot be held in
            the chosen representation.
        ConvergenceError: If matrix product states cannot meet the tolerance. It is a kind of
            `InputError`.

    Examples:
        >>> import lcusim
        >>> fitted = lcusim.fit_formula("ising:n=3", (2, 3, 5), 2.0, "010", max_one_norm=2)
        >>> sum(fitted.weights) == 1, fitted.one_norm <= 2
        (True, True)
    """
    check_choice("method", method, FITS)
    hamiltonian, plain = load_hamiltonian(hamiltonian), MultiProductFormula(steps, chi, base=base)
    check_cap(max_one_norm, len(plain.steps))
    if len(plain.steps) > _MAX_BRANCHES:
        raise InputError(f"A fit takes at most {_MAX_BRANCHES} branches, not {len(plain.steps)}.")
    size, discarded = hamiltonian.num_qubits, 0.0
    initial_state = spelled_out(initial_state, hamiltonian)
    if budget := mps_budget(size, initial_state, representation, tolerance, max_bond):
        check_size(plain)
        with refusing("The fit", tolerance):
            evolution = Evolution(hamiltonian, initial_state, budget)
            weights, discarded = _settled_weights(
                evolution, plain, check_real("time", time), method, max_one_norm, tolerance
            )
    else:
        target = exact_state(hamiltonian, time, initial_state, representation="vector")
        states = branch_states(hamiltonian, plain, time, initial_state, representation="vector")
        weights = fitted_weights(states, target, method, max_one_norm)
    fitted = MultiProductFormula(plain.steps, base=plain.product, weights=weights)
    if discarded:
        vars(fitted)["discarded_weight"] = discarded
    return fitted


def _settled_weights(
    evolution: Evolution,
    plain: MultiProductFormula,
    time: float,
    method: str,
    max_one_norm: float | None,
    tolerance: float,
) -> tuple[tuple[Fraction, ...], float]:
    """Weights that 30 times more accurate states no longer move, and the discarded weight.

    States that are right to rounding cannot be improved, and are fitted as state vectors are.
    """
    accuracy, earlier = max(tolerance, TOLERANCE), None
    while True:
        states = [evolution.exact(time, accuracy), *evolution.branches(plain, time, accuracy)]
        span = Span(states, evolution.budget)
        target, *branches = span.coordinates
        is_finest = span.error <= _FINEST
        noise = max(_ROUNDING, span.error) if is_finest else _ROUNDING
        weights = fitted_weights(branches, target, method, max_one_norm, noise)
        values = np.array(weights, dtype=float)
        moved = math.inf if earlier is None else abs(values - earlier).max()
        if is_finest or moved <= tolerance * abs(values).sum():
            return weights, max(state.discarded_weight for state in states)
        accuracy, earlier = max(span.error / 30, _FINEST), values


@serial_blas()
def fitted_weights(
    states: Sequence[np.ndarray],
    target: np.ndarray,
    method: str,
    max_one_norm: float | None = None,
    noise: float = _ROUNDING,
) -> tuple[Fraction, ...]:
    coordinates = in_own_basis([target, *states])[1:]
    errors = coordinates[:, 1:] if method == COHERENT else density_errors(coordinates)
    vectors = np.hstack([errors.real, errors.imag, noise * np.eye(len(states))])
    short = in_own_basis(vectors).tolist()
    cap = check_cap(max_one_norm, len(states))
    weights = _on_grid(least_error([list(map(Fraction, row)) for row in short], cap))
    return _or_best_branch(weights, coordinates) if method == COHERENT else weights


def _on_grid(weights: Sequence[Fraction]) -> tuple[Fraction, ...]:
    """Cut toward zero, which never raises the 1-norm. The largest makes up the sum."""
    cut = [Fraction(math.trunc(weight * _GRID), _GRID) for weight in weights]
    cut[cut.index(max(cut))] += 1 - sum(cut)
    return tuple(cut)


def _or_best_branch(weights: tuple[Fraction, ...], coordinates: np.ndarray) -> tuple[Fraction, ...]:
    """`weights`, unless one branch is clearly closer to the target than their normalised sum."""
    total = np.array(weights, dtype=float) @ coordinates
    alone = np.linalg.norm(coordinates[:, 1:], axis=1)
    if np.linalg.norm(total[1:]) <= (alone.min() + ROUNDING) * np.linalg.norm(total):
        return weights
    best = first_least(alone.tolist())
    return tuple(Fraction(index == best) for index in range(len(weights)))


def in_own_basis(vectors: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """The rows in an orthonormal basis of their span, whose first vector is along the first row."""
    return np.asarray(np.linalg.qr(np.transpose(vectors), mode="r")).T


def density_errors(states: np.ndarray) -> np.ndarray:
    """Each |ψ_q⟩⟨ψ_q| − |φ⟩⟨φ| as a row, for states in a basis whose first vector is φ."""
    errors = states[:, :, None] * states[:, None, :].conj()
    errors[:, 0, 0] = -np.square(abs(states[:, 1:])).sum(axis=1)  # This form does not cancel.
    return errors.reshape(len(states), -1)
