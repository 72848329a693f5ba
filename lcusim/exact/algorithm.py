"""The repeat-until-success algorithm of Lemmas 11 and 12, with sampled outcomes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lcusim.errors import InputError, check_integer, check_real
from lcusim.exact.branches import Branches
from lcusim.exact.states import State, normalised, squared_norm, state_vector
from lcusim.exact.step import Step
from lcusim.formulas import MultiProductFormula
from lcusim.formulas.multiproduct import check_formula
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian
from lcusim.hamiltonians.states import spelled_out
from lcusim.machine import serial_blas
from lcusim.wording import figure, plural, sheet

Seed = int | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True, eq=False)
class Run:
    """What happened in one run of the repeat-until-success algorithm.

    `evolve` and `Plan.run` return one.

    Attributes:
        outcome: `"completed"`, or the reason why the run was aborted, which is `"addition failed"`
            or `"out of attempts"`.
        state: The final state vector, normalised and with its global phase. It is None after an
            abort, and for a run that was read from a circuit's measurements.
        attempts: How many times the formula was tried, successfully or not.
        corrections: How many corrections were tried. One follows each failed subtraction, unless
            that failure ends the run.
        exponentials: How many exponentials of single terms were applied, summed over the branches.
    """

    outcome: str
    state: np.ndarray | None = field(repr=False)
    attempts: int
    corrections: int
    exponentials: int

    @property
    def succeeded(self) -> bool:
        """Whether the run completed all its segments."""
        return self.outcome == "completed"


@dataclass(frozen=True)
class Plan:
    """The settings with which the repeat-until-success algorithm approximates e^(−iHt).

    The time is split into equal segments, and the formula is tried on each until it succeeds. A
    failed subtraction is undone by a correction, and then tried again. A failed addition aborts the
    run.

    `lcusim.plan` chooses the settings for a target error, and fills in what they promise. You can
    also make a plan by hand from the first five attributes, and it then promises nothing.

    Attributes:
        hamiltonian: H, with its terms in the order for which the promises hold. A search may have
            changed that order, so compile this Hamiltonian and not the one that you gave. The
            constructor takes anything that `load_hamiltonian` does.
        time: The total evolution time t.
        formula: The multi-product formula that each segment applies.
        segments: The number of segments, and so of successes that a run needs.
        max_attempts: The most attempts that a run may make over all its segments.
        error: A bound on the distance of the final state from e^(−iHt)ψ, in every completed run and
            from any ψ. It is NaN in a plan made by hand.
        failure: A bound on the probability that a run is aborted, or likewise NaN.
        basis: What `error` and `failure` rest on. With `"Lemma 12"`, `"measured norms"` or
            `"commutator bounds"` they are bounds. With `"Lanczos estimates"` or `"local estimates"`
            they are only estimates, with a margin.
        n_exp: Lemma 12's bound N_exp on the number of exponentials. Only the paper's plan has one.
        note: A warning if the target error is too small to show in double precision, or else empty.
        term_order: For each term of `hamiltonian`, its index in the Hamiltonian that was given. It
            is empty unless the plan came from a search.

    Raises:
        InputError: If the Hamiltonian, time or formula cannot be used, `segments` is not a whole
            number of at least 1, or `max_attempts` is not one of at least `segments`.

    Examples:
        >>> import lcusim
        >>> formula = lcusim.MultiProductFormula(steps=(1, 4))
        >>> plan = lcusim.Plan("ising:n=2", 0.5, formula, segments=2, max_attempts=20)
        >>> run = plan.run("01", seed=1)
        >>> run.outcome, run.attempts - run.corrections
        ('completed', 2)
    """

    hamiltonian: Hamiltonian = field(repr=False)
    time: float
    formula: MultiProductFormula
    segments: int
    max_attempts: int
    error: float = field(default=math.nan, kw_only=True)
    failure: float = field(default=math.nan, kw_only=True)
    basis: str = field(default="", kw_only=True)
    n_exp: int | None = field(default=None, kw_only=True)
    note: str = field(default="", kw_only=True)
    term_order: tuple[int, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "hamiltonian", load_hamiltonian(self.hamiltonian))
        check_real("time", self.time)
        object.__setattr__(self, "formula", check_formula(self.formula))
        segments = check_integer("segments", self.segments, minimum=1)
        check_integer("max_attempts", self.max_attempts, minimum=segments)

    def __repr__(self) -> str:
        limit = "estimated <=" if self.is_estimate else "<="
        rows = {
            "formula": str(self.formula),
            "term_order": str(self.term_order)
            * (self.term_order != tuple(sorted(self.term_order))),
            "segments": figure(self.segments),
            "max_attempts": figure(self.max_attempts),
            "max_exponentials": figure(self.max_exponentials),
            "error": figure(self.error) and f"{limit} {figure(self.error)}",
            "failure": figure(self.failure) and f"{limit} {figure(self.failure)}",
            "basis": self.basis or "made by hand, with no bound on error or failure",
            "n_exp": figure(self.n_exp),
            "note": self.note,
        }
        qubits = plural(self.hamiltonian.num_qubits, "qubit")
        return sheet(f"Plan for time {figure(self.time)} on {qubits}", rows)

    @property
    def is_estimate(self) -> bool:
        """Whether `error` and `failure` are estimates, which no proof or measurement backs."""
        return self.basis.endswith("estimates")

    @property
    def expected_exponentials(self) -> float:
        """An estimate of the mean number of exponentials in a run, corrections included.

        It assumes that subtractions fail as often as their bound 4κ/(κ+1)² allows, and so it errs
        on the high side.
        """
        return float(self.attempt_cost * self.segments * (2 * self.formula.one_norm**2 - 1))

    @property
    def max_exponentials(self) -> int:
        """The most exponentials that any run can apply, corrections included."""
        return self.attempt_cost * (2 * self.max_attempts - self.segments)

    def run(self, initial_state: State = None, *, seed: Seed = None) -> Run:
        """Simulate one run on a state vector, without noise, drawing each outcome at random.

        A failed subtraction leaves (A + B)ψ, where A and B are the weighted means of the positive
        and of the negative branches. The same sum, run backward in time, nearly undoes that before
        the next attempt (Lemma 10). The run is aborted if an addition fails, even inside a
        correction, or as soon as too few attempts remain to finish it.

        Args:
            initial_state: ψ, in any form that `predict` takes. By default all qubits are 0.
            seed: A whole number, or a NumPy generator or seed sequence, that fixes the outcomes. By
                default they differ from call to call.

        Returns:
            The outcome, the final state and the cost. An abort is an outcome, and raises nothing.

        Raises:
            InputError: If the state or the seed cannot be used, the state vector does not fit in
                memory, or the plan is too long to simulate.
        """
        try:
            random = np.random.default_rng(seed).random
        except (TypeError, ValueError):
            raise InputError(f"seed must be a whole number of at least 0, not {seed!r}.") from None
        initial_state = spelled_out(initial_state, self.hamiltonian)
        state = state_vector(initial_state, self.hamiltonian.num_qubits)
        return self._sample(self._branches, state, random)

    @serial_blas()
    def _sample(self, branches: Branches, state: np.ndarray, random: Callable[[], float]) -> Run:
        forward = [float(weight) for weight in self.formula.coefficients]
        backward = [float(weight) for weight in self.formula.correction_weights]
        attempts = corrections = 0

        def finish(outcome: str, final: np.ndarray | None = None) -> Run:
            return Run(
                outcome, final, attempts, corrections, (attempts + corrections) * self.attempt_cost
            )

        while attempts - corrections < self.segments:
            attempts += 1
            step, draw = Step(forward, state, branches.changes(state)), random()
            if draw < step.p_plus:
                return finish("addition failed")
            if draw >= step.p_plus + squared_norm(state := step.failure()):
                state = normalised(step.success())
                continue
            if corrections == self.max_attempts - self.segments:
                return finish("out of attempts")
            corrections += 1
            step = Step(backward, normalised(state), branches.changes(state, backward=True))
            if random() < step.p_plus:
                return finish("addition failed")
            state = normalised(step.success())
        return finish("completed", state)

    @property
    def attempt_cost(self) -> int:
        """The exponentials in one attempt or one correction, summed over branches."""
        m, formula = len(self.hamiltonian.terms), self.formula
        return sum(formula.product.count(m, count) for count in formula.steps)

    @cached_property
    def _branches(self) -> Branches:
        time = self.time / self.segments
        return Branches(self.hamiltonian, self.formula, time, segments=self.segments, reused=True)
