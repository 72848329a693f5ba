"""Any term as blocks W† (Σ c·P) W, the form that the compiler exponentiates."""

from functools import lru_cache

import cirq
import numpy as np

from lcusim.compiler.gates import CNOT, HADAMARD, Block, Gate, inverse, rotation
from lcusim.compiler.terms.decomposition import lower_on_line
from lcusim.compiler.terms.multiplexors import flip
from lcusim.compiler.terms.sparse import sparse_blocks
from lcusim.hamiltonians import OracleTerm, Pauli, PauliTerm, SparseTerm, Term, anticommuting_pair

_CHECKED_QUBITS = 8


def blocks(term: Term) -> list[Block]:
    """Rewrite one term of a Hamiltonian in the form that the compiler exponentiates.

    That form is a list of blocks. Each block is W† (Σ c·P) W, where the Pauli strings P commute and
    the circuit W changes the basis.

    Args:
        term: One of a Hamiltonian's `terms`.

    Returns:
        Blocks whose exponentials multiply to the term's exponential, in this order or in its
        reverse. Each has `strings`, the pairs (P, c), and `basis`, the gates of W. Its `width`
        counts the system's qubits and any work qubits.

    Raises:
        InputError: If a `SparseTerm` would take too many gates, an oracle cannot be decomposed, or
            an `OracleTerm` is not Hermitian. That is checked only up to 8 qubits.
    """
    if isinstance(term, PauliTerm):
        return [Block(term.num_qubits, term.strings)]
    if isinstance(term, OracleTerm):
        return [_oracle_block(term)]
    return list(_joined_blocks(term))


@lru_cache(maxsize=256)
def _joined_blocks(term: SparseTerm) -> list[Block]:
    """Neighbours that need no W and commute become one block, and share their parities."""
    joined: list[Block] = []
    for block in sparse_blocks(term):
        if joined and not block.basis and not joined[-1].basis:
            strings = [*joined[-1].strings, *block.strings]
            if anticommuting_pair([string for string, _ in strings]) is None:
                joined[-1] = Block(block.width, strings)
                continue
        joined.append(block)
    return joined


def _oracle_block(term: OracleTerm) -> Block:
    """On |x⟩|f(x)⟩|w(x)⟩ the term is w times the swap of the first two registers.

    W writes those registers and then the swap's eigenvalue into one more wire (Childs, Cleve,
    Deotto, Farhi, Gutmann and Spielman, 2003). With W†, an exponential calls the neighbour and the
    weight twice each, and the phase four times.
    """
    n = term.num_qubits
    if n <= _CHECKED_QUBITS:
        term.listed()  # Refuses oracles that are not Hermitian.
    weight_bits, phase_bits = (
        0 if gate is None else gate.num_qubits() - n for gate in (term.weight, term.phase)
    )
    # The phase's register is cleared again before the others are written, so it lies on them.
    width = max(2 * n + 1 + weight_bits, n + phase_bits)
    qubits = cirq.LineQubit.range(width)
    sign, weight = 2 * n, 2 * n + 1

    def call(gate: cirq.Gate, first: int) -> list[Gate]:
        operation = gate.on(*qubits[:n], *qubits[first : first + gate.num_qubits() - n])
        return lower_on_line([operation])

    def z(*wires: int) -> Pauli:
        return Pauli(0, sum(1 << width - 1 - wire for wire in wires))

    basis: list[Gate] = []
    strings = [(z(sign), term.scale)]
    if term.phase is not None:
        angles = _place_values(phase_bits) * np.pi / 2**phase_bits
        half_phase = [Gate((n + k,), rotation("Z", angle / 2)) for k, angle in enumerate(angles)]
        written = call(term.phase, n)
        basis += written + half_phase + inverse(written)
    if term.weight is not None:
        basis += call(term.weight, weight)
        places = (_place_values(weight_bits) * term.scale / 2).tolist()
        strings = [(z(sign), -term.scale / 2)]
        strings += [(z(sign, weight + k), -place) for k, place in enumerate(places)]
    basis += call(term.neighbour, n)
    for wire in range(n):  # This basis makes a pair's swap a CZ, whose sign is an AND.
        both = z(wire, n + wire).z
        basis += [Gate((wire, n + wire), CNOT), Gate((wire,), HADAMARD)]
        basis += flip(sign, [(both, both)], width)
    return Block(width, strings, basis)


def _place_values(bits: int) -> np.ndarray:
    """Of two's complement, from the most significant bit. They sum to −1."""
    places = 2.0 ** np.arange(bits)[::-1]
    places[0] *= -1
    return places
