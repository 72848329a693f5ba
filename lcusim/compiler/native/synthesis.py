"""Any two-qubit gate in the fewest native gates, exactly: three CZ or √iSWAP, or four SYC.

Many choices of one-qubit gates give the same unitary, and under noise they differ. So a gate may
come as a *path*: a stack of matrices, each close to the one before, as in `select/sweep.py`. The
first is decomposed by a fixed rule and each later one follows it, so that the choice never jumps
while the native gates can keep up.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import product

import cirq
import numpy as np

from lcusim.compiler.gates import IDENTITY, PAULIS, SWAP, Gate, kron
from lcusim.compiler.native.templates import (
    CZ_STRENGTH,
    Layers,
    between_sqrt_iswaps,
    from_zz,
    join,
    sqrt_iswap_margin,
    zz_reaches,
)
from lcusim.compiler.native.weyl import (
    Cartan,
    Coordinates,
    coordinates,
    decompose,
    follow,
    interaction,
)
from lcusim.devices import NATIVE_GATES
from lcusim.rounding import ROUNDING

_STRENGTH = {"cz": CZ_STRENGTH, "syc": 5 * np.pi / 24}
_ENOUGH = {"cz": 3, "syc": 4, "sqrt_iswap": 3}  # For any gate.
_NATIVE = {name: cirq.unitary(gate) for name, gate in NATIVE_GATES.items()}
_SQRT_ISWAP = (np.pi / 8, np.pi / 8, 0.0)
# The twelve interactions that one √iSWAP makes between one-qubit gates.
_SHIFTS = [np.pi / 8 * np.array(it) for it in product((1, -1, 0), repeat=3) if it.count(0) == 1]


def native_count(unitary: np.ndarray, gate: str, *, at_least: int = 0) -> int:
    """The fewest native gates that make `unitary`, among counts of `at_least` or more."""
    return _count(np.asarray(unitary, dtype=complex).tobytes(), gate, at_least)


def cz_count(gates: Iterable[Gate]) -> int:
    """How many CZ these gates take, one by one."""
    return sum(native_count(matrix, "cz") for wires, matrix in gates if len(wires) == 2)


def synthesise(unitary: np.ndarray, gate: str, count: int) -> Layers:
    """The one-qubit gates before, between and after `count` native gates that make `unitary`.

    For a path they are stacks of two: for the first matrix that `count` gates can make, and for
    the last, which they must be able to make.
    """
    return _synthesise(np.asarray(unitary, dtype=complex).tobytes(), unitary.shape, gate, count)


@lru_cache(maxsize=2**14)
def _count(entries: bytes, gate: str, count: int) -> int:
    unitary = np.frombuffer(entries, dtype=complex).reshape(4, 4)
    while not _reaches(coordinates(_without_swaps(unitary, gate, count)), gate, count):
        count += 1
    return count


@lru_cache(maxsize=2**14)
def _synthesise(entries: bytes, shape: tuple[int, ...], gate: str, count: int) -> Layers:
    path = _without_swaps(np.frombuffer(entries, dtype=complex).reshape(-1, 4, 4), gate, count)
    if count < _ENOUGH[gate]:
        path = path[[_reaches(coordinates(it), gate, count) for it in path]]
    found = _along(path, gate, count, ends_only=True)
    stacks = np.array([found[0], found[-1]])
    layers = [(a, b) for a, b in np.moveaxis(stacks, 0, 2)]
    if gate in _STRENGTH:
        layers = _from_zz_to_native(layers, gate)
    return layers if len(shape) == 3 else [(a[0], b[0]) for a, b in layers]


def _without_swaps(unitary: np.ndarray, gate: str, count: int) -> np.ndarray:
    return SWAP @ unitary if gate == "syc" and count % 2 else unitary


def _reaches(target: Coordinates, gate: str, count: int) -> bool:
    if gate in _STRENGTH:
        return zz_reaches(target, _STRENGTH[gate], count)
    if count < 2:
        return _distance(target, _SQRT_ISWAP if count else (0, 0, 0)) < ROUNDING
    return count > 2 or sqrt_iswap_margin(target) > -ROUNDING


def _along(
    path: Sequence[np.ndarray] | np.ndarray, gate: str, count: int, *, ends_only: bool = False
) -> list[Layers]:
    """The layers for each matrix: Cartan's outer gates, around a template for the interaction."""
    cartans = list(_followed(path, lambda _, found: _reaches(found, gate, count)))
    if ends_only and gate in _STRENGTH:  # These templates do not depend on the ones before.
        del cartans[1:-1]
    targets = [cartan.coordinates for cartan in cartans]
    if gate in _STRENGTH:
        templates = [from_zz(target, _STRENGTH[gate], count) for target in targets]
    elif count < 2:
        templates = [[(IDENTITY, IDENTITY)] * (count + 1)] * len(targets)
    else:
        templates = (_two_sqrt_iswaps if count == 2 else _three_sqrt_iswaps)(targets)
    ends = (cartan.outer_gates() for cartan in cartans)
    return [join([a], inner, [b]) for (a, b), inner in zip(ends, templates, strict=True)]


def _followed(
    path: Sequence[np.ndarray] | np.ndarray,
    accepts: Callable[[int, Coordinates], bool],
    targets: Sequence[Coordinates] | None = None,
) -> Iterator[Cartan]:
    """Follow the decomposition along `path`. Where that leads nowhere acceptable, start afresh."""
    cartan = None
    for index, unitary in enumerate(path):
        cartan = None if cartan is None else follow(unitary, cartan)
        if cartan is None or not accepts(index, cartan.coordinates):
            cartan = decompose(unitary, targets[index] if targets else None)
        yield cartan


def _two_sqrt_iswaps(targets: Sequence[Coordinates]) -> list[Layers]:
    native, middles = _NATIVE["sqrt_iswap"], [between_sqrt_iswaps(target) for target in targets]
    path = [native @ kron(*middle) @ native for middle in middles]
    cartans = _followed(path, lambda i, found: _distance(found, targets[i]) < ROUNDING, targets)
    templates = []
    for cartan, middle in zip(cartans, middles, strict=True):
        before, after = ((a.conj().T, b.conj().T) for a, b in cartan.outer_gates())
        templates.append([before, middle, after])
    return templates


def _three_sqrt_iswaps(targets: Sequence[Coordinates]) -> list[Layers]:
    """Interactions add. One gate shifts the target to where two can reach it."""

    def slack(target: Coordinates, shift: np.ndarray) -> float:
        x, y, z = coordinates(interaction(*(target - shift)))
        return x - y - abs(z)

    shifts: list[np.ndarray] = []
    for target in targets:
        if shifts and slack(target, shifts[-1]) > -ROUNDING:
            shifts.append(shifts[-1])
        else:
            slacks = np.array([slack(target, shift) for shift in _SHIFTS])
            shifts.append(_SHIFTS[(slacks > slacks.max() - ROUNDING / 2).argmax()])
    rests = [interaction(*(target - shift)) for target, shift in zip(targets, shifts, strict=True)]
    return [
        join(synthesise(interaction(*shift), "sqrt_iswap", 1), rest)
        for shift, rest in zip(shifts, _along(rests, "sqrt_iswap", 2), strict=True)
    ]


def _distance(first: Coordinates, second: Coordinates) -> float:
    return sum(abs(a - b) for a, b in zip(first, second, strict=True))


def _from_zz_to_native(layers: Layers, gate: str) -> Layers:
    """Make up for the native gate's one-qubit phases, and for SYC's swap."""
    diagonal = _without_swaps(_NATIVE[gate], gate, 1).diagonal()
    phase = np.diag([1, diagonal[0] / diagonal[1] * np.exp(-2j * _STRENGTH[gate])])
    layers = [*((phase @ a, phase @ b) for a, b in layers[:-1]), layers[-1]]
    if gate == "syc":
        return [(b, a) if index % 2 else (a, b) for index, (a, b) in enumerate(layers)]
    return _unflipped(layers)


def _unflipped(layers: Layers) -> Layers:
    """Move bit flips through each CZ, so that a control in |0⟩ stays there and does not decay.

    The first matrix of the path decides for all.
    """
    gates = [list(layer) for layer in layers]
    for index, side in product(range(len(layers) - 1), (0, 1)):
        if abs(gates[index][side][0, 0, 1]) ** 2 > 0.5 + 1e-6:
            gates[index][side] = PAULIS["X"] @ gates[index][side]
            gates[index + 1][side] = gates[index + 1][side] @ PAULIS["X"]
            gates[index + 1][1 - side] = gates[index + 1][1 - side] @ PAULIS["Z"]
    return [(a, b) for a, b in gates]
