"""A study that came as a mapping, written out as a file with its objects beside it."""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import cirq
import tomli_w

from lcusim.devices import Device, device_from_json, device_to_json
from lcusim.errors import InputError
from lcusim.hamiltonians import read_text
from lcusim.hamiltonians.readers.saved import to_json
from lcusim.studies.definition.study import Study
from lcusim.studies.storage.store import INPUTS, write_atomically

_WRITERS: dict[str, Callable[[Any], str]] = {
    "hamiltonian": to_json,
    "observable": to_json,
    "initial_state": lambda circuit: cirq.to_json(circuit.unfreeze()),
}


def save_study(out: Path, study: Study) -> tuple[str, str]:
    """The name and text of the file that describes `study`, which is written if it has none."""
    if study.path is not None:
        stored = study.path.resolve().parent == (out / INPUTS).resolve()
        return f"{INPUTS}/" * stored + study.path.name, study.text
    listed: dict[str, dict[str, str]] = defaultdict(dict)
    for (key, name), value in study.sources.held.items():
        if key == "device":
            listed[key][name] = _save_device(out, value)
        elif key in _WRITERS:
            listed[key][name] = _save(out, key, "json", _WRITERS[key](value))
        else:  # A function cannot be stored, but its fingerprint finds its tasks.
            listed[key][name] = value.fingerprint
    text = study.text + (f"\n{tomli_w.dumps({'inputs': listed})}" if listed else "")
    return f"{INPUTS}/{_save(out, 'study', 'toml', text)}", text


def _save_device(out: Path, device: Device) -> str:
    """Cirq writes a gate set in another order in each process, so look for an equal device."""
    kind = f"device-{device.fingerprint[:8]}"
    for path in sorted((out / INPUTS).glob(f"{kind}-*.json")):
        with suppress(InputError):
            if device_from_json(read_text(path)).fingerprint == device.fingerprint:
                return path.name
    return _save(out, kind, "json", device_to_json(device))


def _save(out: Path, kind: str, suffix: str, text: str) -> str:
    """Name a file by its content. One of that name that was edited since is left as it is."""
    data = text.encode(errors="replace")
    stem = f"{kind}-{hashlib.sha256(data).hexdigest()[:8]}"
    try:
        while (path := out / INPUTS / f"{stem}.{suffix}").exists():
            if path.is_file() and path.read_bytes() == data:
                return path.name
            stem += "_"
        write_atomically(path, data)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{out / INPUTS} is a file, and the study needs that name.") from None
    return path.name
