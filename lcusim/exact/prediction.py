"""Exact, noiseless probabilities of a linear combination, beside the paper's bounds."""

import math
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import cirq
import numpy as np
from numpy.typing import ArrayLike

from lcusim.errors import InputError, check_choice, check_integer, check_real
from lcusim.exact.branches import Branches, check_size
from lcusim.exact.delta import branch_distance, combination_distance
from lcusim.exact.mps.branches import TruncatedBranches
from lcusim.exact.mps.evolution import Evolution
from lcusim.exact.mps.limits import TOLERANCE
from lcusim.exact.mps.refinement import refined
from lcusim.exact.mps.state import MatrixProductState
from lcusim.exact.representation import mps_budget, refusing
from lcusim.exact.segments import Outcomes, run_segments
from lcusim.exact.states import AnyState, State, normalised, squared_norm, state_vector
from lcusim.exact.step import NO_COHERENCE, Step, Weights
from lcusim.formulas import (
    LinearCombination,
    MultiProductFormula,
    addition_bound,
    subtraction_bound,
)
from lcusim.formulas.combination import Unitary
from lcusim.formulas.commutators import CommutatorBounds
from lcusim.formulas.multiproduct import check_formula
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian
from lcusim.hamiltonians.states import spelled_out
from lcusim.wording import figure, plural, sheet

PROTOCOLS = ("nested", "general")

_CANCELLED = 1e-29  # A success probability below this is rounding error.
_ROUNDING = 1e-24  # A P₊ below this may be, and is held to its bound.
_QUICK_QUBITS, _QUICK_BRANCHES = 6, 12  # Up to here, `repr` computes Δ.


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a noiseless device would show. A quantity with no meaning in the protocol is NaN.

    A run of several segments ends at its first failure, and the bounds are for the whole run.
    Δ and the bounds that rest on it are computed when first read.

    Attributes:
        p_plus: The probability that an addition fails.
        p_minus: The probability that the additions succeed and the subtraction fails. In the
            general protocol, that of any failure.
        p_success: The probability that every flag reads zero.
        p_minus_dephased: P₋ at Δ = 0 if the subtraction flag lost its phase: 2κ/(κ+1)² for one
            segment. In the general protocol, if all flags did.
        kappa: κ = Σ₊/Σ₋, infinite when nothing is subtracted.
        flag_coherence: ⟨X⟩ + i⟨Y⟩ of the last subtraction flag before V_κ†, jointly with success
            of all that came before.
        state: The normalised state on success, global phase included. It is a NumPy vector, or for
            a wide system a `MatrixProductState`.
        uncertainty: For each rate by its name, a bound on the error that truncation has left in
            it. Empty for a state vector, which is not truncated.
        note: Why a rate is NaN, if truncation could not resolve it.
    """

    p_plus: float
    p_minus: float
    p_success: float
    p_minus_dephased: float
    kappa: float
    flag_coherence: complex
    state: AnyState = field(repr=False)
    _branches: int = field(repr=False)
    _segments: int = field(repr=False)
    _protocol: str = field(repr=False)
    _find_distance: Callable[[], tuple[float, str]] = field(repr=False)
    uncertainty: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    note: str = field(default="", kw_only=True)
    _flag_reached: float = field(default=math.nan, kw_only=True)

    def __repr__(self) -> str:
        is_truncated = isinstance(self.state, MatrixProductState)
        qubits = self.state.num_qubits if is_truncated else len(self.state).bit_length() - 1
        is_quick = qubits <= _QUICK_QUBITS and self._branches <= _QUICK_BRANCHES
        has_delta = is_quick or self._branches == 1 or "_distance" in vars(self)
        rows = {}
        for name, side in ("p_plus", "<="), ("p_minus", "<="), ("p_success", ">="):
            needs_delta = (name, self._protocol) != ("p_minus", "nested")
            if not (value := figure(getattr(self, name))) or self._protocol not in PROTOCOLS:
                rows[name] = value
            elif needs_delta and not has_delta:
                rows[name] = f"{value:<10}  bound needs delta"
            else:
                rows[name] = f"{value:<10}  bound {side} {figure(getattr(self, f'{name}_bound'))}"
        rows["kappa"] = figure(self.kappa)
        rows["delta"] = "computed when .delta or a bound is first read"
        if has_delta:
            rows["delta"] = f"{figure(self.delta):<10}  {self.delta_kind}"
        if is_truncated:
            rows["discarded_weight"] = (
                f"{figure(self.discarded_weight):<10}  bond {self.state.bond}"
            )
        rows["note"] = self.note
        protocol = f", {self._protocol} protocol" if self._protocol in PROTOCOLS else ""
        size = f"{plural(qubits, 'qubit')}, {plural(self._segments, 'segment')}"
        return sheet(f"Prediction for {size}{protocol}", rows)

    @property
    def discarded_weight(self) -> float:
        """The squared norms of all that truncation dropped, summed. Zero for a state vector."""
        return float(getattr(self.state, "discarded_weight", 0.0))

    @property
    def delta(self) -> float:
        """Δ = max ‖U_q − U_q′‖ within one segment, as closely as `delta_kind` says."""
        return self._distance[0]

    @property
    def delta_kind(self) -> str:
        """What `delta` is, and with it the bounds that rest on it.

        "exact" up to 8 qubits; an "estimate" from below, by Lanczos iteration, up to about 20; a
        "local estimate" from patches of a larger lattice; and otherwise an "upper bound". Where
        rounding hides an estimate, it becomes an "estimated upper bound".
        """
        return self._distance[1]

    @property
    def p_plus_bound(self) -> float:
        """kΔ²/4 for each segment (Theorem 3)."""
        return self._segments * self._addition if self._protocol == "nested" else math.nan

    @property
    def p_minus_bound(self) -> float:
        """4κ/(κ+1)² for one segment (Theorem 3), plus kΔ²/4 in the general protocol."""
        if self._protocol == "nested":
            return _ever(subtraction_bound(self.kappa), self._segments)
        return _ever(self._failure, self._segments)

    @property
    def p_success_bound(self) -> float:
        """A lower bound: for one segment, 1 less both bounds on failure."""
        return (1 - self._failure) ** self._segments

    @cached_property
    def _distance(self) -> tuple[float, str]:
        return self._find_distance()

    @property
    def _addition(self) -> float:
        return addition_bound(self._branches - 1, self.delta)

    @property
    def _failure(self) -> float:
        if self._protocol not in PROTOCOLS:
            return math.nan
        return min(1.0, self._addition + subtraction_bound(self.kappa))


def predict(
    hamiltonian: Hamiltonian,
    formula: MultiProductFormula,
    time: float,
    initial_state: State = None,
    *,
    segments: int = 1,
    protocol: str = "nested",
    amplify: bool = False,
    representation: str = "auto",
    tolerance: float = TOLERANCE,
    max_bond: int | None = None,
) -> Prediction:
    """The noiseless outcome probabilities and final state of a multi-product formula.

    Args:
        hamiltonian: H, or anything that `load_hamiltonian` takes.
        formula: The combination M = Σ C_q U_q.
        time: The total time. It may be zero or negative.
        initial_state: One of `0 1 + -` per qubit, a Cirq circuit, a vector or a
            `MatrixProductState`; zeros by default. For a molecule it can be `"hartree_fock"`.
        segments: Run the formula this many times, for `time / segments` each, and post-select all.
        protocol: "nested" for Theorem 3's circuit, or "general" for Theorem 13's with the optimal
            A and B. They succeed equally often.
        amplify: Pad Σ|C_q| to 2 and apply one round of oblivious amplitude amplification, which
            turns M/2 into (3M − MM†M)/2.
        representation: "vector", "mps" for a matrix product state, or "auto", which takes a
            vector whenever the memory has room for one.
        tolerance: For a matrix product state, the largest relative error of each rate, and the
            largest distance of the state from the true one.
        max_bond: The largest bond dimension. Without one it is 256, and a calculation that would
            take more than about 20 seconds is given up.

    Returns:
        The rates, their bounds and the state. If the state converges but a rate of failure is too
        small to resolve, that rate is NaN, with a `note` and a `RuntimeWarning`.

    Raises:
        InputError: If an argument cannot be used, or cannot be held as a matrix product state.
        ConvergenceError: If the tolerance cannot be met. It is a kind of `InputError`.
    """
    check_choice("protocol", protocol, PROTOCOLS)
    formula = check_formula(formula, amplify=amplify)
    hamiltonian = load_hamiltonian(hamiltonian)
    segments = check_integer("segments", segments, minimum=1)
    duration, size = check_real("time", time) / segments, hamiltonian.num_qubits
    report = reporter(hamiltonian, formula, time, segments, protocol, amplify)
    initial_state = spelled_out(initial_state, hamiltonian)
    budget = mps_budget(size, initial_state, representation, tolerance, max_bond)
    if budget is None:
        state = state_vector(initial_state, size)
        branches = Branches(hamiltonian, formula, duration, segments=segments)
        return report(run_segments(branches, state, segments, amplify))

    def attempt(accuracy: float) -> Prediction:
        each = accuracy / (segments * (4 if amplify else 1))
        truncated = TruncatedBranches(evolution, formula, duration, each, delta)
        return report(run_segments(truncated, evolution.start(accuracy / 10), segments, amplify))

    check_size(formula, segments)
    with refusing("The prediction", tolerance):
        evolution, delta = Evolution(hamiltonian, initial_state, budget), 2.0
        evolution.foresee(formula.product, segments * sum(formula.steps) * (3 if amplify else 1))
        if segments > 1 or not isinstance(initial_state, str | None):  # It may inherit an error.
            delta = CommutatorBounds(hamiltonian).distance(formula.product, formula.steps, duration)
        prediction = refined(attempt, tolerance, getattr(initial_state, "error", 0.0))
    if prediction.note:
        warnings.warn(prediction.note, RuntimeWarning, stacklevel=2)
    return prediction


def reporter(
    hamiltonian: Hamiltonian,
    formula: MultiProductFormula,
    time: float,
    segments: int,
    protocol: str,
    amplify: bool,
) -> Callable[[Outcomes], Prediction]:
    """The function that words a run's outcomes in its protocol, and adds the bounds."""
    weights = formula.coefficients
    distance = partial(branch_distance, hamiltonian, formula, time / segments)

    def report(outcomes: Outcomes) -> Prediction:
        nested = _nested(weights, segments, distance, outcomes)
        if nested.p_plus < _ROUNDING and (nested.p_plus or nested.uncertainty.get("p_plus")):
            nested = replace(nested, p_plus=min(nested.p_plus, nested.p_plus_bound))
            if nested.uncertainty and not nested.p_plus_bound:
                nested = replace(nested, uncertainty={**nested.uncertainty, "p_plus": 0.0})
        if not amplify:
            return nested if protocol == "nested" else _general(nested, weights)
        return replace(
            _general(nested, weights),
            p_minus=math.nan,
            p_minus_dephased=math.nan,
            uncertainty={k: v for k, v in nested.uncertainty.items() if k == "p_success"},
            _protocol="other",
        )

    return report


def predict_combination(
    combination: LinearCombination,
    initial_state: State = None,
    *,
    protocol: str = "nested",
    ancilla_unitaries: Sequence[ArrayLike] | None = None,
) -> Prediction:
    """The exact outcome probabilities and final state of Σ C_q U_q for the user's own unitaries.

    If the terms cancel, so that the circuit never succeeds, the state is NaN.

    Args:
        protocol: "nested" for Theorem 3's circuit, or "general" for Theorem 13's.
        ancilla_unitaries: The A and B of the general circuit, optimal by default. The upper bounds
            on failure do not apply to others, and are NaN.
    """
    check_choice("protocol", protocol, PROTOCOLS)
    if not isinstance(combination, LinearCombination):
        raise InputError(f"combination must be a LinearCombination, not {combination!r}.")
    if ancilla_unitaries is not None and protocol != "general":
        raise InputError(
            'ancilla_unitaries are part of the general circuit: pass protocol="general".'
        )
    state = state_vector(initial_state, combination.num_qubits)
    weights = [s * abs(w) for s, w in zip(combination.signs, combination.weights, strict=True)]
    pairs = zip(combination.phases, combination.unitaries, strict=True)
    step = Step(weights, state, (phase * _applied(u, state) - state for phase, u in pairs))
    state = step.success()
    if squared_norm(state) < _CANCELLED:
        state[:] = 0
    p_minus, p_success = squared_norm(step.failure()), min(1.0, squared_norm(state))
    distance = partial(combination_distance, combination)
    outcomes = Outcomes(step.p_plus, p_minus, p_success, step.coherence(), normalised(state))
    nested = _nested(weights, 1, distance, outcomes)
    if ancilla_unitaries is None:
        return nested if protocol == "nested" else _general(nested, weights)
    factor = combination.scale(ancilla_unitaries) * sum(map(abs, weights))
    p_success *= abs(factor) ** 2
    return replace(
        _general(nested, weights),
        p_minus=max(0.0, 1 - p_success),
        p_success=p_success,
        p_minus_dephased=1 - abs(factor) ** 2 * _purity(weights),
        state=nested.state * (factor / abs(factor)),
        _protocol="other",
    )


def _nested(
    weights: Weights, segments: int, distance: Callable[[], tuple[float, str]], outcomes: Outcomes
) -> Prediction:
    p_plus, p_minus, p_success, coherence, state, *_ = outcomes
    added, subtracted = sum(w for w in weights if w > 0), -sum(w for w in weights if w < 0)
    ratio = added / subtracted if subtracted else math.inf
    kappa = float(ratio) if ratio < sys.float_info.max else math.inf
    p_minus = min(p_minus, _ever(subtraction_bound(kappa), segments))  # Rounding can cross it.
    dephased = _ever(subtraction_bound(kappa) / 2, segments)
    return Prediction(
        p_plus, p_minus, p_success, dephased, kappa, coherence, state,
        len(weights), segments, "nested", distance,
        uncertainty=outcomes.uncertainty, _flag_reached=outcomes.flag_reached,
    )  # fmt: skip


def _general(nested: Prediction, weights: Weights) -> Prediction:
    """The optimal general circuit has the same success block, and one kind of failure."""
    uncertainty = dict(nested.uncertainty)
    if uncertainty:
        uncertainty["p_minus"] += uncertainty.pop("p_plus")
    return replace(
        nested,
        p_plus=math.nan,
        p_minus=nested.p_plus + nested.p_minus,
        p_minus_dephased=_ever(1 - _purity(weights), nested._segments),
        flag_coherence=NO_COHERENCE,
        uncertainty=uncertainty,
        _protocol="general",
    )


def _purity(weights: Weights) -> float:
    """How often the optimal general circuit succeeds once its register has lost all phase."""
    one_norm = sum(map(abs, weights))
    return float(sum((weight / one_norm) ** 2 for weight in weights))


def _ever(chance: float, tries: int) -> float:
    """1 − (1 − chance)^tries, without cancellation."""
    return -math.expm1(tries * math.log1p(-chance)) if tries > 1 and chance < 1 else chance


def _applied(unitary: Unitary, state: np.ndarray) -> np.ndarray:
    if isinstance(unitary, np.ndarray):
        return unitary @ state
    line = cirq.LineQubit.range(len(state).bit_length() - 1)
    return unitary.final_state_vector(
        initial_state=state.copy(), qubit_order=line, dtype=np.complex128
    )
