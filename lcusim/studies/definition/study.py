"""A study, from a TOML file or a mapping of the same shape: checked, and expanded into points."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from lcusim.backends.engine import Target
from lcusim.errors import InputError, check_choice, check_integer
from lcusim.hamiltonians.files import check_path, located
from lcusim.studies.definition.mapping import as_table
from lcusim.studies.definition.point import SITE_KEYS, Point, build
from lcusim.studies.definition.sources import NAMING_KEYS, Sources
from lcusim.studies.definition.sweeps import expand
from lcusim.studies.definition.syntax import parse, read_file
from lcusim.studies.definition.transformer import Transformer
from lcusim.wording import plural, sheet

MAX_SHOTS = 1_000_000_000

StudyLike = str | os.PathLike[str] | Mapping[str, Any]

_SETTINGS = ("name", "seed", "shots", "sweep", "common", "engine", "inputs")
_SWEEP_KEYS = tuple(key for key in Point.model_fields if key not in SITE_KEYS)
_MAPPING = "The study"


@dataclass(frozen=True)
class Study:
    """A study that has been read and expanded into its points. `load_study` returns one.

    Attributes:
        path: Its file, or None if it was given as a mapping.
        text: Its TOML, in which objects go by their names.
        name: The title of its report.
        seed: The seed that decides every simulated shot.
        shots: The number of shots wanted for each point.
        points: Every combination of the swept values, sweep after sweep, with the last key varying
            fastest.
        engine: The processor that its `[engine]` section names, or None.
        sources: The files and objects that the names in those points stand for.
    """

    path: Path | None
    text: str
    name: str
    seed: int
    shots: int
    points: tuple[Point, ...]
    engine: Target | None
    sources: Sources

    def __repr__(self) -> str:
        rows = {f"points[{i}]": str(point) for i, point in enumerate(self.points[:4])}
        if hidden := len(self.points) - len(rows):
            rows["..."] = f"and {hidden:,} more"
        rows["engine"] = str(self.engine or "")
        size = f"{plural(len(self.points), 'point')} of {plural(self.shots, 'shot')}"
        return sheet(f"Study {self.name}: {size}, seed {self.seed}", rows)

    @property
    def place(self) -> str:
        """What an error message calls the study, which is its path if it has one."""
        return str(self.path or _MAPPING)


def load_study(path: StudyLike, *, transformer: Callable[..., Any] | None = None) -> Study:
    """Read a study and expand its sweeps into points, without running anything.

    The keys and the form of their values are checked here. `dry_run` and `collect` go on to check
    that each point's Hamiltonian and device can be loaded, and that its circuit fits.

    Args:
        path: The path of a TOML study file, or a mapping of the same shape, which may hold objects
            in place of names. Paths inside a file start from its folder, and those inside a mapping
            from the working directory.
        transformer: A function from circuit to circuit, to be applied at every point. If a stored
            study names a transformer, pass that same function here.

    Returns:
        A `Study`, with its `name`, `seed`, `shots` and `points`.

    Raises:
        InputError: If the file cannot be read or is not TOML, a key is unknown or in the wrong
            section, a value cannot be used, there is no sweep, or the sweep already has another
            transformer.
    """
    file = None if isinstance(path, Mapping) else check_path("A study that is no mapping", path)
    with located(file or _MAPPING):
        if file is None:
            sources = Sources(Path())
            text, table = None, as_table(path, sources)
        else:
            table = parse(text := read_file(file))
            sources = Sources(file.parent, _listed_inputs(table.pop("inputs", {})))
        sweeps = _checked_sweeps(table)
        if transformer is not None:
            _add_transformer(Transformer.of(transformer), table, sweeps, sources)
        name = table.get("name", "")
        if not isinstance(name, str):
            raise InputError(f"name must be text in quotes, not {name!r}.")
        name = table["name"] = name or (file.stem if file else "study")
        return Study(
            path=file,
            name=name,
            seed=check_integer("seed", table.get("seed", 0), minimum=0),
            shots=_shots(table.get("shots", 10_000)),
            points=expand(sweeps, table.get("common", {})),
            engine=build(Target, table["engine"]) if "engine" in table else None,
            sources=sources,
            text=text or tomli_w.dumps(table),  # Last, once every value has been checked.
        )


def _checked_sweeps(table: dict[str, Any]) -> list[dict[str, Any]]:
    """The sweep tables. Unknown keys are refused, and so are known ones under the wrong heading."""
    sweeps = table.get("sweep", [])
    sweeps = sweeps if isinstance(sweeps, list) else [sweeps]
    places: dict[str, Collection[str]] = {
        "at the top of the file, above [sweep]": _SETTINGS,
        "under [sweep]": _SWEEP_KEYS,
        "under [engine]": Target.model_fields,
    }
    sections: list[tuple[Any, Collection[str]]] = [(table, _SETTINGS)]
    sections += [(sweep, _SWEEP_KEYS) for sweep in (table.get("common", {}), *sweeps)]
    for section, valid in (*sections, (table.get("engine", {}), Target.model_fields)):
        if not isinstance(section, dict):
            raise InputError(
                "Write [sweep], [common] and [engine] as headings. Only [[sweep]] may be repeated."
            )
        for key in section:
            home = next((place for place, keys in places.items() if key in keys), None)
            if home and key not in valid:
                raise InputError(f"The key {key!r} belongs {home}.")
            if key in SITE_KEYS:
                raise InputError(f'{key} is a column, filled in by observable = "Z{{i}}".')
            check_choice("key", key, valid)
    if not sweeps:
        raise InputError("A study needs a [sweep] section that names a hamiltonian.")
    return sweeps


def _listed_inputs(inputs: Any) -> dict[tuple[str, str], str]:
    """The `[inputs]` section, by key and name."""
    if not isinstance(inputs, dict) or not all(
        isinstance(names, dict) and all(isinstance(file, str) for file in names.values())
        for names in inputs.values()
    ):
        raise InputError(
            'Write inputs under a heading like [inputs.hamiltonian], as name = "file".'
        )
    return {
        (check_choice("kind of input", key, NAMING_KEYS), name): file
        for key, names in inputs.items()
        for name, file in names.items()
    }


def _add_transformer(
    transformer: Transformer, table: dict[str, Any], sweeps: list[dict[str, Any]], sources: Sources
) -> None:
    """Apply it to every point, or supply the function that a stored study only names."""
    if not any("transformer" in section for section in (table.get("common", {}), *sweeps)):
        name = sources.add("transformer", transformer.name, transformer)
        table["common"] = table.get("common", {}) | {"transformer": name}
    elif not sources.supply(transformer):
        raise InputError(
            f"The sweep has a transformer of its own, so it cannot also take {transformer.name}."
        )


def _shots(value: object) -> int:
    if isinstance(value, float) and value.is_integer():  # TOML reads 1e5 as a float.
        value = int(value)
    shots = check_integer("shots", value, minimum=1)
    if shots > MAX_SHOTS:
        raise InputError(f"shots is {shots:,}; the limit is {MAX_SHOTS:,}.")
    return shots
