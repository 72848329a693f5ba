"""The Clifford gates that networks are made of, and their action on Pauli strings.

A letter is 0, 1, 2 or 3 for I, X, Z or Y, so that a product of letters is their XOR. A gate acts
on the code 4a + b of its wires' letters a and b, or on the one letter.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from lcusim.compiler.gates import HADAMARD, PAULIS, Gate, controlled, kron

LETTERS = "IXZY"
_SINGLES = [PAULIS[letter] for letter in LETTERS]
_QUARTER = np.diag([1, 1j])
_AXES = [_SINGLES[0], HADAMARD, _QUARTER, _QUARTER @ HADAMARD, HADAMARD @ _QUARTER]

# Nine entanglers, each a Pauli controlled by a Pauli, as CNOT and CZ are. Each takes one CZ.
# Then the 24 one-qubit Clifford gates.
ENTANGLERS = {pair: kind for kind, pair in enumerate(product("ZXY", "XZY"))}
NUM_ENTANGLERS = len(ENTANGLERS)
MATRICES = [
    *(controlled(PAULIS[target], control) for control, target in ENTANGLERS),
    *(pauli @ axes for axes in (*_AXES, HADAMARD @ _QUARTER @ HADAMARD) for pauli in _SINGLES),
]


def _action(matrix: np.ndarray) -> list[tuple[int, int]]:
    basis = np.array(_SINGLES if len(matrix) == 2 else [kron(*p) for p in product(*[_SINGLES] * 2)])
    images = matrix @ basis @ matrix.conj().T
    overlaps = np.einsum("aij,bji->ab", images, basis).real
    return [(int(np.abs(row).argmax()), int(np.sign(row.sum()))) for row in overlaps]


ACTIONS = [_action(matrix) for matrix in MATRICES]
"""ACTIONS[kind][code] is the code and the sign of U P U†."""

_INVERSES = [ACTIONS.index(_action(matrix.conj().T)) for matrix in MATRICES]


class Clifford(NamedTuple):
    wires: tuple[int, ...]
    kind: int

    def inverse(self) -> "Clifford":
        return Clifford(self.wires, _INVERSES[self.kind])

    def gate(self) -> Gate:
        return Gate(self.wires, MATRICES[self.kind])


def anticommute(first: int, second: int) -> bool:
    return 0 != first != second != 0


def product_phase(first: int, second: int) -> complex:
    """The phase in P(first) · P(second) = phase · P(first XOR second)."""
    if not anticommute(first, second):
        return 1
    return 1j if (first, second) in ((1, 3), (3, 2), (2, 1)) else -1j
