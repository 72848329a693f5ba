"""Pauli frames: what the toggles so far have done to a branch, and which Pauli each should be.

A toggle at a rotation about P must anticommute with P. Two letters on its wire do, T and T·P, so
each toggle j leaves one free bit c_j. Up to a phase the frame is

    K = Π_j T_j · P_j^(c_j).

Write ⟨A, B⟩ = 1 if two strings anticommute, and 0 if not. A later rotation about Q needs no toggle
if ⟨K, Q⟩ = s, where s is 0 for equal times and 1 for opposite ones. That is linear over GF(2):

    Σ_j c_j ⟨P_j, Q⟩ = s + Σ_j ⟨T_j, Q⟩.

The equations are solved as they come, by elimination. One that cannot be met costs a new toggle.
In an echo (`needs.py`) the equation is for ⟨K, Q⟩ + ⟨K′, Q⟩, where K′ is the frame at its source.

In the example of `toggles.py`, P = Z and T = Y. Equal times about Q = X ask for c = 0 + 1, so
the toggle is Y·Z ∝ X. The bit is then spent, and opposite times about X cannot be had as well:

>>> X, Z, Y = 1, 2, 3
>>> frame = OpenFrame(width=1)
>>> frame.toggle(0, Rotation(wire=0, letter=Z, coefficient=1.0, string=Z, toggle_string=Y))
>>> frame.require(X, anticommuting=False), frame.require(X, anticommuting=True)
(True, False)
>>> list(frame.close(2)) == [(0, 0, X), (2, 0, X)]  # Each toggle's position, wire and letter.
True
"""

from collections.abc import Iterator

from lcusim.compiler.clifford import ACTIONS, Clifford, product_phase
from lcusim.compiler.select.network import Rotation


class OpenFrame:
    """A frame whose toggles have not all chosen their letter yet.

    It is `_known` times any product of the strings in `_choices`, which stand for the free bits.
    `_solved` holds each eliminated bit as (its toggle, a constant, the toggles whose bits it adds).
    """

    def __init__(self, width: int) -> None:
        self._width, self._low_bits = width, (4**width - 1) // 3
        self._known = 0
        self._choices: dict[int, int] = {}
        self._rotations: dict[int, Rotation] = {}
        self._solved: list[tuple[int, bool, list[int]]] = []
        self._notes: dict[int, int] = {}  # Those taken since the last toggle, by string.
        self._next_note = 4**width

    def toggle(self, index: int, rotation: Rotation) -> None:
        self._notes.clear()
        self._known ^= rotation.toggle_string
        self._rotations[index] = rotation
        self._choices.setdefault(rotation.string, index)
        if len(self._choices) > 4 * self._width:
            del self._choices[next(iter(self._choices))]

    def note(self, string: int) -> int:
        """Keep ⟨K, string⟩ as it is now, in a further bit of each string. Return that bit."""
        if string not in self._notes:
            bit, dual = self._next_note, self._dual(string)
            self._notes[string], self._next_note = bit, 2 * bit
            self._known |= bit * ((self._known & dual).bit_count() % 2)
            self._choices = {
                choice | bit * ((choice & dual).bit_count() % 2): index
                for choice, index in self._choices.items()
            }
        return self._notes[string]

    def require(self, string: int, anticommuting: bool, note: int = 0) -> bool:
        """Spend a choice, if one is needed, on the frame's sign for `string`. False if none can.

        With a `note`, the sign is relative to the one noted.
        """
        dual = self._dual(string) | note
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
        """Settle every letter, and undo what is left of the frame at position `index`."""
        # Spend the bits that are still free on clearing wires, each of which saves a toggle.
        for shift in range(0, 2 * self._width, 2):
            offered = {choice >> shift & 3 for choice in self._choices} | {0}
            if len(offered) > 2 or self._known >> shift & 3 in offered:
                self.require(1 << shift, False)
                self.require(2 << shift, False)
        taken: set[int] = set()  # The toggles with c = 1, by back-substitution.
        for pivot, wrong, others in reversed(self._solved):
            if wrong != len(taken.intersection(others)) % 2:
                taken.add(pivot)
        for at, rotation in self._rotations.items():
            yield at, rotation.wire, rotation.toggle_letter ^ rotation.letter * (at in taken)
        for wire in reversed(range(self._width)):
            if letter := self._known >> 2 * wire & 3:
                yield index, wire, letter

    def _dual(self, string: int) -> int:
        """With its X and Z bits exchanged, so that ⟨A, string⟩ is the parity of A & dual."""
        return (string & self._low_bits) << 1 | string >> 1 & self._low_bits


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
