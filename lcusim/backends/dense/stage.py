"""A run of gates with no measurement inside, planned once and applied to many registers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import cirq
import numpy as np

from lcusim.backends.circuits.conditions import Condition
from lcusim.backends.circuits.fused import FusedGate, fuse
from lcusim.backends.circuits.ordering import groups, narrow_order
from lcusim.backends.circuits.steps import ChannelStep, Measurement
from lcusim.backends.dense.kernel import Pass, max_touched_bits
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
        steps: Sequence[ChannelStep],
        form: type[Register],
        matrices: Sequence[np.ndarray],
        leaving: Mapping[int, int],
        earlier: Sequence[Measurement],
    ) -> None:
        self.wires = set().union(*{step.wires for step in steps})
        self._controls = {step.controls for step in steps} - {frozenset()}
        self._conditions = {c: Condition(c, earlier) for c in set().union(*self._controls)}
        self._steps = steps
        self._form = form
        self._matrices = matrices
        self._leaving = leaving if form is DensityMatrix else {}
        self._runs: dict[tuple[frozenset[Controls], Axes], list[_Action]] = {}
        self._orders: dict[tuple[frozenset[Controls], Axes], list[FusedGate]] = {}

    def apply(self, register: Register, bits: int) -> None:
        """Apply the gates, of the controlled ones only those that the recorded `bits` call for."""
        true = {key for key, condition in self._conditions.items() if condition.holds(bits)}
        key = frozenset(filter(true.issuperset, self._controls)), register.axes
        if (actions := self._runs.get(key)) is None:
            if len(self._runs) == _PLANS_KEPT:
                del self._runs[next(iter(self._runs))]
            actions = self._runs[key] = list(self._actions(self._fused(*key), register.axes))
        for action in actions:
            action(register)

    def peak(self) -> int:
        """The most index bits that a register has, if it starts empty and no control is met.

        The gates are kept for the first run.
        """
        gates = self._orders[frozenset(), ()] = self._fused(frozenset(), ())
        return max((_bits(axes) for axes, _, _ in self._spans(gates, ())), default=0)

    def work(self) -> int:
        """The entries that the gates of that run act on, summed over the gates."""
        spans = self._spans(self._fused(frozenset(), ()), ())
        return sum(len(run) << _bits(axes) for axes, run, _ in spans)

    def _fused(self, met: frozenset[Controls], axes: Axes) -> list[FusedGate]:
        if (known := self._orders.pop((met, axes), None)) is not None:
            return known
        steps = [step for step in self._steps if not step.controls or step.controls in met]
        gates = fuse(steps, self._matrices, 1 << self._form.WIRE_BITS)
        return narrow_order(gates, dict(axes), self._leaving)

    def _spans(
        self, gates: Sequence[FusedGate], axes: Axes
    ) -> Iterator[tuple[Axes, list[FusedGate], list[_Action]]]:
        """Runs of gates over which the axes stay the same, each with the changes that follow."""
        ends = {wire: gate for gate in gates for wire in gate.wires}
        present = set(dict(axes))
        run: list[FusedGate] = []
        for gate in gates:
            for wire in gate.wires:
                if wire not in present:
                    yield axes, run, [partial(Register.join, wire=wire)]
                    axes, run = ((wire, self._form.WIRE_BITS), *axes), []
                    present.add(wire)
            run.append(gate)
            for wire in gate.wires:
                if wire in self._leaving and ends[wire] is gate:
                    bits = self._leaving[wire]
                    yield axes, run, [partial(DensityMatrix.retire, wire=wire, bits=bits)]
                    axes, run = retired(axes, wire, bits), []
        yield axes, run, []

    def _actions(self, gates: Sequence[FusedGate], start: Axes) -> Iterator[_Action]:
        for axes, run, changes in self._spans(gates, start):
            if run:
                yield from (partial(_apply_pass, one_pass) for one_pass in self._passes(run, axes))
            yield from changes

    def _passes(self, run: Sequence[FusedGate], axes: Axes) -> Iterator[Pass]:
        form = self._form
        total, places = form.NUMBER_BITS, {}
        for wire, bits in reversed(axes):
            places[wire] = list(range(total, total + bits))[::-1]
            total += bits

        def targets(gate: FusedGate) -> list[int]:
            """The lowest index bit of a complex vector chooses the real or the imaginary part."""
            return [bit for wire in gate.wires for bit in places[wire]] + [0] * form.NUMBER_BITS

        for group in groups(run, (max_touched_bits(total) - form.NUMBER_BITS) // form.WIRE_BITS):
            yield Pass(total, [(targets(gate), form.real(gate.matrix)) for gate in group])


def _bits(axes: Axes) -> int:
    return sum(bits for _, bits in axes)


def _apply_pass(one_pass: Pass, register: Register) -> None:
    one_pass(register.data.view(float))
