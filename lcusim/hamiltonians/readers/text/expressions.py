"""Sums as OpenFermion, Cirq and PennyLane print them and as people type them, by one grammar.

sum     = product, joined by signs or line ends
product = factor, joined by `*`, `@` or nothing, or divided by a number
factor  = number | (sum) | [X0 Z2] | [0^ 1] | X(q(0)) | X0 | XIZ | X⊗I⊗Z | +_0 | a⁺(0)
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import cirq

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.limits import MAX_NESTING, check_limit
from lcusim.hamiltonians.objects import JORDAN_WIGNER, positions
from lcusim.hamiltonians.operators import (
    Operator,
    constant,
    from_label,
    ladder,
    pauli_string,
    product,
    total,
)
from lcusim.hamiltonians.readers.cells import REAL, line_at, number, required_number

_CALL = (
    r"(?:(?:cirq|qml|qp)\.)?(?:Pauli)?(?P<letter>Identity|[IXYZ])"
    r"\((?P<wire>(?:[^()\n]|\([^()\n]*\))*+)\)"
)
_TOKEN = re.compile(
    rf"""[ \t]*+(?:
      (?P<number>{REAL}(?:j|(?-i:i)(?![ixyz\d(]))?|\([-+]?{REAL}[-+]{REAL}j\))
    | (?P<mode>[-+]_\d{{1,18}}+(?![\w.])|(?-i:a)[⁺^]?\(\d{{1,18}}\))
    | (?P<sign>[-+]) | (?P<times>[*@⊗·×]) | (?P<over>/) | (?P<open>\() | (?P<close>\))
    | (?P<newline>\n\s*+)
    | \[(?P<bracket>[^\[\]]*+)\]
    | (?P<call>{_CALL})
    | (?P<indexed>[IXYZ]_?\d{{1,18}}(?![\d.]))
    | (?P<label>[IXYZ](?:(?:\ *+⊗\ *+|\ ++)[IXYZ](?![\w(]))++|[IXYZ]++)(?!\w)
    | (?P<end>\Z)
    | (?P<other>[^\s()*]{{1,40}}|\s)
    )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_PAULIS = re.compile(r"(?:[IXYZ][_ ]?\d{1,18}+\s*+)*+", re.IGNORECASE | re.ASCII)
_MODES = re.compile(r"(?:\d{1,18}(?!\d)\^?\s*+)++", re.ASCII)
_FACTORS = {"number", "open", "bracket", "call", "indexed", "label", "mode"}


class _Token(NamedTuple):
    kind: str
    match: re.Match[str]

    @property
    def text(self) -> str:
        return self.match[self.kind]


class SumParser:
    """Parses the sums of one source, which share their qubits and the length of their labels."""

    def __init__(self, reading: Reading, source: str = "") -> None:
        self.reading = reading
        self.styles: set[str] = set()
        self._label: str | None = None
        self._labels_taken = 0
        calls = re.finditer(_CALL, source, re.IGNORECASE)
        qubits = {qubit for call in calls for qubit in _qubits(call["wire"])}
        self._position = positions(qubits, reading)
        if re.search(r"\.\d{3}\*[XYZ]\(q", source) and not re.search(r"\.\d{4}", source):
            reading.note("Cirq prints coefficients to three decimals. Its JSON keeps them all.")

    @property
    def format(self) -> str:
        return " and ".join(sorted(self.styles)) or "a constant"

    def parse(self, text: str, *, numbered: bool = False) -> Operator:
        """Read a whole sum. With `numbered`, messages name the line."""
        self._tokens = (_Token(str(match.lastgroup), match) for match in _TOKEN.finditer(text))
        self._next = self._last = next(self._tokens)
        try:
            operator = total(self._summands(0))
            self._expect("end")
        except InputError as error:
            line = line_at(text, self._last.match.start())
            raise InputError(f"Line {line}: {error}" if numbered else str(error)) from None
        return operator

    def string(self, text: str) -> Operator:
        """Read what should be a Pauli string, in any notation."""
        if re.fullmatch("[IXYZ]{2,}", text):
            return self._from_label(text)
        if re.fullmatch("-?i[IXYZ]+", text):
            raise InputError(f"The i in {text:.60} may be a phase. Move it into the coefficient.")
        if re.fullmatch(r"(?:[IXYZ] \d++ ?)++", text):  # As in Qulacs.
            text = re.sub(r" (?=\d)", "", text)
        if not text.strip() or number(text) is not None:
            raise InputError(f"Expected a Pauli string, not {text[:40]!r}.")
        return self.parse(text)

    def _from_label(self, label: str) -> Operator:
        self._label = self._label or label
        if len(label) != len(self._label):
            raise InputError(
                f"The label {label:.60} has {len(label)} letters, but {self._label:.60} has "
                f"{len(self._label)}."
            )
        self.styles.add("Pauli labels")
        return from_label(self.reading.oriented(label.upper()))

    def _take(self) -> _Token:
        self._last, self._next = self._next, next(self._tokens, self._next)
        return self._last

    def _skip(self, kind: str) -> bool:
        return self._next.kind == kind and bool(self._take())

    def _expect(self, *kinds: str) -> _Token:
        token = self._take()
        if token.kind in kinds:
            return token
        if token.kind == "end":
            raise InputError("The sum ends too early: the text may have been cut short.")
        hint = " Write numbers with a decimal point." if re.match(r",\d", token.text) else ""
        raise InputError(f"Cannot read {token.text[:40]!r} here.{hint}")

    def _summands(self, depth: int) -> Iterator[Operator]:
        check_limit("The nesting of parentheses", depth, MAX_NESTING)
        self._skip("newline")
        new_line = False
        while True:
            joined, negative = False, False
            while self._skip("sign"):
                joined, negative = True, negative ^ (self._last.text == "-")
                new_line &= not self._skip("newline")
            summand, bare = self._product(depth)
            yield summand.scaled(-1) if negative else summand
            if bare and depth == 0 and self._next.kind != "sign":
                self._check_constant(alone=new_line and not joined)
            new_line = self._skip("newline")
            if self._next.kind != "sign" and not (new_line and self._next.kind in _FACTORS):
                return

    def _check_constant(self, *, alone: bool) -> None:
        """Refuse a number that only a line end parts from an operator."""
        rest = self._next.match.string[self._next.match.end() : self._next.match.end() + 1]
        if alone or (self._next.kind == "newline" and rest not in "+-"):
            raise InputError(
                "This number may be a constant, a count or a neighbouring line's coefficient. Put "
                "a coefficient on its operator's line, and write a constant with an identity."
            )

    def _product(self, depth: int) -> tuple[Operator, bool]:
        """A product, and whether it is a bare number."""
        at_start = self._labels_taken
        result, bare = self._factor(depth)
        while self._next.kind in _FACTORS or self._next.kind in ("times", "over"):
            if self._skip("over"):
                divisor = required_number(self._expect("number").text)
                if not divisor:
                    raise InputError("Division by zero.")
                result = result.scaled(1 / divisor)
                continue
            if self._skip("times"):
                self._skip("newline")
                if self._skip("sign") and self._last.text == "-":
                    result = result.scaled(-1)
            elif self._next.kind == "number":
                raise InputError(f"A sign or * is missing before {self._next.text:.40}.")
            elif self._next.kind == self._last.kind == "bracket":
                raise InputError(f"A sign is missing before [{self._next.text:.40}].")
            so_far = self._labels_taken
            factor, is_number = self._factor(depth)
            if at_start < so_far < self._labels_taken:  # A tensor product may be meant.
                raise InputError("Two labels in one product. Write one word, such as XIZ.")
            result, bare = result * factor, bare and is_number
        return result, bare

    def _factor(self, depth: int) -> tuple[Operator, bool]:
        token = self._expect(*_FACTORS)
        if token.kind == "number":
            return constant(required_number(token.text)), True
        if token.kind == "open":
            inner = total(self._summands(depth + 1))
            self._expect("close")
            return inner, inner.width == 0
        if token.kind == "label":
            self._labels_taken += 1
            label = re.sub("[ ⊗]", "", token.text)
            return constant(1) if label.upper() == "I" else self._from_label(label), False
        if token.kind == "call":
            return self._call(token.match["letter"][0].upper(), token.match["wire"]), False
        if token.kind == "mode":
            self.styles.add("fermionic operators")
            self.reading.note(JORDAN_WIGNER)
            mode = int(re.sub(r"\D", "", token.text))
            return ladder(mode, raising=bool(set(token.text) & set("+⁺^"))), False
        if token.kind == "indexed":
            if "_" in token.text:
                self.reading.note(
                    "Operators such as X_0 were read as Paulis. Those of Qiskit Nature's SpinOp "
                    "are half as large: give that operator itself, or all that it prints."
                )
            self.styles.add("indexed Pauli strings")
            return pauli_string([(int(token.text[1:].strip("_")), token.text[0].upper())]), False
        return self._bracket(token.text.strip()), False

    def _call(self, letter: str, wire: str) -> Operator:
        self.styles.add("a sum as Cirq or PennyLane prints it")
        qubits = _qubits(wire)
        if (letter != "I" and len(qubits) != 1) or not set(qubits) <= self._position.keys():
            raise InputError(f"{letter}({wire:.40}) does not name one qubit.")
        return pauli_string((self._position[qubit], letter) for qubit in qubits)

    def _bracket(self, text: str) -> Operator:
        self.styles.add("OpenFermion text")
        if _PAULIS.fullmatch(text):
            return pauli_string((int(q), p) for p, q in re.findall(r"(\w)[_ ]?(\d+)", text.upper()))
        if not _MODES.fullmatch(text):
            raise InputError(
                f"Cannot read {text[:60]!r} as Pauli factors, such as [X0 Z2], or as fermionic "
                "ones, such as [0^ 1]."
            )
        self.reading.note(JORDAN_WIGNER)
        factors = re.findall(r"(\d+)(\^?)", text)
        return product(ladder(int(mode), raising=bool(dagger)) for mode, dagger in factors)


def _qubits(wire: str) -> list[cirq.Qid]:
    """The qubits named between an operator's parentheses."""
    wire = re.sub(r"^wires\s*=\s*|^(cirq\.)?(q|\w+Qubit)(?=\()", "", wire.strip(), flags=re.I)
    if grid := re.fullmatch(r"\((-?\d{1,18}), *(-?\d{1,18})\)", wire):
        return [cirq.GridQubit(int(grid[1]), int(grid[2]))]
    names = (name.strip(" '\"") for name in wire.strip("()[]").split(","))
    return [
        cirq.LineQubit(int(name)) if re.fullmatch(r"-?\d{1,18}", name) else cirq.NamedQubit(name)
        for name in names
        if name
    ]
