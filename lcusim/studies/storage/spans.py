"""Shots are numbered from 0, and stored as ranges of those numbers, so none is counted twice.

The built-in simulation draws them in blocks whose edges are fixed, each from a seed of its own.
That makes the counts of a study the same whether it ran at once or was topped up.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator

Span = tuple[int, int]  # The shots from the first number up to, but without, the second.

LONGEST_SPAN = 100_000  # Shots of one circuit in one request to a sampler or a processor.
_FORMAT_1_BLOCK = 1_000_000  # From a million on, format 1 had an edge at each multiple of this.


def _edges() -> Iterator[int]:
    """0, 1000, 2000, 5000, 10,000 and so on."""
    yield 0
    for power in itertools.count(3):
        yield from (digit * 10**power for digit in (1, 2, 5))


def _last_edge(shot: int) -> int:
    return max(itertools.takewhile(lambda edge: edge <= shot, _edges()))


def blocks(span: Span) -> list[Span]:
    """Cut `span` at the block edges."""
    start, stop = span
    inner = (edge for edge in itertools.takewhile(lambda e: e < stop, _edges()) if edge > start)
    return list(itertools.pairwise([start, *inner, stop]))


def reusable(stored: Iterable[Span], shots: int, *, format_1: Collection[Span] = ()) -> list[Span]:
    """The simulated spans that a run of `shots` shots would draw again, as far as they reach.

    A block that was cut short serves only a run that ends at the same shot. The spans in
    `format_1` were drawn in that format's blocks.
    """
    routes: dict[int, list[Span]] = {0: []}
    for start, stop in sorted(stored):
        at_old_edge = (start, stop) in format_1 and stop % _FORMAT_1_BLOCK == 0
        is_whole = _last_edge(stop) == stop or at_old_edge
        if start in routes and (stop == shots or (is_whole and stop < shots)):
            routes.setdefault(stop, [*routes[start], (start, stop)])
    return routes[max(routes)]


def to_simulate(stored: Iterable[Span], shots: int) -> list[Span]:
    """What is left of `shots` shots: whole blocks, then any part of one, to be stored apart."""
    start = max((stop for _, stop in reusable(stored, shots)), default=0)
    return list(itertools.pairwise(sorted({start, max(start, _last_edge(shots)), shots})))


def disjoint(stored: Iterable[Span]) -> list[Span]:
    """The spans in order, without any that overlaps an earlier or longer one."""
    kept: list[Span] = []
    for start, stop in sorted(stored, key=lambda span: (span[0], -span[1])):
        if not kept or start >= kept[-1][1]:
            kept.append((start, stop))
    return kept


def to_measure(stored: Collection[Span], shots: int, *, taken: Iterable[Span] = ()) -> list[Span]:
    """The spans that complete `shots` shots. Those `taken` exist already, and are used whole."""
    known = disjoint(stored)
    for start, stop in disjoint(taken):
        if all(stop <= first or start >= last for first, last in known):
            known.append((start, stop))
    spans = [span for span in known if span not in stored]
    reached = 0
    for start, stop in [*sorted(known), (shots, shots)]:
        end = min(start, shots)
        spans += [(it, min(it + LONGEST_SPAN, end)) for it in range(reached, end, LONGEST_SPAN)]
        reached = stop
    return spans
