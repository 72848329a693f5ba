"""A run of gates with no measurement inside, planned once and applied to many registers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import cirq
import numpy as np

from lcusim.backends.circuits.blocks import Block, fuse, groups, narrow_order
from lcusim.backends.circuits.conditions import Condition
from lcusim.backends.circuits.steps import Gate, Measurement
from lcusim.backends.dense.kernel import Pass, room
from lcusim.backends.dense.registers import Axes, DensityMatrix, Register, retired

Controls = frozenset[cirq.Condition]
_Action = Callable[..., None]
_PLANS_KEPT = 64


class Stage:
    """Gates on one form of register.

    Args:
        matrices: The form's matrix of each channel.
        leaving: Wires that nothing touches afterwards, with the index bits that they keep.
        earlier: The measurements that classical controls can depend on.
    """

    def __init__(
        self,
        gates: Sequence[Gate],
        form: type[Register],
        matrices: Sequence[np.ndarray],
        leaving: Mapping[int, int],
        earlier: Sequence[Measurement],
    ) -> None:
        self.wires = set().union(*{gate.wires for gate in gates})
        self._controls = {gate.controls for gate in gates} - {frozenset()}
        self._conditions = {c: Condition(c, earlier) for c in set().union(*self._controls)}
        self._gates = gates
        self._form = form
        self._matrices = matrices
        self._leaving = leaving if form is DensityMatrix else {}
        self._runs: dict[tuple[frozenset[Controls], Axes], list[_Action]] = {}
        self._orders: dict[tuple[frozenset[Controls], Axes], list[Block]] = {}

    def apply(self, register: Register, bits: int) -> None:
        """Apply the gates, of the controlled ones only those that the recorded `bits` call for."""
        true = {key for key, condition in self._conditions.items() if condition.holds(bits)}
        key = frozenset(filter(true.issuperset, self._controls)), register.axes
        if (actions := self._runs.get(key)) is None:
            if len(self._runs) == _PLANS_KEPT:
                del self._runs[next(iter(self._runs))]
            actions = self._runs[key] = list(self._actions(self._blocks(*key), register.axes))
        for action in actions:
            action(register)

    def peak(self) -> int:
        """The most index bits that a register has, if it starts empty and no control is met.

        The blocks are kept for the first run.
        """
        blocks = self._orders[frozenset(), ()] = self._blocks(frozenset(), ())
        return max((_bits(axes) for axes, _, _ in self._phases(blocks, ())), default=0)

    def _blocks(self, met: frozenset[Controls], axes: Axes) -> list[Block]:
        if (known := self._orders.pop((met, axes), None)) is not None:
            return known
        gates = [gate for gate in self._gates if not gate.controls or gate.controls in met]
        blocks = fuse(gates, self._matrices, 1 << self._form.WIRE_BITS)
        return narrow_order(blocks, dict(axes), self._leaving)

    def _phases(
        self, blocks: Sequence[Block], axes: Axes
    ) -> Iterator[tuple[Axes, list[Block], list[_Action]]]:
        """Runs of blocks over which the axes stay the same, each with the changes that follow."""
        ends = {wire: block for block in blocks for wire in block.wires}
        present = set(dict(axes))
        run: list[Block] = []
        for block in blocks:
            for wire in block.wires:
                if wire not in present:
                    yield axes, run, [partial(Register.join, wire=wire)]
                    axes, run = ((wire, self._form.WIRE_BITS), *axes), []
                    present.add(wire)
            run.append(block)
            for wire in block.wires:
                if wire in self._leaving and ends[wire] is block:
                    bits = self._leaving[wire]
                    yield axes, run, [partial(DensityMatrix.retire, wire=wire, bits=bits)]
                    axes, run = retired(axes, wire, bits), []
        yield axes, run, []

    def _actions(self, blocks: Sequence[Block], start: Axes) -> Iterator[_Action]:
        for axes, run, changes in self._phases(blocks, start):
            if run:
                yield from (partial(_sweep, each) for each in self._passes(run, axes))
            yield from changes

    def _passes(self, run: Sequence[Block], axes: Axes) -> Iterator[Pass]:
        form = self._form
        total, places = form.NUMBER_BITS, {}
        for wire, bits in reversed(axes):
            places[wire] = list(range(total, total + bits))[::-1]
            total += bits

        def targets(block: Block) -> list[int]:
            """The lowest index bit of a complex vector chooses the real or the imaginary part."""
            return [bit for wire in block.wires for bit in places[wire]] + [0] * form.NUMBER_BITS

        for group in groups(run, (room(total) - form.NUMBER_BITS) // form.WIRE_BITS):
            yield Pass(total, [(targets(block), form.real(block.matrix)) for block in group])


def _bits(axes: Axes) -> int:
    return sum(bits for _, bits in axes)


def _sweep(sweep: Pass, register: Register) -> None:
    sweep(register.data.view(float))
