"""Progress bars on standard error, whose clock runs on while a long step says nothing."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm


def progress_bar(label: str, *, shown: bool, **options: Any) -> tqdm:
    """A bar that counts points. A log file sees it only every ten seconds."""
    interval = 0.1 if sys.stderr.isatty() else 10.0
    return tqdm(desc=label, unit="point", disable=not shown, mininterval=interval, **options)


@contextmanager
def ticking(bar: tqdm) -> Iterator[tqdm]:
    """Redraw `bar` from time to time, and close it at the end."""
    ended = threading.Event()

    def tick() -> None:
        while not ended.wait(3.0 if sys.stderr.isatty() else 60.0):
            bar.refresh()

    if not bar.disable:
        threading.Thread(target=tick, daemon=True).start()
    try:
        with bar:
            yield bar
    finally:
        ended.set()
