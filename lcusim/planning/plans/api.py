"""Choosing a formula and segments for a target error, and running the result."""

import sys
import warnings
from functools import lru_cache

from lcusim.errors import InputError, check_choice, check_real
from lcusim.exact.algorithm import Plan, Run, Seed
from lcusim.exact.layers import DENSE_QUBITS
from lcusim.exact.states import State
from lcusim.formulas import MultiProductFormula, guarantee
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian
from lcusim.machine import serial_blas
from lcusim.planning.plans.bounds import bounded, measured
from lcusim.planning.plans.search import cheapest

PLANS = ("paper", "practical", "product")
DEFAULT_FAILURE = 1e-6

_MAX_PHASE = 1e30
_BRANCHES = {"practical": range(2, 8), "product": range(1, 2)}


def plan(
    hamiltonian: Hamiltonian,
    time: float,
    error: float,
    *,
    failure: float = DEFAULT_FAILURE,
    kind: str = "practical",
) -> Plan:
    """A plan that reaches e^(−iHt) within ε from any state, and aborts with probability ≤ β.

    Args:
        error: ε, a distance between normalised state vectors, global phase included.
        failure: β.
        kind: "paper" follows Lemma 12. "practical" searches χ, step counts and segments for the
            least expected number of exponentials, with measured norms on a small system and
            commutator bounds on a large one. "product" is the same search over plain product
            formulas, for comparison.
    """
    for name, value in ("error", error), ("failure", failure):
        if not 0 < check_real(name, value) <= 1:
            raise InputError(f"{name} must be above 0 and at most 1, not {value}.")
    time, kind = check_real("time", time), check_choice("plan", kind, PLANS)
    return _plan(load_hamiltonian(hamiltonian), time, float(error), float(failure), kind)


def evolve(
    hamiltonian: Hamiltonian,
    time: float,
    error: float,
    initial_state: State = None,
    *,
    failure: float = DEFAULT_FAILURE,
    plan: str = "practical",
    seed: Seed = None,
) -> Run:
    """Run the repeat-until-success algorithm once, to within `error` of e^(−iHt)ψ.

    The arguments are those of `lcusim.plan`, whose `kind` is `plan` here. Recent plans are kept,
    so that another seed or state costs no new search. An error too small for double precision
    gives a `RuntimeWarning`.
    """
    chosen = _make_plan(hamiltonian, time, error, failure=failure, kind=plan)
    if chosen.note:
        warnings.warn(chosen.note, RuntimeWarning, stacklevel=2)
    return chosen.run(initial_state, seed=seed)


_make_plan = plan


@lru_cache(maxsize=8)
@serial_blas()
def _plan(hamiltonian: Hamiltonian, time: float, error: float, failure: float, kind: str) -> Plan:
    norms = [term.norm_bound for term in hamiltonian.terms]
    if (phase := sum(norms) * abs(time)) > _MAX_PHASE:
        raise InputError(f"‖H‖t is up to {phase:.3g}, and plans stop at {_MAX_PHASE:.0e}.")
    rounding = 8 * sys.float_info.epsilon * (1 + phase)
    note = ""
    if error < 4 * rounding:
        note = (
            f"An error of {error:.2g} is below what double precision can show here, about "
            f"{4 * rounding:.0e}. The plan holds in exact arithmetic; a computed state may miss it."
        )
    if kind == "paper":
        lemma = guarantee(m=len(norms), h=max(norms), time=time, error=error, failure=failure)
        return Plan(
            hamiltonian, time, lemma.formula, lemma.segments, 3 * lemma.segments,
            error=error, failure=failure, basis="Lemma 12", n_exp=lemma.exponentials, note=note,
        )  # fmt: skip
    if hamiltonian.num_qubits <= DENSE_QUBITS and not note and failure > (4 * rounding) ** 2:
        basis, bounder, margin = "measured norms", measured(hamiltonian, time), rounding
    else:
        basis, bounder = "commutator bounds", bounded(hamiltonian, time)
        margin = 0 if note else rounding
    choice = cheapest(bounder, len(norms), _BRANCHES[kind], error - margin, failure)
    if choice is None:
        raise InputError(
            f"The search found no {kind} plan for a time of {time:g} with an error of {error:g} "
            f"and a failure probability of {failure:g}. The paper's plan has no such limit."
        )
    formula, segments, attempts, reached, lost = choice
    if kind == "product":
        formula, segments, attempts = MultiProductFormula((segments,), formula.chi), 1, 1
    return Plan(
        hamiltonian, time, formula, segments, attempts,
        error=reached + margin, failure=lost, basis=basis, note=note,
    )  # fmt: skip
