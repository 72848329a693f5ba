"""A study's observable: a real sum of Pauli strings, and the bases in which it is measured."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lcusim.errors import InputError
from lcusim.exact import expectation
from lcusim.hamiltonians import Pauli

MAX_BASES = 100

_TERM = re.compile(
    r"""\s*(?P<sign>[+-]?)
        \s*(?P<size>(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)?\s*\*?
        \s*(?:(?P<factors>(?:[XYZ]\d{1,6}[\s*]*)+)|(?P<label>[IXYZ]+)\s*)""",
    re.VERBOSE | re.ASCII,
)

Terms = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Observable:
    """offset + Σ c·P, as pairs of a label (qubit 0 on the left) and its coefficient."""

    terms: Terms
    offset: float = 0.0

    def bases(self) -> dict[str, Terms]:
        """The strings to read from each product basis. Those with only Z share the Z basis."""
        groups: list[tuple[str, Terms]] = []
        for label, coefficient in sorted(self.terms, key=lambda term: not _diagonal(term[0])):
            for index, (basis, members) in enumerate(groups):
                if joined := _join(basis, label):
                    groups[index] = joined, (*members, (label, coefficient))
                    break
            else:
                basis = label.replace("I", "Z") if _diagonal(label) else label
                groups.append((basis, ((label, coefficient),)))
        return {basis.replace("I", "Z"): members for basis, members in groups}

    def value(self, state: np.ndarray) -> float:
        """⟨ψ|O|ψ⟩ for a normalised vector."""
        parts = (c * expectation(Pauli.from_label(label), state) for label, c in self.terms)
        return self.offset + float(sum(parts))


@lru_cache(maxsize=256)
def read_observable(text: str, num_qubits: int) -> Observable:
    """Read `magnetization`, which is ΣZ/n, or a sum such as `ZZI - 0.5 X0 X2`."""
    if text in ("magnetization", "magnetisation"):
        labels = (_label({qubit: "Z"}, num_qubits) for qubit in range(num_qubits))
        return Observable(tuple((label, 1 / num_qubits) for label in labels))

    def refusal(cause: str) -> InputError:
        return InputError(
            f"observable {text!r}: {cause}. Give 'magnetization', or a sum of Pauli strings on "
            f"qubits 0 to {num_qubits - 1}, such as '{'Z' * min(num_qubits, 40)}' or 'Z0 - 0.5 X0'."
        )

    clean, position = text.upper().replace("−", "-"), 0
    sums: dict[str, float] = {}
    while position < len(clean) or not sums:
        match = _TERM.match(clean, position)
        if not match or (sums and not match["sign"]):
            raise refusal(f"cannot read {clean[position:].strip()!r}")
        label = match["label"]
        if not label:
            factors = re.findall(r"([XYZ])(\d+)", match["factors"])
            letters = {int(qubit): letter for letter, qubit in factors}
            if len(letters) < len(factors) or max(letters) >= num_qubits:
                raise refusal(f"{match['factors'].strip()} repeats a qubit or names a missing one")
            label = _label(letters, num_qubits)
        if len(label) != num_qubits:
            raise refusal(f"{label} has {len(label)} letters, not {num_qubits}")
        sums[label] = sums.get(label, 0.0) + float(match["sign"] + (match["size"] or "1"))
        position = match.end()
    if not all(map(math.isfinite, sums.values())):
        raise refusal("a coefficient is too large")
    offset = sums.pop("I" * num_qubits, 0.0)
    observable = Observable(tuple(term for term in sums.items() if term[1]), offset)
    if (count := len(observable.bases())) > MAX_BASES:
        raise InputError(f"observable needs {count} measurement bases. The limit is {MAX_BASES}.")
    return observable


def _label(letters: dict[int, str], num_qubits: int) -> str:
    return "".join(letters.get(qubit, "I") for qubit in range(num_qubits))


def _diagonal(label: str) -> bool:
    return set(label) <= {"I", "Z"}


def _join(basis: str, label: str) -> str | None:
    """The basis that measures both, if they agree on every qubit that they share."""
    pairs = list(zip(basis, label, strict=True))
    if any(a != b and "I" not in (a, b) for a, b in pairs):
        return None
    return "".join(max(pair) for pair in pairs)  # I sorts before X, Y and Z.
