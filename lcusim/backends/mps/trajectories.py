"""Shots from trajectories of a matrix product state.

A trajectory draws one Kraus operator at each noisy gate. Any but the first is a *jump*: a Pauli
error, a decay, or a 1 in a measurement in mid-circuit. The trajectory without a jump is simulated
once, and serves every shot that has none. The others each get a trajectory that is sure to jump,
or, to save time, share one with their neighbours in a *bundle* of consecutive shots.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lcusim.backends.circuits.lightcone import LightCone
from lcusim.backends.costs import Cost
from lcusim.backends.dense.counts import Counts, tally
from lcusim.backends.kraus import KrausGate, kraus_steps, misread
from lcusim.backends.mps.runs import Accuracy, Run, TooSlow, largest_bond, memory, run
from lcusim.backends.mps.sweeps import plan_moves
from lcusim.machine import serial_blas, thread_limit

_PROJECTORS = np.array([np.diag([1, 0]), np.diag([0, 1])], complex)
_CHUNK = 2**12  # About this many shots are held at once.
_NO_JUMP = 1e-14  # The draw that takes the first operator, unless its chance is only rounding.
_LEAST_AIM = 1e-9
_TRIALS = 3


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
        is scaled up from the part that has, and is likely too low.
        """
        rng = np.random.default_rng(0)
        trials: list[tuple[float, int]] = []
        try:
            for _ in range(_TRIALS):
                left = self._accuracy._replace(seconds=patience - sum(it for it, _ in trials))
                done = run(self._moves, self._gates, rng.random(len(self._gates)), left)
                trials.append((done.seconds, done.bond))
        except TooSlow as stopped:
            trials = trials or [(patience / stopped.share, self._accuracy.max_bond)]
        seconds, bond = float(np.mean([it for it, _ in trials])), max(it for _, it in trials)
        trajectories = (1 - self._calm**self._bundle) / self._bundle
        reading = self._width * (2e-7 + 5e-10 * bond**2)
        return Cost(self.METHOD, self._memory(bond), 2 * seconds, trajectories * seconds + reading)

    def _memory(self, typical_bond: int) -> int:
        """The bytes to allow for one trajectory. Some need larger bonds than others."""
        return memory(self._width, min(3 * typical_bond, self._accuracy.max_bond))

    @cached_property
    def _calm(self) -> float:
        """A shot has no jump with at least this chance."""
        return min(1.0, float(np.prod([gate.certain for gate in self._gates])))

    @cached_property
    def _quiet(self) -> Run:
        """The trajectory without a jump.

        Under weak noise nearly all shots come from it, and the rates that they measure are small.
        So it aims to discard less in proportion.
        """
        aim = max(self._accuracy.tolerance * (1 - self._calm), _LEAST_AIM)
        draws = np.full(len(self._gates), _NO_JUMP)
        with serial_blas():
            return run(self._moves, self._gates, draws, self._accuracy, aim=aim)

    def _chunks(self, shots: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        size = self._bundle * max(1, _CHUNK // self._bundle)
        lost, bond = 0.0, 1
        for done in range(0, shots, size):
            bits = np.empty((min(size, shots - done), self._num_clbits), np.int8)
            for rows, found, truncation in self._readings(len(bits), rng):
                bits[rows] = found
                lost += truncation.discarded_weight * len(rows)
                bond = max(bond, truncation.bond)
            misread(bits, self._steps, rng)
            yield bits
        sharing = (self._bundle - 1) * (1 - self._quiet.chances.prod()) if shots else 0.0
        self.truncation = Truncation(lost / max(shots, 1), bond, float(sharing))

    def _readings(
        self, shots: int, rng: np.random.Generator
    ) -> list[tuple[np.ndarray, np.ndarray, Truncation]]:
        """For each trajectory: which shots it serves, their bits, and what it lost.

        Each shot and each bundle has random numbers of its own, so neither the number of threads
        nor rounding in another trajectory changes it.
        """
        jumped = rng.random(shots) >= self._quiet.chances.prod()
        draws = rng.random((shots, self._quiet.state.width))
        seeds = rng.integers(2**63, size=-(-shots // self._bundle))
        rows = np.flatnonzero(jumped)
        bundles, starts = np.unique(rows // self._bundle, return_index=True)
        jobs = [
            (np.flatnonzero(~jumped), None),
            *zip(np.split(rows, starts)[1:], seeds[bundles], strict=True),
        ]
        fitting = int(self._room // self._memory(self._quiet.bond))
        threads = max(1, min(thread_limit(), len(jobs), fitting))
        with serial_blas():
            pool = ThreadPoolExecutor(threads)
            try:
                return list(pool.map(partial(self._read, draws), *zip(*jobs, strict=True)))
            finally:
                pool.shutdown(cancel_futures=True)  # On Ctrl-C, finish only what has begun.

    def _read(
        self, draws: np.ndarray, rows: np.ndarray, seed: int | None
    ) -> tuple[np.ndarray, np.ndarray, Truncation]:
        done = self._quiet if seed is None else self._jumping(np.random.default_rng(seed))
        bits = np.zeros((len(rows), self._num_clbits), np.int8)
        for gate, clbit in self._records.items():
            bits[:, clbit] = done.outcomes[gate]
        for wire, values in done.state.sample(draws[rows]):
            if wire in self._final:
                bits[:, self._final[wire]] = values
        return rows, bits, Truncation(done.discarded_weight, done.bond)

    def _jumping(self, rng: np.random.Generator) -> Run:
        """A trajectory, given that it jumps. The quiet one tells where it may do so first."""
        chances = self._quiet.chances
        jumped_by = 1 - chances.cumprod()
        first = int(jumped_by.searchsorted(rng.random() * jumped_by[-1], side="right"))
        gate = self._quiet.order[first]
        draws = rng.random(len(self._gates))
        draws[self._quiet.order[:first]] = _NO_JUMP
        draws[gate] = chances[first] + draws[gate] * (1 - chances[first])
        return run(self._moves, self._gates, draws, self._accuracy)
