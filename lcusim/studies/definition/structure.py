"""A function's fingerprint, which is the same whenever and wherever the same one is defined.

What belongs to an installed library goes by its qualified name. The user's own functions go by
their instructions, constants, defaults, closure and the globals that they read, and those in turn
by their structure. File names, line numbers and comments are no part of it.
"""

import dis
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from lcusim.devices import Device
from lcusim.hamiltonians import Hamiltonian
from lcusim.studies.definition.identity import digest

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
# Python emits these, or not, by how lines are broken and by what the same cell imports.
_INCIDENTAL = ("NOP", "EXTENDED_ARG", "PUSH_NULL")
_BOOKKEEPING = (
    *("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
)


def library_name(value: object) -> str | None:
    """The dotted name of `value` in the library that defines it, if it has one."""
    owner = type(getattr(value, "__self__", value))
    for home in (getattr(value, "__module__", None), owner.__module__):
        if not isinstance(home, str) or not _is_library(home):
            continue
        parts = home.split(".")
        for package in (".".join(parts[:length]) for length in range(1, len(parts) + 1)):
            members = vars(sys.modules[package]) if package in sys.modules else {}
            if names := [name for name, member in members.items() if member is value]:
                own = getattr(value, "__name__", None)
                return f"{package}.{own if own in names else min(names)}"
    return None


@cache
def _is_library(module: str) -> bool:
    top = module.partition(".")[0]
    if top in ("lcusim", "cirq", "cirq_google", *sys.builtin_module_names):
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    if top == "__main__" or file is None:
        return False
    homes = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    return any(Path(file).resolve().is_relative_to(Path(home).resolve()) for home in homes)


class Structure:
    """The `fingerprint` of a value, and the user's own `modules` that it draws on."""

    def __init__(self, value: object) -> None:
        self.modules: set[str] = set()
        self._open: list[int] = []
        self.fingerprint = digest(self._of(value))

    def _of(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) in self._open:  # It refers to itself, as a recursive function does.
            return ["back", len(self._open) - self._open.index(id(value))]
        self._open.append(id(value))
        try:
            return digest(self._parts(value))
        finally:
            self._open.pop()

    def _parts(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *map(self._of, value)]
        if kind in (set, frozenset):
            return ["set", *sorted(digest(self._of(item)) for item in value)]
        if kind is dict:
            return ["dict", *map(self._of, value.items())]
        if isinstance(value, np.ndarray | np.generic):
            return ["array", value.shape, self._of(value.tolist())]
        if isinstance(value, Device | Hamiltonian):
            return value.fingerprint
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, ModuleType):
            return ["module", value.__name__]
        if callable(value) and (name := library_name(value)):
            return ["library", name]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, property):
            return self._of(value.fget)
        if hasattr(value, "__wrapped__") and not self._is_own(kind):  # As by functools.cache.
            return [kind.__name__, self._of(value.__wrapped__)]
        return self._instance(value)

    def _is_own(self, value: Any) -> bool:
        if _is_library(module := str(value.__module__)):
            return False
        self.modules.add(module)
        return True

    def _function(self, function: FunctionType) -> Any:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        bound = [cells, function.__defaults__, function.__kwdefaults__, vars(function)]
        home = str(function.__globals__.get("__name__"))
        if _is_library(home):  # A method, or a wrapper that a library has made.
            return [home, function.__code__.co_qualname, self._of(bound)]
        self.modules.add(home)
        steps = list(_instructions(function.__code__))
        read = {it.argval for it in steps if it.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        used = {name: function.__globals__[name] for name in sorted(read & {*function.__globals__})}
        attributes = sorted({it.argval for it in steps if it.opcode in dis.hasname})
        members = [self._members(it, attributes) for it in (*used.values(), *cells)]
        return self._of([function.__code__, bound, used, members])

    def _members(self, module: object, names: list[str], depth: int = 4) -> Any:
        """Of a module of the user's, what a function that mentions `names` may read."""
        if not isinstance(module, ModuleType) or _is_library(module.__name__) or not depth:
            return None
        self.modules.add(module.__name__)
        found = [(name, vars(module)[name]) for name in names if name in vars(module)]
        return [(name, it, self._members(it, names, depth - 1)) for name, it in found]

    def _code(self, code: CodeType) -> Any:
        steps = [it for it in dis.get_instructions(code) if it.opname not in _INCIDENTAL]
        offsets = [it.offset for it in steps]

        def argument(step: dis.Instruction) -> Any:
            if step.opcode in dis.hasjrel:
                return int(np.searchsorted(offsets, step.argval))
            return code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval

        body = [(it.opname.replace("METHOD", "ATTR"), argument(it)) for it in steps]
        return self._of([code.co_argcount, code.co_kwonlyargcount, code.co_varnames, body])

    def _class(self, kind: type) -> Any:
        if not self._is_own(kind):
            return [kind.__module__, kind.__qualname__]
        members = {name: it for name, it in sorted(vars(kind).items()) if name not in _BOOKKEEPING}
        return self._of([kind.__name__, kind.__bases__, members])

    def _instance(self, value: Any) -> Any:
        """By what Cirq's JSON would hold, which leaves caches out, or else by what pickle would."""
        kind = type(value)
        if hasattr(value, "_json_dict_") and not self._is_own(kind):
            return self._of([kind, value._json_dict_()])
        if kind.__name__ in ("member_descriptor", "_tuplegetter", "cached_property"):
            return self._of([kind.__name__, getattr(value, "func", None)])
        reduced = value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return reduced
        return self._of([list(it) if isinstance(it, Iterator) else it for it in reduced])


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
