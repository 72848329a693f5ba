"""One trajectory from start to finish, with bonds as large as its tolerance needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcusim.backends.kraus import KrausGate
from lcusim.backends.mps.state import MatrixProductState
from lcusim.backends.mps.sweeps import WINDOW, Kind, Move
from lcusim.exact.mps.limits import ConvergenceError

TOLERANCE = 1e-3
LEAST_TOLERANCE = 1e-11  # Weights come from a density matrix, which rounds at about 1e-16.
MAX_BOND = 256  # At this bond a trajectory takes minutes.

_CHEAP_BOND = 64  # Up to here a bond may grow to meet an aim that is below the tolerance.


class TooSlow(Exception):
    """A trial has used up its seconds, after this `share` of its moves."""

    def __init__(self, share: float) -> None:
        self.share = share


class Accuracy(NamedTuple):
    """The most weight that a trajectory may discard, and the bond and nominal time it may take."""

    tolerance: float
    max_bond: int
    seconds: float = math.inf


class Run(NamedTuple):
    """A finished trajectory.

    Attributes:
        outcomes: By gate, in the order in which they were applied, the operator that was drawn.
        chances: In that order, the chance that each gate's first operator had.
        discarded_weight: The sum over all splits. To first order it is 1 less the fidelity.
        seconds: A nominal time from the tensors' sizes, which is the same on every machine.
    """

    state: MatrixProductState
    outcomes: dict[int, int]
    chances: np.ndarray
    discarded_weight: float
    bond: int
    seconds: float


def memory(width: int, bond: int) -> int:
    """The bytes of a state with this bond throughout, and of three copies of its window."""
    return 16 * bond**2 * (2 * width + 3 * 2**WINDOW)


def largest_bond(width: int, room: float) -> int:
    """The largest that is allowed, and that fits in `room` bytes."""
    return min(MAX_BOND, math.isqrt(int(room) // memory(width, 1)) or 1)


def run(
    moves: Sequence[Move],
    gates: Sequence[KrausGate],
    draws: np.ndarray,
    accuracy: Accuracy,
    *,
    aim: float = math.inf,
) -> Run:
    """Carry out `moves`, with a uniform number in `draws` for each gate.

    Each split may discard an equal share of what is left of the tolerance, so the sum meets it.
    While bonds are cheap, `aim` takes the tolerance's place if it is less.

    Raises:
        ConvergenceError: If that takes more than the largest bond.
        TooSlow: If it takes more than the seconds.
    """
    state, chances, outcomes = MatrixProductState(), [], {}
    splits_left = sum(kind is Kind.SPLIT for kind, _ in moves)
    discarded, largest, seconds = 0.0, 1, 0.0
    for done, (kind, target) in enumerate(moves):
        if kind is Kind.GATE:
            outcomes[target], chance = state.apply(*gates[target], draws[target])
            chances.append(min(chance, 1.0))
        elif kind is Kind.ABSORB:
            state.absorb(target)
        elif kind is Kind.SHIFT:
            state.shift(target)
            seconds += 2e-5 + 2e-9 * state.window_size**1.5
        elif kind is Kind.TURN:
            state.turn()
        else:
            weights, vectors = state.schmidt(target)
            tails = np.append(weights.cumsum()[::-1], 0.0)  # What a bond of 0, 1, 2… would discard.
            needed, wanted = (
                int(np.count_nonzero(tails > max(goal - discarded, 0) / splits_left))
                for goal in (accuracy.tolerance, aim)
            )
            bond = min(max(1, needed, min(wanted, _CHEAP_BOND)), accuracy.max_bond)
            discarded += float(tails[bond])
            if discarded > accuracy.tolerance * (1 + 1e-9):
                raise ConvergenceError(_too_entangled(accuracy))
            state.split(target, vectors[:, -bond:], tails[0] - tails[bond])
            largest, splits_left = max(largest, bond), splits_left - 1
            seconds += _split_seconds(len(vectors), state.window_size)
        seconds += 2.5e-5 + 5e-9 * state.window_size
        if seconds > accuracy.seconds:
            raise TooSlow((done + 1) / len(moves))
    return Run(state, outcomes, np.array(chances), discarded, largest, seconds)


def _split_seconds(height: int, size: int) -> float:
    """An eigendecomposition of this `height`, and the products that move a window of this size."""
    return 1.4e-7 * height**2 + 8e-10 * height**3 + 8e-10 * height * size


def _too_entangled(accuracy: Accuracy) -> str:
    return (
        f"The matrix product state does not converge: a bond of {accuracy.max_bond} discards more "
        f"than {accuracy.tolerance:g} of its weight. Use a shorter time, fewer steps or fewer "
        "qubits, or raise max_discarded_weight."
    )
