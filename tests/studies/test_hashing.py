"""A circuit's digest sees its gates, and not how they were rounded or written."""

import cirq
import numpy as np
import pytest

from lcusim.studies.experiment.hashing import circuit_digest

A, B = cirq.LineQubit.range(2)


def digest(*exponents):
    gates = [
        cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        for x, z, axis in exponents
    ]
    return circuit_digest(cirq.Circuit([gate(A) for gate in gates], cirq.CZ(A, B)))


def test_last_digits_do_not_count():
    rng = np.random.default_rng(1)
    exponents = np.vstack([rng.uniform(-1, 1, (300, 3)), rng.integers(-8, 9, (300, 3)) / 8])
    assert digest(*exponents) == digest(*exponents + rng.normal(0, 1e-14, exponents.shape))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((0.5, 0.0, 0.0), (0.5, -0.0, -0.0)),
        ((0.3, 1.0, 1.0), (0.3, -1.0, -1.0)),
        ((1e-16, 0.3, 0.1), (0.0, 0.3, -0.7)),
        ((1.0, 0.4, 0.1), (1.0, 0.0, 0.3)),
    ],
)
def test_nor_does_the_way_that_a_rotation_is_written(first, second):
    assert digest(first) == digest(second)


def test_angles_qubits_and_moments_count():
    angles = np.array([0.3, 0.2, 0.1])
    digests = [digest(angles), digest(-angles), *(digest(angles + it) for it in 1e-5 * np.eye(3))]
    turn = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0)
    layouts = [[turn(A)], [turn(B)], [turn(A), turn(B)], [[turn(A), turn(B)]], [cirq.CZ(A, B)]]
    digests += [circuit_digest(cirq.Circuit.from_moments(*moments)) for moments in layouts]
    assert len(set(digests)) == len(digests)
