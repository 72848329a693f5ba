"""Sums of Pauli strings while they are being read: complex, and of a width not yet known."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce

from lcusim.errors import InputError
from lcusim.hamiltonians.limits import MAX_PRODUCT, MAX_QUBITS, MAX_STRINGS, check_limit
from lcusim.rounding import NOISE

_PHASES = (1, 1j, -1, -1j)
_X_BITS = str.maketrans("IXYZ", "0110")
_Z_BITS = str.maketrans("IXYZ", "0011")


@dataclass(frozen=True, slots=True)
class Operator:
    """Σ c·i^|x∧z| X^x Z^z. Unlike in `Pauli`, qubit q is bit q, so that the width can grow.

    Attributes:
        strings: The coefficient of each pair of masks (x, z).
        width: One more than the last qubit named, even if only by an identity.
        residue: The most that was left, and dropped, where summands cancelled to rounding.
    """

    strings: Mapping[tuple[int, int], complex]
    width: int = 0
    residue: float = 0.0

    def __mul__(self, other: "Operator") -> "Operator":
        if len(self.strings) > 1 and len(other.strings) > 1:
            count = len(self.strings) * len(other.strings)
            check_limit("The number of Pauli strings in a product of sums", count, MAX_PRODUCT)
        strings: dict[tuple[int, int], complex] = {}
        residue = max(self.residue, other.residue)
        for (x1, z1), first in self.strings.items():
            for (x2, z2), second in other.strings.items():
                x, z = x1 ^ x2, z1 ^ z2
                turns = (x1 & z1).bit_count() + (x2 & z2).bit_count() - (x & z).bit_count()
                phase = _PHASES[(turns + 2 * (z1 & x2).bit_count()) % 4]
                summand = first * second * phase
                strings[x, z] = strings.get((x, z), 0) + summand
                if (left := _size(strings[x, z])) < NOISE * _size(summand):
                    strings[x, z], residue = 0, max(residue, left)
        kept = {key: c for key, c in strings.items() if c}
        return Operator(kept, max(self.width, other.width), residue)

    def scaled(self, factor: complex) -> "Operator":
        strings = {key: factor * c for key, c in self.strings.items()}
        return Operator(strings, self.width, _size(factor) * self.residue)


def constant(value: complex) -> Operator:
    return Operator({(0, 0): value})


def from_label(label: str, coefficient: complex = 1) -> Operator:
    """Letters from `IXYZ`, qubit 0 on the left."""
    check_limit("The number of qubits", len(label), MAX_QUBITS)
    x, z = (int("0" + label.translate(bits)[::-1], 2) for bits in (_X_BITS, _Z_BITS))
    return Operator({(x, z): coefficient}, len(label))


def pauli_string(factors: Iterable[tuple[int, str]], coefficient: complex = 1) -> Operator:
    """The product of (qubit, letter) factors, in their order."""
    x = z = turns = named = 0
    for qubit, letter in factors:
        named |= (bit := _bit(qubit))
        if letter in "XY":
            x, turns = x ^ bit, turns + (letter == "Y") + 2 * bool(z & bit)
        if letter in "YZ":
            z ^= bit
    phase = _PHASES[(turns - (x & z).bit_count()) % 4]
    return Operator({(x, z): coefficient * phase}, named.bit_length())


def ladder(mode: int, *, raising: bool) -> Operator:
    """A fermion's a† or a by Jordan–Wigner: Z₀…Z_(mode−1) (X ∓ iY)/2."""
    bit = _bit(mode)
    return Operator({(bit, bit - 1): 0.5, (bit, 2 * bit - 1): -0.5j if raising else 0.5j}, mode + 1)


def product(factors: Iterable[Operator], coefficient: complex = 1) -> Operator:
    return reduce(Operator.__mul__, factors, constant(coefficient))


def total(summands: Iterable[Operator]) -> Operator:
    """The sum, the same in any order, without the strings that cancel."""
    parts: dict[tuple[int, int], list[complex]] = defaultdict(list)
    width, residue = 0, 0.0
    for summand in summands:
        width, residue = max(width, summand.width), max(residue, summand.residue)
        for key, coefficient in summand.strings.items():
            parts[key].append(coefficient)
        check_limit("The number of Pauli strings", len(parts), MAX_STRINGS)
    strings = {}
    for key, values in parts.items():
        coefficient, left = _sum(values)
        residue = max(residue, left)
        if coefficient:
            strings[key] = coefficient
    return Operator(strings, width, residue)


def _sum(values: list[complex]) -> tuple[complex, float]:
    """The sum without a real or imaginary part that cancels to rounding, and that part's size."""
    if not math.isfinite(sum(abs(value.real) + abs(value.imag) for value in values)):
        raise InputError("A coefficient is infinite or not a number.")
    if len(values) == 1:
        return values[0], 0.0
    kept, residue = [], 0.0
    for part in [c.real for c in values], [c.imag for c in values]:
        value = math.fsum(part)
        if abs(value) <= NOISE * max(map(abs, part)):
            value, residue = 0.0, max(residue, abs(value))
        kept.append(value)
    return complex(*kept), residue


def _size(value: complex) -> float:
    """About |value|. Unlike `abs`, it cannot overflow."""
    return max(abs(value.real), abs(value.imag))


def _bit(qubit: int) -> int:
    if qubit < 0:
        raise InputError(f"Qubit {qubit} has a negative index.")
    check_limit("A qubit's index", qubit, MAX_QUBITS - 1)
    return 1 << qubit
