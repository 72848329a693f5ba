"""Schedules: one skeleton of layers that every branch runs, each with its own times.

A layer is the exponential of one term, and branch b is

    U_b = Π_i e^(−i·times[i, b]·H_terms[i]).

Only the times depend on the branch, so every other gate runs once, with no control. Branches are
ordered from the most steps to the fewest, and each is controlled against the one before it (see
`toggles.py`). A layer needs no control where the two times are equal, seldom one where they are
opposite, and otherwise one for each string. Two strategies keep that last kind rare.

Take H = A + B and steps (1, 3), with times in sixths. Alone, the two branches are

    three steps:  A 1, B 2, A 2, B 2, A 2, B 2, A 1        one step:  A 3, B 6, A 3

>>> from lcusim.formulas.suzuki import exponentials
>>> branches = [list(exponentials(2, 1, steps)) for steps in (3, 1)]
>>> def show(schedule):
...     print(*(f"{'AB'[term]:>2}" for term in schedule.terms))
...     for times in schedule.times.T:
...         print(*(f"{round(6 * time):2}" for time in times))

`with_free_term` cuts A at the same places in both rows, so that only B is ever controlled:

>>> show(with_free_term(branches, free=0))
 A  B  A  B  A  B  A
 1  2  2  2  2  2  1
 1  0  2  6  2  0  1

`mirrored` lets the short branch follow the long one to the centre and then run backward. The A 2
and A −2 cancel, and leave B 2 + 4. Four layers differ by more than a sign here, and still only four
if the long branch has more steps:

>>> show(mirrored(branches))
 A  B  A  B  A  B  A
 1  2  2  2  2  2  1
 3  2  2  0 -2  4  3
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from lcusim.formulas.products import Base
from lcusim.rounding import ROUNDING


@dataclass(frozen=True, eq=False)
class Schedule:
    """In layer i, branch b applies e^(−i·times[i, b]·H) for the term H numbered terms[i]."""

    terms: Sequence[int]
    times: np.ndarray

    def running(self) -> tuple[tuple[int, int], ...]:
        """The layers in which some branch has a time, each with its term."""
        layers = np.flatnonzero((np.abs(self.times) >= ROUNDING).any(axis=1)).tolist()
        return tuple((layer, self.terms[layer]) for layer in layers)

    def in_two_passes(self, layers: Container[int]) -> "Schedule":
        """Cut each of `layers` in two, if that makes two branches' times equal and then opposite.

        The times s and t become (s + t)/2 for both, and then ±(s − t)/2.
        """
        terms, rows = [], []
        for layer, (term, times) in enumerate(zip(self.terms, self.times, strict=True)):
            parts = [times]
            if layer in layers:
                same, opposite = (abs(times[1:] - it * times[:-1]) < ROUNDING for it in (1, -1))
                signs = np.cumprod([1, *np.where(opposite & ~same, -1, 1)])
                for branch in np.flatnonzero(~same & ~opposite)[:1]:
                    shared = signs * signs[branch] * times[branch : branch + 2].mean()
                    parts = [shared, times - shared]
            terms += [term] * len(parts)
            rows += parts
        return Schedule(terms, np.array(rows))


def schedules(num_terms: int, steps: Sequence[int], base: Base) -> Iterator[Schedule]:
    """Candidate schedules for S(1/ℓ)^ℓ, with the step counts ℓ in descending order."""
    branches = [list(base.exponentials(num_terms, count)) for count in steps]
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

    The free term's time so far is a `clock` that all branches share, and a *stop* is a reading at
    which some branch applies other terms. Suzuki's higher orders also turn the clock back, so stops
    are ordered by the distance that it has travelled.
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
            times = np.zeros((len(shape), len(branches)))
            for index, layers in run.items():
                times[:, index] = [time for _, time in layers]
            terms += [term for term, _ in shape]
            rows += list(times)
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
