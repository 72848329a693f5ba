"""A point's noiseless values. One that cannot be found is left empty, with the reason."""

import math
import warnings
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from lcusim.errors import InputError
from lcusim.exact import MatrixProductState, expectation
from lcusim.exact.distances import sum_distance, trace_distance
from lcusim.exact.mps.limits import LEAST_TOLERANCE, TOLERANCE, reason_for
from lcusim.exact.states import AnyState, as_vectors
from lcusim.hamiltonians.observables import Observable
from lcusim.methods.counts import Facts, plain
from lcusim.methods.interface import CircuitMethod
from lcusim.methods.problem import Problem, study_representation

_RESOLVED = 1e-2  # A state error is given only if it is known to this share.
_FINE = 1e-3  # Short of this share, the states are computed again, to a tenth of it.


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


@lru_cache(maxsize=1)
def _truncated_states(target: tuple[tuple[float, Problem], ...]) -> tuple[_States, float]:
    """The states, accurate enough to tell them from the exact one, and the distance between."""
    states = _attempt(target, TOLERANCE)
    if states.exact is None:
        return states, math.nan
    distance, tolerance = states.distance(), TOLERANCE
    while states.error > _FINE * distance and tolerance > LEAST_TOLERANCE:
        wanted = min(tolerance, _FINE * distance) / 10
        tolerance = max(10.0 ** math.floor(math.log10(max(wanted, 1e-99))), LEAST_TOLERANCE)
        # In the general protocol P₊ has no tolerance of its own to meet, and the state is the same.
        finer = _attempt(tuple((w, replace(it, protocol="general")) for w, it in target), tolerance)
        if finer.exact is None:
            break
        states = finer._replace(notes=states.notes)
        distance = states.distance()
    if states.error <= _RESOLVED * distance or len(target) > 1:
        return states, distance
    note = f"The noiseless state error is below {distance + states.error:.1e}, and not resolved."
    return states._replace(notes=(*states.notes, note)), math.nan


def _attempt(target: tuple[tuple[float, Problem], ...], tolerance: float) -> _States:
    """Stops at the first state that does not converge. The exact one is the hardest, so last."""
    weights, states, notes = tuple(weight for weight, _ in target), [], []
    for _, problem in target:
        prediction = replace(problem, tolerance=tolerance).predict()
        notes += [prediction.note] if prediction.note else []
        if not isinstance(prediction.state, MatrixProductState):
            return _States(weights, [], notes=tuple(notes))
        states.append(prediction.state)
    try:
        exact = replace(target[0][1], tolerance=tolerance).exact_state()
    except InputError as error:
        return _States(weights, states, notes=(*notes, reason_for("Exact evolution", error)))
    return _States(weights, states, exact, tuple(notes))
