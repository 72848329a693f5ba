"""A point's circuits and how to count them: all that a backend needs, without the compiler."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import cirq

from lcusim.studies.experiment.flags import HistogramKey


def shares(shots: int, count: int) -> list[int]:
    """`shots` split into `count` parts, as evenly as they go."""
    return [shots // count + (index < shots % count) for index in range(count)]


@dataclass(frozen=True)
class Role:
    """Circuits that share a point's shots and fill one histogram, such as twirled instances.

    Attributes:
        instances: An instance is None if its circuit is lost. Its bits can still be counted.
        digest: Stands for the instances. Rows share the shots of roles that have the same one.
    """

    instances: tuple[cirq.Circuit | None, ...]
    key: HistogramKey
    digest: str

    def runs(self, shots: int) -> list[tuple[cirq.Circuit | None, int]]:
        """The instances that get any of `shots`, each with its share."""
        parts = zip(self.instances, shares(shots, len(self.instances)), strict=True)
        return [(circuit, share) for circuit, share in parts if share]

    def to_dict(self) -> dict[str, Any]:
        """Plain values and circuits, which `cirq.to_json` can write."""
        return {"circuits": self.instances, "key": asdict(self.key), "digest": self.digest}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        key = stored["key"] | {"flags": tuple(map(tuple, stored["key"]["flags"]))}
        return cls(tuple(stored["circuits"]), HistogramKey(**key), stored["digest"])


@dataclass(frozen=True)
class CircuitSet:
    """The roles of one point, `main` first, and what is known about them without sampling."""

    facts: Mapping[str, Any]
    roles: Mapping[str, Role]

    @property
    def hash(self) -> str:
        return self.facts["circuit_hash"]

    @property
    def whole(self) -> bool:
        return all(it is not None for role in self.roles.values() for it in role.instances)
