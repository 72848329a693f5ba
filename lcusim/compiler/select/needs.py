"""What each flag has to do in each layer, to turn one branch's time into the next one's.

Often only the sum of two layers' times matters. If all layers between i and j cancel, then

    e^(−i·t_j·P) · 1 · e^(−i·t_i·P) = e^(−i·(t_i + t_j)·P)    for each string P of their term.

We call j the *echo* of i. A string may then run either way in layer i, with no toggle, as long as
the echo makes up for it: by running the other way if the sum is 0, or with a toggle that it needed
anyway. For steps (1, 3), the second branch of `schedule.py` has two echoes:

    three steps:  A 1   B 2   A 2   B 2   A 2   B 2   A 1
    one step:     A 3   B 2   A 2   B 0   A −2  B 4   A 3
                         │     └───── 0 ───┘     │
                         └─────────── 6 ─────────┘

>>> times = np.array([[1, 2, 2, 2, 2, 2, 1], [3, 2, 2, 0, -2, 4, 3]]).T
>>> echoes(Schedule([1, 2, 1, 2, 1, 2, 1], times))
[{4: 2, 5: 1}]
"""

import numpy as np

from lcusim.compiler.select.schedule import Schedule
from lcusim.rounding import ROUNDING

DIFFERENT, SAME, OPPOSITE, IDLE = range(4)
"""How a branch's time relates to that of the branch before. IDLE is two zeros."""


def needs_of(times: np.ndarray) -> list[list[int]]:
    """For each flag, its need in each layer."""
    same, opposite = (abs(times[:, 1:] - sign * times[:, :-1]) < ROUNDING for sign in (1, -1))
    return list((SAME * same + OPPOSITE * opposite).T.tolist())


def echoes(schedule: Schedule) -> list[dict[int, int]]:
    """For each flag, a map from echoes to their layers. They are sought around the centre."""
    layers = [layer for layer, term in schedule.running() if term]
    half, odd = divmod(len(layers), 2)
    outward = list(zip(layers[:half][::-1], layers[half + odd :], strict=True))
    found: list[dict[int, int]] = []
    needs = needs_of(schedule.times)
    for flag in range(len(needs), 0, -1):
        times, own, pairs = schedule.times[:, flag].tolist(), needs[flag - 1], {}
        cancels = not odd or abs(times[layers[half]]) < ROUNDING
        for layer, echo in outward:
            if not cancels or schedule.terms[layer] != schedule.terms[echo]:
                break
            cancels = abs(times[layer] + times[echo]) < ROUNDING
            # Later branches follow this one, so they too must be able to make up for a sign.
            is_shared = all(echo in later for later in found)
            is_toggled = all(later[echo] == DIFFERENT for later in needs[flag - 1 :])
            if own[layer] != DIFFERENT and is_shared and (cancels or is_toggled):
                pairs[echo] = layer
        found.insert(0, pairs)
    return found
