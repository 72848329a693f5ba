"""Closed forms for the interaction e^(i(x·XX + y·YY + z·ZZ)), from each native gate.

A template is a list of layers: the one-qubit gates before, between and after the native gates.
Its angles are continuous in (x, y, z). Where the gates cannot reach that point it is None.

CZ is e^(iγ·ZZ) with γ = π/4 between one-qubit gates, and SYC is the same with γ = 5π/24, followed
by a swap. So one set of formulas serves both.
"""

import math
from itertools import permutations

import numpy as np

from lcusim.compiler.clifford import ACTIONS, LETTERS, MATRICES, NUM_ENTANGLERS
from lcusim.compiler.gates import IDENTITY, rotation
from lcusim.compiler.native.weyl import Coordinates, Local
from lcusim.rounding import ROUNDING

Layers = list[Local]

CZ_STRENGTH = np.pi / 4
"""The strongest interaction. Two such gates reach any angle, so its formulas have no limits."""

_NOTHING = (IDENTITY, IDENTITY)
_X, _Y, _Z = range(3)
# For each pair of axes, a one-qubit Clifford gate that turns Z into the first and Y the second.
_TURNS = {
    (first, second): next(
        matrix
        for matrix, action in zip(MATRICES[NUM_ENTANGLERS:], ACTIONS[NUM_ENTANGLERS:], strict=True)
        if [LETTERS[action[LETTERS.index(axis)][0]] for axis in "ZY"]
        == ["XYZ"[first], "XYZ"[second]]
    )
    for first, second in permutations(range(3), 2)
}


def join(first: Layers, *others: Layers) -> Layers:
    """One circuit after another. The layers that meet become one."""
    for other in others:
        (a, b), (c, d) = first[-1], other[0]
        first = [*first[:-1], (c @ a, d @ b), *other[1:]]
    return first


def zz_reaches(target: Coordinates, strength: float, count: int) -> bool:
    """Whether `from_zz` makes `target` with `count` gates e^(i·strength·ZZ)."""
    x, y, z = map(abs, target)
    reach = math.inf if strength == CZ_STRENGTH else 2 * strength + ROUNDING
    if count < 2:
        return abs(target[0] - count * strength) + y + z < ROUNDING
    if count == 2:
        return z < ROUNDING and x + y < reach
    return _split(target, strength) is not None if count == 3 else max(x, z) + y / 2 < reach


def from_zz(target: Coordinates, strength: float, count: int) -> Layers:
    """`target` from `count` gates e^(i·strength·ZZ)."""
    x, y, z = target

    def from_two(first: int, second: int, *angles: float) -> Layers:
        return _turned(_blend(strength, strength, *angles), first, second)

    if count < 2:
        return _turned([_NOTHING] * (count + 1), _X, _Y)
    if count == 2:
        return from_two(_X, _Y, x, y)
    if count == 4:
        return join(from_two(_X, _Y, x, y / 2), from_two(_Z, _Y, z, y / 2))
    split = _split(target, strength)
    assert split is not None
    (first, second, third), inner = split
    before, *rest = _blend(inner, strength, target[first], target[second])
    # Two gates make the inner ZZ together with an XX, which commutes with all of `_blend`.
    return _turned(join([before], from_two(_Z, _X, inner, target[third]), rest), first, second)


def _split(target: Coordinates, strength: float) -> tuple[tuple[int, int, int], float] | None:
    """Two axes to blend from one gate and an inner ZZ, the third axis, and that ZZ's angle."""
    if strength == CZ_STRENGTH:
        return (_X, _Y, _Z), strength
    for axes in ((_X, _Y, _Z), (_X, _Z, _Y), (_Y, _Z, _X)):
        first, second, third = (abs(target[axis]) for axis in axes)
        total, difference = first + second, abs(first - second)
        least = max(strength - difference, total - strength)
        most = min(strength + difference, 2 * strength - third, np.pi / 2 - strength)
        if least < most + ROUNDING:
            return axes, min(max(strength, least), most)
    return None


def _blend(a: float, b: float, zz: float, yy: float) -> Layers:
    """e^(i(zz·ZZ + yy·YY)) from e^(ia·ZZ), then e^(ib·ZZ), and rotations about X.

    All of these commute with XX. In each of its two eigenspaces the problem is that of one qubit:
    a rotation by θ = zz ∓ yy about Z, from Euler angles. With yy = 0 the first qubit has no gates.
    """
    plus, minus = _euler_angles(a, b, zz - yy), _euler_angles(a, b, zz + yy)
    return [
        (rotation("X", (p - m) / 2), rotation("X", (p + m) / 2))
        for p, m in zip(plus, minus, strict=True)
    ]


def _euler_angles(a: float, b: float, theta: float) -> tuple[float, float, float]:
    """The u, w and v with e^(iθZ) = e^(−ivX) e^(ibZ) e^(−iwX) e^(iaZ) e^(−iuX).

    Comparing the parts along Y and Z gives sin²θ = cos²w sin²(a + b) + sin²w sin²(a − b).
    """
    if a == b == CZ_STRENGTH:
        return -np.pi / 4, np.pi / 2 - theta, -np.pi / 4
    sign = -1 if theta < -ROUNDING else 1
    sine = _root(_sin(a + b - theta) * _sin(a + b + theta))
    cosine = _root(_sin(theta - a + b) * _sin(theta + a - b))
    total = math.atan2(sine * math.cos(a - b), sign * cosine * math.cos(a + b))
    difference = sign * math.atan2(sine * _sin(a - b), cosine * math.sin(a + b))
    return (difference - total) / 2, math.atan2(sine, sign * cosine), -(difference + total) / 2


def sqrt_iswap_margin(target: Coordinates) -> float:
    """Two √iSWAP reach a point of the Weyl chamber unless this is negative."""
    x, y, z = target
    return min(x - y - abs(z), np.pi / 4 - x, y - abs(z))


def between_sqrt_iswaps(target: Coordinates) -> Local:
    """The gates that give two √iSWAP the coordinates `target`; the outer gates are left to find.

    They are Rx(α) and Rz(γ) Rx(β) Rz(γ), after Huang et al. (arXiv:2105.06074). That paper gives
    the angles as arc cosines, which lose half the digits near 0. These half-angle forms lose none.
    """
    x, y, z = target
    sin_x, sin_y, sin_z = map(_sin, target)
    cos_x, cos_y, cos_z = map(math.cos, target)
    mean = _sin(x + y) * _sin(x - y) + sin_z**2
    gap = _root(_sin(x + y + z) * _sin(x + y - z) * _sin(x - y + z) * _sin(x - y - z))
    across = 2 * cos_x * cos_z * sin_y
    along = _root(math.prod(_sin(np.pi / 2 - 2 * abs(angle)) for angle in target))
    sin_beta, cos_alpha = _root(mean + gap), _root(1 - mean + gap)
    alpha = math.atan2(2 * sin_x * sin_z * cos_y, sin_beta * cos_alpha) if sin_beta else 0.0
    beta = math.atan2(sin_beta * cos_alpha, math.hypot(across, along))
    turn = rotation("Z", math.atan2(across, along) / 2 - np.pi / 4)
    return rotation("X", alpha), turn @ rotation("X", beta) @ turn


def _turned(layers: Layers, first: int, second: int) -> Layers:
    """The same circuit with ZZ and YY turned onto these two axes."""
    there = _TURNS[first, second]
    back = there.conj().T
    return join([(back, back)], layers, [(there, there)])


def _sin(angle: float) -> float:
    """Rounding error becomes zero here, since a square root would blow it up to 1e-8."""
    value = math.sin(angle)
    return value if abs(value) > ROUNDING / 4 else 0.0


def _root(square: float) -> float:
    return math.sqrt(square) if square > 0 else 0.0
