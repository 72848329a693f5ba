"""What a simulation would take, known before it starts."""

import math
from typing import NamedTuple

_BLOCK_SECONDS = 0.2


class Cost(NamedTuple):
    """Times are nominal: worked out from sizes for one core of a server, and never measured.

    They are therefore the same on every machine, and may decide which method draws the shots.

    Attributes:
        method: The one that would run.
        memory: The most bytes that it takes.
        seconds: The time before the first shot.
        shot_seconds: The time of each shot.
        is_lower_limit: Whether the trial of `mps` was cut short. The simulation may then take far
            longer, or not converge.
    """

    method: str
    memory: int
    seconds: float
    shot_seconds: float = 0.0
    is_lower_limit: bool = False

    def of(self, shots: int) -> float:
        """Forecast the time of a whole simulation.

        Args:
            shots: The number of shots to draw.

        Returns:
            The nominal seconds on one core, including those before the first shot.
        """
        return self.seconds + shots * self.shot_seconds

    def block(self, least: int = 1) -> int | None:
        """Choose how many shots of a slow simulation to draw with one seed.

        Args:
            least: The smallest acceptable number.

        Returns:
            The smallest power of ten, from `least` up, that takes at least 0.2 nominal seconds. It
            is None if shots take no time.
        """
        if not self.shot_seconds:
            return None
        return 10 ** math.ceil(math.log10(max(least, 1, _BLOCK_SECONDS / self.shot_seconds)))
