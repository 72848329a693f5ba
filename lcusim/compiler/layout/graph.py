"""The usable part of a device, as numbered sites with distances and error rates."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property, lru_cache

import cirq
import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from lcusim.devices import Device
from lcusim.rounding import coarse

TYPICAL = 1000
"""The cost of a gate on a median coupler. Costs are whole numbers, so no sum of them is rounded."""

FAR = 1000
"""The hops between sites that no path joins."""

GATE_OVERHEAD, MOMENT_OVERHEAD = 3, 3
"""What each gate, and each moment of gates, costs beyond its estimated error, in median errors.

Calibrations drift, so of two layouts with about equal estimates the smaller is the safer.
"""


@dataclass(frozen=True, eq=False)
class CouplingGraph:
    """Some qubits of `device`, and the couplers between them.

    Attributes:
        couplers: The cost of a gate between two sites, or 0 where they have no coupler.
        errors: Each site's errors: of a one-qubit gate, of an idle nanosecond, and of readout.
        median: The error of the device's median coupler.
    """

    device: Device
    qubits: Sequence[cirq.Qid]
    couplers: np.ndarray
    errors: np.ndarray
    median: float

    @cached_property
    def hops(self) -> np.ndarray:
        """The number of couplers between two sites."""
        return floyd_warshall(self.couplers, unweighted=True).clip(max=FAR).astype(np.int64)

    @cached_property
    def region_sizes(self) -> np.ndarray:
        """How many sites each is connected to, itself included. Exclusions can split a chip."""
        return np.count_nonzero(self.hops < FAR, axis=1)

    @cached_property
    def gate_cost(self) -> np.ndarray:
        """A coupler's cost; between other sites, the sum along the cheapest path."""
        paths = floyd_warshall(self.couplers).clip(max=FAR * TYPICAL)
        return np.where(self.couplers, self.couplers, paths).astype(np.int64)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """A row for each site. One with fewer neighbours than others is filled up with itself."""
        coupled = self.couplers > 0
        first = np.argsort(~coupled, axis=1, kind="stable")[:, : max(coupled.sum(axis=1).max(), 1)]
        own = np.arange(len(coupled))[:, None]
        return np.where(coupled[own, first], first, own)

    @cached_property
    def toward(self) -> np.ndarray:
        """toward[k, s, t] is the next site on the way from s to t: the best, or the second best."""
        steps, own = self.neighbours, np.arange(len(self.qubits))[:, None]
        costs = self.couplers[own, steps][..., None] + self.gate_cost[steps]
        closer = self.hops[steps] < self.hops[:, None]
        ranked = np.argsort(np.where(closer, costs, np.inf), axis=1, kind="stable")
        best, second = ranked[:, 0], ranked[:, min(1, steps.shape[1] - 1)]
        return steps[own, np.array([best, np.where(closer.sum(axis=1) > 1, second, best)])]

    def idle_errors(self, gates: int) -> np.ndarray:
        """What counts of each site's error in one idle moment, in a circuit of so many gates.

        A circuit that is bound to fail is only of use on a better device. There its size is what
        matters, and not today's coherence times.
        """
        times = self.device.durations
        cycle = times.one_qubit + times.two_qubit
        return self.errors[:, 1] * cycle / (1 + 2 * gates * self.median)

    def moment_cost(self, gates: int) -> int:
        idle = coarse(self.idle_errors(gates).sum())
        return int(self.cost_of(MOMENT_OVERHEAD * self.median + idle))

    def cost_of(self, error: np.ndarray | float) -> np.ndarray:
        """An error in the unit of `TYPICAL`."""
        return _in_units(error, self.median)

    def region(self, sites: Sequence[int]) -> "CouplingGraph":
        """These sites alone, numbered in this order."""
        qubits = [self.qubits[site] for site in sites]
        couplers = self.couplers[np.ix_(sites, sites)]
        return CouplingGraph(self.device, qubits, couplers, self.errors[list(sites)], self.median)

    def largest_region(self, *, containing: Iterable[int] = ()) -> int:
        """The size of the largest connected region that holds these sites; 0 if there is none."""
        reaches_all = (self.hops[:, list(containing)] < FAR).all(axis=1)
        return int(self.region_sizes[reaches_all].max(initial=0))

    def path(self, start: int, end: int, choice: int = 0) -> Iterator[int]:
        """A shortest path, by `toward`."""
        yield start
        while start != end:
            yield (start := int(self.toward[choice, start, end]))


@lru_cache(maxsize=16)
def graph_of(device: Device, qubits: tuple[cirq.Qid, ...]) -> CouplingGraph:
    """Error rates are made `coarse` here, so that their last digits decide no tie in any search."""
    site = {qubit: index for index, qubit in enumerate(qubits)}
    median = max(float(coarse(np.median(list(device.pairs.values())))), 1e-9)
    errors = np.zeros((len(site), len(site)))
    for (a, b), error in device.pairs.items():
        if a in site and b in site:
            errors[site[a], site[b]] = errors[site[b], site[a]] = error + GATE_OVERHEAD * median
    rates = coarse([astuple(device.qubits[qubit]) for qubit in qubits]).reshape(-1, 3)
    return CouplingGraph(device, qubits, _in_units(coarse(errors), median), rates, median)


def _in_units(error: np.ndarray | float, median: float) -> np.ndarray:
    scaled = np.asarray(error) * (TYPICAL / (1 + GATE_OVERHEAD) / median)
    return np.rint(scaled.clip(max=FAR * TYPICAL)).astype(np.int64)
