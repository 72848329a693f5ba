"""Pauli frames: what the toggles so far have done to a branch."""

from collections.abc import Iterator

from lcusim.compiler.clifford import ACTIONS, Clifford, product_phase
from lcusim.compiler.select.network import Slot


class OpenFrame:
    """A frame whose toggles have not all chosen their letter yet.

    Either of two letters serves a toggle, and they differ by the exposed string. The frame is
    `known` times any product of `choices`. A later demand that it commute or anticommute with a
    string is a linear equation over GF(2), which costs nothing while some choice can solve it.
    """

    def __init__(self, width: int) -> None:
        self._width, self._low_bits = width, (4**width - 1) // 3
        self._known = 0
        self._choices: dict[int, int] = {}
        self._slots: dict[int, Slot] = {}
        self._solved: list[tuple[int, bool, list[int]]] = []

    def toggle(self, index: int, slot: Slot) -> None:
        self._known ^= slot.flip
        self._slots[index] = slot
        self._choices.setdefault(slot.string, index)
        if len(self._choices) > 4 * self._width:
            del self._choices[next(iter(self._choices))]

    def require(self, string: int, anticommuting: bool) -> bool:
        """Spend a choice, if one is needed, on the frame's sign for `string`. False if none can."""
        dual = (string & self._low_bits) << 1 | string >> 1 & self._low_bits
        wrong = (self._known & dual).bit_count() % 2 != anticommuting
        able = [choice for choice in self._choices if (choice & dual).bit_count() % 2]
        if not able:
            return not wrong
        pivot, *others = (self._choices.pop(choice) for choice in able)
        self._solved.append((pivot, wrong, others))
        self._known ^= able[0] * wrong
        for choice, index in zip(able[1:], others, strict=True):
            self._choices.setdefault(choice ^ able[0], index)
        return True

    def close(self, index: int) -> Iterator[tuple[int, int, int]]:
        """Settle every letter, and undo what is left of the frame at step `index`."""
        for shift in range(0, 2 * self._width, 2):
            offered = {choice >> shift & 3 for choice in self._choices} | {0}
            if len(offered) > 2 or self._known >> shift & 3 in offered:
                self.require(1 << shift, False)
                self.require(2 << shift, False)
        taken: set[int] = set()
        for pivot, wrong, others in reversed(self._solved):
            if wrong != len(taken.intersection(others)) % 2:
                taken.add(pivot)
        for at, slot in self._slots.items():
            yield at, slot.wire, slot.flip_letter ^ slot.letter * (at in taken)
        for wire in reversed(range(self._width)):
            if letter := self._known >> 2 * wire & 3:
                yield index, wire, letter


class Frame:
    """The Pauli string, with its phase, by which one branch differs from the first."""

    def __init__(self, width: int) -> None:
        self.letters = [0] * width
        self.phase: complex = 1

    def multiply(self, wire: int, letter: int) -> None:
        self.phase *= product_phase(letter, self.letters[wire])
        self.letters[wire] ^= letter

    def conjugate(self, gate: Clifford) -> None:
        code = 0
        for wire in gate.wires:
            code = 4 * code + self.letters[wire]
        code, sign = ACTIONS[gate.kind][code]
        self.phase *= sign
        for wire in reversed(gate.wires):
            code, self.letters[wire] = divmod(code, 4)
