"""One layout and one choice of gates for all times, so that a sweep over time is smooth.

Every search sees the circuit at a *reference time*, which depends on the Hamiltonian and the
formula alone. There each angle is small and none is special. The finished layout is then given the
angles of a whole path of times,

    reference, 2·reference, 3·reference, …, t,

with each rotation as a stack of matrices. Synthesis makes its choices on the first matrix, and
carries them along to the last, which is the one that runs.
"""

import math
from collections.abc import Callable

import numpy as np

from lcusim.compiler.select.network import Slot
from lcusim.compiler.select.toggles import Select

_STRIDE = 27**-0.5
"""The largest angle at the reference time, in radians. No multiple of it is a special angle."""

_MAX_STRIDES = 16
"""This bounds the work. It reaches angles of about π; past that, the path jumps to its end."""


def angles_until(select: Select, time: float | None) -> Callable[[float], float | np.ndarray]:
    """A map from a string's coefficient to its angles along the path to `time`.

    With no `time`, to its angle at the reference alone. `select` is the circuit for a time of 1.
    """
    lengths = np.abs(select.times).max(axis=1, initial=0).tolist()
    slots = [(abs(it.coefficient), layer) for it, layer in select.path if isinstance(it, Slot)]
    largest = max((size for size, _ in slots), default=0)
    reference = _STRIDE / (max((size * lengths[layer] for size, layer in slots), default=0) or 1)

    def at_reference(coefficient: float) -> float:
        """Far smaller coefficients are raised, lest their gates' structure drown in rounding.

        They come to a little under 1e-3 of the largest. The weak power keeps them in their order.
        """
        raised = 1e-3 * largest**0.9 * abs(coefficient) ** 0.1
        return reference * math.copysign(max(abs(coefficient), raised), coefficient)

    if time is None:
        return at_reference
    strides = int(min(abs(time) / reference, _MAX_STRIDES))
    steps = range(2, strides + 1) if time >= 0 else range(0, -strides - 1, -1)
    times = np.array([*(reference * step for step in steps), time])
    return lambda coefficient: np.append(at_reference(coefficient), coefficient * times)
