"""Shots are numbered from 0, and stored as ranges of those numbers, so none is counted twice.

The built-in simulation draws them in blocks whose edges are fixed, each from a seed of its own.
That makes the counts of a study the same whether it ran at once or was topped up.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping

Span = tuple[int, int]  # The shots from the first number up to, but without, the second.

LONGEST_SPAN = 100_000  # Shots of one circuit in one request to a sampler or a processor.
FORMAT_1_BLOCK = 1_000_000  # From a million on, format 1 had an edge at each multiple of this.
_PIECE_SHARE = 1 / 32  # Of the shots before it.


def _edges() -> Iterator[int]:
    """0, 1000, 2000, 5000, 10,000 and so on."""
    yield 0
    for power in itertools.count(3):
        yield from (digit * 10**power for digit in (1, 2, 5))


def _last_edge(shot: int) -> int:
    return max(itertools.takewhile(lambda edge: edge <= shot, _edges()))


def _is_edge(shot: int, size: int | None) -> bool:
    return _last_edge(shot) == shot or (size is not None and shot % size == 0)


def blocks(span: Span, size: int | None = None) -> list[Span]:
    """Cut `span` at the block edges, and at each multiple of a slow simulation's block `size`."""
    start, stop = span
    inner = {edge for edge in itertools.takewhile(lambda e: e < stop, _edges()) if edge > start}
    inner.update(range(start - start % size + size, stop, size) if size else ())
    return list(itertools.pairwise([start, *sorted(inner), stop]))


def reusable(
    stored: Iterable[Span], shots: int, sizes: Mapping[Span, int | None] = {}
) -> list[Span]:
    """The simulated spans that a run of `shots` shots would draw again, as far as they reach.

    A block that was cut short serves only a run that ends at the same shot. `sizes` has the block
    size of each span that was drawn with one.
    """
    routes: dict[int, Span | None] = {0: None}  # By each shot that can be reached, the last span.
    for start, stop in sorted(stored):
        is_whole = _is_edge(stop, sizes.get((start, stop)))
        if start in routes and (stop == shots or (is_whole and stop < shots)):
            routes.setdefault(stop, (start, stop))
    route, reached = [], max(routes)
    while last := routes[reached]:
        route.append(last)
        reached = last[0]
    return route[::-1]


def to_simulate(stored: Collection[Span], shots: int, size: int | None = None) -> list[Span]:
    """What is left of `shots` shots: whole blocks, then any part of one, to be stored apart."""
    kept = reusable(stored, shots, dict.fromkeys(stored, size))
    start = max((stop for _, stop in kept), default=0)
    whole = max(start, _last_edge(shots), shots - shots % size if size else 0)
    return list(itertools.pairwise(sorted({start, whole, shots})))


def pieces(span: Span, size: int, least: float) -> Iterator[Span]:
    """Cut `span` into runs of blocks of this `size`, to be simulated and stored one by one.

    Each has about `least` shots. Later ones grow, so that even a huge span makes only hundreds.
    """
    start, stop = span
    while start < stop:
        end = (start // size + max(1, int(max(least, start * _PIECE_SHARE) / size))) * size
        yield start, (start := min(end, stop))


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
