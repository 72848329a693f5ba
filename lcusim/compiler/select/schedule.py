"""Schedules: one sequence of layers that every branch runs, each with its own times.

Branches are ordered from the most steps to the fewest, and each is controlled against the one
before it. A layer is free where the two times are equal, cheap where they are opposite, and dear
otherwise. The strategies here are ways to make most layers free or cheap.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from lcusim.formulas.suzuki import exponentials


@dataclass(frozen=True, eq=False)
class Schedule:
    """In layer i, branch b applies e^(−i·times[i, b]·H) for the term H numbered terms[i]."""

    terms: Sequence[int]
    times: np.ndarray


def schedules(num_terms: int, steps: Sequence[int], chi: int) -> Iterator[Schedule]:
    """Competing schedules for S_χ(1/ℓ)^ℓ, with the step counts ℓ in descending order."""
    branches = [list(exponentials(num_terms, chi, count)) for count in steps]
    if len(branches) == 1 or num_terms == 1:
        yield mirrored(branches)
        return
    for free in (num_terms - 1, 0):
        yield with_free_term(branches, free)
    for negate_first, settle_first in product((False, True), repeat=2):
        yield mirrored(branches, negate_first=negate_first, settle_first=settle_first)


def mirrored(
    branches: Sequence[Sequence[tuple[int, float]]],
    *,
    negate_first: bool = False,
    settle_first: bool = False,
) -> Schedule:
    """Run every branch on the longest one's layers.

    A shorter branch takes the layers at both ends and has to sit out the middle. The middle is a
    palindrome, so it cancels if one half runs backward in time: the branch copies its neighbour
    through one half and negates it through the other. The branch's own central exponential is
    split between the two layers that border the middle.

    Args:
        branches: Each branch's exponentials, as (term, time).
        negate_first: Whether the first half or the second is the negated one.
        settle_first: Whether the first bordering layer or the second makes up the central time.
    """
    terms = [term for term, _ in branches[0]]
    columns = [np.array([time for _, time in branches[0]])]
    centre = len(terms) // 2
    for branch in branches[1:]:
        own, edge = np.array([time for _, time in branch]), len(branch) // 2
        if edge == centre:
            columns.append(own)
            continue
        half = columns[-1][edge:centre] * (-1 if negate_first else 1)
        column = np.concatenate([own[:edge], half, [0], -half[::-1], own[edge + 1 :]])
        settles, follows = (edge, -edge - 1) if settle_first else (-edge - 1, edge)
        column[settles] = own[edge] - column[follows]
        columns.append(column)
    return Schedule(terms, np.column_stack(columns))


def with_free_term(branches: Sequence[Sequence[tuple[int, float]]], free: int) -> Schedule:
    """Let the first or the last term run uncontrolled, cut wherever a branch applies the others.

    The free term is a clock. Suzuki's formulas also turn it back, so stops are ordered by the
    distance that it has travelled.
    """
    stops: dict[tuple[float, float], dict[int, list[tuple[int, float]]]] = defaultdict(dict)
    clocks: dict[tuple[float, float], float] = {}
    for index, branch in enumerate(branches):
        travelled = clock = 0.0
        for term, time in branch:
            if term == free:
                travelled, clock = travelled + abs(time), clock + time
                continue
            key = (round(travelled, 11), round(clock, 11))
            clocks.setdefault(key, clock)
            stops[key].setdefault(index, []).append((term, time))

    terms: list[int] = []
    rows: list[np.ndarray] = []
    now = 0.0
    for key in sorted(stops):
        terms.append(free)
        rows.append(np.full(len(branches), clocks[key] - now))
        now = clocks[key]
        for run in _by_shape(stops[key]):
            shape = next(iter(run.values()))
            block = np.zeros((len(shape), len(branches)))
            for index, layers in run.items():
                block[:, index] = [time for _, time in layers]
            terms += [term for term, _ in shape]
            rows += list(block)
    terms.append(free)
    rows.append(np.full(len(branches), 1 - now if round(now, 11) != 1 else 0.0))
    return Schedule(terms, np.array(rows))


def _by_shape(
    stop: dict[int, list[tuple[int, float]]],
) -> Iterator[dict[int, list[tuple[int, float]]]]:
    """Group the branches at one stop by the terms that they apply there."""
    groups: dict[tuple[int, ...], dict[int, list[tuple[int, float]]]] = defaultdict(dict)
    for index, layers in stop.items():
        groups[tuple(term for term, _ in layers)][index] = layers
    yield from groups.values()
