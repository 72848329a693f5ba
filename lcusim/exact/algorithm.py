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
    """One run of the algorithm.

    Attributes:
        outcome: "completed", "addition failed" or "out of attempts".
        state: The final state with its global phase; None after an abort, and from a circuit.
        attempts: The subtractions tried.
        corrections: The corrections tried, one after each failed subtraction but a fatal one.
        exponentials: The exponentials e^(−i H_j τ) applied, summed over branches.
    """

    outcome: str
    state: np.ndarray | None = field(repr=False)
    attempts: int
    corrections: int
    exponentials: int

    @property
    def succeeded(self) -> bool:
        return self.outcome == "completed"


@dataclass(frozen=True)
class Plan:
    """How to reach e^(−iHt): `segments` successes of `formula`, in at most `max_attempts` tries.

    `lcusim.plan` makes plans and fills in what they promise. One made by hand promises nothing.

    Attributes:
        hamiltonian: With its terms in the order that the promises hold for. A search may have
            changed that order, so compile this one, and not the one that you gave.
        error: A bound on ‖state − e^(−iHt)ψ‖ in every completed run, from any ψ.
        failure: A bound on the probability that a run is aborted.
        basis: What those two rest on: "Lemma 12", "measured norms" or "commutator bounds". With
            "Lanczos estimates" or "local estimates" they are estimated, with a margin.
        n_exp: Lemma 12's N_exp, in the paper's plan.
        note: A warning, if the error is too small to show in double precision.
        term_order: If a search chose it, the place that each term of `hamiltonian` had as given.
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
        """An estimate of a run's mean cost, from P₋ = 4κ/(κ+1)². It errs on the high side."""
        return float(self.attempt_cost * self.segments * (2 * self.formula.one_norm**2 - 1))

    @property
    def max_exponentials(self) -> int:
        """The most that any run can cost."""
        return self.attempt_cost * (2 * self.max_attempts - self.segments)

    def run(self, initial_state: State = None, *, seed: Seed = None) -> Run:
        """Sample one run.

        A failed subtraction leaves (A + B)ψ, which A(−λ) + B(−λ) undoes before the next attempt.
        The run is aborted when an addition fails, also inside a correction, and as soon as the
        attempts that remain cannot finish it.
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
