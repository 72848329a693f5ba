"""`lcusim plan`: what it costs to reach a target error, by the paper and in practice."""

import math
import textwrap
from decimal import ROUND_CEILING, Context
from itertools import groupby
from typing import TYPE_CHECKING

import click

from lcusim.errors import InputError
from lcusim.wording import listed

if TYPE_CHECKING:
    from lcusim.exact import Plan
    from lcusim.hamiltonians import Hamiltonian

_LOOSE = "commutator bounds"
_STANDING = {
    "Lemma 12": "guaranteed by Lemma 12",
    "measured norms": "measured, as operator norms in double precision, and hold for every state",
    _LOOSE: "guaranteed by commutator bounds; the true error is often far smaller",
    "Lanczos estimates": "estimated by Lanczos iteration, with a margin, and not guaranteed",
    "local estimates": "estimated from patches of the lattice, with a margin, and not guaranteed",
}


@click.command()
@click.argument("hamiltonian")
@click.option("--time", "-t", type=float, required=True, help="The evolution time t.")
@click.option(
    "--error",
    "--epsilon",
    type=float,
    required=True,
    help="The target error ε, as a distance between the final state vector and the exact one.",
)
@click.option(
    "--failure",
    "--beta",
    type=float,
    default=1e-6,
    show_default=True,
    help="The largest acceptable probability β that a run is aborted.",
)
@click.option(
    "--state",
    metavar="BITS",
    help="Also compare all methods for this one initial state, such as 0110. This simulates the "
    "system, so it must be small.",
)
@click.option(
    "--rigorous", is_flag=True,
    help="Use no estimate. Past 8 qubits, plans then rest on commutator bounds and cost more.",
)  # fmt: skip
def plan(
    hamiltonian: str, time: float, error: float, failure: float, state: str | None, rigorous: bool
) -> None:
    """Choose formulas and segments for a target error, and recommend a method.

    HAMILTONIAN is a model such as heisenberg:n=6, or a file.
    """
    from lcusim import exact, load_hamiltonian
    from lcusim.planning.plans.gates import expected_gates

    h = load_hamiltonian(hamiltonian)
    plans = {"paper": exact.plan(h, time, error, failure=failure, kind="paper")}
    notes = [*h.notes, plans["paper"].note]
    for kind in "practical", "product":
        try:
            plans[kind] = exact.plan(
                h, time, error, failure=failure, kind=kind, reorder=True, rigorous=rigorous
            )
        except InputError as missing:
            notes.append(str(missing))
    gates = {kind: expected_gates(each) for kind, each in plans.items() if kind != "paper"}

    click.echo(
        f"{h.num_qubits} qubits, m = {len(h.terms)} terms of norm at most "
        f"h = {max(term.norm_bound for term in h.terms):.4g}; "
        f"t = {time:g}, ε = {error:g}, β = {failure:g}\n"
    )
    figures = [_figures(each, gates.get(kind, math.nan)) for kind, each in plans.items()]
    _table([["", *plans], *([label, *(each[label] for each in figures)] for label in figures[0])])
    _paragraphs(*_explanation(plans), *notes, _recommendation(plans, gates))
    if state is not None:
        _for_one_state(h, time, error, state)


def _table(rows: list[list[str]]) -> None:
    """A row that is empty but for its label is left out."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in (row for row in rows if any(row[1:])):
        click.echo(
            "   ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        )


def _paragraphs(*texts: str) -> None:
    for text in filter(None, texts):
        click.echo("\n" + textwrap.fill(text, 88))


def _figures(chosen: "Plan", gates: float) -> dict[str, str]:
    is_reordered = list(chosen.term_order) != sorted(chosen.term_order)
    error, failure = _rounded_up(chosen.error, 2), _rounded_up(chosen.failure, 2)
    return {
        "k": str(len(chosen.formula.steps) - 1),
        "χ": str(chosen.formula.chi),
        "base": chosen.formula.product.name,
        "order of the terms": listed(map(str, chosen.term_order), width=20) * is_reordered,
        "step counts ℓ": ", ".join(map(str, chosen.formula.steps)),
        "segments r": _count(chosen.segments),
        "limit on attempts": _count(chosen.max_attempts),
        "exponentials, expected (estimate)": _count(chosen.expected_exponentials),
        "exponentials, at most (guarantee)": _count(chosen.max_exponentials),
        "CZ gates, expected (estimate)": "" if math.isnan(gates) else _count(gates),
        "N_exp of Lemma 12 (guarantee)": _count(chosen.n_exp) if chosen.n_exp else "",
        "error, at most": "" if chosen.is_estimate else error,
        "chance of an abort, at most": "" if chosen.is_estimate else failure,
        "error (estimate)": error if chosen.is_estimate else "",
        "chance of an abort (estimate)": failure if chosen.is_estimate else "",
        "these two rest on": chosen.basis,
    }


def _explanation(plans: dict[str, "Plan"]) -> list[str]:
    standing = []
    for basis, group in groupby(plans, key=lambda kind: plans[kind].basis):
        kinds = list(group)
        whose = " and ".join(kinds) + (" plans'" if len(kinds) > 1 else " plan's")
        standing.append(f"The {whose} error and chance of an abort are {_STANDING[basis]}.")
    if any(each.is_estimate for each in plans.values()):
        standing.append("For guarantees, pass --rigorous.")
    verdict = ["Exponentials are summed over branches."]
    cost = {kind: each.expected_exponentials for kind, each in plans.items()}
    if "practical" in cost:
        saving = cost["paper"] / cost["practical"]
        verdict.append(
            f"The paper's plan needs {_count(saving)} times as many as the practical one."
        )
        if "product" in cost:
            ratio = cost["product"] / cost["practical"]
            verdict.append(f"The best plain product formula found needs {ratio:.3g} times as many.")
            verdict += _caveat(plans)
    return [" ".join(standing), " ".join(verdict)]


def _caveat(plans: dict[str, "Plan"]) -> list[str]:
    """What the ratio of the two searched plans is worth, if a loose bound enters it."""
    loose = [kind for kind, each in plans.items() if each.basis == _LOOSE]
    if len(loose) == 2:
        return ["That ratio compares two loose bounds, and not what the methods really need."]
    return [f"That ratio is unfair to the {kind} plan, whose bound is loose." for kind in loose]


def _recommendation(plans: dict[str, "Plan"], gates: dict[str, float]) -> str:
    """By two-qubit gates where they are known. A tie goes to the circuit without flags."""
    if not gates:
        return "Recommended: the paper's plan, which is the only one found."
    costs, unit = dict(reversed(gates.items())), "two-qubit gates"
    if any(map(math.isnan, costs.values())):
        costs, unit = {kind: plans[kind].expected_exponentials for kind in costs}, "exponentials"
    best = min(costs, key=costs.__getitem__)
    if any(each.basis == _LOOSE for each in plans.values()):
        unit += ", as far as loose bounds can tell"
    if best == "product":
        return f"Recommended: plain Trotter, by the product plan. It needs the fewest {unit}."
    return (
        f"Recommended: the practical plan's combination. It needs the fewest {unit}, but also "
        "flags, and a device with feed-forward."
    )


def _for_one_state(hamiltonian: "Hamiltonian", time: float, error: float, state: str) -> None:
    from lcusim.formulas import MultiProductFormula
    from lcusim.methods import METHODS, CircuitMethod, Problem
    from lcusim.planning.comparisons.costs import cost_against_error

    table = cost_against_error(hamiltonian, time, [error], state, fitted=True).dropna(subset="cost")
    _paragraphs(
        f"From {state} alone, to a trace distance of {error:g}. The cost is in two-qubit gates for "
        "each accepted shot, or for one shot's variance. Fitted weights use the exact answer."
    )
    shown = table[["method", "base", "steps", "segments", "term_order", "weighting", "cost"]]
    click.echo("\n" + shown.fillna("").to_string(index=False, float_format="{:,.0f}".format))

    def gives_state(name: str) -> bool:
        method, asked = METHODS[name], Problem(hamiltonian, MultiProductFormula((1, 2)), time)
        return isinstance(method, CircuitMethod) and len(method.circuits(asked)) == 1

    purposes = {"the state itself": table[table["method"].map(gives_state).astype(bool)]}
    for purpose, rows in (purposes | {"expectation values": table}).items():
        if len(rows):
            best = rows.loc[rows["cost"].round().idxmin()]
            weights = f", with the weights {best['weights']}" if best["weights"] != "(1.0,)" else ""
            _paragraphs(f"Recommended for {purpose}: {best['method']}{weights}.")


def _count(value: float) -> str:
    return f"{value:,.0f}" if value < 1e12 else _rounded_up(value, 3)


def _rounded_up(value: float, digits: int) -> str:
    """An upper bound stays one when it is printed."""
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(str(value))):.{digits}g}"
