"""The option `key`, which chooses among a container's items. A `/` leads to the next level."""

from collections.abc import Collection

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.readers.cells import listing


def named_key(keys: Collection[str], reading: Reading) -> str | None:
    """The item that the option starts with, if any. The rest of it stays for the next level."""
    if reading.key is None:
        return None
    wanted = _wanted(reading.key)
    key = max((k for k in keys if f"{wanted}/".startswith(f"{k}/")), key=len, default=None)
    if key is not None:
        reading.key = wanted[len(key) + 1 :] or None
    return key


def chosen_key(keys: Collection[str], reading: Reading) -> str:
    """Which of a container's items to read: the one asked for, or the only one."""
    if (key := named_key(keys, reading)) is not None:
        return key
    if not keys:
        raise InputError("Holds no data.")
    if reading.key is None and len(keys) == 1:
        return next(iter(keys))
    problem = f"Holds {len(keys):,} items"
    if reading.key is not None:
        problem = f"Has no key {_wanted(reading.key)!r}"
    raise InputError(
        f"{problem}. Choose one by adding :key=NAME to the path. Its keys: "
        f"{listing(list(keys), 10_000)}."
    )


def _wanted(key: str) -> str:
    return key.removeprefix("./").strip("/")
