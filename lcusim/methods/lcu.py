"""`lcu`: Childs and Wiebe's coherent combination Σ C_q U_q, with the rates P₊ and P₋.

Two diagnostics tell noise from the paper's failures. The *twin* has the same two-qubit gates but
equal branches, so Δ = 0 and every addition that fails in it is noise. The *coherence* circuits
measure the subtraction flag in the X basis, to see whether it has kept its phase.
"""

from collections.abc import Mapping
from typing import Any

from lcusim.methods.counts import Counts, Facts, formula_of, outcomes, plain, rate_facts
from lcusim.methods.interface import CircuitMethod, Columns, Variant
from lcusim.methods.problem import Problem

COHERENCE_ROLES = ("coherence", "coherence_flipped")


class Lcu(CircuitMethod):
    name = "lcu"
    keys = ("protocol", "diagnostics", "reset")

    def circuits(self, asked: Problem) -> list[tuple[float, Problem]]:
        return [(1.0, asked)]

    def diagnostics(self, main: Problem) -> dict[str, Variant]:
        variants = {"twin": Variant(twin=True)}
        if main.protocol == "nested" and main.formula.one_norm > 1:
            for role, flip in zip(COHERENCE_ROLES, (False, True), strict=True):
                variants[role] = Variant(flag="X", flip=flip)
        return variants

    def noiseless(self, target: Problem) -> Facts:
        exact = target.predict()
        return rate_facts(exact) | plain(p_minus_dephased=exact.p_minus_dephased, **_flag_x(target))

    def columns(self, point: Mapping[str, Any], facts: Facts, counts: Counts) -> Columns:
        kinds, formula = facts["flags"], formula_of(point, facts)
        main = outcomes(kinds, counts["main"])
        row = super().columns(point, facts, counts)
        row |= {"one_norm": float(formula.one_norm), "kappa": float(formula.kappa)}
        row["subtraction_failures"] = main["s"]
        if point["protocol"] == "nested":
            row |= {"addition_failures": main["a"], "addition_flags": kinds.count("a")}
        if "twin" in counts:
            twin = outcomes(kinds, counts["twin"])
            row |= {"twin_shots": twin.total(), "twin_p_plus": twin["a"], "twin_p_minus": twin["s"]}
        if "coherence" in counts:
            # Uneven readout errors can shift ⟨X⟩ by more than its size. Flipped shots cancel that.
            upright, flipped = counts["coherence"], counts.get("coherence_flipped", {})
            zero, one = ("0" * (len(kinds) - 1) + bit for bit in "01")
            up = upright.get(zero, 0) + flipped.get(one, 0)
            down = upright.get(one, 0) + flipped.get(zero, 0)
            row |= {"flag_up": up, "flag_shots": up + down}
        return row


def _flag_x(problem: Problem) -> dict[str, float]:
    """⟨X⟩ of the last subtraction flag, among the shots in which every earlier flag read 0."""
    if problem.protocol != "nested" or problem.formula.one_norm == 1:
        return {}
    exact = problem.predict()
    reached = exact._flag_reached
    return {"flag_x_exact": exact.flag_coherence.real / reached} if reached > 1e-9 else {}
