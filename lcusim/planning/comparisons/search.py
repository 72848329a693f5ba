"""The search for the formulas that suit a method best, by any score of their error and costs.

For Trotter it tries every order of the terms, base and step count, until a longer formula cannot
win. For a combination it screens a spread of step counts in every family, with each kind of
weights, and walks downhill from the most promising. No search depends on an earlier one.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import cirq
import numpy as np

from lcusim.errors import InputError, check_real
from lcusim.exact.distances import LEAST_ERROR
from lcusim.exact.fitting import fitted_weights
from lcusim.formulas import BASES, MultiProductFormula
from lcusim.formulas.catalogue import as_base
from lcusim.hamiltonians import InitialState, load_hamiltonian, preparation
from lcusim.hamiltonians.states import spelled_out
from lcusim.machine import serial_blas
from lcusim.methods import BASELINE, Problem
from lcusim.planning.comparisons.counts import COUNTS, MAX_CYCLES, neighbours, seeds
from lcusim.planning.comparisons.families import Family
from lcusim.planning.comparisons.gates import GateModel, Gates
from lcusim.planning.comparisons.orders import promising_orders, reordered
from lcusim.planning.comparisons.rivals import RIVALS, Part, Rival
from lcusim.planning.comparisons.weights import cancelled_terms, least_errors
from lcusim.rounding import coarse

MAX_OVERHEAD = 16
"""No formula may need more than this many times Trotter's shots."""

_CAPS = (1.01, 1.03, 1.06, 1.1, 1.2, 1.4, 1.7, 2.0, 2.8, 4.0)
_REACH = 2  # A combination's longest branch may be this many times Trotter's best circuit.
_WALKS, _CHECKS = 16, 12  # Starts of walks, and exact checks before a screen is given up.
_FIT_FLOOR, _SERIES_FLOOR = 1e-13, 1e-100


class Figures(NamedTuple):
    """What a score may depend on, for one formula or for an array of them.

    Circuit c has g_c two-qubit gates, and as a `Part` the spread f_c and the bias b_c.

    Attributes:
        error: The trace distance from e^(−iHt)ψ, without noise.
        overhead: (Σ |f_c|)², the shots that give the variance of one shot of Trotter.
        total: (Σ |f_c| √g_c)², the gates that do so, with the shots shared in the best way.
        deepest: The largest g_c.
        exposure: |Σ b_c g_c|, to which the error from weak noise is about proportional.
    """

    error: Any
    overhead: Any
    total: Any
    deepest: Any
    exposure: Any

    @classmethod
    def of(cls, error: Any, parts: Sequence[Part], gates: Sequence[Any]) -> "Figures":
        g = np.array(gates)
        f, b = np.abs([it.spread for it in parts]), np.array([it.bias for it in parts])
        total, exposure = (f * np.sqrt(g)).sum(axis=0) ** 2, abs((b * g).sum(axis=0))
        return cls(error, f.sum(axis=0) ** 2, total, g.max(axis=0), exposure)

    @classmethod
    def plain(cls, error: float, gates: float) -> "Figures":
        return cls(error, 1.0, gates, gates, gates)


Score = Callable[[Figures], Any]
"""Less is better, and infinity rules a formula out. It may not fall as the error or gates grow."""


class Candidate(NamedTuple):
    family: Family
    steps: tuple[int, ...]
    fit: str | None = None
    cap: float | None = None

    def problem(self) -> Problem:
        """With the weights solved exactly."""
        family = self.family
        if self.fit:
            states = [family.state(count) for count in self.steps]
            weights = fitted_weights(states, family.target, self.fit, self.cap)
            formula = MultiProductFormula(self.steps, base=family.base, weights=weights)
        else:
            formula = MultiProductFormula(self.steps, base=family.base, max_one_norm=self.cap)
        return replace(family.asked, formula=formula.pruned(), segments=family.segments)

    def columns(self) -> dict[str, Any]:
        """The columns from which the formula can be built again."""
        formula = self.problem().formula
        weighting = "fitted" if self.fit else "capped" if self.cap else "extrapolating"
        return {
            "chi": formula.chi,
            "steps": str(formula.steps),
            "segments": self.family.segments,
            "base": formula.product.name,
            "weighting": weighting if formula.steps[1:] else None,
            "weights": str(tuple(map(float, formula.coefficients))),
            "term_order": str(self.family.order),
        }


class _Scored(NamedTuple):
    score: float
    candidate: Candidate


class _Screen(NamedTuple):
    """Sets of step counts in one family. `weights` and `figures` are by set and by cap."""

    family: Family
    steps: np.ndarray
    weights: np.ndarray
    figures: Figures
    fit: str | None


def posed(hamiltonian: Any, time: float, initial_state: InitialState) -> Problem:
    """The user's problem, with a formula that stands for all."""
    if isinstance(initial_state, cirq.AbstractCircuit):
        initial_state = initial_state.freeze()
    time, hamiltonian = check_real("time", time), load_hamiltonian(hamiltonian)
    initial_state = spelled_out(initial_state, hamiltonian)
    preparation(initial_state, hamiltonian.num_qubits)  # Refuses what no circuit can start from.
    return Problem(hamiltonian, MultiProductFormula([1]), time, initial_state)


def listed(what: str, values: Iterable[float]) -> list[float]:
    """The targets or scales at which to compare."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{what} must list one or more numbers, not {values!r}.")
    return [check_real(f"Each of the {what}", value) for value in values]


class Search:
    """One problem, with all that has been computed for it.

    Args:
        fitted: Also try weights that are fitted to the exact state.
        max_flags: The most flags in one circuit.
    """

    def __init__(
        self, asked: Problem, gates: Gates, max_branches: int, max_flags: float, fitted: bool
    ) -> None:
        self._max_branches, self._max_flags, self._fitted = max_branches, max_flags, fitted
        self._orders = {it: reordered(asked, it) for it in promising_orders(asked, gates)}
        self._gates = {it: GateModel(problem, gates) for it, problem in self._orders.items()}
        self._families = cache(self._new_families)

    @serial_blas()
    def best(
        self, method: str, scores: Sequence[Score], count: int, slack: float
    ) -> list[Candidate]:
        """The `count` likeliest winners by each score, if within the factor `slack` of the best."""
        trotter = [self._scan(score, count) for score in scores]
        if method == BASELINE:
            found = trotter
        else:
            winners = [it[0].candidate for it in trotter if it]
            longest = max((it.family.cycles * it.steps[0] for it in winners), default=MAX_CYCLES)
            rival, reach = RIVALS[method], _REACH * longest
            found = self._combinations(rival, scores, reach, fitted=False)
            if self._fitted:  # Apart, so that fitted weights crowd out no others.
                found += self._combinations(rival, scores, reach, fitted=True)
        near = (it for each in found for it in each[:count] if it.score <= slack * each[0].score)
        return list(dict.fromkeys(it.candidate for it in near))

    def _new_families(self, segments: int) -> list[Family]:
        return [
            Family(problem, order, as_base(base), segments)
            for base in BASES
            for order, problem in self._orders.items()
        ]

    def _scan(self, score: Score, count: int) -> list[_Scored]:
        """Plain formulas by length, for as long as one without error could be among the best."""
        plain = [
            (family, int(steps))
            for family in self._families(1)
            for steps in COUNTS[COUNTS * family.cycles <= MAX_CYCLES]
        ]
        best: list[_Scored] = []
        beaten: set[tuple[int, ...]] = set()
        for family, steps in sorted(plain, key=lambda it: it[0].cycles * it[1]):
            if family.order in beaten:
                continue
            gates = float(self._gates[family.order](np.array([family.cycles * steps])))
            if len(best) == count and _value(score, Figures.plain(0, gates)) >= best[-1].score:
                beaten.add(family.order)
                continue
            figures = Figures.plain(family.error("states", [steps], [1.0]), gates)
            if (value := float(_value(score, figures))) < np.inf:
                best = _ranked([*best, _Scored(value, Candidate(family, (steps,)))])[:count]
        return best

    def _combinations(
        self, rival: Rival, scores: Sequence[Score], reach: int, fitted: bool
    ) -> list[list[_Scored]]:
        """With branches of up to `reach` cycles, or longer if none of those will do."""
        reach = min(reach, MAX_CYCLES)
        screens = [
            self._screen(rival, family, sets, fitted)
            for segments in ((1,) if fitted else rival.segments)
            for family in self._families(segments)
            for branches in range(2, self._max_branches + 1)
            if rival.flags(branches) * segments <= self._max_flags
            and len(sets := seeds(branches, reach // family.cycles))
        ]
        found = []
        for score in scores:
            starts = _ranked([it for screen in screens for it in self._pick(rival, screen, score)])
            walks = [self._walk(rival, start, score, reach) for start in starts[:_WALKS]]
            found.append(_ranked([it for walk in walks for it in walk]))
        if all(found) or reach == MAX_CYCLES:
            return found
        return self._combinations(rival, scores, 2 * reach, fitted)

    def _walk(self, rival: Rival, here: _Scored, score: Score, reach: int) -> Iterator[_Scored]:
        """Each point on the way down."""
        yield here
        family = here.candidate.family
        sets = neighbours(COUNTS.searchsorted(here.candidate.steps), reach // family.cycles)
        screen = self._screen(rival, family, sets, fitted=bool(here.candidate.fit))
        for there in self._pick(rival, screen, score, here.score):
            yield from self._walk(rival, there, score, reach)

    def _screen(self, rival: Rival, family: Family, sets: np.ndarray, fitted: bool) -> _Screen:
        steps = COUNTS[sets]
        counts, places = np.unique(steps, return_inverse=True)
        vectors = family.error_vectors(rival.adds, counts.tolist())[places]
        if not fitted:
            weights = least_errors(cancelled_terms(steps, family.base.order), _CAPS, _SERIES_FLOOR)
        elif rival.adds == "amplified states":  # `fit_formula` fits the sum before it is amplified.
            plain = family.error_vectors("states", counts.tolist())[places]
            weights = least_errors(plain, _CAPS, _FIT_FLOOR)
        else:
            weights = least_errors(vectors, _CAPS, _FIT_FLOOR)
        parts, model = rival.parts(family, steps, weights), self._gates[family.order]
        cycles, passes = family.base.cycles * steps[:, None], family.segments * rival.passes
        gates = [model(cycles[..., it.branches], passes) for it in parts]
        errors = np.linalg.norm(weights @ vectors, axis=-1)
        figures = Figures.of(errors, parts, gates)
        figures = Figures(*np.broadcast_arrays(*figures))
        return _Screen(family, steps, weights, figures, rival.method.fit if fitted else None)

    def _pick(
        self, rival: Rival, screen: _Screen, score: Score, to_beat: float = np.inf
    ) -> list[_Scored]:
        """The best of a screen, if any beats `to_beat` by its exact error."""
        values, best = _value(score, screen.figures), []
        for flat in np.argsort(values, axis=None, kind="stable")[:_CHECKS]:
            row, cap = at = np.unravel_index(flat, values.shape)
            if values[at] >= to_beat:
                break
            steps = tuple(screen.steps[row].tolist())
            error = screen.family.error(rival.adds, steps, screen.weights[at].tolist())
            figures = Figures(error, *(it[at] for it in screen.figures[1:]))
            if (value := float(_value(score, figures))) < to_beat:
                candidate = Candidate(screen.family, steps, screen.fit, (None, *_CAPS)[cap])
                best, to_beat = [_Scored(value, candidate)], value
        return best


def _value(score: Score, figures: Figures) -> np.ndarray:
    """The score without what rounding decides, and infinite for a formula that is ruled out."""
    values = score(figures._replace(error=np.maximum(figures.error, LEAST_ERROR)))
    return np.where(coarse(figures.overhead) <= MAX_OVERHEAD, coarse(values), np.inf)


def _ranked(found: Sequence[_Scored]) -> list[_Scored]:
    return sorted(dict.fromkeys(found), key=lambda it: it.score)
