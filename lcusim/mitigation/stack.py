"""Which techniques a point uses, and the circuits that they ask for."""

from dataclasses import dataclass, replace
from typing import Literal

import cirq

from lcusim.devices.device import Durations
from lcusim.errors import InputError
from lcusim.mitigation.copies import with_copies_measured
from lcusim.mitigation.decoupling import decouple
from lcusim.mitigation.folding import echo, fold, with_last_layer
from lcusim.mitigation.layers import padded

LEVELS = (1, 2, 3, 5)
"""The noise levels of `extrapolate = true`."""

INSTANCES = 400
"""What `twirl = "all"` means on hardware: 25 blocks, and a divisor of most numbers of shots."""

Twirl = int | Literal["all"]


@dataclass(frozen=True)
class Treatment:
    """What is done to one compiled circuit. The default is nothing.

    Attributes:
        level: The noise level to fold to, or 0 for a circuit that no extrapolation uses.
        half: For an even level, which half of the cycles is folded once more.
        echo: Whether to run the circuit forward and back.
    """

    twirl: Twirl = 0
    check_copies: bool = False
    decouple: bool = False
    level: int = 0
    half: int = 0
    echo: bool = False

    def apply(self, circuit: cirq.Circuit, durations: Durations) -> cirq.Circuit:
        """All but the choice of twirled instances, for which the result is `padded`."""
        if self.check_copies:
            circuit = with_copies_measured(circuit)
        if self.decouple:
            circuit = decouple(circuit)
        if self.echo:
            circuit = echo(circuit, durations)
        if self.twirl:
            circuit = padded(circuit)
        if self.level:
            circuit = fold(with_last_layer(circuit), self.level, self.half, durations)
        return circuit


@dataclass(frozen=True)
class Stack:
    """A point's techniques.

    Attributes:
        raw: The treatment of the circuits that give the raw columns.
        mitigated: That of those which give the mitigated columns, before folding.
        levels: The noise levels to extrapolate from, if any.
    """

    raw: Treatment
    mitigated: Treatment
    correct_readout: bool
    levels: tuple[int, ...]

    @classmethod
    def of(
        cls,
        *,
        mitigate: bool,
        twirl: Twirl,
        check_copies: bool,
        readout_correction: bool,
        extrapolate: bool | tuple[int, ...],
        decouple: bool,
        simulated: bool,
    ) -> "Stack":
        """From a study's keys. Raw circuits are twirled only if `twirl` itself is given."""
        every: Twirl = "all" if simulated else INSTANCES
        raw = Treatment(every if twirl == "all" else twirl)
        mitigated = Treatment(raw.twirl or (mitigate and every), check_copies or mitigate, decouple)
        default = LEVELS if extrapolate or mitigate else ()
        levels = extrapolate if isinstance(extrapolate, tuple) else default
        if not mitigated.twirl:  # Coherent errors cancel between cycles only if all fold alike.
            odd = tuple(level for level in levels if level % 2)
            if isinstance(extrapolate, tuple) and odd != levels:
                raise InputError(
                    f"extrapolate = {list(levels)} has even levels, which need a twirl. Set twirl "
                    "or mitigate, or give odd levels."
                )
            levels = odd
        if levels and twirl == 1:
            raise InputError(
                "twirl = 1 cannot be extrapolated: each noise level would have a coherent error of "
                'its own, of unknown size. Give more instances, or "all".'
            )
        if not levels and not decouple:  # Measuring the copies disturbs nothing, so one run serves.
            raw = mitigated
        return cls(raw, mitigated, readout_correction or mitigate, levels)

    @property
    def has_estimates(self) -> bool:
        """Whether there is anything to put in the mitigated columns."""
        treatment = self.mitigated
        return any([treatment.check_copies, treatment.decouple, self.correct_readout, self.levels])

    def treatments(self) -> dict[int, dict[str, Treatment]]:
        """For each noise level, the circuits to average. Each is named by its role's suffix."""
        if not self.levels:
            return {1: {"" if self.mitigated == self.raw else "@1": self.mitigated}}
        return {
            level: {
                f"@{level}{letter}": replace(self.mitigated, level=level, half=half)
                for half, letter in enumerate([""] if level % 2 else "ab")
            }
            for level in self.levels
        }

    @property
    def echo(self) -> Treatment:
        return replace(self.mitigated, level=1, echo=True)
