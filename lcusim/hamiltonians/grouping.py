"""Splitting a sum of Pauli strings into few groups that commute.

This is colouring the graph whose edges join strings that anticommute. First-fit colouring is run
over several orders of the strings, beside DSATUR; the fewest groups win, and among equals the
cheapest to compile. A set of strings is one big integer, so a string's neighbours cost one XOR
per factor.
"""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from lcusim.hamiltonians.pauli import Pauli

Groups = list[list[Pauli]]

_SATURATED_STRINGS = 3000
_REFINEMENTS = 60
_EFFORT = 20_000  # Strings times rounds: larger sums get fewer rounds, and then fewer orders.


def commuting_groups(strings: Sequence[Pauli]) -> Groups:
    """Split distinct strings. The result depends on the set alone, not on its order."""
    by_site = sorted(strings, key=_site)
    by_flips = sorted(by_site, key=lambda p: (p.x != 0, -p.x, (p.x & p.z).bit_count() % 2))
    by_axis = sorted(by_site, key=lambda p: (p.x != 0, p.z != 0, p.x != p.z))
    by_weight = sorted(by_flips, key=lambda p: -p.x.bit_count())
    orders = [_breadth_first(by_site), by_weight]
    if len(strings) <= _EFFORT:
        orders += [by_site, by_flips, by_axis]
    return _in_formula_order(_coloured(orders, by_flips, _Graph, _cost))


def qubitwise_groups(strings: Sequence[Pauli]) -> Groups:
    """Split distinct strings into few groups that agree on every qubit that they share.

    One product basis then measures a whole group. The result depends on the set alone.
    """
    by_axis = sorted(strings, key=lambda p: (p.z != 0, p.x != p.z, _site(p)))
    by_weight = sorted(by_axis, key=lambda p: -(p.x | p.z).bit_count())
    return _coloured([by_axis, by_weight], by_weight, _QubitwiseGraph, len)


def _coloured(
    orders: Sequence[list[Pauli]],
    strings: list[Pauli],
    kind: type["_Graph"],
    cost: Callable[[Groups], Any],
) -> Groups:
    """The best of first-fit in each of `orders` and of DSATUR on `strings`, then refined."""
    first_fit = partial(_first_fit, kind=kind)
    best = min(map(first_fit, orders), key=cost)
    if len(best) > 2 and len(strings) <= _SATURATED_STRINGS:
        best = min(best, _by_saturation(strings, kind), key=cost)

    # Iterated greedy (Culberson): first-fit over whole groups never needs more of them.
    groups, rng = best, random.Random(0)
    for _ in range(min(_REFINEMENTS, _EFFORT // max(len(strings), 1))):
        if len(best) <= 2:
            break
        order = list(chain(*sorted(groups, key=lambda group: -len(group) * rng.random())))
        groups = first_fit(list(chain(*reversed(first_fit(order)))))
        best = min(best, groups, key=cost)
    return best


def anticommuting_pair(strings: Sequence[Pauli]) -> tuple[Pauli, Pauli] | None:
    """Look for two Pauli strings that do not commute.

    Args:
        strings: Pauli strings on the same qubits.

    Returns:
        The first such pair in the order of `strings`, or None if they all commute.
    """
    graph = _Graph(strings)
    for index, string in enumerate(strings):
        if others := graph.neighbours(index):
            return string, strings[next(_bits(others))]
    return None


class _Graph:
    """Bit i of a set stands for `strings[i]`."""

    def __init__(self, strings: Sequence[Pauli]) -> None:
        self.strings = strings
        self.with_x = _transpose([string.x for string in strings])
        self.with_z = _transpose([string.z for string in strings])

    def neighbours(self, index: int) -> int:
        x, z = self.strings[index]
        found = 0
        for mask, sets in ((x, self.with_z), (z, self.with_x)):
            while mask:
                bit = mask.bit_length() - 1
                mask ^= 1 << bit
                found ^= sets.get(bit, 0)
        return found


class _QubitwiseGraph(_Graph):
    """Strings are neighbours if they have different letters, neither of them I, on some qubit."""

    def neighbours(self, index: int) -> int:
        x, z = self.strings[index]
        found = 0
        for bit in _bits(x | z):
            found |= self.with_z.get(bit, 0) * (x >> bit & 1) ^ self.with_x.get(bit, 0) * (
                z >> bit & 1
            )
        return found


def _transpose(masks: list[int]) -> dict[int, int]:
    """For each bit, the set of the masks that have it."""
    size = max(masks, default=0).bit_length() // 8 + 1
    rows = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return {
        bit: int.from_bytes(
            np.packbits(rows[bit // 8 :: size] >> bit % 8 & 1, bitorder="little").tobytes(),
            "little",
        )
        for bit in range(8 * size)
    }


def _bits(mask: int) -> Iterator[int]:
    while mask:
        bit = mask.bit_length() - 1
        mask ^= 1 << bit
        yield bit


def _first_fit(order: list[Pauli], kind: type[_Graph]) -> Groups:
    """Fill one group after another, each with every string in turn that still fits."""
    strings = order[::-1]  # The highest bit of a set is the quickest to find.
    graph, left, groups = kind(strings), (1 << len(strings)) - 1, []
    while left:
        group, fitting = [], left
        while fitting:
            index = fitting.bit_length() - 1
            group.append(strings[index])
            left ^= 1 << index
            fitting ^= fitting & graph.neighbours(index) | 1 << index
        groups.append(group)
    return groups


def _breadth_first(order: list[Pauli]) -> list[Pauli]:
    """An order in which first-fit finds two groups whenever two are enough."""
    strings = order[::-1]
    graph, left, visited = _Graph(strings), (1 << len(strings)) - 1, []
    while left:
        queue = [left.bit_length() - 1]
        left ^= 1 << queue[0]
        for index in queue:
            if left:
                found = left & graph.neighbours(index)
                left ^= found
                queue.extend(_bits(found))
        visited += queue
    return [strings[index] for index in visited]


def _by_saturation(strings: list[Pauli], kind: type[_Graph]) -> Groups:
    """Brélaz's DSATUR: next comes the string that the most groups exclude.

    Of the groups that it fits, it joins one with its X factors or its qubits, if there is one.
    """
    graph, count = kind(strings), len(strings)
    urgency = np.array([graph.neighbours(index).bit_count() / count for index in range(count)])
    groups: Groups = []
    excluded: list[int] = []
    homes: dict[tuple[str, int], list[int]] = defaultdict(list)
    for _ in strings:
        index = int(urgency.argmax())
        x, z = strings[index]
        kin = homes["flips", x], homes["qubits", x | z]
        choices = chain(*kin, range(len(groups)))
        group = next((g for g in choices if not excluded[g] >> index & 1), len(groups))
        if group == len(groups):
            groups.append([])
            excluded.append(0)
        groups[group].append(strings[index])
        for known in kin:
            if group not in known:
                known.append(group)
        newly = graph.neighbours(index) & ~excluded[group]
        excluded[group] |= newly
        members = np.frombuffer(newly.to_bytes(count // 8 + 1, "little"), np.uint8)
        urgency += np.unpackbits(members, count=count, bitorder="little")
        urgency[index] = -np.inf
    return groups


def _site(string: Pauli) -> tuple[int, int, int]:
    """Sorts strings by the qubits they touch, from qubit 0 on, and the identity last."""
    return -(string.x | string.z), -string.x, string.z


def _gates(group: list[Pauli]) -> int:
    """A measure of cost: strings on the same qubits share a parity, and with the same X factors a
    change of basis."""
    parities = sum(max(mask.bit_count() - 1, 0) for mask in {x | z for x, z in group})
    return 2 * parities + sum(max(x.bit_count(), 1) for x in {x for x, z in group if x | z})


def _cost(groups: Groups) -> tuple[int, int]:
    return len(groups), sum(map(_gates, groups))


def _in_formula_order(groups: Groups) -> Groups:
    """Local terms first; but the two dearest at the ends, which S₁ runs half as often."""
    groups = [sorted(group, key=_site) for group in groups]
    groups.sort(key=lambda group: (max((x | z).bit_count() for x, z in group), _site(group[0])))
    if len(groups) > 2:
        *middle, first, last = sorted(groups, key=_gates)
        return [first, *middle, last]
    return groups
