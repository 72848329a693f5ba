"""One layout and one choice of gates for all times, so that a sweep over time is smooth.

Every search sees the circuit at a *reference time*, which depends on the Hamiltonian and the
formula alone. There each angle is small and none is special:

    reference = (1/√27) / (the largest angle of any rotation at a time of 1).

The finished layout is then given the angles of a whole path of times,

    reference, 2·reference, 3·reference, …, t,

with each rotation as a stack of matrices. Synthesis makes its choices on the first matrix, and
carries them along to the last, which is the one that runs. For H = 2Z, the paths to two times
differ only at their ends, so their circuits make the same choices:

>>> import cirq
>>> from lcusim import load_hamiltonian
>>> from lcusim.compiler.select.candidates import selects
>>> from lcusim.compiler.terms.hamiltonian import Terms
>>> from lcusim.formulas.suzuki import Suzuki
>>> terms = Terms(load_hamiltonian(2 * cirq.Z(cirq.LineQubit(0))))
>>> (select,) = next(selects(terms, steps=[1], base=Suzuki(1), time=1.0, on_grid=False))
>>> for time in (0.35, 0.4):
...     print(angles_until(select, time)(2.0).round(2))
[0.19 0.38 0.58 0.7 ]
[0.19 0.38 0.58 0.77 0.8 ]
"""

import math
from collections.abc import Callable

import numpy as np

from lcusim.compiler.select.network import Rotation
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
    rotations = [
        (abs(it.coefficient), layer) for it, layer in select.sequence if isinstance(it, Rotation)
    ]
    largest = max((size for size, _ in rotations), default=0)
    reference = _STRIDE / (
        max((size * lengths[layer] for size, layer in rotations), default=0) or 1
    )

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
