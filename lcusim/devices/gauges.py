"""For each native gate G, the one-qubit gates that leave it unchanged, and those that invert it.

A *gauge* is a pair of one-qubit gates before G, with the pair after G that undoes them. CZ has one
for each of the 16 Pauli pairs. SYC and √iSWAP are no Clifford gates and have 8, which Cirq's gauge
transformers draw from too. Those leave an error in the ZZ angle as it is, and for √iSWAP also one
in the swap angle.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.devices.device import NATIVE_GATES
from lcusim.rounding import ROUNDING

_I, _X, _Y, _Z, _S = (cirq.unitary(it) + 0j for it in (cirq.I, cirq.X, cirq.Y, cirq.Z, cirq.S))
_PAIRS = [*product((_I, _X, _Y, _Z), repeat=2)]
_QUARTER_TURNS = [(_S @ it, _S @ it) for it in (_I, _X, _Y, _Z)]


class Sandwiches(NamedTuple):
    """Pairs of one-qubit gates before and after a gate, in arrays of the shape (count, 2, 2, 2)."""

    before: np.ndarray
    after: np.ndarray


def native_name(operation: cirq.Operation) -> str | None:
    """The key in `NATIVE_GATES` of the operation's gate, if it is one."""
    if len(operation.qubits) != 2:
        return None
    return next((name for name, gate in NATIVE_GATES.items() if operation.gate == gate), None)


@cache
def gauges(name: str) -> Sandwiches:
    """after · G · before = G. Up to phases, the `before` form a group."""
    gate = cirq.unitary(NATIVE_GATES[name])
    return _sandwiches(gate, gate, _PAIRS + (_QUARTER_TURNS if name == "sqrt_iswap" else []))


@cache
def inversions(name: str) -> Sandwiches:
    """after · G · before = G†."""
    gate = cirq.unitary(NATIVE_GATES[name])
    return _sandwiches(gate, gate.conj().T, _PAIRS)


def _sandwiches(
    gate: np.ndarray, goal: np.ndarray, candidates: list[tuple[np.ndarray, np.ndarray]]
) -> Sandwiches:
    """Those candidates for `before` that need only one-qubit gates after."""
    before, after = [], []
    for pair in candidates:
        rest = goal @ (gate @ np.kron(*pair)).conj().T
        if (
            np.linalg.matrix_rank(rest.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4), ROUNDING)
            == 1
        ):
            before.append(pair)
            after.append(cirq.kron_factor_4x4_to_2x2s(rest)[1:])
    return Sandwiches(np.array(before), np.array(after))
