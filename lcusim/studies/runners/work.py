"""What every backend is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lcusim.studies.definition.task import Task
from lcusim.studies.storage.spans import Span
from lcusim.studies.storage.store import Entry


@dataclass(frozen=True)
class Work:
    """A task and the shots wanted of it. It has the spans `stored`, with these `facts`.

    `shared` are the spans that its folder has of tasks that differ from it only in the observable.
    If the work is one `piece` of a long simulation, only that span is wanted, and `facts` are
    those of the first piece.
    """

    task: Task
    shots: int
    stored: Sequence[Span] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    shared: Sequence[Span] = ()
    piece: Span | None = None

    @property
    def circuit(self) -> str | None:
        """The hash of the circuits that the stored shots came from."""
        return self.facts.get("circuit_hash")

    @property
    def missing(self) -> int:
        return max(0, self.shots - sum(stop - start for start, stop in self.stored))


@dataclass(frozen=True)
class Outcome:
    """Entries for the log, or else the bytes that the work `needs` and was not allowed.

    A long simulation draws only its first piece, and gives the others back as `rest`.
    """

    entries: Sequence[Entry] = ()
    warnings: Sequence[tuple[type[Warning], str]] = ()
    needs: int = 0
    rest: Sequence[Span] = ()
