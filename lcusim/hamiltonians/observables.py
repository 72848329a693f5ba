"""Observables: real sums of Pauli strings, and the few bases in which they can be measured."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.grouping import qubitwise_groups
from lcusim.hamiltonians.hamiltonian import Hamiltonian
from lcusim.hamiltonians.load import load_hamiltonian
from lcusim.hamiltonians.oracle import OracleTerm
from lcusim.hamiltonians.pauli import Pauli, PauliTerm, written_sum
from lcusim.wording import plural

MAX_BASES = 1000

_TERM = re.compile(
    r"""\s*(?P<sign>[+-]?)
        \s*(?:(?P<size>(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*(?:\*\s*)?)?
        (?:(?P<factors>[XYZ]\d{1,6}(?:[\s*]*[XYZ]\d{1,6})*)|(?P<label>[IXYZ]+))\s*""",
    re.VERBOSE | re.ASCII,
)

Terms = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Observable:
    """offset + Σ c·P, as pairs of a label (qubit 0 on the left) and its coefficient."""

    terms: Terms
    offset: float = 0.0

    def __repr__(self) -> str:
        constant = [("I", self.offset)] if self.offset else []
        named = ((Pauli.from_label(label).name(len(label)), c) for label, c in self.terms)
        text = written_sum(itertools.chain(constant, named))
        return f"<Observable, {plural(len(constant) + len(self.terms), 'string')}: {text}>"

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.offset, *(coefficient for _, coefficient in self.terms)))

    def by_basis(self, bases: Sequence[str]) -> dict[str, Terms]:
        """The terms to read in each of `bases`. A string goes to the first that measures it."""
        found: dict[str, list[tuple[str, float]]] = {basis: [] for basis in bases}
        letters = {Pauli.from_label(basis): basis for basis in bases}
        for label, coefficient in self.terms:
            string = Pauli.from_label(label)
            basis = next(basis for it, basis in letters.items() if _measures(it, string))
            found[basis].append((label, coefficient))
        return {basis: tuple(terms) for basis, terms in found.items()}

    def bases_among(self, bases: Sequence[str]) -> tuple[str, ...]:
        """Those of `bases` that it needs."""
        return tuple(basis for basis, terms in self.by_basis(bases).items() if terms)


def measurement_bases(
    observables: Collection[Observable], given: Sequence[str] = ()
) -> tuple[str, ...]:
    """Few bases, such as `XXZ`, that between them measure every string of `observables`.

    The basis of all Z comes first, since rates are measured in it anyway. Then come those `given`.
    """
    labels = {label for observable in observables for label, _ in observable.terms}
    if not labels:
        return ()
    size = len(min(labels))
    bases = list(dict.fromkeys(["Z" * size, *given]))
    known = [Pauli.from_label(basis) for basis in bases]
    strings = map(Pauli.from_label, labels)
    for group in qubitwise_groups([p for p in strings if not any(_measures(b, p) for b in known)]):
        columns = zip(*(string.label(size) for string in group), strict=True)
        bases.append("".join(map(max, columns)).replace("I", "Z"))  # I sorts before X, Y and Z.
    if len(bases) > MAX_BASES:
        raise InputError(
            f"observable needs {len(bases):,} measurement bases. The limit is {MAX_BASES:,}."
        )
    return tuple(bases)


def _measures(basis: Pauli, string: Pauli) -> bool:
    support = string.x | string.z
    return (basis.x & support, basis.z & support) == string


def as_observable(source: Any, num_qubits: int) -> Observable:
    """From text as `read_sum` takes it, or from any object that `load_hamiltonian` takes."""
    if isinstance(source, Observable):
        return source
    if isinstance(source, str):
        return read_sum(source, num_qubits)
    operator = load_hamiltonian(source)
    idle = num_qubits - operator.num_qubits
    if idle < 0 or (idle and not numbers_its_qubits(operator)):
        raise InputError(
            f"The observable has {plural(operator.num_qubits, 'qubit')}, and the system "
            f"{num_qubits}. Only a sum on numbered qubits, such as Z0 Z1 or one on cirq.LineQubit, "
            "may leave some out."
        )
    narrow = energy(operator)
    terms = sorted((label + "I" * idle, float(c)) for label, c in narrow.terms)
    return Observable(tuple(terms), narrow.offset)


def numbers_its_qubits(operator: Hamiltonian) -> bool:
    """Whether it was a sum such as `Z0 Z1`, which means the same in any system that is wider."""
    by_number = operator.qubit_order == "as numbered" and "model" not in operator.format
    return by_number and all(isinstance(term, PauliTerm) for term in operator.terms)


@lru_cache(maxsize=16)
def energy(hamiltonian: Hamiltonian) -> Observable:
    """The Hamiltonian as an observable. Sparse terms are expanded in Pauli strings."""
    size = hamiltonian.num_qubits
    terms = (it.listed() if isinstance(it, OracleTerm) else it for it in hamiltonian.terms)
    return _summed(((p.label(size), c) for term in terms for p, c in term.strings), size)


@lru_cache(maxsize=1024)
def read_sum(text: str, num_qubits: int) -> Observable:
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
    terms: list[tuple[str, float]] = []
    while position < len(clean) or not terms:
        match = _TERM.match(clean, position)
        if not match or (terms and not match["sign"]):
            raise refusal(f"cannot read {clean[position:].strip()!r}")
        label = match["label"]
        if not label:
            factors = re.findall(r"([XYZ])(\d+)", match["factors"])
            letters = {int(qubit): letter for letter, qubit in factors}
            if len(letters) < len(factors) or max(letters) >= num_qubits:
                raise refusal(f"{match['factors']} repeats a qubit or names a missing one")
            label = _label(letters, num_qubits)
        if len(label) != num_qubits:
            raise refusal(f"{label} has {len(label)} letters, not {num_qubits}")
        terms.append((label, float(match["sign"] + (match["size"] or "1"))))
        position = match.end()
    if not math.isfinite(sum(abs(coefficient) for _, coefficient in terms)):
        raise refusal("a coefficient is too large")
    return _summed(terms, num_qubits)


def _summed(terms: Iterable[tuple[str, float]], num_qubits: int) -> Observable:
    sums: dict[str, float] = defaultdict(float)
    for label, coefficient in terms:
        sums[label] += coefficient
    offset = sums.pop("I" * num_qubits, 0.0)
    return Observable(tuple(term for term in sums.items() if term[1]), offset)


def _label(letters: dict[int, str], num_qubits: int) -> str:
    return "".join(letters.get(qubit, "I") for qubit in range(num_qubits))
