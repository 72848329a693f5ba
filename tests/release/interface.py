"""Describes the interface of whichever lcusim is imported, and records it for a release.

To record one, run this from the root of the release's own files:

    PYTHONPATH=. python path/to/interface.py

Things are found as users find them, so no description says where something is defined. Parameters
are written as in a signature: `["a", "b=1", "*", "c=None"]`.
"""

import contextlib
import dataclasses
import functools
import importlib
import inspect
import json
import pkgutil
import re
import tempfile
import typing
from pathlib import Path

import click

import lcusim
from lcusim.cli import main

_STUDY = '[sweep]\nhamiltonian = "ising:n=2"\n'
_ENGINE = '[engine]\nproject = "project"\nprocessor = "processor"\n'


def describe(modules, names):
    """The `__all__` of `modules`, the `module:name` of `names`, and all that those lead to."""
    exports, found = {}, {}
    for module in modules:
        with contextlib.suppress(ImportError, AttributeError):
            exports[module] = sorted(importlib.import_module(module).__all__)
    for name in sorted(names):
        with contextlib.suppress(ImportError, AttributeError):
            found[name] = pkgutil.resolve_name(name)
    classes = sorted(_classes(found.values()), key=lambda cls: cls.__name__)
    commands = {"lcusim": main} | {f"lcusim {name}": it for name, it in main.commands.items()}
    with tempfile.TemporaryDirectory() as folder:
        keys, columns = _study_keys(Path(folder)), _columns(Path(folder))
    return {
        "exports": exports,
        "names": {name: _parameters(value) for name, value in found.items()},
        "members": {key: value for cls in classes for key, value in _members(cls)},
        "bases": {cls.__name__: bases for cls in classes if (bases := _bases(cls))},
        "tuples": {cls.__name__: list(cls._fields) for cls in classes if issubclass(cls, tuple)},
        "commands": {name: _usage(command) for name, command in commands.items()},
        "flags": {key: value for name, it in commands.items() for key, value in _flags(name, it)},
        "study keys": keys,
        "columns": {"load_results": columns},
    }


def _parameters(value):
    """None for what is only read: a constant, a module, an attribute or a type alias."""
    if inspect.isclass(value):
        if not _is_ours(value) or getattr(value, "_is_protocol", False):
            return None
    elif not inspect.isroutine(inspect.unwrap(value)):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # An exception that keeps Python's own constructor.
        return ["*args"]
    written = []
    for each in parameters:
        if each.kind is each.KEYWORD_ONLY and not any(w.startswith("*") for w in written):
            written.append("*")
        written.append(str(each.replace(annotation=each.empty)))
    if count := sum(each.kind is each.POSITIONAL_ONLY for each in parameters):
        written.insert(count, "/")
    return [re.sub(r"<(function|class) '?(?:\w+\.)*(\w+).*>", r"<\1 \2>", w) for w in written]


def _is_ours(cls):
    return cls.__module__.partition(".")[0] == "lcusim"


def _classes(values):
    """Our classes among `values`, and those that they return or hold, however deep."""
    waiting, classes = list(values), set()
    while waiting:
        value = waiting.pop()
        if arguments := typing.get_args(value):
            waiting += arguments
        elif inspect.isclass(value):
            if _is_ours(value) and value not in classes:
                classes.add(value)
                waiting += _attributes(value).values()
        elif isinstance(value, property | functools.cached_property):
            waiting.append(value.fget if isinstance(value, property) else value.func)
        elif inspect.isroutine(value):
            hints = inspect.get_annotations(value)
            waiting.append(_resolved(hints.get("return"), inspect.getmodule(value)))
    return classes


def _resolved(hint, module):
    """An annotation in quotes names something in its module."""
    return getattr(module, hint, None) if isinstance(hint, str) else hint


def _attributes(cls):
    """Each public method and property, and the type of each field."""
    attributes = {name: type(value) for name, value in _examples().get(cls, {}).items()}
    for base in filter(_is_ours, reversed(cls.__mro__)):
        attributes |= {name: getattr(base, name, None) for name in vars(base)}
        for name, hint in inspect.get_annotations(base).items():
            if not isinstance(hint, dataclasses.InitVar):
                attributes[name] = _resolved(hint, inspect.getmodule(base))
    return {
        name: value
        for name, value in sorted(attributes.items())
        if not name.startswith(("_", "model_"))
    }


@functools.cache
def _examples():
    """The attributes of objects whose classes do not declare them."""
    program = lcusim.compile_program("ising:n=2", lcusim.MultiProductFormula((1, 2)), 0.5)
    errors = lcusim.studies.TasksFailed(None), lcusim.studies.EngineError("")
    return {type(it): vars(it) for it in (program, *errors)}


def _members(cls):
    for name, value in _attributes(cls).items():
        is_method = inspect.isroutine(value) and callable(value)
        yield f"{cls.__name__}.{name}", _parameters(value) if is_method else None


def _bases(cls):
    """The other libraries' classes that callers may catch it as, or take it for."""
    names = {base.__name__ for base in cls.__mro__ if not _is_ours(base)}
    return sorted(names - {"object", "ABC", "Generic", "Protocol", "BaseModel"})


def _usage(command):
    def written(name, each):
        default = each.to_info_dict()["default"]
        return name if each.required else f"{name}={default!r}"

    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    options = [each for each in command.params if isinstance(each, click.Option)]
    return [
        *(written("*" * (it.nargs < 0) + it.name.upper(), it) for it in arguments),
        "*",
        *(written(it.opts[0], it) for it in options),
    ]


def _flags(name, command):
    """What each spelling of each option stands for and takes."""
    context = click.Context(command, **main.context_settings)
    for each in command.get_params(context):
        if isinstance(each, click.Option):
            takes = "no value" if each.is_flag else "a value" + ", repeated" * each.multiple
            spellings = sorted(each.opts, key=lambda spelling: not spelling.startswith("--"))
            for spelling in (*spellings, *each.secondary_opts):
                yield f"{name} {spelling}", f"{spellings[0]} with {takes}"


def _study_keys(folder):
    def keys(model):
        fields = type(model).model_fields.items()
        return ["*", *(key if it.is_required() else f"{key}={it.default!r}" for key, it in fields)]

    path, given = folder / "stem.toml", {"name": "given", "seed": 3, "shots": 5}
    path.write_text(_STUDY + _ENGINE)
    plain = lcusim.studies.load_study(path)
    path.write_text("".join(f"{key} = {value!r}\n" for key, value in given.items()) + _STUDY)
    full = lcusim.studies.load_study(path)
    top = [f"{key}={getattr(plain, key)!r}" for key in given if getattr(full, key) == given[key]]
    return {"top": ["*", *top], "[sweep]": keys(plain.points[0]), "[engine]": keys(plain.engine)}


def _columns(folder):
    (folder / "study.toml").write_text(f"shots = 1\n{_STUDY}diagnostics = false\n")
    lcusim.studies.collect(folder / "study.toml", folder / "out", workers=1, progress=False)
    return list(lcusim.load_results(folder / "out").columns)


def _shown(root):
    """Every import and dotted name in the manual, the README and the experiments."""
    for pattern in ("README.md", "docs/*.md", "experiments/*.md", "experiments/*.py"):
        for text in (path.read_text("utf-8") for path in root.glob(pattern)):
            imports = r"from (lcusim[\w.]*) import (\([^)]*\)|[\w, ]+)"
            for module, listed in re.findall(imports, text):
                yield from (f"{module}:{name}" for name in re.findall(r"\w+", listed))
            for name in re.findall(r"(?<![\w/])lcusim\.(\w+(?:\.\w+)*)", re.sub(imports, "", text)):
                yield f"lcusim:{name}"


def _layout(description):
    """JSON with one entry a line, or one item a line where that would be long."""

    def entry(key, value):
        text = json.dumps({key: value}, ensure_ascii=False)
        if len(text) > 120:
            text = json.dumps({key: value}, ensure_ascii=False, indent=2)
        return "  " + text[1:-1].strip()

    sections = (
        f'"{name}": {{\n' + ",\n".join(entry(*item) for item in section.items()) + "\n}"
        for name, section in description.items()
    )
    return "{\n" + ",\n".join(sections) + "\n}\n"


def record():
    modules = ["lcusim", *(it.name for it in pkgutil.walk_packages(lcusim.__path__, "lcusim."))]
    modules = [name for name in modules if not name.endswith("__main__")]
    names = {"lcusim:__version__", *_shown(Path(lcusim.__file__).parents[1])}
    for module in map(importlib.import_module, modules):
        names |= {f"{module.__name__}:{name}" for name in getattr(module, "__all__", ())}
    description = describe(modules, names)
    if unknown := names - description["names"].keys():
        raise SystemExit(f"Shown or exported, but not defined: {', '.join(sorted(unknown))}")
    path = Path(__file__).with_name(f"{lcusim.__version__}.json")
    with path.open("x", encoding="utf-8") as file:  # A release's record is never rewritten.
        file.write(_layout(description))
    print(f"Recorded {Path(lcusim.__file__).parent} in {path}")


if __name__ == "__main__":
    record()
