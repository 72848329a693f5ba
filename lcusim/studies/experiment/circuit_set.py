"""A point's circuits and how to count them: all that a backend needs, without the compiler."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any, NamedTuple, Self

import cirq
import numpy as np

from lcusim.mitigation.twirling import Instances, groups_of
from lcusim.studies.experiment.allocation import role_shots
from lcusim.studies.experiment.flags import HistogramKey

_MOST_VALUES = 900_000  # In one sweep. At four bytes each, they fit gRPC's usual 4 MB a message.


def shares(shots: int, count: int) -> list[int]:
    """`shots` split into `count` parts, as evenly as they go."""
    return [shots // count + (index < shots % count) for index in range(count)]


class Request(NamedTuple):
    """One call of `run_sweep`, which gives a result for each of `instances`."""

    circuit: cirq.Circuit | None
    sweep: cirq.Sweep | None
    repetitions: int
    instances: Sequence[int]


@dataclass(frozen=True)
class Role:
    """Circuits that share a point's shots and fill one histogram, such as twirled instances.

    Attributes:
        instances: A listed one is None if its circuit is lost. Its bits can still be counted.
        digest: Stands for the instances. Rows share the shots of roles that have the same one.
    """

    instances: Instances | tuple[cirq.Circuit | None, ...]
    key: HistogramKey
    digest: str

    def requests(self, shots: int) -> list[Request]:
        """Twirled instances with equal shares are one sweep, if they fit. Others go one by one."""
        instances = self.instances
        parts = [it for it in enumerate(shares(shots, len(instances))) if it[1]]
        if not isinstance(instances, Instances):
            return [Request(instances[index], None, share, [index]) for index, share in parts]
        room = max(1, _MOST_VALUES // max(1, instances.angles))
        requests = []
        for (share, _), alike in groupby(parts, key=lambda it: (it[1], it[0] // room)):
            indices = [index for index, _ in alike]
            requests.append(Request(instances.template, instances.sweep(indices), share, indices))
        return requests

    def to_dict(self) -> dict[str, Any]:
        """Plain values and circuits, which `cirq.to_json` can write."""
        stored = {"key": asdict(self.key), "digest": self.digest}
        if isinstance(instances := self.instances, Instances):
            return stored | {"circuit": instances.circuit, "gauges": instances.choices.tolist()}
        return stored | {"circuits": instances}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        key = HistogramKey(**stored["key"] | {"flags": tuple(map(tuple, stored["key"]["flags"]))})
        if "gauges" in stored:
            instances = Instances(stored["circuit"], np.array(stored["gauges"], dtype=int))
            return cls(instances, key, stored["digest"])
        return cls(tuple(stored["circuits"]), key, stored["digest"])


class GroupedCounts:
    """The histograms of a role with so many `instances`: one for each group of them."""

    def __init__(self, instances: int) -> None:
        self._group_of = groups_of(instances)
        self.histograms: list[Counter[str]] = [Counter() for _ in set(self._group_of)]

    def add(self, instance: int, histogram: Counter[str]) -> None:
        self.histograms[self._group_of[instance]].update(histogram)

    def total(self) -> int:
        return sum(histogram.total() for histogram in self.histograms)


@dataclass(frozen=True)
class CircuitSet:
    """The roles of one point, `main` first, and what is known about them without sampling."""

    facts: Mapping[str, Any]
    roles: Mapping[str, Role]

    @property
    def hash(self) -> str:
        return self.facts["circuit_hash"]

    def shots(self, role: str, span: tuple[int, int]) -> int:
        """What `role` takes of this span of the point's shots."""
        return role_shots(self.facts, role, span[1] - span[0])

    @property
    def whole(self) -> bool:
        listed = (it.instances for it in self.roles.values() if isinstance(it.instances, tuple))
        return all(circuit is not None for circuits in listed for circuit in circuits)
