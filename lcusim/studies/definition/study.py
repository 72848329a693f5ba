"""Study files: a TOML file read, checked and expanded into points."""

import itertools
import math
import os
import re
import tomllib
import typing
import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from lcusim.backends.engine import Target
from lcusim.errors import InputError, check_choice, check_integer
from lcusim.hamiltonians.files import check_path, decode, located, read_bytes
from lcusim.studies.definition.point import Point
from lcusim.wording import plural, sheet

MAX_POINTS = 100_000
MAX_SHOTS = 1_000_000_000

_SETTINGS = ("name", "seed", "shots", "sweep", "engine")
_BACKSLASHES = "Write paths with / or in 'single quotes'."
_Model = TypeVar("_Model", bound=pydantic.BaseModel)


@dataclass(frozen=True)
class Study:
    """A study file. `points` is the product of its sweep, the last key varying fastest."""

    path: Path
    text: str
    name: str
    seed: int
    shots: int
    points: tuple[Point, ...]
    engine: Target | None

    def __repr__(self) -> str:
        rows = {f"points[{i}]": str(point) for i, point in enumerate(self.points[:4])}
        if hidden := len(self.points) - len(rows):
            rows["..."] = f"and {hidden:,} more"
        rows["engine"] = str(self.engine or "")
        size = f"{plural(len(self.points), 'point')} of {plural(self.shots, 'shot')}"
        return sheet(f"Study {self.name}: {size}, seed {self.seed}", rows)


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file, refusing unknown keys and bad values."""
    path = check_path("A study", path)
    with located(path):
        text = _read(path)
        table = _parse(text)
        _check_places(table)
        name = table.get("name", "")
        if not isinstance(name, str):
            raise InputError(f"name must be text in quotes, not {name!r}.")
        return Study(
            path=path,
            text=text,
            name=name or path.stem,
            seed=check_integer("seed", table.get("seed", 0), minimum=0),
            shots=_shots(table.get("shots", 10_000)),
            points=_expand(table["sweep"]),
            engine=build(Target, table["engine"]) if "engine" in table else None,
        )


def build(model: type[_Model], values: Mapping[str, Any]) -> _Model:
    """Validate `values` as `model`, turning the first complaint into an `InputError`."""
    try:
        return model.model_validate(values)
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ").rstrip(".")
        key = str(first["loc"][0]) if first["loc"] else ""
        if first["type"] == "missing":
            reason = f"The key {key!r} is required"
        elif key in values:
            reason = f"{key} = {values[key]!r}: {reason}"
        raise InputError(f"{reason}.") from None


def _read(path: Path) -> str:
    text, encoding = decode(read_bytes(path))
    guessed = re.search(r"^[^#\n]*[^\0-\x7f].*", text, re.MULTILINE)
    if guessed and not encoding.startswith("utf"):
        warnings.warn(
            f"{path} is not UTF-8 and was read as {encoding}, which gives: {guessed[0][:80]}. "
            "If that is wrong, save it as UTF-8.",
            stacklevel=3,
        )
    return text


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text + "\n")  # So that an error in the last line has a line number.
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+), column (\d+)", str(error))
        if place is None:
            raise InputError(f"Not valid TOML: {error}. Is a bracket or quote left open?") from None
        line = text.split("\n")[int(place[1]) - 1]
        repeated = re.search("overwrite|twice", str(error))
        advice = (
            " It is given twice." if repeated else _advice(line[:200], line[int(place[2]) - 1 :])
        )
        raise InputError(f"Not valid TOML: {error}.{advice}\n    {line[:200]}") from None
    except (RecursionError, ValueError):
        raise InputError("A list is nested too deeply, or a number is too long.") from None


def _advice(line: str, rest: str) -> str:
    """Name the usual causes of a syntax error in `line`, found where `rest` begins."""
    if rest and not rest[0].isascii():
        name = unicodedata.name(rest[0], "character").lower()
        return f" Replace the {name} (U+{ord(rest[0]):04X}) by its plain ASCII form."
    causes = {
        r'"[^"]*\\': _BACKSLASHES,
        r"^\s*```": "Remove the Markdown fence.",
        r"^\s*[\w-]+\s*:": "Write key = value.",
        r"^[^=\[\]]*$": "Start a title or a comment with #.",
        r"=\s*\(": "Write lists in [square brackets].",
        r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        r"(?<![\w.])\.\d|\d\.(?!\w)": "A decimal point needs a digit on each side, as in 0.5.",
        r"=\s*-?\d+,\s*\d": "Write a decimal point in a number, and [brackets] round a list.",
        r"=[\s\[]*(0\d|[A-Za-z])": 'Put text in "quotes".',
    }
    return next((f" {fix}" for pattern, fix in causes.items() if re.search(pattern, line)), "")


def _check_places(table: dict[str, Any]) -> None:
    """Refuse unknown keys, and known ones under the wrong heading."""
    places: dict[str, typing.Collection[str]] = {
        "at the top of the file, above [sweep]": _SETTINGS,
        "under [sweep]": Point.model_fields,
        "under [engine]": Target.model_fields,
    }
    sections = (table, table.get("sweep", {}), table.get("engine", {}))
    for section, valid in zip(sections, places.values(), strict=True):
        if not isinstance(section, dict):
            raise InputError("Write [sweep] and [engine] as headings, each at most once.")
        for key in section:
            home = next((place for place, keys in places.items() if key in keys), None)
            if home and key not in valid:
                raise InputError(f"The key {key!r} belongs {home}.")
            check_choice("key", key, valid)
    if "sweep" not in table:
        raise InputError("A study needs a [sweep] section that names a hamiltonian.")


def _shots(value: object) -> int:
    if isinstance(value, float) and value.is_integer():  # TOML reads 1e5 as a float.
        value = int(value)
    shots = check_integer("shots", value, minimum=1)
    if shots > MAX_SHOTS:
        raise InputError(f"shots is {shots:,}; the limit is {MAX_SHOTS:,}.")
    return shots


def _expand(sweep: dict[str, Any]) -> tuple[Point, ...]:
    axes = {key: _axis(key, value) for key, value in sweep.items()}
    for key, value in ((key, value) for key, axis in axes.items() for value in axis):
        if isinstance(value, str) and re.search(r"\w[\b\t\n\f\r]\w*\.[A-Za-z]\w*$", value):
            raise InputError(
                f"{key} = {value!r}: TOML read a backslash as an escape. {_BACKSLASHES}"
            )
    size = math.prod(map(len, axes.values()))
    if size > MAX_POINTS:
        factors = " × ".join(f"{len(axis):,} {key}" for key, axis in axes.items() if len(axis) > 1)
        raise InputError(f"The sweep has {size:,} points ({factors}); the limit is {MAX_POINTS:,}.")
    rows = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return tuple(dict.fromkeys(build(Point, row) for row in rows))


def _axis(key: str, value: object) -> list[Any]:
    """The values that `key` takes. Where one value is itself a list, only lists of lists sweep."""
    if not isinstance(value, list):
        return [value]
    if _holds_tuple(Point.model_fields[key].annotation):
        return value if any(isinstance(item, list) for item in value) else [value]
    if not value:
        raise InputError(f"{key} = [] leaves no point to run.")
    return value


def _holds_tuple(annotation: object) -> bool:
    arguments = typing.get_args(annotation)
    return typing.get_origin(annotation) is tuple or any(map(_holds_tuple, arguments))
