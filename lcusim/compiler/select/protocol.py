"""The gates on the flags around SELECT: Theorem 3, Theorem 13 and amplitude amplification.

During SELECT the flags hold the branch in unary: for branch b, the first b flags are 1. So k flags
serve k + 1 branches, in the state

    Σ_b √(|C_b| / Σ|C|) |1…1 0…0⟩,    with b ones.

Counted from 1, flag b is 1 for branch b and all later ones. A gate under its control only has to
turn branch b − 1 into branch b, and no gate needs two controls, as it would in binary. A chain of
rotations prepares the state. For the weights 0.5, −0.3 and 0.2:

    flag 1: |0⟩ ── V(0.5 : 0.5) ────────●────────       V(p : q)|0⟩ ∝ √p|0⟩ + √q|1⟩
    flag 2: |0⟩ ────────────────── V(0.3 : 0.2) ─

>>> from lcusim.compiler.terms.shannon import product
>>> prepare, _ = general([0.5, -0.3, 0.2], first_wire=0).stages
>>> print(abs(product(prepare, 2)[:, 0]) ** 2)  # The chances of 00, 01, 10 and 11.
[0.5 0.  0.3 0.2]

The weights' signs are phase gates on the flags. The protocols differ in the gates after SELECT,
and so in what a failure tells.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from lcusim.compiler.gates import (
    CNOT,
    PAULIS,
    FanOut,
    Gate,
    Operation,
    controlled,
    inverse,
    rotation,
)
from lcusim.compiler.terms.decomposition import lower_on_line
from lcusim.rounding import coarse


@dataclass(frozen=True, eq=False)
class Protocol:
    """The gates on the flags, around each call of SELECT and of its inverse in turn.

    Attributes:
        stages: The gates before the first call, between calls, and after the last.
        weights: Those of the branches.
        flags: The wires that control SELECT.
        keys: The wires to measure. All read zero on success.
        subtraction: V_κ, if the last gate on the subtraction flag is V_κ†.
    """

    stages: Sequence[Sequence[Gate]]
    weights: Sequence[float]
    flags: tuple[int, ...]
    keys: dict[str, tuple[int, ...]]
    subtraction: np.ndarray | None = None

    @property
    def sensitivity(self) -> dict[int, float]:
        """The fidelity lost when a flag's phase flips: 4p(1 − p), if it is 1 with chance p."""
        chances = 1 - np.cumsum(np.abs(self.weights)) / np.abs(self.weights).sum()
        return dict(zip(self.flags, coarse(4 * chances * (1 - chances)).tolist(), strict=False))

    def around(self, select: Sequence[Gate], phases: np.ndarray) -> list[Operation]:
        """One step. `phases` and the weights' signs are multiplied into the branches."""
        phases = phases * np.copysign(1, self.weights)
        turns = [
            Gate((flag,), np.diag([1, ratio]))
            for flag, ratio in zip(self.flags, phases[1:] / phases[:-1], strict=True)
        ]
        step: list[Operation] = [*self.stages[0]]
        for index, stage in enumerate(self.stages[1:]):
            if index:
                select, turns = inverse(select), inverse(turns)
            step += [FanOut(self.flags), *select, FanOut(self.flags, undo=True), *turns, *stage]
        return step


def nested(weights: Sequence[float], first_wire: int) -> Protocol:
    """Theorem 3: nested additions (Lemma 2) of the branches of each sign, and one subtraction.

    Each addition's flag tells one branch from the later ones of the same sign. The opening V_κ
    gates act on zeros only, so the cheaper circuit for the same state stands in for them.
    """
    flags = _flags(len(weights), first_wire)
    wire, sizes = dict(enumerate(flags, 1)), np.abs(weights)
    # `own` are the branches with the first one's sign. A branch's flag is wire[branch].
    own = [b for b, weight in enumerate(weights) if (weight > 0) == (weights[0] > 0)]
    other = [b for b in range(len(weights)) if b not in own]
    gates = []  # The theorem's preparation. Its inverse closes the circuit.
    keys: dict[str, tuple[int, ...]] = {}
    if other:
        keys["subtraction"] = (wire[other[0]],)
        gates.append(Gate(keys["subtraction"], _split(sizes[own].sum(), sizes[other].sum())))
    for group in (own, other):  # An addition splits one branch from the rest of its group.
        for index in range(1, len(group)):
            target, previous = wire[group[index]], group[index - 1]
            split = _split(sizes[previous], sizes[group[index:]].sum())
            if previous or not other:
                gates.append(_conditional(split, target, wire.get(previous)))
            else:  # Branch 0 has no flag. Its group is where the subtraction flag is 0.
                unless = Gate(keys["subtraction"], PAULIS["X"])
                gates += [unless, _conditional(split, target, wire[other[0]]), unless]
            keys["addition"] = (*keys.get("addition", ()), target)
    for branch in wire:  # To unary: a flag is also 1 for the other group's later branches.
        later = [b for b in (other if branch in own else own) if b > branch]
        gates += [Gate((wire[b], wire[branch]), CNOT) for b in later[:1]]
    return Protocol(
        [_unary(sizes, flags), inverse(gates)],
        weights,
        flags,
        keys,
        gates[0].matrix if other else None,
    )


def general(weights: Sequence[float], first_wire: int) -> Protocol:
    """Theorem 13's optimal circuit: A prepares the amplitudes √|C_q|, and B undoes it."""
    flags = _flags(len(weights), first_wire)
    prepare = _unary(np.abs(weights), flags)
    return Protocol(
        [prepare, inverse(prepare)], weights, flags, {"subtraction": flags} if flags else {}
    )


def explicit(first: np.ndarray, last: np.ndarray, num_branches: int, first_wire: int) -> Protocol:
    """The appendix's circuit with given A and B, on a register that holds the branch in binary."""
    flags = _flags(num_branches, first_wire)
    size = len(first).bit_length() - 1
    register = flags if size == len(flags) == 1 else _flags(size + 1, first_wire + len(flags))
    qubits = [cirq.LineQubit(wire) for wire in register]
    decode: list[cirq.Operation] = []
    for branch, flag in reversed(list(enumerate(flags, 1))) if register != flags else ():
        bits = cirq.big_endian_int_to_bits(branch, bit_count=size)
        decode.append(cirq.X(cirq.LineQubit(flag)).controlled_by(*qubits, control_values=bits))
        if flag != flags[-1]:
            decode.append(cirq.CNOT(cirq.LineQubit(flag + 1), cirq.LineQubit(flag)))
    a, b = (lower_on_line([cirq.MatrixGate(matrix).on(*qubits)]) for matrix in (first, last))
    unary, weights = lower_on_line(decode), (np.abs(first[:num_branches, 0]) ** 2).tolist()
    return Protocol([a + unary, inverse(unary) + b], weights, flags, {"subtraction": register})


def amplified(weights: Sequence[float], first_wire: int) -> Protocol:
    """One round of oblivious amplitude amplification, W R W† R W, for a 1-norm of at most 2.

    Padding the 1-norm to 2 takes no further qubit: the first branch's weight is multiplied by r
    when preparing and divided by r when measuring, which lowers only the success amplitude.
    """
    flags = _flags(len(weights), first_wire)
    first, *rest = np.abs(weights)
    if not flags:
        return general(weights, first_wire)
    mean = max((4 - first**2 - sum(rest) ** 2) / (2 * first * sum(rest)), 1.0)
    ratio = mean + math.sqrt(mean**2 - 1)
    prepare, measure = (_unary([first * r, *rest], flags) for r in (ratio, 1 / ratio))
    flips = [Gate((flag,), PAULIS["X"]) for flag in flags]
    all_ones = cirq.Z.controlled(len(flags) - 1).on(*map(cirq.LineQubit, flags))
    reflect = flips + lower_on_line([all_ones]) + flips
    about_measure, about_prepare = (inverse(it) + reflect + it for it in (measure, prepare))
    stages = [prepare, about_measure, about_prepare, inverse(measure)]
    return Protocol(stages, weights, flags, {"subtraction": flags})


def _flags(num_branches: int, first_wire: int) -> tuple[int, ...]:
    return tuple(range(first_wire, first_wire + num_branches - 1))


def _unary(sizes: Sequence[float] | np.ndarray, flags: Sequence[int]) -> list[Gate]:
    """Prepare branch b with a probability in proportion to sizes[b]."""
    return [
        _conditional(_split(sizes[b], sum(sizes[b + 1 :])), flag, flags[b - 1] if b else None)
        for b, flag in enumerate(flags)
    ]


def _split(stay: float, leave: float) -> np.ndarray:
    """V_κ, for κ = stay/leave."""
    return rotation("Y", math.atan2(math.sqrt(leave), math.sqrt(stay)))


def _conditional(split: np.ndarray, target: int, control: int | None) -> Gate:
    """V_κ·Z has the same first column as V_κ. As a reflection, it is controlled by one CZ."""
    if control is None:
        return Gate((target,), split)
    return Gate((control, target), controlled(split @ PAULIS["Z"]))
