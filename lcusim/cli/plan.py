"""`lcusim plan`: what it costs to reach a target error, by the paper and in practice."""

import textwrap
from decimal import ROUND_CEILING, Context
from typing import TYPE_CHECKING

import click

from lcusim.errors import InputError

if TYPE_CHECKING:
    from lcusim.exact import Plan

_STANDING = {
    "Lemma 12": "guaranteed by Lemma 12",
    "measured norms": "measured, as operator norms in double precision, and hold for every state",
    "commutator bounds": "guaranteed by commutator bounds; the true error is often far smaller",
}


@click.command()
@click.argument("hamiltonian")
@click.option("--time", "-t", type=float, required=True, help="The evolution time t.")
@click.option("--error", "--epsilon", type=float, required=True, help="The error ε in the state.")
@click.option(
    "--failure", "--beta", type=float, default=1e-6, show_default=True,
    help="The probability β that a run may be aborted.",
)  # fmt: skip
def plan(hamiltonian: str, time: float, error: float, failure: float) -> None:
    """Choose formulas and segments for a target error, without building a circuit.

    HAMILTONIAN is a model such as heisenberg:n=6, or a file.
    """
    from lcusim import exact, load_hamiltonian

    h = load_hamiltonian(hamiltonian)
    plans = {"paper": exact.plan(h, time, error, failure=failure, kind="paper")}
    notes = [*h.notes, plans["paper"].note]
    for kind in "practical", "product":
        try:
            plans[kind] = exact.plan(h, time, error, failure=failure, kind=kind)
        except InputError as missing:
            notes.append(str(missing))

    click.echo(
        f"{h.num_qubits} qubits, m = {len(h.terms)} terms of norm at most "
        f"h = {max(term.norm_bound for term in h.terms):.4g}; "
        f"t = {time:g}, ε = {error:g}, β = {failure:g}\n"
    )
    figures = [_figures(each) for each in plans.values()]
    rows = [["", *plans], *([label, *(each[label] for each in figures)] for label in figures[0])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        click.echo(
            "   ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        )
    for paragraph in filter(None, [*_explanation(plans), *notes]):
        click.echo("\n" + textwrap.fill(paragraph, 88))


def _figures(chosen: "Plan") -> dict[str, str]:
    return {
        "k": str(len(chosen.formula.steps) - 1),
        "χ": str(chosen.formula.chi),
        "step counts ℓ": ", ".join(map(str, chosen.formula.steps)),
        "segments r": _count(chosen.segments),
        "limit on attempts": _count(chosen.max_attempts),
        "exponentials, expected (estimate)": _count(chosen.expected_exponentials),
        "exponentials, at most (guarantee)": _count(chosen.max_exponentials),
        "N_exp of Lemma 12 (guarantee)": _count(chosen.n_exp) if chosen.n_exp else "",
        "error, at most": _rounded_up(chosen.error, 2),
        "chance of an abort, at most": _rounded_up(chosen.failure, 2),
        "these two rest on": chosen.basis,
    }


def _explanation(plans: dict[str, "Plan"]) -> list[str]:
    standing = [
        f"The {kind} plan's error and chance of an abort are {_STANDING[plans[kind].basis]}."
        for kind in ("paper", "practical")
        if kind in plans
    ]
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
    return [" ".join(standing), " ".join(verdict)]


def _count(value: float) -> str:
    return f"{value:,.0f}" if value < 1e12 else _rounded_up(value, 3)


def _rounded_up(value: float, digits: int) -> str:
    """An upper bound stays one when it is printed."""
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(str(value))):.{digits}g}"
