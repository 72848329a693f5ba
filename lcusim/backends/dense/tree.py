"""Exact simulation of a circuit with measurements in its middle.

A *history* is one sequence of outcomes of the measurements that later steps depend on. Each such
measurement forks a history in two, so they form a tree, with a stage of gates between forks:

    stage ── measure ─┬─ 0 ── stage ── final distribution, with weight p(0)
                      └─ 1 ── stage ── final distribution, with weight p(1)

The histories are followed depth first: all of them with their probabilities, or only those that
some shot takes. Either way each is simulated once, however many shots share it.
"""

import dataclasses
import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.backends.circuits.lightcone import LightCone, collapses
from lcusim.backends.circuits.steps import RESET, ChannelStep, Confusion, Measurement
from lcusim.backends.costs import Cost
from lcusim.backends.dense.registers import Register, StateVector, along
from lcusim.backends.dense.stage import Stage
from lcusim.rounding import coarse

WORKING_COPIES = 3
"""A register, a rearranged copy of it, and what is read out of that. Most runs take half this."""

_DEEPEST = 16
"""The waiting histories that memory is set aside for."""

_NEGLIGIBLE_CONFUSION = 1e-14
"""A smaller chance of a wrong record is rounding error, and makes no history."""

_GATE_SECONDS, _ENTRY_SECONDS = 4e-5, 1.5e-9
_TYPICAL_FORKS = 10

Divide = Callable[[float, np.ndarray], np.ndarray]
"""Shares a history's weight out among outcomes of the given probabilities."""


class History(NamedTuple):
    """A weight, the bits recorded so far as a mask of clbits, and the state."""

    weight: float
    bits: int
    register: Register


class _Fork(NamedTuple):
    """Measure one wire, into the clbit of `mask` if it has one. `is_record` if no noise follows."""

    wire: int
    mask: int = 0
    is_record: bool = False
    reset: bool = False


class Tree:
    """A light cone, cut into stages at its measurements.

    Attributes:
        forks: How many times a history can split in two.
        hidden_forks: Those among them that leave no record.
        memory: The most bytes that the registers take at once.
    """

    def __init__(self, cone: LightCone, form: type[Register], keep: Collection[int] = ()) -> None:
        """The wires in `keep` stay quantum to the end."""
        self.cone = cone
        self.form = form
        self.forks = self.hidden_forks = 0
        self._nodes = list(self._cut(keep))
        bits = form.WIRE_BITS * len(cone.wires)
        if len(self._nodes) == 1 and isinstance(stage := self._nodes[0], Stage):
            bits = min(bits, stage.peak() + form.WIRE_BITS * len(cone.wires - stage.wires))
        copies = WORKING_COPIES + min(self.forks, _DEEPEST) / 2**form.WIRE_BITS
        self.memory = int(8 * copies) << bits + form.NUMBER_BITS

    def cost(self) -> Cost:
        """That of following every history, or as many as a study's shots typically take."""
        gates = sum(len(step.wires) == 2 for step in self.cone.body)
        work = gates << self.form.WIRE_BITS * len(self.cone.wires)
        if len(self._nodes) == 1 and isinstance(stage := self._nodes[0], Stage):
            work = stage.work()
        seconds = _GATE_SECONDS * gates + _ENTRY_SECONDS * work
        histories = max(1, 2 ** min(self.forks, _TYPICAL_FORKS) / (1 + self.forks))
        return Cost(self.form.METHOD, self.memory, seconds * histories)

    def _cut(self, keep: Collection[int]) -> Iterator[Stage | _Fork | Confusion]:
        cone, form = self.cone, self.form
        matrices = form.matrices(cone.source.channels)
        earlier: list[Measurement] = []
        touched: set[int] = set()
        remaining = len(cone.body)
        for kind, group in itertools.groupby(cone.body, _kind if form is StateVector else type):
            steps: list = list(group)
            remaining -= len(steps)
            if kind is ChannelStep:
                leaving = {
                    wire: int(wire in cone.final)
                    for wire, after in cone.steps_after.items()
                    if after >= remaining and wire not in keep
                }
                yield (stage := Stage(steps, form, matrices, leaving, earlier))
                touched |= stage.wires
                continue
            for step in steps:
                splits = len(touched.intersection(step.wires))
                touched.difference_update(step.wires)
                self.forks += splits
                if isinstance(step, ChannelStep):
                    self.hidden_forks += splits
                    yield _Fork(step.wires[0], reset=step.channel == RESET)
                    continue
                confused = {clbit for confusion in step.confusions for clbit in confusion.clbits}
                for wire, clbit in zip(step.wires, step.clbits, strict=True):
                    yield _Fork(wire, 1 << clbit, is_record=clbit not in confused)
                yield from step.confusions
                self.forks += sum(len(r.clbits) for r in step.confusions if _is_random(r))
                earlier.append(step)

    def histories(
        self, weight: float = 1.0, divide: Divide = np.multiply, *, zeros_only: bool = False
    ) -> Iterator[History]:
        """Each history at the end of the circuit, or only those whose records are all zero."""
        stack = [(0, History(weight, 0, self.form.empty()))]
        while stack:
            position, history = stack.pop()
            if position == len(self._nodes):
                for wire in sorted(self.cone.final.keys() - dict(history.register.axes)):
                    history.register.join(wire)
                yield history
            elif isinstance(node := self._nodes[position], Stage):
                node.apply(history.register, history.bits)
                stack.append((position + 1, history))
            else:
                # The lightest goes first, so that only about log2(shots) histories ever wait.
                stack += [
                    (position + 1, child) for child in _children(node, history, divide, zeros_only)
                ]

    def distribution(self, register: Register) -> np.ndarray:
        """The probabilities of the final measurements' records, flat. Uses the register up."""
        clbits = list(self.cone.final.values())
        table = register.distribution(list(self.cone.final))
        for confusion in self.cone.confusions:
            axes = [clbits.index(clbit) for clbit in confusion.clbits]
            table = along(table, axes, confusion.matrix)
        table = np.maximum(table, 0, order="C").ravel()
        table /= table.sum()
        return table

    def accepted(self, register: Register, wires: Sequence[int]) -> tuple[float, np.ndarray]:
        """`Register.given` that the final measurements of all other wires record zero."""
        others = {wire: clbit for wire, clbit in self.cone.final.items() if wire not in wires}
        clbits = list(others.values())
        weights = np.zeros([2] * len(clbits))
        weights.flat[0] = 1
        for confusion in reversed(self.cone.confusions):
            if confusion.clbits[0] in clbits:
                axes = [clbits.index(clbit) for clbit in confusion.clbits]
                weights = along(weights, axes, confusion.matrix.T)
        return register.given(wires, list(others), weights)


def _kind(step: ChannelStep | Measurement) -> type:
    return Measurement if isinstance(step, ChannelStep) and collapses(step) else type(step)


def _is_random(confusion: Confusion) -> bool:
    return bool((confusion.matrix > _NEGLIGIBLE_CONFUSION).sum(axis=1).max() > 1)


def _children(
    node: _Fork | Confusion, parent: History, divide: Divide, zeros_only: bool
) -> list[History]:
    """The histories after one random event, the heaviest first, and equals in outcome order."""
    outcomes = []
    if isinstance(node, _Fork):
        records = node.mask if node.is_record else 0
        for chance, bit, register in parent.register.split(node.wire):
            if node.reset:
                register.ones &= ~(1 << node.wire)
            outcomes.append((chance, parent.bits | bit * node.mask, register))
    else:
        records = sum(1 << clbit for clbit in node.clbits)
        row = node.matrix[cirq.big_endian_bits_to_int(parent.bits >> s & 1 for s in node.clbits)]
        for value in np.flatnonzero(row > _NEGLIGIBLE_CONFUSION).tolist():
            bits = sum((value >> i & 1) << clbit for i, clbit in enumerate(reversed(node.clbits)))
            register = parent.register
            if outcomes:
                register = dataclasses.replace(register, data=register.data.copy())
            outcomes.append((row[value], parent.bits & ~records | bits, register))
    chances = np.array([chance for chance, _, _ in outcomes])
    weights = divide(parent.weight, chances / chances.sum()).tolist()
    children = [
        History(weight, bits, register)
        for weight, (_, bits, register) in zip(weights, outcomes, strict=True)
        if weight and not (zeros_only and bits & records)
    ]
    order = coarse([-child.weight for child in children]).argsort(kind="stable")
    return [children[index] for index in order]
