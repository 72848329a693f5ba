"""A point's noiseless values. One that cannot be found is left empty, with the reason."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from lcusim.errors import InputError
from lcusim.exact import ConvergenceError, MatrixProductState, exact_state, expectation
from lcusim.exact.distances import sum_distance, trace_distance
from lcusim.exact.mps.limits import LEAST_TOLERANCE, reason_for, work_limit
from lcusim.exact.states import AnyState, as_vectors
from lcusim.hamiltonians.observables import Observable
from lcusim.methods.counts import Facts, plain
from lcusim.methods.interface import CircuitMethod
from lcusim.methods.problem import Problem, study_representation

_Target = tuple[tuple[float, Problem], ...]

_RESOLVED = 1e-2  # A state error is given only if it is known to this share.
_REFINEMENTS = (_RESOLVED, 12.0), (3e-4, 3.0)
"""Shares of the state error to which the states should be known, and the work that each is worth.
The second serves the error of an observable, which is usually far smaller than that of the state.
"""


class _States(NamedTuple):
    """The states of a method's targets with their weights, and e^(−iHt)ψ. Either may be missing."""

    weights: tuple[float, ...]
    noiseless: list[AnyState]
    exact: AnyState = None
    notes: tuple[str, ...] = ()

    @property
    def error(self) -> float:
        """The errors of the matrix product states, each weighted as it enters the results."""
        pairs = *zip(self.weights, self.noiseless, strict=False), (1.0, self.exact)
        return sum(abs(w) * it.error for w, it in pairs if isinstance(it, MatrixProductState))

    def distance(self) -> float:
        *noiseless, exact = as_vectors([*self.noiseless, self.exact])
        if len(noiseless) == 1:
            return trace_distance(noiseless[0], exact)
        return sum_distance(self.weights, noiseless, exact)


def noiseless_facts(method: CircuitMethod, asked: Problem, observable: Observable) -> Facts:
    """The method's own noiseless values, the observable's, and the state's error."""
    representation = study_representation(asked.hamiltonian)
    asked = replace(asked, representation=representation)
    target = tuple(method.target(asked))
    facts = method.noiseless(target[0][1])
    if representation == "mps":
        states, distance = _truncated_states(target)
        facts |= _truncation_facts(states, observable)
    else:
        weights, vectors = zip(*((w, it.predict().state) for w, it in target), strict=True)
        states = _States(weights, list(vectors), asked.exact_state())
        distance = states.distance() if len(target) == 1 else math.nan
    if states.exact is not None:
        facts |= plain(expectation_exact=expectation(observable, states.exact))
    if states.noiseless:
        pairs = zip(states.weights, states.noiseless, strict=True)
        facts |= plain(
            expectation_noiseless=sum(w * expectation(observable, it) for w, it in pairs)
        )
    if len(target) == 1:  # A weighted sum of means has no state.
        facts |= plain(state_error_noiseless=distance)
    return facts


def _truncation_facts(states: _States, observable: Observable) -> Facts:
    facts: Facts = {}
    if found := [it for it in (*states.noiseless, states.exact) if it is not None]:
        facts = plain(
            discarded_weight_noiseless=max(it.discarded_weight for it in found),
            expectation_uncertainty=2 * states.error * sum(abs(c) for _, c in observable.terms),
        )
    if note := " ".join(states.notes):
        warnings.warn(f"{note} Such columns stay empty. The counts do not need them.", stacklevel=1)
        facts["noiseless_note"] = note
    return facts


@lru_cache(maxsize=4)
def _truncated_states(target: _Target) -> tuple[_States, float]:
    """The states, accurate enough to tell them from the exact one, and the distance between."""
    states = _first_states(target)
    if states.exact is None:
        return states, math.nan
    distance, tolerance = states.distance(), math.inf
    with suppress(ConvergenceError):
        for share, work in _REFINEMENTS:
            while states.error > share * distance and tolerance > LEAST_TOLERANCE:
                wanted = share * distance / (1 + sum(map(abs, states.weights)))
                tolerance = max(min(wanted, tolerance) / 2, LEAST_TOLERANCE)
                with work_limit(work):
                    states = _finer_states(target, states, tolerance)
                distance = states.distance()
    if states.error <= _RESOLVED * distance or len(target) > 1:
        return states, distance
    note = f"The noiseless state error is below {distance + states.error:.1e}, and not resolved."
    return states._replace(notes=(*states.notes, note)), math.nan


def _first_states(target: _Target) -> _States:
    """Stops at the first state that does not converge. The exact one is the hardest, so last."""
    weights, states, notes = tuple(weight for weight, _ in target), [], []
    for _, problem in target:
        prediction = problem.predict()
        notes += [prediction.note] if prediction.note else []
        if not isinstance(prediction.state, MatrixProductState):
            return _States(weights, [], notes=tuple(notes))
        states.append(prediction.state)
    try:
        exact = target[0][1].exact_state()
    except InputError as error:
        return _States(weights, states, notes=(*notes, reason_for("Exact evolution", error)))
    return _States(weights, states, exact, tuple(notes))


def _finer_states(target: _Target, states: _States, tolerance: float) -> _States:
    """Those of `states` that miss `tolerance`, computed again."""
    exact, first = states.exact, target[0][1]
    if exact.error > tolerance:
        problem = first.hamiltonian, first.time, first.initial_state
        exact = exact_state(*problem, representation="mps", tolerance=tolerance)
    noiseless = [
        it.finer_state(tolerance) if state.error > tolerance else state
        for (_, it), state in zip(target, states.noiseless, strict=True)
    ]
    return states._replace(noiseless=noiseless, exact=exact)
