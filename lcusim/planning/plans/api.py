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
    """Choose a formula and a number of segments that approximate e^(−iHt) to a target error.

    The plan is for the repeat-until-success algorithm, and holds for every initial state. A
    completed run errs by at most ε, and a run is aborted with probability at most β. Past 8 qubits,
    a plan that is searched for may rest on estimates of those two figures. `Plan.basis` and
    `Plan.is_estimate` say whether it does.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
        time: The evolution time t. It may be zero or negative.
        error: The target ε, above 0 and at most 1. It is a distance between normalised state
            vectors, global phase included.
        failure: The allowed probability β of an aborted run, above 0 and at most 1.
        kind: How to choose.

            - `"paper"` follows Lemma 12, which is proved but very costly.
            - `"practical"` searches product formulas, step counts and segments for the combination
              with the fewest expected exponentials. It measures their errors on a small system, and
              estimates or bounds them on a large one.
            - `"product"` is the same search over plain product formulas, which never abort.
            - `"best"` takes the cheaper of those last two.
        base: Search only this product formula, given as in `MultiProductFormula`. By default the
            search tries those in `lcusim.formulas.BASES`. The paper's plan takes none.
        reorder: Search the order of the terms too. The plan's promises then hold only for its own
            `hamiltonian`.
        rigorous: Use no estimate. Past 8 qubits the plan is then guaranteed by commutator bounds,
            and can be tens of times as costly.

    Returns:
        The cheapest plan that was found. Its method `run` simulates it.

    Raises:
        InputError: If an argument cannot be used, `base` is given for the paper's plan, or the
            search finds no plan.

    Examples:
        >>> import lcusim
        >>> chosen = lcusim.plan("ising:n=2", time=1.0, error=1e-4, base="suzuki_2")
        >>> chosen.error <= 1e-4, chosen.basis
        (True, 'measured norms')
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
    """Simulate one run of the paper's whole algorithm, to within a target error of e^(−iHt)ψ.

    This makes a plan with `lcusim.plan`, and runs it once on a state vector without noise. Each
    segment of the time is tried until it succeeds, and the outcomes are drawn at random. Recent
    plans are kept, so another seed or state costs no new search. An error that is too small for
    double precision gives a `RuntimeWarning`.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
        time: The evolution time t. It may be zero or negative.
        error: The target ε, above 0 and at most 1. It is a distance between normalised state
            vectors, global phase included.
        initial_state: ψ, in any form that `predict` takes. By default all qubits are 0.
        failure: The allowed probability β of an aborted run, above 0 and at most 1.
        plan: The `kind` of `lcusim.plan`, which is `"paper"`, `"practical"`, `"product"` or
            `"best"`.
        base: Search only this product formula. The paper's plan takes none.
        seed: A whole number, or a NumPy generator or seed sequence, that fixes the outcomes. By
            default they differ from call to call.
        rigorous: Guarantee the error. Otherwise, past 8 qubits, it may rest on an estimate.

    Returns:
        The outcome, the final state and the cost. An aborted run raises nothing, and its `state` is
        None.

    Raises:
        InputError: If an argument cannot be used, no plan is found, the state vector does not fit
            in memory, or the plan is too long to simulate.

    Examples:
        >>> import numpy as np
        >>> import lcusim
        >>> h = lcusim.load_hamiltonian("ising:n=2")
        >>> run = lcusim.evolve(h, 1.0, 1e-4, initial_state="01", base="suzuki_2", seed=1)
        >>> distance = np.linalg.norm(run.state - lcusim.exact.exact_state(h, 1.0, "01"))
        >>> print(run.outcome, distance <= 1e-4)
        completed True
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
