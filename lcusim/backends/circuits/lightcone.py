"""The measurements' backward light cone, and which of them can wait until the end."""

from dataclasses import dataclass

import cirq
import numpy as np

from lcusim.backends.circuits.steps import (
    DEPHASE,
    RESET,
    ChannelStep,
    Confusion,
    Measurement,
    Steps,
    keys_of,
)


@dataclass(frozen=True)
class LightCone:
    """The steps that can influence a recorded bit.

    Attributes:
        body: Gates, and the measurements that later steps depend on.
        final: The clbit of each wire that is measured and then left alone.
        confusions: The classical noise on those clbits, in order. It includes their readout error.
        wires: Every wire in `body` or `final`.
        steps_after: For each wire in `body`, how many steps follow its last one.
    """

    source: Steps
    body: list[ChannelStep | Measurement]
    final: dict[int, int]
    confusions: list[Confusion]
    wires: set[int]
    steps_after: dict[int, int]

    @property
    def is_noiseless(self) -> bool:
        channels = self.source.channels
        return all(
            type(step) is not ChannelStep or len(channels[step.channel]) == 1 or collapses(step)
            for step in self.body
        )

    @property
    def has_control(self) -> bool:
        return any(type(step) is ChannelStep and step.controls for step in self.body)


def collapses(step: ChannelStep) -> bool:
    """Whether the gate is a measurement without a record, which keeps a pure state pure."""
    return step.channel in (RESET, DEPHASE) and not step.controls


def light_cone(source: Steps, *, only: Measurement | None = None) -> LightCone:
    """Walk back from the measurements. With `only`, the others count just for their effects."""
    body: list[ChannelStep | Measurement] = []
    final: dict[int, int] = {}
    confusions: list[Confusion] = []
    keys: set[cirq.MeasurementKey] = set()
    steps_after: dict[int, int] = {}
    busy: set[int] = set()

    def unused(wires: tuple[int, ...]) -> bool:
        return busy.isdisjoint(wires) and final.keys().isdisjoint(wires)

    for step in reversed(source.steps):
        wires = step.wires
        if type(step) is ChannelStep:
            if busy.issuperset(wires) and not step.controls:  # Nearly every step.
                body.append(step)
                continue
            if unused(wires):
                continue
            if step.is_readout and len(wires) == 1 and not step.controls:
                moves = (np.abs(source.channels[step.channel]) ** 2).sum(axis=0)
                confusions.append(Confusion((final[wires[0]],), moves.T))
                continue
            keys |= keys_of(step.controls)
        elif isinstance(step, Measurement):
            if only is not None and step is not only and step.key not in keys:
                body += [ChannelStep((wire,), DEPHASE) for wire in wires if wire in busy]
                continue
            if step.key not in keys and unused(wires):
                final.update(zip(wires, step.clbits, strict=True))
                confusions += step.confusions
                continue
        steps_after.update((wire, len(body)) for wire in wires if wire not in busy)
        busy.update(wires)
        body.append(step)
    in_order = dict(sorted(final.items(), key=lambda item: item[1]))
    return LightCone(
        source, body[::-1], in_order, confusions[::-1], busy | final.keys(), steps_after
    )
