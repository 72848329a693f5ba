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

_Distance = Callable[[float], tuple[float, str]]
"""Gives Δ and its kind, from a distance that two branches are known to reach."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """The outcome probabilities and the final state that a noiseless device would give.

    `predict` and `predict_combination` return one. The circuit adds up the branches with positive
    weights, adds up those with negative weights, and subtracts the second sum from the first. Each
    addition, and the subtraction, has an ancilla qubit called a flag, which reads 1 if it failed.

    A run of several segments counts as ending at its first failure, and the bounds are for the
    whole run. A quantity that has no meaning in the chosen protocol is NaN. `delta` and the bounds
    that depend on it are computed when they are first read, which can be slow on a large system.

    Attributes:
        p_plus: P₊, the probability that an addition fails.
        p_minus: P₋, the probability that the additions succeed and the subtraction fails. In the
            general protocol it is the probability of any failure.
        p_success: The probability that every flag reads 0.
        p_minus_dephased: What P₋ would be for equal branches if the subtraction flag lost its
            phase, which is 2κ/(κ+1)² for one segment. A measured P₋ near this value is a sign of
            noise. In the general protocol, all flags are taken to lose their phase.
        kappa: κ, the sum of the positive weights over the sum of the negative ones' magnitudes. It
            is infinite when nothing is subtracted.
        flag_coherence: ⟨X⟩ + i⟨Y⟩ of the last subtraction flag, just before the rotation V_κ† that
            precedes its measurement. Shots in which an earlier flag failed count as zero.
        state: The normalised state after success, with its global phase. It is a NumPy vector with
            qubit 0 as the most significant bit, or a `MatrixProductState`.
        uncertainty: For each probability by its name, a bound on the error that truncating a matrix
            product state has left in it. It is empty for a state vector.
        note: The reason why a probability is NaN, if truncation could not resolve it.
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
    _find_distance: _Distance = field(repr=False)
    uncertainty: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    note: str = field(default="", kw_only=True)
    _flag_reached: float = field(default=math.nan, kw_only=True)
    _separation: float = field(default=0.0, kw_only=True)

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
        """The total squared norm that truncation dropped from the state, or 0 for a vector."""
        return float(getattr(self.state, "discarded_weight", 0.0))

    @property
    def delta(self) -> float:
        """Δ, the largest operator norm ‖U_q − U_q′‖ between two branches of one segment.

        `delta_kind` says whether it is exact, an estimate or a bound.
        """
        return self._distance[0]

    @property
    def delta_kind(self) -> str:
        """How `delta` was found. The bounds that depend on Δ are only as certain as it is.

        - `"exact"` is right to rounding. Systems of up to 8 qubits get this.
        - `"estimate"` comes from Lanczos iteration and errs low. It reaches about 20 qubits.
        - `"local estimate"` is added up over patches that cover a larger lattice, and errs high.
        - `"estimated upper bound"` replaces an estimate that is lost in rounding error.
        - `"upper bound"` is proved, but may be far too large. It also replaces an estimate that
          the branches' own states contradict.
        """
        return self._distance[1]

    @property
    def p_plus_bound(self) -> float:
        """Theorem 3's upper bound on `p_plus`, which is r·kΔ²/4 for r segments of k + 1 branches.

        It can exceed 1. It is NaN in the general protocol and with amplification.
        """
        return self._segments * self._addition if self._protocol == "nested" else math.nan

    @property
    def p_minus_bound(self) -> float:
        """Theorem 3's upper bound on `p_minus`.

        For one segment it is b = 4κ/(κ+1)², and for r segments 1 − (1 − b)^r. In the general
        protocol b also includes kΔ²/4. It is NaN with amplification, and with ancilla unitaries of
        your own.
        """
        if self._protocol == "nested":
            return _ever(subtraction_bound(self.kappa), self._segments)
        return _ever(self._failure, self._segments)

    @property
    def p_success_bound(self) -> float:
        """A lower bound on `p_success`, which is (1 − kΔ²/4 − 4κ/(κ+1)²)^r for r segments.

        It is 0 if the bracket is negative. It is NaN with amplification, and with ancilla unitaries
        of your own.
        """
        return (1 - self._failure) ** self._segments

    @cached_property
    def _distance(self) -> tuple[float, str]:
        seen = self._separation
        if self.p_plus >= _ROUNDING:  # The least Δ for which Theorem 3 allows this P₊.
            seen = max(seen, 2 * math.sqrt(self.p_plus / (self._segments * (self._branches - 1))))
        return self._find_distance(seen if seen**2 >= _ROUNDING else 0.0)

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
    """Compute how often a formula's circuit succeeds without noise, and the state that it leaves.

    No circuit is built and nothing is sampled. The branches U_q of the formula M = Σ C_q U_q are
    applied to the state ψ directly. One segment succeeds with probability ‖Mψ‖²/(Σ|C_q|)², and then
    leaves Mψ, normalised.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
        formula: The multi-product formula M.
        time: The total evolution time t. It may be zero or negative.
        initial_state: ψ. It can be text with one of `0 1 + -` for each qubit, a unitary Cirq
            circuit that prepares it, a NumPy vector of norm 1, or a `MatrixProductState`. For a
            molecule it can be `"hartree_fock"`. By default all qubits are 0.
        segments: Apply the formula this many times, for `time / segments` each. The run succeeds
            only if every segment does.
        protocol: `"nested"` is Theorem 3's circuit, which adds the branches one by one and then
            subtracts. `"general"` is Theorem 13's, which prepares all the weights in one register
            and has only one kind of failure. They succeed equally often.
        amplify: Pad Σ|C_q| to 2 and add one round of oblivious amplitude amplification, which turns
            M/2 into (3M − MM†M)/2. This needs Σ|C_q| ≤ 2. Of the three probabilities, only that of
            success then has a meaning.
        representation: How states are held: `"vector"`, `"mps"` for a matrix product state, or
            `"auto"`. That keeps the form of a vector or matrix product state that you pass.
            Otherwise it takes a vector up to 24 qubits, and beyond that if the memory has room.
        tolerance: For a matrix product state, the largest relative error of each probability, and
            the largest distance of the state from the true one. It lies from 10⁻¹¹ to 0.1.
        max_bond: The largest bond dimension of a matrix product state. By default it is 256, and a
            calculation that would take more than about 20 seconds is given up. Setting it lifts
            that limit on work.

    Returns:
        The probabilities, the paper's bounds on them, and the final state. If a matrix product
        state converges but a probability of failure is too small to resolve, that probability is
        NaN, `note` says why, and there is a `RuntimeWarning`.

    Raises:
        InputError: If an argument cannot be used, or the problem is too large or cannot be held in
            the chosen representation.
        ConvergenceError: If a matrix product state cannot meet the tolerance. It is a kind of
            `InputError`.

    Examples:
        >>> import lcusim
        >>> formula = lcusim.MultiProductFormula(steps=(1, 4))
        >>> exact = lcusim.predict("ising:n=4", formula, time=0.5, initial_state="0110")
        >>> print(f"{exact.p_minus:.2f} fail, {exact.p_success:.2f} succeed")
        0.22 fail, 0.78 succeed
        >>> exact.p_minus <= exact.p_minus_bound
        True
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
    """Compute the noiseless outcomes of a linear combination of your own unitaries.

    This does for V = Σ C_q U_q what `predict` does for a formula, always on a state vector. By
    default the circuit succeeds with probability ‖Vψ‖²/(Σ|C_q|)².

    Args:
        combination: The weights and unitaries of V.
        initial_state: ψ, in any form that `predict` takes except `"hartree_fock"`. By default all
            qubits are 0.
        protocol: `"nested"` for Theorem 3's circuit, or `"general"` for Theorem 13's.
        ancilla_unitaries: The matrices (A, B) that the general circuit applies to its ancillas,
            such as `LinearCombination.ancilla_unitaries` builds. By default they are the optimal
            ones. If you give them, the paper's bounds are NaN.

    Returns:
        The probabilities, their bounds and the final state. If the terms cancel on ψ, so that the
        circuit never succeeds, the state's entries are NaN.

    Raises:
        InputError: If an argument cannot be used, the state vector does not fit in memory, or
            `ancilla_unitaries` come without `protocol="general"` or do not give these weights.

    Examples:
        >>> import cirq
        >>> import lcusim
        >>> combination = lcusim.LinearCombination([3, -1], [cirq.X, cirq.Z])
        >>> print(f"{lcusim.predict_combination(combination, '0').p_success:.3f}")
        0.625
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
    rates = step.p_plus, p_minus, p_success
    outcomes = Outcomes(*rates, step.coherence(), normalised(state), separation=step.separation())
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


def _nested(weights: Weights, segments: int, distance: _Distance, outcomes: Outcomes) -> Prediction:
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
        _separation=outcomes.separation,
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
