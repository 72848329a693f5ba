"""Numbers and lists in words, for messages, findings and the `repr` of objects."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

WIDTH = 100


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(values: Iterable[float], style: str) -> str:
    """The range of `values`, as in `0.2 to 0.5`. NaN is passed over."""
    known = [value for value in values if not math.isnan(value)] or [math.nan]
    low, high = format(min(known), style), format(max(known), style)
    return low if low == high else f"{low} to {high}"


def figure(value: complex | Fraction | None) -> str:
    """A number exactly if that is short, or else to four digits. Empty for None and NaN."""
    if isinstance(value, int | Fraction):  # These can be far beyond the range of a float.
        if abs(value.numerator) < 10**9 and value.denominator < 10**4:
            return str(value)
        return f"{Decimal(value.numerator) / value.denominator:.4g}"
    if value is None or value != value:
        return ""
    return format(value + 0j if value.imag else value.real + 0.0, ".4g")  # Adding clears a -0.


def in_bytes(size: float) -> str:
    if size >= 2**100:
        return f"2^{int(size).bit_length() - 1} bytes"
    return f"{size / 2**30:.3g} GiB" if size >= 1000 * 2**20 else f"{size / 2**20:.3g} MiB"


def in_time(seconds: float) -> str:
    """Two digits, in the unit that a person would choose."""
    units = ("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60)
    name, length = next((it for it in units if seconds >= 2 * it[1]), ("s", 1))
    return f"{float(f'{seconds / length:.2g}'):,g} {name}"


def listed(items: Iterable[str], separator: str = ", ", width: int = 64, rest: str = "...") -> str:
    """The items that fit in `width`, and `rest` for any others, which are never generated."""
    text = ""
    for item in items:
        if text and len(text) + len(item) > width:
            return f"{text}{separator}{rest}"
        text += f"{separator}{item}" if text else item
    return text


def clipped(text: str, width: int = WIDTH) -> str:
    """`text` on one line of at most `width` characters, cut between words if it can be."""
    text = text.replace("\n", " ")
    if len(text) <= width:
        return text
    start = text[: width - 4]
    return (start.rpartition(" ")[0] if " " in start[-20:] else start) + " ..."


def sheet(title: str, rows: Mapping[str, str]) -> str:
    """A title over aligned rows of a name and a value. Rows without a value are left out."""
    known = {name: value for name, value in rows.items() if value}
    indent = max(map(len, known), default=0)
    lines = [title, *(f"  {name:<{indent}}  {value}" for name, value in known.items())]
    return "\n".join(map(clipped, lines))


def first_of(texts: Iterable[str], count: int) -> str:
    """The first of `count` texts, after the number of them if there are several."""
    first = next(iter(texts), "")
    return f"(1 of {count:,}) {first}" if count > 1 else first
