"""Choosing a formula and segments for a target error, and running the result."""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from lcusim.errors import InputError, check_choice, check_real
from lcusim.exact.algorithm import Plan, Run, Seed
from lcusim.exact.layers import DENSE_QUBITS
from lcusim.exact.states import State
from lcusim.formulas import BASES, MultiProductFormula, guarantee
from lcusim.formulas.catalogue import BaseLike, as_base
from lcusim.formulas.products import Base
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian
from lcusim.machine import serial_blas
from lcusim.planning.orders import Order, best_order
from lcusim.planning.plans.bounds import Bounder, bounded, measured
from lcusim.planning.plans.estimates import Estimator
from lcusim.planning.plans.search import Choice, cheapest

PLANS = ("paper", "practical", "product", "best")
DEFAULT_FAILURE = 1e-6

_MAX_PHASE = 1e30
_MAX_BRANCHES = 7
_SLOW_QUBITS, _FEW_CYCLES = 7, 30
"""From this size on, measuring is slow. It is then kept to so many cycles times branches."""

_WORTH_REORDERING = 0.95
_ESTIMABLE = 20  # An estimate needs a target this far above rounding.


def plan(
    hamiltonian: Hamiltonian,
    time: float,
    error: float,
    *,
    failure: float = DEFAULT_FAILURE,
    kind: str = "practical",
    base: BaseLike | None = None,
    reorder: bool = False,
    rigorous: bool = False,
) -> Plan:
    """A plan that reaches e^(−iHt) within ε from any state, and aborts with probability ≤ β.

    Past 8 qubits, the plans that are searched for may rest on estimates of those two figures.
    `Plan.basis` and `Plan.is_estimate` say whether they do.

    Args:
        hamiltonian: Anything that `load_hamiltonian` takes.
        time: t. It may be zero or negative.
        error: ε, a distance between normalised state vectors, global phase included.
        failure: β.
        kind: "paper" follows Lemma 12. "practical" searches bases, step counts and segments for
            the least expected number of exponentials, with measured norms on a small system and
            estimates or commutator bounds on a large one. "product" is the same search over plain
            product formulas. "best" is the cheaper of those two.
        base: Search only this product formula. The paper's plan takes none.
        reorder: Search the order of the terms too. The plan's promises then hold only for its
            own `hamiltonian`.
        rigorous: Use no estimate. Past 8 qubits the plan is then guaranteed by commutator bounds,
            and can be tens of times as costly.

    Returns:
        The cheapest plan found.

    Raises:
        InputError: If an argument is out of range, or the search finds no plan.
    """
    for name, value in ("error", error), ("failure", failure):
        if not 0 < check_real(name, value) <= 1:
            raise InputError(f"{name} must be above 0 and at most 1, not {value}.")
    time, kind = check_real("time", time), check_choice("plan", kind, PLANS)
    product = None if base is None else MultiProductFormula([1], base=base).product
    if product and kind == "paper":
        raise InputError("Lemma 12 covers only Suzuki's formulas, and chooses their order itself.")
    target = load_hamiltonian(hamiltonian), time, float(error), float(failure)
    make = partial(_plan, *target, product, reorder, rigorous)
    if kind != "best":
        return make(kind)
    with suppress(InputError):
        return min(make("product"), make("practical"), key=lambda it: it.expected_exponentials)
    with suppress(InputError):
        return make("product")
    return make("practical")


def evolve(
    hamiltonian: Hamiltonian,
    time: float,
    error: float,
    initial_state: State = None,
    *,
    failure: float = DEFAULT_FAILURE,
    plan: str = "practical",
    base: BaseLike | None = None,
    seed: Seed = None,
    rigorous: bool = False,
) -> Run:
    """Run the repeat-until-success algorithm once, to within `error` of e^(−iHt)ψ.

    The arguments are those of `lcusim.plan`, whose `kind` is `plan` here. Past 8 qubits the error
    may rest on an estimate, unless `rigorous` is true. Recent plans are kept, so that another seed
    or state costs no new search. An error too small for double precision gives a `RuntimeWarning`.
    """
    chosen = _make_plan(
        hamiltonian, time, error, failure=failure, kind=plan, base=base, rigorous=rigorous
    )
    if chosen.note:
        warnings.warn(chosen.note, RuntimeWarning, stacklevel=2)
    return chosen.run(initial_state, seed=seed)


_make_plan = plan


@lru_cache(maxsize=8)
@serial_blas()
def _plan(
    hamiltonian: Hamiltonian,
    time: float,
    error: float,
    failure: float,
    base: Base | None,
    reorder: bool,
    rigorous: bool,
    kind: str,
) -> Plan:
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
    is_small, margin = hamiltonian.num_qubits <= DENSE_QUBITS, 0 if note else rounding
    is_measured = is_small and not note and failure > (4 * rounding) ** 2
    kinds = _kinds(kind, base, is_measured and hamiltonian.num_qubits >= _SLOW_QUBITS)
    search = partial(_search, hamiltonian, error=error - margin, failure=failure, reorder=reorder)
    order, choice = search(partial(measured if is_measured else bounded, time=time), kinds)
    if not (is_small or rigorous) and min(error, failure**0.5) > _ESTIMABLE * rounding:
        estimator = Estimator(time)
        kinds = _kinds(kind, base, is_slow=True)
        found = search(estimator.screen, kinds, check=estimator.check, best=choice)
        if found[1] is not choice:
            order, choice = found
    if choice is None:
        raise InputError(
            f"The search found no {kind} plan for a time of {time:g} with an error of {error:g} "
            f"and a failure probability of {failure:g}. The paper's plan has no such limit."
        )
    formula, segments, attempts, reached, lost, _, basis = choice
    if kind == "product":
        formula, segments, attempts = MultiProductFormula((segments,), base=formula.product), 1, 1
    return Plan(
        hamiltonian.reordered(order), time, formula, segments, attempts,
        error=reached + margin, failure=lost, basis=basis, note=note, term_order=order,
    )  # fmt: skip


def _kinds(kind: str, base: Base | None, is_slow: bool) -> list[tuple[Base, int]]:
    """The bases to search, each with a number of branches."""
    bases = [base] if base else list(map(as_base, BASES))
    if kind == "product":
        return [(it, 1) for it in bases]
    return [
        (it, branches)
        for branches in range(2, _MAX_BRANCHES + 1)
        for it in bases
        if base or not is_slow or it.cycles * branches <= _FEW_CYCLES
    ]


def _search(
    hamiltonian: Hamiltonian,
    bounder: Callable[[Hamiltonian], Bounder],
    kinds: Sequence[tuple[Base, int]],
    *,
    error: float,
    failure: float,
    reorder: bool,
    check: Callable[[Hamiltonian], Bounder] | None = None,
    best: Choice | None = None,
) -> tuple[Order, Choice | None]:
    """Search the given order of the terms, and then the one that suits the winner best.

    `check` and `best` are as in `cheapest`.
    """
    num_terms = len(hamiltonian.terms)

    def winner(order: Order, among: Sequence[tuple[Base, int]]) -> Choice | None:
        terms = hamiltonian.reordered(order)
        checker = check(terms) if check else None
        return cheapest(bounder(terms), num_terms, among, error, failure, check=checker, best=best)

    given = tuple(range(num_terms))
    first = winner(given, kinds)
    if first is None or first is best or not reorder:
        return given, first

    def relative_error(order: Order) -> float:
        """To two digits, since a measured error may have few more."""
        with np.errstate(all="ignore"):
            found = bounder(hamiltonian.reordered(order))(first.formula, first.segments).error
        return float(np.fmin(np.round(found / error, 2), np.inf))

    order = best_order(num_terms, relative_error)
    if relative_error(order) < _WORTH_REORDERING * relative_error(given):
        alike = [it for it in kinds if it[0] == first.formula.product]
        second = winner(order, alike)
        if second and second.cost < first.cost:
            return order, second
    return given, first
