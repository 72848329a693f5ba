from functools import reduce
from itertools import product

import cirq
import numpy as np
import pytest

from lcusim.compiler.native.synthesis import native_count, synthesise
from lcusim.compiler.native.weyl import coordinates, interaction
from lcusim.devices import NATIVE_GATES
from tests.compiler.reference import assert_equal_up_to_phase

ANGLES = [0, 1e-10, 3e-6, 0.1, np.pi / 8, 5 * np.pi / 24, np.pi / 4 - 1e-9, np.pi / 4]
CORNERS = [
    (x, y, sign * z) for x, y, z in product(ANGLES, repeat=3) if x >= y >= z for sign in (1, -1)
]


def dressed(core, rng):
    a, b, c, d = (cirq.testing.random_unitary(2, random_state=rng) for _ in range(4))
    return np.kron(a, b) @ core @ np.kron(c, d)


def rebuilt(unitary, gate, count):
    layers = [np.kron(*layer) for layer in synthesise(unitary, gate, count)]
    assert len(layers) == count + 1
    native = cirq.unitary(NATIVE_GATES[gate])
    return reduce(lambda done, layer: layer @ native @ done, layers)


@pytest.mark.parametrize(("gate", "most"), [("cz", 3), ("syc", 4), ("sqrt_iswap", 3)])
def test_every_gate_is_rebuilt_exactly(gate, most):
    rng = np.random.RandomState(1)
    unitaries = [dressed(interaction(*corner), rng) for corner in CORNERS]
    unitaries += [cirq.testing.random_unitary(4, random_state=rng) for _ in range(60)]
    for unitary in unitaries:
        count = native_count(unitary, gate)
        assert count <= most
        assert_equal_up_to_phase(rebuilt(unitary, gate, count), unitary, 1e-12)


@pytest.mark.parametrize(
    ("gate", "cz", "syc", "sqrt_iswap"),
    [
        (cirq.IdentityGate(2), 0, 0, 0),
        (cirq.CNOT, 1, 2, 2),
        (cirq.ZZ**0.3, 2, 2, 2),
        (cirq.ZZ**1e-9, 2, 2, 2),
        (cirq.SWAP, 3, 3, 3),
        (cirq.SWAP**0.1, 3, 4, 3),
        (cirq.SQRT_ISWAP, 2, 2, 1),
        (NATIVE_GATES["syc"], 3, 1, 3),
    ],
)
def test_known_counts(gate, cz, syc, sqrt_iswap):
    counts = [native_count(cirq.unitary(gate), name) for name in ("cz", "syc", "sqrt_iswap")]
    assert counts == [cz, syc, sqrt_iswap]


@pytest.mark.parametrize("gate", NATIVE_GATES)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_no_circuit_is_shorter_than_the_count(gate, count):
    rng, native = np.random.RandomState(count), cirq.unitary(NATIVE_GATES[gate])
    for _ in range(100):
        unitary = reduce(np.matmul, (dressed(native, rng) for _ in range(count)))
        assert native_count(unitary, gate) <= count


@pytest.mark.parametrize("gate", NATIVE_GATES)
def test_a_gate_can_be_padded_to_a_given_count(gate):
    for unitary, least in product([np.eye(4), cirq.unitary(cirq.CZ)], [2, 3]):
        count = native_count(unitary, gate, at_least=least)
        assert count >= least
        assert_equal_up_to_phase(rebuilt(unitary, gate, count), unitary, 1e-12)


def test_coordinates_agree_with_cirq():
    for seed in range(30):
        unitary = cirq.testing.random_unitary(4, random_state=seed)
        np.testing.assert_allclose(coordinates(unitary), cirq.kak_vector(unitary), atol=1e-9)
