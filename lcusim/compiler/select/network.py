"""Networks: for each term, Clifford gates that turn its strings into one-qubit rotations.

If a Clifford circuit C *reduces* the string P to a single Pauli σ on one wire, C P C† = ±σ, then

    e^(−iθP) = C† e^(∓iθσ) C.

A network reduces a term's strings one after another, and undoes nothing in between, so that they
share gates. For a·ZZI + b·ZZZ it takes four CNOTs, where a ladder for each string takes six:

    0: ──●───────────────────────────────────●──
    1: ──X── e^(−iaZ) ──X── e^(−ibZ) ──X─────X──
    2: ─────────────────●──────────────●────────

>>> from lcusim.compiler.select.local import local_network
>>> from lcusim.hamiltonians import Pauli
>>> strings = [(Pauli.from_label("ZZI"), 0.1), (Pauli.from_label("ZZZ"), 0.2)]
>>> (ops,) = local_network([[Block(3, strings)]], width=3).ops
>>> print(*(op.wires if isinstance(op, Clifford) else op.coefficient for op in ops))
(0, 1) 0.1 (1, 2) 0.2 (1, 2) (0, 1)

It holds no times, so one network serves every layer and branch. There are three kinds.
`local.py` and `shared.py` have one segment for each term, whose gates `reduction.py` finds.
`unrolled.py` has one for each layer, from `beam.py`. `walk.py` takes a schedule through them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcusim.compiler.clifford import ACTIONS, Clifford
from lcusim.compiler.gates import Block, Gate, inverse
from lcusim.compiler.select.reduction import Reduced

Letters = tuple[int, ...]


class Rotation(NamedTuple):
    """The place where a string has been reduced to `letter` on `wire`, and is exponentiated.

    `toggle_letter` is a Pauli on that wire that anticommutes with it. `string` and `toggle_string`
    are these two as they look in basis 0, with two bits for each wire's letter.
    """

    wire: int
    letter: int
    coefficient: float
    string: int
    toggle_string: int

    @property
    def toggle_letter(self) -> int:
        return self.letter % 3 + 1


class Basis(NamedTuple):
    """Gates that every branch applies, and that need not be Clifford."""

    gates: Sequence[Gate]


NetworkOp = Clifford | Rotation | Basis


@dataclass(frozen=True, eq=False)
class Network:
    """Operations on `width` wires, in *segments* that can be run in either direction.

    Segment j exponentiates the term `terms[j]`, and a term may have several. An open segment does
    not undo its gates: it leads from one basis to the next. A symmetric formula passes through it
    again backward, which undoes them for nothing. `bases[j]` numbers the bases before and after it.
    Basis 0 is the computational one, unless `entry` leads to it and `exit` back. They run once, and
    the entry may hold the rotations of layer 0.
    """

    width: int
    ops: Sequence[Sequence[NetworkOp]]
    bases: Sequence[tuple[int, int]]
    terms: Sequence[int]
    entry: Sequence[NetworkOp] = ()
    exit: Sequence[Clifford] = ()


def backward(ops: Sequence[NetworkOp]) -> list[NetworkOp]:
    """The same exponential, with its operations in the opposite order."""
    undone = list(reversed(ops))
    for index, op in enumerate(undone):
        if isinstance(op, Clifford):
            undone[index] = op.inverse()
        elif isinstance(op, Basis):
            undone[index] = Basis(inverse(op.gates))
    return undone


def strings_of(block: Block, width: int) -> list[tuple[Letters, float]]:
    bits = range(block.width - 1, -1, -1)
    padding = (0,) * (width - block.width)
    return [
        (tuple((x >> bit & 1) + 2 * (z >> bit & 1) for bit in bits) + padding, coefficient)
        for (x, z), coefficient in block.strings
        if x | z
    ]


def in_basis(block: Block, inner: list[Clifford | Reduced]) -> list[Clifford | Reduced | Basis]:
    if not (block.basis and inner):
        return [*inner]
    return [Basis(block.basis), *inner, Basis(inverse(block.basis))]


def annotated(
    sequences: Iterable[Sequence[Clifford | Reduced | Basis]], width: int, is_open: Sequence[bool]
) -> Network:
    """Follow what each wire's letters stand for, and note it in the rotations."""
    origins = [[letter << 2 * wire for letter in range(4)] for wire in range(width)]
    terms = []
    for sequence in sequences:
        ops: list[NetworkOp] = []
        for op in sequence:
            if isinstance(op, Reduced):
                origin = origins[op.wire]
                ops.append(Rotation(*op, origin[op.letter], origin[op.letter % 3 + 1]))
                continue
            ops.append(op)
            if isinstance(op, Clifford):
                _follow(origins, op)
        terms.append(ops)
    after = np.cumsum(is_open, dtype=int).tolist()
    return Network(width, terms, list(zip([0, *after], after, strict=False)), range(len(terms)))


def _follow(origins: list[list[int]], gate: Clifford) -> None:
    undo = [code for code, _ in ACTIONS[gate.inverse().kind]]
    low = origins[gate.wires[-1]]
    high = origins[gate.wires[0]] if len(gate.wires) == 2 else [0]
    for shift, wire in zip((0, 2), reversed(gate.wires), strict=False):
        codes = (undo[letter << shift] for letter in range(4))
        origins[wire] = [high[code >> 2] ^ low[code & 3] for code in codes]
