"""What a placement needs to know of a circuit: which wires meet, and how often."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from lcusim.compiler.gates import CNOT, FanOut, Measure
from lcusim.compiler.layout.graph import TYPICAL, CouplingGraph
from lcusim.compiler.native.costs import gates_by_pair, native_counts
from lcusim.compiler.native.synthesis import native_count
from lcusim.compiler.select.circuit import LogicalCircuit

_REACH = 12
"""From this many hops on, a control is priced as if it were no farther."""


@dataclass(frozen=True, eq=False)
class Interactions:
    """A circuit without relays, on its way to `chip`."""

    logical: LogicalCircuit
    chip: CouplingGraph

    @property
    def native(self) -> str:
        return self.chip.device.gate

    @cached_property
    def gates(self) -> Counter[tuple[int, int]]:
        """Native gates between each pair of wires. Wire ~f is flag f or any copy of it."""
        operations = self.logical.operations
        return gates_by_pair(operations, native_counts(operations, self.native))

    @cached_property
    def partners(self) -> nx.Graph:
        """The graph of the wires, weighted by their gates. Controls by flags are left out."""
        partners = nx.empty_graph(self.logical.num_wires)
        pairs = sorted(self.gates.items())
        partners.add_weighted_edges_from((a, b, gates) for (a, b), gates in pairs if a >= 0)
        return partners

    @cached_property
    def apart(self) -> dict[int, dict[int, int]]:
        """The distances in `partners`."""
        return dict(nx.all_pairs_shortest_path_length(self.partners))

    @cached_property
    def controlled(self) -> np.ndarray:
        """The native gates that each flag controls on each wire."""
        wires, flags = range(self.logical.num_wires), self.logical.protocol.flags
        counts = [self.gates[~flag, wire] for flag in flags for wire in wires]
        return np.array(counts, int).reshape(len(flags), len(wires))

    @cached_property
    def copying(self) -> int:
        """The native gates that making and undoing one copy takes in all."""
        fan_outs = sum(isinstance(it, FanOut) for it in self.logical.operations)
        return fan_outs * native_count(CNOT, self.native)

    def remote_costs(self, *, flags_travel: bool) -> np.ndarray:
        """What each flag's control of each wire costs beyond its own gates, by the hops between.

        These are rough prices, from the routes that we have seen. A toggle that can be relayed
        costs its relay, and a little for each further hop. Any other needs a bridge or swaps, which
        are cheaper for a lone flag that travels from wire to wire than for copies that stay put.
        """
        cnot, flags = native_count(CNOT, self.native), self.logical.protocol.flags
        hops = np.arange(_REACH + 1)
        routed = 2 + hops / 2 if flags_travel else 2.0 * hops - 0.5
        found: dict[tuple[int, int], list[np.ndarray]] = defaultdict(list)
        for flag, wire, relay in self.logical.waves(self.native).demands():
            further = cnot * np.where(hops > 2, 0.4 * hops - 0.4, 0)
            found[flags.index(self.logical.control(flag)), wire].append(
                cnot * routed if relay is None else max(relay, cnot) + further
            )
        direct = self.controlled[..., None]
        costs = direct * routed
        for place, toggles in found.items():
            costs[place] = np.minimum(costs[place], self.logical.calls * sum(toggles))
        return np.rint(TYPICAL * np.where(hops > 1, costs - direct, 0)).astype(np.int64)

    def site_costs(self, wire: int) -> np.ndarray:
        """What each site's own errors would cost `wire`, or with ~f a copy of flag f."""
        return self._site_costs[wire]

    def all_site_costs(self, roles: Sequence[int | None]) -> np.ndarray:
        nothing = np.zeros(len(self.chip.qubits), np.int64)
        return np.array([nothing if it is None else self._site_costs[it] for it in roles])

    @cached_property
    def _site_costs(self) -> dict[int, np.ndarray]:
        protocol = self.logical.protocol
        measures = (it for it in self.logical.operations if isinstance(it, Measure))
        measured = {wire for it in measures for wires in it.keys.values() for wire in wires}
        loads: Counter[int] = Counter()
        for pair, count in self.gates.items():
            loads.update({wire: count for wire in pair if wire >= 0})
        # The busiest wire works for most of the circuit's time.
        idle = self.chip.idle_errors(self.gates.total()) * max(loads.values(), default=0)
        gate, _, readout = self.chip.errors.T
        costs, sensitivity = {}, protocol.sensitivity
        for wire in [*self.partners, *(~flag for flag in protocol.flags)]:
            own = sensitivity.get(max(wire, ~wire), 1) * (idle + gate * loads[wire])
            costs[wire] = self.chip.cost_of(own + readout * (wire in measured))
        return costs
