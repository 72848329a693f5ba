"""Exact, noiseless probabilities of a linear combination, beside the paper's bounds."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import cirq
import numpy as np
from numpy.typing import ArrayLike

from lcusim.errors import InputError, check_choice, check_integer, check_real
from lcusim.exact.branches import Branches
from lcusim.exact.delta import branch_distance, largest_distance
from lcusim.exact.layers import DENSE_QUBITS
from lcusim.exact.states import State, normalised, squared_norm, state_vector
from lcusim.exact.step import Step, Weights
from lcusim.formulas import (
    LinearCombination,
    MultiProductFormula,
    addition_bound,
    subtraction_bound,
)
from lcusim.formulas.combination import Unitary
from lcusim.formulas.multiproduct import check_formula
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian
from lcusim.machine import serial_blas
from lcusim.wording import figure, plural, sheet

PROTOCOLS = ("nested", "general")

_NO_COHERENCE = complex(math.nan, math.nan)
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
        state: The normalised state on success, global phase included.
    """

    p_plus: float
    p_minus: float
    p_success: float
    p_minus_dephased: float
    kappa: float
    flag_coherence: complex
    state: np.ndarray = field(repr=False)
    _branches: int = field(repr=False)
    _segments: int = field(repr=False)
    _protocol: str = field(repr=False)
    _find_distance: Callable[[], tuple[float, str]] = field(repr=False)

    def __repr__(self) -> str:
        qubits = len(self.state).bit_length() - 1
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
        protocol = f", {self._protocol} protocol" if self._protocol in PROTOCOLS else ""
        size = f"{plural(qubits, 'qubit')}, {plural(self._segments, 'segment')}"
        return sheet(f"Prediction for {size}{protocol}", rows)

    @property
    def delta(self) -> float:
        """Δ = max ‖U_q − U_q′‖ within one segment, or an upper bound on it."""
        return self._distance[0]

    @property
    def delta_kind(self) -> str:
        """Whether `delta` is "exact" or an "upper bound". It is never a mere estimate."""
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
) -> Prediction:
    """The exact outcome probabilities and final state of a multi-product formula.

    Args:
        time: The total time. It may be zero or negative.
        initial_state: One of `0 1 + -` per qubit, a Cirq circuit or a vector; zeros by default.
        segments: Run the formula this many times, for `time / segments` each, and post-select all.
        protocol: "nested" for Theorem 3's circuit, or "general" for Theorem 13's with the optimal
            A and B. They succeed equally often.
        amplify: Pad Σ|C_q| to 2 and apply one round of oblivious amplitude amplification, which
            turns M/2 into (3M − MM†M)/2.
    """
    check_choice("protocol", protocol, PROTOCOLS)
    formula = check_formula(formula, amplify=amplify)
    hamiltonian = load_hamiltonian(hamiltonian)
    segments = check_integer("segments", segments, minimum=1)
    duration = check_real("time", time) / segments
    state = state_vector(initial_state, hamiltonian.num_qubits)
    branches = Branches(hamiltonian, formula, duration, segments=segments)
    weights = formula.coefficients
    p_plus, p_minus, survival, coherence = 0.0, 0.0, 1.0, _NO_COHERENCE
    with serial_blas():
        for _ in range(segments):
            if amplify:
                state = _amplified(formula, branches, state)
            else:
                step = Step(weights, state, branches.changes(state))
                p_plus += survival * step.p_plus
                p_minus += survival * squared_norm(step.failure())
                coherence, state = survival * step.coherence(), step.success()
                del step  # Frees three state vectors before the next segment.
            survival *= min(1.0, squared_norm(state))
            state = normalised(state)
    distance = partial(branch_distance, hamiltonian, formula, duration)
    nested = _nested(weights, segments, distance, p_plus, p_minus, survival, coherence, state)
    if 0 < p_plus < _ROUNDING:
        nested = replace(nested, p_plus=min(p_plus, nested.p_plus_bound))
    if amplify:
        return replace(
            _general(nested, weights),
            p_minus=math.nan,
            p_minus_dephased=math.nan,
            _protocol="other",
        )
    return nested if protocol == "nested" else _general(nested, weights)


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
    distance = partial(_distance, combination)
    nested = _nested(
        weights, 1, distance, step.p_plus, p_minus, p_success, step.coherence(), normalised(state)
    )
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
    weights: Weights,
    segments: int,
    distance: Callable[[], tuple[float, str]],
    p_plus: float,
    p_minus: float,
    p_success: float,
    coherence: complex,
    state: np.ndarray,
) -> Prediction:
    added, subtracted = sum(w for w in weights if w > 0), -sum(w for w in weights if w < 0)
    ratio = added / subtracted if subtracted else math.inf
    kappa = float(ratio) if ratio < sys.float_info.max else math.inf
    p_minus = min(p_minus, _ever(subtraction_bound(kappa), segments))  # Rounding can cross it.
    dephased = _ever(subtraction_bound(kappa) / 2, segments)
    return Prediction(
        p_plus, p_minus, p_success, dephased, kappa, coherence, state,
        len(weights), segments, "nested", distance,
    )  # fmt: skip


def _general(nested: Prediction, weights: Weights) -> Prediction:
    """The optimal general circuit has the same success block, and one kind of failure."""
    return replace(
        nested,
        p_plus=math.nan,
        p_minus=nested.p_plus + nested.p_minus,
        p_minus_dephased=_ever(1 - _purity(weights), nested._segments),
        flag_coherence=_NO_COHERENCE,
        _protocol="general",
    )


def _purity(weights: Weights) -> float:
    """How often the optimal general circuit succeeds once its register has lost all phase."""
    one_norm = sum(map(abs, weights))
    return float(sum((weight / one_norm) ** 2 for weight in weights))


def _ever(chance: float, tries: int) -> float:
    """1 − (1 − chance)^tries, without cancellation."""
    return -math.expm1(tries * math.log1p(-chance)) if tries > 1 and chance < 1 else chance


def _amplified(formula: MultiProductFormula, branches: Branches, state: np.ndarray) -> np.ndarray:
    def apply(vector: np.ndarray, backward: bool = False) -> np.ndarray:
        changes = zip(
            formula.coefficients, branches.changes(vector, backward=backward), strict=True
        )
        return sum((float(weight) * change for weight, change in changes), vector)

    once = apply(state)
    return 1.5 * once - 0.5 * apply(apply(once, backward=True))


def _applied(unitary: Unitary, state: np.ndarray) -> np.ndarray:
    if isinstance(unitary, np.ndarray):
        return unitary @ state
    line = cirq.LineQubit.range(len(state).bit_length() - 1)
    return unitary.final_state_vector(
        initial_state=state.copy(), qubit_order=line, dtype=np.complex128
    )


@serial_blas()
def _distance(combination: LinearCombination) -> tuple[float, str]:
    if len(combination.weights) == 1:
        return 0.0, "exact"
    listed = all(isinstance(unitary, np.ndarray) for unitary in combination.unitaries)
    if combination.num_qubits > DENSE_QUBITS and not listed:
        return 2.0, "upper bound"
    line = cirq.LineQubit.range(combination.num_qubits)
    matrices = [
        phase * (u if isinstance(u, np.ndarray) else u.unitary(qubit_order=line))
        for phase, u in zip(combination.phases, combination.unitaries, strict=True)
    ]
    return largest_distance(matrices), "exact"
