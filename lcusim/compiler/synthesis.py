"""Any two-qubit gate in the fewest native gates, exactly.

CZ is e^(iγ·ZZ) with γ = π/4 between one-qubit gates, and SYC is the same with γ = 5π/24, followed
by a swap. One closed form therefore serves both. A general gate takes three CZ, or three or four
SYC. √iSWAP is left to Cirq, whose counts are already the least possible.
"""

from collections.abc import Iterator
from functools import lru_cache, reduce

import cirq
import numpy as np

from lcusim.compiler.gates import IDENTITY, PAULIS, ROUNDING, SWAP, kron, rotation
from lcusim.compiler.weyl import Coordinates, Local, coordinates, interaction, match
from lcusim.devices import NATIVE_GATES

_STRENGTH = {"cz": np.pi / 4, "syc": 5 * np.pi / 24}


def native_count(unitary: np.ndarray, gate: str, *, at_least: int = 0) -> int:
    """The fewest native gates that make `unitary`, among counts of `at_least` or more."""
    return _count(np.asarray(unitary, dtype=complex).tobytes(), gate, at_least)


def synthesise(unitary: np.ndarray, gate: str, count: int) -> list[Local]:
    """The one-qubit gates before, between and after `count` native gates that make `unitary`."""
    return _synthesise(np.asarray(unitary, dtype=complex).tobytes(), gate, count)


@lru_cache(maxsize=2**14)
def _count(entries: bytes, gate: str, count: int) -> int:
    unitary = np.frombuffer(entries, dtype=complex).reshape(4, 4)
    while not _reachable(coordinates(_without_swaps(unitary, gate, count)), gate, count):
        count += 1
    return count


@lru_cache(maxsize=2**14)
def _synthesise(entries: bytes, gate: str, count: int) -> list[Local]:
    unitary = np.frombuffer(entries, dtype=complex).reshape(4, 4)
    native = cirq.unitary(NATIVE_GATES[gate])
    if gate == "sqrt_iswap":
        return _fit(unitary, native, _sqrt_iswap_template(coordinates(unitary), count))
    strength = _STRENGTH[gate]
    layers = _from_zz(_without_swaps(unitary, gate, count), strength, count)
    diagonal = _without_swaps(native, gate, 1).diagonal()
    phase = np.diag([1, diagonal[0] / diagonal[1] * np.exp(-2j * strength)])
    layers = [*((phase @ a, phase @ b) for a, b in layers[:-1]), layers[-1]]
    if gate == "syc":
        return [(b, a) if index % 2 else (a, b) for index, (a, b) in enumerate(layers)]
    return _unflipped(*layers) if count == 1 else layers


def _without_swaps(unitary: np.ndarray, gate: str, count: int) -> np.ndarray:
    return SWAP @ unitary if gate == "syc" and count % 2 else unitary


def _reachable(target: Coordinates, gate: str, count: int) -> bool:
    x, y, z = target
    if count == 0:
        return x < ROUNDING
    if gate == "sqrt_iswap":
        if count == 1:
            return abs(x - np.pi / 8) + abs(y - np.pi / 8) + abs(z) < ROUNDING
        return count > 2 or y + abs(z) < x + ROUNDING
    strength = _STRENGTH[gate]
    if count == 1:
        return abs(x - strength) + y < ROUNDING
    if count == 2:
        return abs(z) < ROUNDING and x + y < 2 * strength + ROUNDING
    return count > 3 or any(_three_gate_splits(target, strength))


def _from_zz(unitary: np.ndarray, strength: float, count: int) -> list[Local]:
    """Layers of one-qubit gates that make `unitary` with `count` gates e^(i·strength·ZZ)."""
    x, y, z = target = coordinates(unitary)
    layers: list[Local] = [(IDENTITY, IDENTITY)] * (count + 1)
    if count == 2:
        layers[1] = _blend(strength, strength, x, y)
    elif count == 3:
        larger, smaller, third, inner = next(_three_gate_splits(target, strength))
        layers = _from_zz(interaction(third, 0, inner), strength, 2)
        layers = _join(layers, [_blend(strength, inner, larger, smaller), (IDENTITY, IDENTITY)])
    elif count == 4:
        halves = interaction(x, y / 2, 0), interaction(0, y / 2, z)
        layers = _join(*(_from_zz(half, strength, 2) for half in halves))
    return _fit(unitary, interaction(0, 0, strength), layers)


def _blend(a: float, b: float, x: float, y: float) -> Local:
    """The X rotations that turn e^(ia·ZZ) and e^(ib·ZZ) into the interaction (x, y, 0).

    In each eigenspace of XX the three make a one-qubit rotation, by x − y and by x + y. With w
    the sum or difference of the X angles, sin²(x ∓ y) = cos²w sin²(a + b) + sin²w sin²(a − b).
    """
    angles = np.array([x - y, x + y])
    above = np.sin(a + b - angles) * np.sin(a + b + angles)
    below = np.sin(angles - a + b) * np.sin(angles + a - b)
    total, difference = np.arctan2(np.sqrt(above.clip(0)), np.sqrt(below.clip(0)))
    return rotation("X", (total + difference) / 2), rotation("X", (total - difference) / 2)


def _three_gate_splits(
    target: Coordinates, strength: float
) -> Iterator[tuple[float, float, float, float]]:
    """Ways to make one coordinate, and a ZZ angle that `_blend` turns into the other two."""
    x, y, z = target
    for larger, smaller, third in ((x, y, z), (x, abs(z), y), (y, abs(z), x)):
        inner = max(strength - larger + smaller, larger + smaller - strength, 0.0)
        if smaller < strength + ROUNDING and inner + abs(third) < 2 * strength + ROUNDING:
            yield larger, smaller, float(np.copysign(third, z)), inner


def _sqrt_iswap_template(target: Coordinates, count: int) -> list[Local]:
    pair = cirq.LineQubit.range(2)
    layers = [[IDENTITY, IDENTITY]]
    for operation in cirq.two_qubit_matrix_to_sqrt_iswap_operations(
        pair[0], pair[1], interaction(*target), required_sqrt_iswap_count=count
    ):
        if len(operation.qubits) == 2:
            layers.append([IDENTITY, IDENTITY])
        else:
            side = int(operation.qubits[0] == pair[1])
            layers[-1][side] = cirq.unitary(operation) @ layers[-1][side]
    return [(a, b) for a, b in layers]


def _fit(unitary: np.ndarray, entangler: np.ndarray, layers: list[Local]) -> list[Local]:
    """Correct the outer layers of a circuit that has the coordinates of `unitary`."""
    template = reduce(lambda done, layer: layer @ entangler @ done, (kron(*it) for it in layers))
    before, after = match(unitary, template)
    return _join(_join([before], layers), [after])


def _join(first: list[Local], second: list[Local]) -> list[Local]:
    (a, b), (c, d) = first[-1], second[0]
    return [*first[:-1], (c @ a, d @ b), *second[1:]]


def _unflipped(before: Local, after: Local) -> list[Local]:
    """Move bit flips through a CZ, so that a control in |0⟩ stays there and does not decay."""
    x, z = PAULIS["X"], PAULIS["Z"]
    (a, b), (c, d) = before, after
    if abs(a[0, 0]) < abs(a[0, 1]):
        a, c, d = x @ a, c @ x, d @ z
    if abs(b[0, 0]) < abs(b[0, 1]):
        b, c, d = x @ b, c @ z, d @ x
    return [(a, b), (c, d)]
