"""Rows `i j value` as Ising couplings or a QUBO, and the words by which a file says that they are.

The same rows can be a graph's weighted edges, which make a matrix on far fewer qubits. So only
the option `kind`, a header or a comment makes them couplings.
"""

import re
from collections.abc import Sequence

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.couplings import (
    Coupling,
    declared_kind,
    from_couplings,
    from_labelled,
    matrix_couplings,
)
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.operators import Operator
from lcusim.hamiltonians.readers.cells import Row, note_constants, required_number, whole_number
from lcusim.hamiltonians.readers.text.edges import numbering, weight_of

_VARTYPE = re.compile(r"(?i)vartype *[:=] *(?:Vartype\.)?(spin|binary)")
_WORDS = {
    "ising": r"ising|n?spins?|spinglass(es)?|couplings?(?![ _](map|graph))|j_?\{?ij"
    r"|jzz?|qubit_?[12ij]|i[ \t,;]+j[ \t,;]+(?-i:J)|edwards.anderson|sherrington"
    r"|sk.model|h and (?-i:J)",
    "qubo": r"qubos?|q_?\{?ij|i[ \t,;]+j[ \t,;]+q|binary quadratic|quadratic unconstrained",
    "adjacency": r"adjacency|hoppings?|tight.binding|walks?|laplacian|matrix (elements|entries)"
    r"|row[ \t,;]+col(umn)?|sparse matrix",
}
_PLAIN_WORDS = {
    "ising": r"(?im)(ising|spin(.glass)?)[ _]coupling(s| matrix)|^couplings$",
    "qubo": r"(?i)(?<![a-z])qubo(?![a-z]| hamiltonian)",
}
_HINTS = re.compile(r"(?im)(?<![a-z])(spins?|ising|couplings?|(?-i:[JQ])(_?\{?ij)?)(?![a-z])")
_OTHER_SPINS = re.compile(
    r"(?i)(?<![a-z])(heisenberg|xx|xy|xxz|xyz|transverse|tfim?|potts)(?![a-z])"
)
_MINUS = re.compile(
    r"(?i)\b[HE] *(\([^()]{0,20}\))? *=[^=]*?(?<![e<])- *[\d./( *]*(\\?sum|Σ|∑|[Jh])"
)
_FORMULA = re.compile(r"(?i)\b[HE] *(\([^()]{0,20}\))? *=.*(sum|Σ|∑|J_?\{?ij|Q_?\{?ij)")


def coupling_list(kind: str, rows: list[Row], declared: int | None, reading: Reading) -> Operator:
    """`declared` is the number of spins, if the file gives it."""
    if not rows:
        raise InputError("Holds no couplings.")
    if all(len(cells) == 2 or cells[2:] == ["{}"] for _, cells in rows):
        reading.note("No values are given, so every coupling is 1.")
        rows = [Row(line, [*cells[:2], "1"]) for line, cells in rows]
    rows = [
        Row(line, [*cells[:2], *(weight_of(it, reading) for it in cells[2:])])
        for line, cells in rows
    ]
    check_conventions(reading)
    couplings = couplings_of(rows, reading)
    ends = sorted({end for i, j, _ in couplings for end in (i, j)})
    is_dimod = vartype_of(reading) is not None
    reading.format = "dimod's COO" if is_dimod else "a list"
    if kind == "ising" and not is_dimod:
        check_not_mirrored(couplings)
    elif not is_dimod and len({i < j for i, j, _ in couplings if i != j}) == 1:
        reading.note(
            "Each row counts once. If the rows are one triangle of a symmetric Q, as in Biq Mac's "
            "and OR-Library's files, double the values off the diagonal."
        )
    if is_dimod and reading.first_vertex is None:  # Its numbers are only labels.
        return from_labelled(kind, couplings, ends, reading)
    first, size = numbering(ends[0], ends[-1], declared, reading, "qubit")
    return from_couplings(kind, [(i - first, j - first, c) for i, j, c in couplings], size, reading)


def vartype_of(reading: Reading) -> str | None:
    """The kind that the first comment of dimod's COO format declares."""
    found = _VARTYPE.search("\n".join(reading.remarks))
    return found and ("ising" if found[1].lower() == "spin" else "qubo")


def kind_of(weight: str, reading: Reading) -> str | None:
    """What the option, the header or the comments say that the rows are, if any does.

    Args:
        weight: The name of the column of values, if it has one.
        reading: Its `remarks` are the words, and its `kind` overrules them.
    """
    if vartype := vartype_of(reading):
        return declared_kind(vartype, reading) if reading.kind != "adjacency" else reading.kind
    if reading.kind is not None:
        return reading.kind
    words = "\n".join([*reading.remarks, f"{weight}_ij" if weight in ("J", "j", "Q") else ""])
    said = {
        kind: found[0]
        for kind, pattern in _WORDS.items()
        if (found := re.search(rf"(?i)(?<![a-z])({pattern})(?![a-z])", words))
    }
    if "qubo" in said and said.get("ising", "").lower().startswith("coupling"):
        del said["ising"]  # A QUBO has couplings too.
    if len(said) > 1:
        raise InputError(
            f"Speaks of both {' and '.join(map(repr, said.values()))}. Give "
            f"{' or '.join(f'kind={kind}' for kind in said)}."
        )
    if "ising" in said and (other := _OTHER_SPINS.search(words)):
        raise InputError(
            f"Speaks of {other[0]!r}, but rows i j J are read only as J Z_i Z_j, with fields along "
            "Z. Give kind=ising if that is meant, or write the Pauli strings, such as 0.5 X0 X1."
        )
    if said.keys() - {"adjacency"}:
        reading.note(
            f"The source says {next(iter(said.values()))!r}. The option kind overrules that."
        )
    return next(iter(said), None)


def as_couplings(matrix: Matrix, reading: Reading) -> Matrix | Operator:
    """A whole matrix, or the couplings in it if the option `kind` or the source's words say so.

    Words must be plainer here than above a list, since a spin model's own matrix speaks of spins.
    """
    kind, words = reading.kind, "\n".join(reading.remarks)
    if kind is None and (matrix.rows != matrix.columns).any():
        said = {
            k: it[0] for k, pattern in _PLAIN_WORDS.items() if (it := re.search(pattern, words))
        }
        if len(said) == 1:
            [(kind, word)] = said.items()
            reading.note(f"The source says {word!r}. The option kind overrules that.")
        elif said or _HINTS.search(words):
            reading.note(
                "The matrix was read as H itself. If it holds the couplings of spins or bits, a "
                "qubit for each row, give kind=ising or kind=qubo."
            )
    reading.used.add("kind")
    if kind is None or kind == "adjacency":
        return matrix
    check_conventions(reading)
    return from_couplings(kind, matrix_couplings(kind, matrix, reading), matrix.dimension, reading)


def check_conventions(reading: Reading) -> None:
    """Half of the literature writes H = −Σ J s s, and some of it has a factor or a constant."""
    note_constants(reading)
    for remark in reading.remarks:
        if reading.sign is None and _MINUS.search(remark[:300]):
            raise InputError(
                f"{remark[:100]!r} has a minus sign. Give sign=-1 to negate every coupling and "
                "field, or sign=1 to take them as they are."
            )
        if reading.sign is None and re.match(r"name *:", remark):
            raise InputError(
                f"{remark[:100]!r} is how the spin glass server's files begin, for which H = "
                "−Σ J s s. Give sign=-1 for that, or sign=1 to take the couplings as they are."
            )
        if _FORMULA.search(remark[:300]):
            reading.note(f"No factor was taken from {remark[:100]!r}. Check H against it.")


def couplings_of(rows: Sequence[Row], reading: Reading) -> list[Coupling]:
    couplings = []
    for line, cells in rows:
        with located(f"Line {line}"):
            if len(cells := [cell for cell in cells if cell]) != 3:
                raise InputError(f"Expected two variables and a value, not {cells!r:.80}.")
            if (value := required_number(cells[2])).imag:
                raise InputError(f"A coupling must be real, not {cells[2]:.40}.")
            couplings.append((whole_number(cells[0]), whole_number(cells[1]), value))
    if len({frozenset(coupling[:2]) for coupling in couplings}) < len(couplings):
        reading.note("Entries for the same variables, in either order, were added up.")
    return couplings


def check_not_mirrored(couplings: Sequence[Coupling]) -> None:
    pairs = {coupling for coupling in couplings if coupling[0] != coupling[1]}
    if pairs and all((j, i, value) in pairs for i, j, value in pairs):
        raise InputError(
            "Lists every coupling as both i j and j i, so each may count once or twice. Keep only "
            "the rows with i ≤ j, and double the couplings if both count."
        )
