"""Gates that act on one target as a function of the other wires: flips, rotations and phases.

Functions are written on the bits of a state's index, so that bit b of n is wire n − 1 − b. A
single-target circuit holds one-qubit gates on its target and CZ(control, target), nothing else.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from lcusim.compiler.gates import HADAMARD, PAULIS, Gate, inverse, rotation
from lcusim.hamiltonians.pauli import walsh
from lcusim.rounding import NOISE, ROUNDING, wrapped

Cube = tuple[int, int]
"""The states that have the bits `value` under `mask`, as (mask, value)."""

_CZ = np.diag([1, 1, 1, -1]).astype(complex)
_FRACTION = 2 * np.pi / math.factorial(10)


def wires_of(mask: int, n: int) -> list[int]:
    return [wire for wire in range(n) if mask >> (n - 1 - wire) & 1]


def two_qubit_count(gates: Iterable[Gate]) -> int:
    return sum(len(gate.wires) == 2 for gate in gates)


def gray_order(masks: Iterable[int]) -> list[int]:
    """Sorted along the Gray code, in which the neighbours of a full set differ in one bit."""

    def rank(mask: int) -> int:
        for power in range(mask.bit_length().bit_length()):
            mask ^= mask >> 2**power
        return mask

    return sorted(masks, key=rank)


def multiplexed(
    axis: str, target: int, angles: Mapping[int, float], n: int, *, exact: bool = True
) -> list[Gate]:
    """e^(−i Σ angles[z]·Z^z·P) for P = Y or Z on the target, or that up to signs if not `exact`."""
    gates, parity = [], 0
    for mask in gray_order(angles):
        gates += [Gate((wire, target), _CZ) for wire in wires_of(parity ^ mask, n)]
        gates.append(Gate((target,), rotation(axis.replace("Z", "X"), angles[mask])))
        parity = mask
    if exact:
        gates += [Gate((wire, target), _CZ) for wire in wires_of(parity, n)]
    return _in_x_basis(gates, target) if axis == "Z" and gates else gates


def diagonal(states: np.ndarray, phases: np.ndarray, n: int) -> list[Gate]:
    """Give each of the states its phase, up to a global one. Other states get any phase."""
    by_target: dict[int, dict[int, float]] = {}
    for mask, angle in phase_series(states, phases, 2 * np.pi).items():
        if lowest := mask & -mask:
            by_target.setdefault(n - lowest.bit_length(), {})[mask ^ lowest] = -angle
    return [g for wire, angles in by_target.items() for g in multiplexed("Z", wire, angles, n)]


def phase_series(states: np.ndarray, phases: np.ndarray, period: float) -> dict[int, float]:
    """Few c with Σ c[z]·(−1)^|x∧z| = phases modulo `period`, on the given distinct states only.

    This is Newton's interpolation, bit by bit: θ = A + bit·B, where B is fitted on the states that
    are given with both values of the bit. It needs at most one c for each state, and few if the
    phases are a polynomial of low degree, however often they wrap round.
    """
    # Differences of differences pile up rounding, so simple fractions of a turn are kept exact.
    nearest = np.round(phases / _FRACTION) * _FRACTION
    phases = wrapped(np.where(abs(phases - nearest) < 4 * NOISE, nearest, phases), period)
    if abs(phases).max(initial=0.0) < ROUNDING:
        return {}
    if abs(deviations := wrapped(phases - phases[0], period)).max() < ROUNDING:
        return {0: float(phases[0] + deviations.mean())}
    bit = 1 << int(states.max()).bit_length() - 1
    high, rest = states & bit != 0, states & ~bit
    both, at0, at1 = np.intersect1d(rest[~high], rest[high], return_indices=True)
    slope = phase_series(both, phases[high][at1] - phases[~high][at0], period)
    distinct, first = np.unique(rest, return_index=True)
    offset = phases[first] - high[first] * evaluate(slope, distinct)
    series = phase_series(distinct, offset, period)
    for mask, c in slope.items():
        series[mask], series[mask | bit] = series.get(mask, 0.0) + c / 2, -c / 2
        if abs(series[mask]) < min(4 * NOISE, abs(c) / 1000):  # The two have cancelled.
            del series[mask]
    return series


def evaluate(series: Mapping[int, float], states: np.ndarray) -> np.ndarray:
    values = np.zeros(states.size)
    for mask, c in series.items():
        values += np.where(np.bitwise_count(states & mask) & 1, -c, c)
    return values


def cubes_of(states: Collection[int], free: int) -> list[Cube]:
    """A set of states on the bits `free`, as an exclusive or of few cubes.

    On each bit, any two of the lower half, the upper half and their difference determine the set
    (the expansions of Shannon and Davio); the simplest two are kept.
    """
    if not states:
        return []
    if len(states) == 2 ** free.bit_count():
        return [(0, 0)]
    if len(states) == 1:
        return [(free, min(states))]
    bit, half = 1 << free.bit_length() - 1, 2 ** free.bit_count() // 2
    low, high = {x for x in states if x < bit}, {x ^ bit for x in states if x >= bit}
    expansions = (
        {(0, 0): low, (bit, bit): low ^ high},
        {(0, 0): high, (bit, 0): low ^ high},
        {(bit, 0): low, (bit, bit): high},
    )
    parts = min(expansions, key=lambda e: sum(min(len(s), half - len(s) + 0.5) for s in e.values()))
    return [
        (mask | fixed, value | setting)
        for (fixed, setting), part in parts.items()
        for mask, value in cubes_of(part, free ^ bit)
    ]


def flip(target: int, cubes: Sequence[Cube], n: int) -> list[Gate]:
    """Flip the target once for each cube that holds the state, up to a phase for each state."""
    gates = []
    for mask, value in cubes:
        zeros = set(wires_of(mask & ~value, n))
        for gate in _conjunction(wires_of(mask, n), target):
            gates.append(gate)
            if gate.wires[0] in zeros:
                gates.append(Gate((target,), PAULIS["Z"]))
    return gates


def flip_cost(cubes: Iterable[Cube]) -> int:
    return sum(_conjunction_cost(mask.bit_count()) for mask, _ in cubes)


def cheapest_flip(target: int, cubes: Sequence[Cube], n: int) -> list[Gate]:
    """As `flip`, or as one multiplexed half-turn if that is shorter. Lists all 2ⁿ states."""
    states, table = np.arange(2**n), np.zeros(2**n, dtype=bool)
    for mask, value in cubes:
        table ^= states & mask == value
    angles = walsh(table * 1.0)
    series = {int(z): angles[z] * np.pi / 2 for z in np.flatnonzero(angles)}
    gates = multiplexed("Y", target, series, n, exact=False)
    return gates if two_qubit_count(gates) < flip_cost(cubes) else flip(target, cubes, n)


def follow(
    gates: Sequence[Gate], target: int, states: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Where a single-target flip takes each of the states, and with what phase factor."""
    shift = n - 1 - target
    amplitudes = np.eye(2, dtype=complex)[:, states >> shift & 1]
    for wires, matrix in gates:
        if len(wires) == 1:
            amplitudes = matrix @ amplitudes
        else:
            amplitudes[1] *= 1 - 2 * (states >> (n - 1 - wires[0]) & 1)
    return states & ~(1 << shift) | abs(amplitudes).argmax(axis=0) << shift, amplitudes.sum(axis=0)


def _in_x_basis(gates: list[Gate], target: int) -> list[Gate]:
    return [Gate((target,), HADAMARD), *gates, Gate((target,), HADAMARD)]


def _conjunction(controls: Sequence[int], target: int) -> list[Gate]:
    """A Toffoli gate on any number of controls up to phases, with O(k²) CZ and no spare wire.

    As in Margolus's gate, some controls turn the axis of a half-turn that the others apply. About
    Z it only leaves a phase; about the turned axis it flips.
    """
    if not controls:
        return [Gate((target,), PAULIS["X"])]
    if len(controls) == 1:
        return _in_x_basis(_half_turn(controls, target), target)
    outer, eighth = _outer_controls(len(controls)), Gate((target,), rotation("Y", np.pi / 8))
    turn = [*inverse([eighth]), *_half_turn(controls[:outer], target), eighth]
    return [*turn, *_half_turn(controls[outer:], target), *inverse(turn)]


def _half_turn(controls: Sequence[int], target: int) -> list[Gate]:
    """Z on the target if all controls are 1, up to a phase that does not depend on the target."""
    k = len(controls)
    if k == 1:
        return [Gate((controls[0], target), _CZ)]
    if k <= 3:
        angles = dict(enumerate(walsh(np.eye(2**k)[-1] * np.pi / 2)))
        gates = multiplexed("Z", k, {mask << 1: angle for mask, angle in angles.items()}, k + 1)
        return [Gate(tuple([*controls, target][w] for w in wires), m) for wires, m in gates]
    # The commutator of half-turns about two axes 45° apart is a half-turn about their normal.
    eighth = Gate((target,), rotation("Y", np.pi / 8))
    first = _half_turn(controls[: k // 2], target)
    second = [eighth, *_half_turn(controls[k // 2 :], target), *inverse([eighth])]
    y_to_z = [Gate((target,), rotation("X", np.pi / 4))]
    return [*y_to_z, *first, *second, *inverse(first), *inverse(second), *inverse(y_to_z)]


@cache
def _half_turn_cost(k: int) -> int:
    return two_qubit_count(_half_turn(range(k), k))


@cache
def _outer_controls(k: int) -> int:
    return min(
        range(1, k), key=lambda outer: 2 * _half_turn_cost(outer) + _half_turn_cost(k - outer)
    )


@cache
def _conjunction_cost(k: int) -> int:
    return two_qubit_count(_conjunction(range(k), k))
