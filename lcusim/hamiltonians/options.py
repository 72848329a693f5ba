"""Options written after a colon, as in `ising:n=4,h=0.5`, and checked against a signature."""

import inspect
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, get_args

from lcusim.errors import InputError, check_choice, check_integer, check_real

_WITH_OPTIONS = re.compile(r"(.+?):\s*(\w+\s*=.*)")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def split_options(text: str, given: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name before any options, and those options together with the `given` ones."""
    options = dict(given)
    if not (match := _WITH_OPTIONS.fullmatch(text)):
        return text, options
    for item in re.split(r"[,;](?=\s*\w+\s*=)", match[2].rstrip(",; ")):
        name, value = (part.strip() for part in item.split("=", 1))
        if name.lower() in options:
            raise InputError(f"The option {name} is given twice in {text!r}.")
        options[name.lower()] = value
    return match[1], options


def call_with(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """Call `function` with options that it has, converting those that came as text."""
    parameters = inspect.signature(function).parameters
    typed = {}
    for name, value in options.items():
        annotation = parameters[check_choice("option", name, parameters)].annotation
        if value is not None:
            typed[name] = _convert(name, value, (get_args(annotation) or [annotation])[0])
    return function(**typed)


def _convert(name: str, value: Any, kind: type) -> Any:
    if kind is str:
        return str(value)
    if kind is bool:
        return _TRUTH[check_choice(f"value of {name}", str(value).lower(), _TRUTH)]
    if isinstance(value, str):
        with suppress(ValueError):
            value = kind(value.replace("−", "-"))
    return check_integer(name, value, minimum=0) if kind is int else check_real(name, value)
