"""The orders of a Hamiltonian's terms that are worth searching.

The order changes a formula's error. It also changes its gates: the first and the last term are run
once in a cycle, the others twice.
"""

import math
from dataclasses import replace
from functools import partial

from lcusim.exact.distances import LEAST_ERROR
from lcusim.formulas import MultiProductFormula
from lcusim.formulas.catalogue import as_base
from lcusim.methods import Problem
from lcusim.planning.comparisons.families import Family
from lcusim.planning.comparisons.gates import Gates
from lcusim.planning.orders import Order, best_order, candidate_orders

_JUDGES = {"suzuki_2": 1e-2, "blanes_moan_4": 1e-4}  # Bases, and the errors at which they judge.
_COUNTS = [2**power for power in range(10)]


def reordered(asked: Problem, order: Order) -> Problem:
    return replace(asked, hamiltonian=asked.hamiltonian.reordered(order))


def promising_orders(asked: Problem, gates: Gates) -> list[Order]:
    """Every order of a few terms. Of more, the given one and those that suit two bases best."""
    num_terms = len(asked.hamiltonian.terms)
    orders = list(candidate_orders(num_terms))
    if len(orders) == math.factorial(num_terms):
        return orders

    def error(base: str, count: int, order: Order) -> float:
        family = Family(reordered(asked, order), order, as_base(base), 1)
        return max(family.error("states", [count], [1.0]), LEAST_ERROR)

    def price(base: str, count: int, order: Order) -> float:
        """In proportion to the gates that a given error takes."""
        two_cycles = replace(reordered(asked, order), formula=MultiProductFormula([2]))
        return gates(two_cycles) * error(base, count, order) ** (1 / as_base(base).order)

    found = [given := orders[0]]
    for base, target in _JUDGES.items():
        count = next((it for it in _COUNTS if error(base, it, given) < target), _COUNTS[-1])
        found.append(best_order(num_terms, partial(price, base, count)))
    return list(dict.fromkeys(found))
