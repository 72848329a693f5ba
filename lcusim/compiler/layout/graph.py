"""The usable part of a device, as numbered sites with distances and error rates."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple
from functools import lru_cache

import cirq
import numpy as np
from scipy.sparse.csgraph import shortest_path

from lcusim.devices import Device
from lcusim.devices.device import QubitErrors
from lcusim.rounding import coarse

_GATE_OVERHEAD = 3
"""What any gate costs beyond its own error, in median errors: it keeps other qubits waiting."""


class CouplingGraph:
    """These qubits of `device`, and the couplers between them.

    Error rates are `coarse`, so that their last digits decide no tie in any search.

    Attributes:
        neighbours: For each site, the sites coupled to it.
        hops: The number of couplers between two sites.
        gate_cost: For a gate between two sites, its Pauli error plus the overhead. Without a
            coupler, the sum along the cheapest path.
        median: The error of the device's median coupler.
        typical_cost: The `gate_cost` of a median coupler.
        errors: Each site's own error rates.
    """

    def __init__(self, device: Device, qubits: Iterable[cirq.Qid]) -> None:
        self.device, self.qubits = device, list(qubits)
        site = {qubit: index for index, qubit in enumerate(self.qubits)}
        self.median = max(float(coarse(np.median(list(device.pairs.values())))), 1e-9)
        self.typical_cost = (1 + _GATE_OVERHEAD) * self.median
        direct = np.zeros((len(site), len(site)))
        for (a, b), error in device.pairs.items():
            if a in site and b in site:
                direct[site[a], site[b]] = direct[site[b], site[a]] = (
                    error + _GATE_OVERHEAD * self.median
                )
        direct = coarse(direct)
        rates = coarse([astuple(device.qubits[qubit]) for qubit in self.qubits])
        self.errors = [QubitErrors(*row) for row in rates.tolist()]
        self.neighbours: list[list[int]] = [np.flatnonzero(row).tolist() for row in direct]
        self.hops: list[list[float]] = shortest_path(direct, unweighted=True).tolist()
        self.gate_cost: list[list[float]] = np.where(direct, direct, shortest_path(direct)).tolist()

    def largest_region(self, *, containing: Iterable[int] = ()) -> int:
        """The size of the largest connected region that holds these sites; 0 if there is none."""
        regions = np.isfinite(self.hops).reshape(len(self.qubits), len(self.qubits))
        return int(regions[regions[:, list(containing)].all(axis=1)].sum(axis=1).max(initial=0))

    def paths(self, start: int, end: int) -> Iterator[tuple[int, ...]]:
        """The shortest paths between two sites, cheap ones first."""
        if start == end:
            yield (end,)
            return
        closer = (s for s in self.neighbours[start] if self.hops[s][end] < self.hops[start][end])
        for site in sorted(closer, key=lambda s: self.gate_cost[start][s] + self.gate_cost[s][end]):
            yield from ((start, *rest) for rest in self.paths(site, end))


@lru_cache(maxsize=256)
def graph_of(device: Device, qubits: tuple[cirq.Qid, ...]) -> CouplingGraph:
    """The same object for the same qubits, so that searches on it can be remembered."""
    return CouplingGraph(device, qubits)
