"""Relocation: move a finished layout, whole, to the best-calibrated place where it fits."""

from collections.abc import Mapping, Sequence
from itertools import product

import cirq
import numpy as np

from lcusim.compiler.layout.graph import CouplingGraph

_SYMMETRIES = np.array(
    [np.diag(signs)[::way] for signs in product((1, -1), repeat=2) for way in (1, -1)]
)


def relocated(
    chip: CouplingGraph,
    qubits: Sequence[cirq.Qid],
    gates: Mapping[tuple[int, int], int],
    site_costs: np.ndarray,
) -> Sequence[cirq.Qid]:
    """The cheapest of all shifts, turns and reflections of `qubits` on a grid.

    Args:
        gates: The native gates on each pair of positions in `qubits`.
        site_costs: For each position, what each of the chip's sites would cost.
    """
    places: dict[cirq.Qid, tuple[int, int]]
    places = {it: (it.row, it.col) for it in chip.qubits if isinstance(it, cirq.GridQubit)}
    if len(places) < len(chip.qubits):
        return qubits
    own, every = np.array([places[it] for it in qubits]), np.array(list(places.values()))
    turned = (own - own[0]) @ _SYMMETRIES
    moved = (turned[:, None] + every[:, None]).reshape(-1, len(own), 2) @ (1, 1j)
    known = every @ (1, 1j)
    order = np.argsort(known)
    sites = order[np.searchsorted(known, moved, sorter=order).clip(max=len(order) - 1)]
    sites = sites[(known[sites] == moved).all(axis=1)]

    firsts, seconds = np.array(list(gates), int).reshape(-1, 2).T
    couplers = chip.couplers[sites[:, firsts], sites[:, seconds]]
    costs = couplers @ np.array(list(gates.values()), int)
    costs += site_costs[np.arange(len(own)), sites].sum(axis=1)
    best = np.where(couplers.all(axis=1), costs, np.inf).argmin()
    return [chip.qubits[site] for site in sites[best]]
