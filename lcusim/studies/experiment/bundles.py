"""A role's simulated shots, counted in groups that are independent of one another.

Shots are alike if they come from one twirled instance, or from one trajectory. Such shots stay in
one group, so the scatter between groups shows how much that adds to the error of a mean.
"""

from collections import Counter
from collections.abc import Callable

import cirq
import numpy as np

from lcusim.backends import Solution
from lcusim.methods.counts import worst_truncation
from lcusim.methods.interface import Drawn
from lcusim.mitigation.twirling import MOST_GROUPS
from lcusim.studies.experiment.circuit_set import GroupedCounts, shares
from lcusim.studies.experiment.flags import HistogramKey


def draw_in_groups(
    solution: Callable[[int], Solution],
    instances: int,
    key: HistogramKey,
    shots: range,
    bundle: int,
    rng: np.random.Generator,
) -> Drawn:
    """Draw the shots with these numbers.

    Args:
        solution: Gives that of an instance.
        bundle: How many consecutive shots may share a trajectory.
    """
    if instances == 1 and bundle > 1:
        result = solution(0).sample(len(shots), int(rng.integers(2**63)))
        groups = _by_bundle(result, key, shots.start // bundle, bundle)
        return Drawn(groups, worst_truncation([vars(result)]))
    counts = GroupedCounts(instances)
    lost: dict[str, float] = {}
    # Shuffled, so that the shots left over do not always go to the same instances.
    for index, share in enumerate(rng.permutation(shares(len(shots), instances)).tolist()):
        if share:
            result, times = solution(index).counts(share, int(rng.integers(2**63)))
            counts.add(index, key.count(result, times))
            lost = worst_truncation([lost, vars(result)])
    return Drawn(counts.histograms, lost)


def _by_bundle(result: cirq.Result, key: HistogramKey, first: int, size: int) -> list[Counter[str]]:
    """Deal the bundles out to the groups in turn, going on from the bundle numbered `first`."""
    group_of = (first + np.arange(result.repetitions) // size) % MOST_GROUPS
    parts = (
        cirq.ResultDict(
            records={name: it[group_of == group] for name, it in result.records.items()}
        )
        for group in range(MOST_GROUPS)
    )
    return list(map(key.count, parts))
