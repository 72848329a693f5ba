"""A point's circuits and how to count them: all that a backend needs, without the compiler."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import cirq

from lcusim.studies.experiment.flags import HistogramKey


def shares(shots: int, count: int) -> list[int]:
    """`shots` split into `count` parts, as evenly as they go."""
    return [shots // count + (index < shots % count) for index in range(count)]


@dataclass(frozen=True)
class Role:
    """Circuits that share a point's shots and fill one histogram, such as twirled instances.

    An instance is None if its circuit is lost. Its bits can still be counted.
    """

    instances: tuple[cirq.Circuit | None, ...]
    key: HistogramKey

    def runs(self, shots: int) -> list[tuple[cirq.Circuit | None, int]]:
        """The instances that get any of `shots`, each with its share."""
        parts = zip(self.instances, shares(shots, len(self.instances)), strict=True)
        return [(circuit, share) for circuit, share in parts if share]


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

    def to_dict(self) -> dict[str, Any]:
        """Plain values and circuits, which `cirq.to_json` can write."""
        roles = {
            name: {"circuits": role.instances, "flags": role.key.flags, "system": role.key.system}
            for name, role in self.roles.items()
        }
        return {"facts": dict(self.facts), "roles": roles}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        roles = {}
        for name, role in stored["roles"].items():
            flags = tuple((key, column) for key, column in role["flags"])
            roles[name] = Role(tuple(role["circuits"]), HistogramKey(flags, role["system"]))
        return cls(stored["facts"], roles)
