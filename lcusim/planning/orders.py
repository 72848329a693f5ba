"""The order of a Hamiltonian's terms, which changes a product formula's error."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import permutations

from lcusim.rounding import first_least

Order = tuple[int, ...]

_ALL_UP_TO = 3  # Terms. With more, only some of their orders are tried.


def candidate_orders(num_terms: int, around: Order | None = None) -> Iterator[Order]:
    """All orders of a few terms. Of many, `around` or the given order, and some of its neighbours.

    The first and the last term matter most, since a cycle passes the others twice.
    """
    order = around or tuple(range(num_terms))
    if num_terms <= _ALL_UP_TO:
        yield from permutations(order)
        return
    moved = [order, order[::-1]]
    for index in range(0, num_terms, -(-num_terms // 6)):
        term, rest = order[index], order[:index] + order[index + 1 :]
        moved += [(term, *rest), (*rest, term)]
    yield from dict.fromkeys(moved)


def best_order(num_terms: int, cost: Callable[[Order], float], rounds: int = 2) -> Order:
    """A local search from the given order, which wins any tie."""
    best, cost = tuple(range(num_terms)), cache(cost)
    for _ in range(rounds):
        options = list(candidate_orders(num_terms, best))
        best = options[first_least([cost(order) for order in options])]
    return best
