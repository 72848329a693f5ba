"""Digests: of values, and of the code that turns them into counts."""

import hashlib
import json
import platform
from pathlib import Path

import cirq
import numpy as np

import lcusim

VERSIONS = {
    "lcusim": lcusim.__version__,
    "cirq": cirq.__version__,
    "numpy": np.__version__,
    "python": platform.python_version(),
}


def digest(*content: object) -> str:
    """128 bits, in hex, that stand for JSON-able `content`."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def _revision() -> str:
    """A digest of the code that makes and simulates circuits."""
    root = Path(lcusim.__file__).parent
    files = {path.relative_to(root).as_posix(): path for path in root.glob("*/**/*.py")}
    names = sorted(name for name in files if not name.startswith(("analysis/", "cli/")))
    return digest(*(files[name].read_text(encoding="utf-8") for name in names))[:16]


REVISION = _revision()  # Taken on import: the files may change under a process that is running.
