"""Shots from trajectories of a matrix product state.

A trajectory draws one Kraus operator at each noisy gate. Any but the first is a *jump*: a Pauli
error, a decay, or a 1 in a measurement in mid-circuit. The trajectory without a jump is simulated
once, and serves every shot that has none. The others each get a trajectory that is sure to jump,
or, to save time, share one with their neighbours in a *bundle* of consecutive shots.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lcusim.backends.circuits.lightcone import LightCone
from lcusim.backends.costs import Cost
from lcusim.backends.dense.counts import Counts, tally
from lcusim.backends.kraus import KrausGate, kraus_steps, misread
from lcusim.backends.mps.runs import Accuracy, Run, TooSlow, largest_bond, memory, run
from lcusim.backends.mps.sweeps import plan_moves
from lcusim.machine import PROCESS_BYTES, serial_blas, thread_limit

_PROJECTORS = np.array([np.diag([1, 0]), np.diag([0, 1])], complex)
_CHUNK = 2**12  # About this many shots are held at once.
_NO_JUMP = 1e-14  # The draw that takes the first operator, unless its chance is only rounding.
_LEAST_AIM = 1e-9
_TRIALS = 3
_WORTH_WORKERS = 12.0  # Nominal seconds of trajectories at which processes repay their start.


class Truncation(NamedTuple):
    """How some shots differ from independent shots of the exact state.

    Attributes:
        discarded_weight: The mean over the shots of what each one's trajectory discarded.
        bond: The largest in any of those trajectories.
        sharing: How many other shots a trajectory that jumps serves, on average.
    """

    discarded_weight: float = 0.0
    bond: int = 1
    sharing: float = 0.0


_Job = tuple[np.ndarray, int | None]
"""The uniform numbers of some shots, and the seed of their trajectory if it jumps."""

_Reading = tuple[np.ndarray, Truncation]


class MpsTrajectories:
    """A source of shots. Each `bundle` of consecutive ones is independent of the others.

    Attributes:
        truncation: That of the shots drawn last.
    """

    METHOD = "mps"

    def __init__(self, cone: LightCone, tolerance: float, bundle: int, room: float) -> None:
        self._accuracy = Accuracy(tolerance, largest_bond(len(cone.wires), room))
        self._bundle, self._room = bundle, room
        self._steps, self._width = kraus_steps(cone), len(cone.wires)
        self._num_clbits, self._final = cone.source.num_clbits, cone.final
        self._gates: list[KrausGate] = []
        self._records: dict[int, int] = {}  # The clbit of each gate that is a measurement.
        for step in self._steps[:-1]:
            if isinstance(step, KrausGate):
                self._gates.append(step)
                continue
            for wire, clbit in zip(step.wires, step.clbits, strict=True):
                self._records[len(self._gates)] = clbit
                self._gates.append(KrausGate((wire,), _PROJECTORS))
        self._moves = plan_moves(tuple(sorted(cone.wires)), tuple(it.wires for it in self._gates))
        self.truncation = Truncation()

    def draw(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        return np.concatenate([np.empty((0, self._num_clbits), np.int8), *self._chunks(shots, rng)])

    def count(self, shots: int, rng: np.random.Generator) -> Counts:
        chunks = ((bits, np.ones(len(bits), np.int64)) for bits in self._chunks(shots, rng))
        return tally(chunks, self._num_clbits)

    @serial_blas()
    def cost(self, patience: float) -> Cost:
        """From a few trial trajectories, since no one can tell the bonds beforehand.

        Trials stop after `patience` nominal seconds. If not even one has finished by then, the cost
        is scaled up from the part that has, and is only a lower limit.
        """
        rng = np.random.default_rng(0)
        trials: list[tuple[float, int]] = []
        unfinished = False
        try:
            for _ in range(_TRIALS):
                left = self._accuracy._replace(seconds=patience - sum(it for it, _ in trials))
                done = run(self._moves, self._gates, rng.random(len(self._gates)), left)
                trials.append((done.seconds, done.bond))
        except TooSlow as stopped:
            unfinished = not trials
            trials = trials or [(patience / stopped.share, self._accuracy.max_bond)]
        seconds, bond = float(np.mean([it for it, _ in trials])), max(it for _, it in trials)
        trajectories = (1 - float(self._certain.prod()) ** self._bundle) / self._bundle
        reading = self._width * (2e-7 + 5e-10 * bond**2)
        return Cost(
            self.METHOD,
            self._memory(bond),
            2 * seconds,
            trajectories * seconds + reading,
            unfinished,
        )

    def _memory(self, typical_bond: int) -> int:
        """The bytes to allow for one trajectory. Some need larger bonds than others."""
        return memory(self._width, min(3 * typical_bond, self._accuracy.max_bond))

    @cached_property
    def _certain(self) -> np.ndarray:
        """For each gate, the least chance that it does not jump."""
        return np.array([min(gate.certain, 1.0) for gate in self._gates])

    @cached_property
    def _quiet(self) -> Run:
        """The trajectory without a jump.

        Under weak noise nearly all shots come from it, and the rates that they measure are small.
        So it aims to discard less in proportion.
        """
        calm = np.prod(self._certain[self._certain > 0.5])  # Measurements and resets are no noise.
        aim = max(self._accuracy.tolerance * float(1 - calm), _LEAST_AIM)
        draws = np.full(len(self._gates), _NO_JUMP)
        with serial_blas():
            return run(self._moves, self._gates, draws, self._accuracy, aim=aim)

    def _chunks(self, shots: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        size, jump_chance = self._bundle * max(1, _CHUNK // self._bundle), self._jump_chance
        lost, bond, workers = 0.0, 1, self._workers(shots)
        for done in range(0, shots, size):
            # Each shot and each bundle has random numbers of its own. So neither the number of
            # workers nor rounding in another trajectory changes it.
            jumped = rng.random(min(size, shots - done)) < jump_chance
            draws = rng.random((len(jumped), self._quiet.state.width))
            seeds = rng.integers(2**63, size=-(-len(jumped) // self._bundle))
            rows = np.flatnonzero(jumped)
            bundles, starts = np.unique(rows // self._bundle, return_index=True)
            served = [np.flatnonzero(~jumped), *np.split(rows, starts)[1:]]
            jobs = [
                (draws[it], seed) for it, seed in zip(served, [None, *seeds[bundles]], strict=True)
            ]
            bits = np.empty((len(jumped), self._num_clbits), np.int8)
            for own, (found, truncation) in zip(served, self._read_all(jobs, workers), strict=True):
                bits[own] = found
                lost += truncation.discarded_weight * len(own)
                bond = max(bond, truncation.bond)
            misread(bits, self._steps, rng)
            yield bits
        self.truncation = Truncation(lost / max(shots, 1), bond, (self._bundle - 1) * jump_chance)

    @property
    def _jump_chance(self) -> float:
        return float(1 - self._quiet.chances.prod())

    def _workers(self, shots: int) -> int:
        """Processes, since NumPy holds Python's lock through calls as small as these."""
        trajectories = min(shots * self._jump_chance, shots / self._bundle)
        if trajectories * self._quiet.seconds < _WORTH_WORKERS:
            return 1
        fitting = self._room // (PROCESS_BYTES + self._memory(self._quiet.bond))
        return max(1, min(thread_limit(), int(fitting)))

    def _read_all(self, jobs: Sequence[_Job], workers: int) -> list[_Reading]:
        if workers == 1:
            return self._read_some(jobs)
        from joblib import Parallel, delayed

        size = -(-len(jobs) // (4 * workers))
        batches = (jobs[start : start + size] for start in range(0, len(jobs), size))
        done = Parallel(workers)(map(delayed(self._read_some), batches))
        return [reading for batch in done for reading in batch]

    def _read_some(self, jobs: Sequence[_Job]) -> list[_Reading]:
        with serial_blas():
            return [self._read(*job) for job in jobs]

    def _read(self, draws: np.ndarray, seed: int | None) -> _Reading:
        done = self._quiet if seed is None else self._jumping(np.random.default_rng(seed))
        bits = np.zeros((len(draws), self._num_clbits), np.int8)
        for gate, clbit in self._records.items():
            bits[:, clbit] = done.outcomes[gate]
        for wire, values in done.state.sample(draws):
            if wire in self._final:
                bits[:, self._final[wire]] = values
        return bits, Truncation(done.discarded_weight, done.bond)

    def _jumping(self, rng: np.random.Generator) -> Run:
        """A trajectory, given that it jumps. The quiet one tells where it may do so first."""
        chances, order = self._quiet.chances, list(self._quiet.outcomes)
        jumped_by = 1 - chances.cumprod()
        first = int(jumped_by.searchsorted(rng.random() * jumped_by[-1], side="right"))
        gate = order[first]
        draws = rng.random(len(self._gates))
        draws[order[:first]] = _NO_JUMP
        draws[gate] = chances[first] + draws[gate] * (1 - chances[first])
        return run(self._moves, self._gates, draws, self._accuracy)
