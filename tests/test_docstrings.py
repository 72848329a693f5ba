"""The docstrings, from which the reference is built, are complete, and their examples run."""

import doctest
import importlib
import inspect
import pkgutil
import re
import textwrap
from functools import cached_property
from pathlib import Path

import click
import pytest

import lcusim
from lcusim.cli import main

PACKAGE = Path(lcusim.__file__).parent
EXPORTING = [
    "lcusim",
    *("lcusim.analysis", "lcusim.backends", "lcusim.compiler", "lcusim.compiler.blocks"),
    *("lcusim.devices", "lcusim.exact", "lcusim.formulas", "lcusim.hamiltonians"),
    *("lcusim.planning", "lcusim.studies"),
]
SHOWN_IN_THE_MANUAL = [
    "lcusim.analysis.figures:save",
    "lcusim.analysis.figures:style",
    "lcusim.methods.interface:CircuitMethod",
    "lcusim.mitigation.decoupling:decouple",
]
RETURNED = [
    "lcusim.backends.costs:Cost",
    "lcusim.compiler.feedforward:FeedForward",
    "lcusim.formulas.guarantees:Guarantee",
    "lcusim.planning.comparisons.crossover:BreakEven",
    "lcusim.studies.definition.study:Study",
]
PRIVATE_CONSTRUCTORS = {"Program"}


def our_bases(cls):
    return [base for base in reversed(cls.__mro__) if base.__module__.startswith("lcusim")]


def members(cls):
    """The public methods and properties that lcusim gives the class, inherited ones included."""
    found = {name: value for base in our_bases(cls) for name, value in vars(base).items()}
    for name, value in found.items():
        value = getattr(value, "__func__", value)
        is_code = isinstance(value, property | cached_property) or inspect.isfunction(value)
        if is_code and not name.startswith("_"):
            yield f"{cls.__name__}.{name}", value


def public():
    """Each public function, class, method and property, by its name."""
    names = [*SHOWN_IN_THE_MANUAL, *RETURNED]
    for module in EXPORTING:
        exported = getattr(importlib.import_module(module), "__all__", ())
        names += [f"{module}:{name}" for name in exported]
    found = {}
    for value in map(pkgutil.resolve_name, names):
        if inspect.isclass(value):
            found |= {value.__name__: value, **dict(members(value))}
        elif inspect.isfunction(inspect.unwrap(value)):
            assert found.setdefault(value.__name__, value) is value
    return found


PUBLIC = public()
FUNCTIONS = [name for name, it in PUBLIC.items() if callable(it) and not inspect.isclass(it)]
CLASSES = [name for name, it in PUBLIC.items() if inspect.isclass(it)]


def section(value, title):
    """The text under a heading such as `Args:`, without its indentation."""
    text = inspect.cleandoc(value.__doc__ or "") + "\n"
    match = re.search(rf"^{title}:\n((?: +.*\n|\n)+)", text, re.M)
    return textwrap.dedent(match[1]).strip() if match else ""


def entries(value, title):
    return set(re.findall(r"^\**(\w+): +\S", section(value, title), re.M))


def parameters(function):
    names = inspect.signature(function).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def modules_with_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>>" in path.read_text("utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_examples_run(name, tmp_path, monkeypatch):
    """An example that reads results finds those of a small study in `results/demo`."""
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name)
    if '"results/demo"' in inspect.getsource(module):
        sweep = {"hamiltonian": "ising:n=2", "time": [0.5, 1.0]}
        lcusim.studies.collect({"shots": 1000, "sweep": sweep}, "results/demo", progress=False)
    failed, attempted = doctest.testmod(
        module, extraglobs={"lcusim": lcusim}, optionflags=doctest.ELLIPSIS, verbose=False
    )
    assert attempted
    assert not failed


@pytest.mark.parametrize("name", lcusim.__all__)
def test_the_main_names_have_an_example(name):
    assert ">>>" in section(getattr(lcusim, name), "Examples")


def test_everything_public_has_a_docstring():
    """Dataclasses and named tuples make up a docstring from their signature, which is none."""
    texts = {name: value.__doc__ for name, value in PUBLIC.items()}
    assert [name for name, text in texts.items() if not text or text.startswith(f"{name}(")] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_its_parameters_and_its_result(name):
    function = PUBLIC[name]
    assert entries(function, "Args") == parameters(function)
    returns = inspect.signature(function).return_annotation not in (None, "None")
    assert bool(section(function, "Returns") or section(function, "Yields")) == returns


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_explains_its_fields_and_its_parameters(name):
    """A parameter that only fills the field of its name need not be explained twice."""
    cls = PUBLIC[name]
    arguments, attributes = entries(cls, "Args"), entries(cls, "Attributes")
    fields = {field for base in our_bases(cls) for field in inspect.get_annotations(base)}
    assert {field for field in fields if not field.startswith("_")} <= attributes
    constructors = [vars(base)["__init__"] for base in our_bases(cls) if "__init__" in vars(base)]
    if constructors and name not in PRIVATE_CONSTRUCTORS:
        taken = parameters(constructors[-1])
        assert arguments <= taken <= (arguments or attributes)


@pytest.mark.parametrize("name", main.commands)
def test_help_explains_every_argument_and_option(name):
    command = main.commands[name]
    for each in command.params:
        if isinstance(each, click.Argument):
            assert re.search(rf"\b{each.name.upper()} (is|are) ", command.help), each.name
        else:
            assert each.help, each.name
