"""Names that a package offers but does not define, imported on first use."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_exports(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A `__getattr__` for `package`. `homes` gives each name's module, below `lcusim`.

    It keeps start-up quick, and lets a package offer a name from a layer above it.
    """

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"lcusim.{homes[name]}")
        return module if homes[name] == name else getattr(module, name)

    return find
