"""From sweep tables to points: each table is the product of its keys' values."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.files import located
from lcusim.studies.definition.point import Point, build
from lcusim.studies.definition.ranges import range_values
from lcusim.studies.definition.syntax import check_escapes

MAX_POINTS = 100_000

MODEL = "model."
DEFAULT: dict[str, Any] = {}
"""Stands for a key's default among its values, since TOML has no None."""

_LISTS_OF_NUMBERS = ("extrapolate", "base", "weights")  # For these, such a list is one value.

_Axes = dict[str, list[Any]]


def expand(sweeps: Sequence[Mapping[str, Any]], common: Mapping[str, Any]) -> tuple[Point, ...]:
    """The points of each sweep in turn. A sweep's own keys replace those in `common`."""
    shared, points, total = _axes(common), [], 0
    for number, sweep in enumerate(sweeps, 1):
        with located(f"Sweep {number}") if len(sweeps) > 1 else nullcontext():
            axes = shared | _axes(sweep)
            size = math.prod(map(len, axes.values()))
            if total + size > MAX_POINTS:
                factors = " × ".join(f"{len(it):,} {key}" for key, it in axes.items() if it[1:])
                raise InputError(
                    f"The sweep has {size:,} points ({factors})"
                    + f", after {total:,} in those before it" * bool(total)
                    + f"; the limit is {MAX_POINTS:,}."
                )
            total += size
            rows = itertools.product(*axes.values())
            points += [_point(dict(zip(axes, row, strict=True))) for row in rows]
    return tuple(dict.fromkeys(points))


def _point(row: Mapping[str, Any]) -> Point:
    given = {key: value for key, value in row.items() if not _is_default(value)}
    model = {key.removeprefix(MODEL): given.pop(key) for key in sorted(given) if MODEL in key}
    return build(Point, given | {"model": tuple(model.items())})


def _is_default(value: object) -> bool:
    return isinstance(value, dict) and not value


def _axes(table: Mapping[str, Any]) -> _Axes:
    axes = {}
    for key, value in table.items():
        if key != "model":
            axes[key] = _axis(key, value)
        elif isinstance(value, dict):
            axes |= {MODEL + name: _parameter(MODEL + name, it) for name, it in value.items()}
        else:
            raise InputError(
                'Name a model as hamiltonian = "ising:n=4", and sweep one of its parameters as '
                "model.h = [0.5, 1.0]."
            )
    return axes


def _parameter(key: str, value: object) -> list[Any]:
    values = _axis(key, value)
    for it in values:
        finite = isinstance(it, float) and math.isfinite(it)
        if not (finite or isinstance(it, int | str) or _is_default(it)):
            raise InputError(f"{key} = {it!r:.60}: Give a finite number, true, false or text.")
    return values


def _axis(key: str, value: object) -> list[Any]:
    """The values that `key` takes. One value of `steps` is a list, so only lists of lists sweep."""
    items = value if isinstance(value, list) else [value]
    if key == "steps":
        if any(isinstance(item, dict) and item for item in items):
            raise InputError("steps takes no range. [1, 2] is one formula, and [[1], [2]] two.")
        return items if any(isinstance(item, list | dict) for item in items) else [value]
    if key in _LISTS_OF_NUMBERS and items and all(type(item) in (int, float) for item in items):
        return [value]
    if not items:
        raise InputError(f"{key} = [] leaves no point to run.")
    values: list[Any] = []
    for item in items:
        check_escapes(key, item)
        if isinstance(item, dict) and item:
            with located(key):
                values += range_values(item, max(0, MAX_POINTS - len(values)))
        else:
            values.append(item)
    return values
