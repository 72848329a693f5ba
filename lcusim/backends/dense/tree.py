"""Exact simulation. A measurement that later steps depend on splits the state into branches.

The branches are followed depth first: all of them with their probabilities, or only those that
some shot takes. Either way each is simulated once, however many shots share it.
"""

import dataclasses
import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.backends.circuits.outline import Outline, collapses
from lcusim.backends.circuits.steps import RESET, Gate, Measurement, Relabel
from lcusim.backends.dense.registers import Register, StateVector, along
from lcusim.backends.dense.stage import Stage
from lcusim.rounding import coarse

WORKING_COPIES = 3
"""A register, a rearranged copy of it, and what is read out of that. Most runs take half this."""

_DEEPEST = 16
"""The waiting branches that memory is set aside for."""

_NEGLIGIBLE_CONFUSION = 1e-14
"""A smaller chance of a wrong record is rounding error, and makes no branch."""

Divide = Callable[[float, np.ndarray], np.ndarray]
"""Shares a branch's weight out among outcomes of the given probabilities."""


class Branch(NamedTuple):
    """A weight, the bits recorded so far as a mask of slots, and the state."""

    weight: float
    bits: int
    register: Register


class _Fork(NamedTuple):
    """Measure one wire, into the slot of `mask` if it has one. `is_record` unless relabelled."""

    wire: int
    mask: int = 0
    is_record: bool = False
    reset: bool = False


class Tree:
    """An outline, cut into stages at its measurements.

    Attributes:
        forks: How many times a branch can split in two.
        hidden_forks: Those among them that leave no record.
        memory: The most bytes that the registers take at once.
    """

    def __init__(self, outline: Outline, form: type[Register], keep: Collection[int] = ()) -> None:
        """The wires in `keep` stay quantum to the end."""
        self.outline = outline
        self.form = form
        self.forks = self.hidden_forks = 0
        self._nodes = list(self._cut(keep))
        bits = form.WIRE_BITS * len(outline.wires)
        if len(self._nodes) == 1 and isinstance(stage := self._nodes[0], Stage):
            bits = min(bits, stage.peak() + form.WIRE_BITS * len(outline.wires - stage.wires))
        copies = WORKING_COPIES + min(self.forks, _DEEPEST) / 2**form.WIRE_BITS
        self.memory = int(8 * copies) << bits + form.NUMBER_BITS

    def _cut(self, keep: Collection[int]) -> Iterator[Stage | _Fork | Relabel]:
        outline, form = self.outline, self.form
        matrices = form.matrices(outline.source.channels)
        earlier: list[Measurement] = []
        touched: set[int] = set()
        remaining = len(outline.body)
        for kind, group in itertools.groupby(outline.body, _kind if form is StateVector else type):
            steps: list = list(group)
            remaining -= len(steps)
            if kind is Gate:
                leaving = {
                    wire: int(wire in outline.final)
                    for wire, after in outline.steps_after.items()
                    if after >= remaining and wire not in keep
                }
                yield (stage := Stage(steps, form, matrices, leaving, earlier))
                touched |= stage.wires
                continue
            for step in steps:
                splits = len(touched.intersection(step.wires))
                touched.difference_update(step.wires)
                self.forks += splits
                if isinstance(step, Gate):
                    self.hidden_forks += splits
                    yield _Fork(step.wires[0], reset=step.channel == RESET)
                    continue
                relabelled = {slot for relabel in step.relabels for slot in relabel.slots}
                for wire, slot in zip(step.wires, step.slots, strict=True):
                    yield _Fork(wire, 1 << slot, is_record=slot not in relabelled)
                yield from step.relabels
                self.forks += sum(len(r.slots) for r in step.relabels if _is_random(r))
                earlier.append(step)

    def branches(
        self, weight: float = 1.0, divide: Divide = np.multiply, *, zeros_only: bool = False
    ) -> Iterator[Branch]:
        """Each branch at the end of the circuit, or only those whose records are all zero."""
        stack = [(0, Branch(weight, 0, self.form.empty()))]
        while stack:
            position, branch = stack.pop()
            if position == len(self._nodes):
                for wire in sorted(self.outline.final.keys() - dict(branch.register.axes)):
                    branch.register.join(wire)
                yield branch
            elif isinstance(node := self._nodes[position], Stage):
                node.apply(branch.register, branch.bits)
                stack.append((position + 1, branch))
            else:
                # The lightest goes first, so that only about log2(shots) branches ever wait.
                stack += [
                    (position + 1, child) for child in _children(node, branch, divide, zeros_only)
                ]

    def distribution(self, register: Register) -> np.ndarray:
        """The probabilities of the final measurements' records, flat. Uses the register up."""
        slots = list(self.outline.final.values())
        table = register.distribution(list(self.outline.final))
        for relabel in self.outline.relabels:
            table = along(table, [slots.index(slot) for slot in relabel.slots], relabel.matrix)
        table = np.maximum(table, 0, order="C").ravel()
        table /= table.sum()
        return table

    def accepted(self, register: Register, wires: Sequence[int]) -> tuple[float, np.ndarray]:
        """`Register.given` that the final measurements of all other wires record zero."""
        others = {wire: slot for wire, slot in self.outline.final.items() if wire not in wires}
        slots = list(others.values())
        weights = np.zeros([2] * len(slots))
        weights.flat[0] = 1
        for relabel in reversed(self.outline.relabels):
            if relabel.slots[0] in slots:
                weights = along(weights, [slots.index(s) for s in relabel.slots], relabel.matrix.T)
        return register.given(wires, list(others), weights)


def _kind(step: Gate | Measurement) -> type:
    return Measurement if isinstance(step, Gate) and collapses(step) else type(step)


def _is_random(relabel: Relabel) -> bool:
    return bool((relabel.matrix > _NEGLIGIBLE_CONFUSION).sum(axis=1).max() > 1)


def _children(
    node: _Fork | Relabel, parent: Branch, divide: Divide, zeros_only: bool
) -> list[Branch]:
    """The branches after one random event, the heaviest first, and equals in outcome order."""
    outcomes = []
    if isinstance(node, _Fork):
        records = node.mask if node.is_record else 0
        for chance, bit, register in parent.register.split(node.wire):
            if node.reset:
                register.ones &= ~(1 << node.wire)
            outcomes.append((chance, parent.bits | bit * node.mask, register))
    else:
        records = sum(1 << slot for slot in node.slots)
        row = node.matrix[cirq.big_endian_bits_to_int(parent.bits >> s & 1 for s in node.slots)]
        for value in np.flatnonzero(row > _NEGLIGIBLE_CONFUSION).tolist():
            bits = sum((value >> i & 1) << slot for i, slot in enumerate(reversed(node.slots)))
            register = parent.register
            if outcomes:
                register = dataclasses.replace(register, data=register.data.copy())
            outcomes.append((row[value], parent.bits & ~records | bits, register))
    chances = np.array([chance for chance, _, _ in outcomes])
    weights = divide(parent.weight, chances / chances.sum()).tolist()
    children = [
        Branch(weight, bits, register)
        for weight, (_, bits, register) in zip(weights, outcomes, strict=True)
        if weight and not (zeros_only and bits & records)
    ]
    order = coarse([-child.weight for child in children]).argsort(kind="stable")
    return [children[index] for index in order]
