"""What a run would do, told before it does anything."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from lcusim import machine
from lcusim.backends.admission import duration
from lcusim.backends.engine import estimate_seconds
from lcusim.methods import METHODS, CircuitMethod
from lcusim.studies.definition.point import describe
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment.allocation import WHOLE, part_of
from lcusim.studies.experiment.cap import CapCost, cap_cost
from lcusim.studies.experiment.design import Design
from lcusim.studies.runners.engine.jobs import Order
from lcusim.studies.runners.work import Work
from lcusim.studies.storage.ledger import failure_entry
from lcusim.studies.timing import Simulation, Timing
from lcusim.wording import first_of, in_bytes, in_time, plural, sheet

_ROWS_SHOWN = 50
_LONG_SECONDS = 60  # A run that is longer than this starts with its forecast.


@dataclass(frozen=True)
class Submission:
    """A job that is not on the processor yet. `shots` is summed over its circuits."""

    name: str
    circuits: int
    shots: int
    seconds: float

    def __str__(self) -> str:
        duration = timedelta(seconds=round(self.seconds))
        return f"{self.name:<42}{self.circuits:>9,}{self.shots:>14,}  {duration}"


@dataclass(frozen=True)
class Forecast:
    """What is left to run of a study, and what that will take. `dry_run` returns one.

    Attributes:
        backend: Where the study would run, which is the simulator or a processor.
        points: The number of points in the study. A point is one combination of the swept values.
        unfinished: How many of those points lack shots.
        missing_shots: How many shots they lack in all, counted once for each point.
        submissions: The new jobs for a processor, each with its `name`, `circuits`, `shots` and
            estimated `seconds`. Only these spend processor time.
        attached: The number of jobs that are already submitted, and only need to be collected.
        problems: The reasons why some points cannot be submitted or simulated.
        unsupported: The reasons that would stop some points if `allow_unsupported` were not set.
        circuits: How many circuits are to be run, including those for other measurement bases,
            diagnostics and mitigation. Circuits that a processor already has are not counted.
        circuit_shots: The total shots of those circuits.
        highest_level: The largest factor by which mitigation lengthens a circuit to amplify its
            noise. It is 1 if no circuit is lengthened.
        longest_ns: The duration of the longest circuit in the new jobs, in nanoseconds.
        cap: The size of the largest circuit with and without the default `max_qubits`, if that cap
            costs it gates or depth. Otherwise it is None.
        simulations: The `method`, `qubits`, `memory` and `seconds` of each `point` that is to be
            simulated.
    """

    backend: str
    points: int
    unfinished: int
    missing_shots: int
    submissions: tuple[Submission, ...] = ()
    attached: int = 0
    problems: tuple[str, ...] = ()
    unsupported: tuple[str, ...] = ()
    circuits: int = 0
    circuit_shots: int = 0
    highest_level: int = 1
    longest_ns: float = 0.0
    cap: CapCost | None = None
    simulations: tuple[Simulation, ...] = ()

    @property
    def seconds(self) -> float:
        """The estimated seconds that all the `simulations` would take on one core."""
        return sum(it.seconds for it in self.simulations)

    def __repr__(self) -> str:
        rows = {"missing_shots": f"{self.missing_shots:,}"}
        if jobs := self.submissions:
            time = timedelta(seconds=round(sum(job.seconds for job in jobs)))
            rows["submissions"] = f"{plural(len(jobs), 'new job')}, about {time} of processor time"
        if self.simulations:
            rows["simulations"] = f"about {in_time(self.seconds)} on one core"
        rows["attached"] = plural(self.attached, "job") if self.attached else ""
        if self.cap:
            rows["cap"] = f"the largest circuit takes {self.cap.capped}"
            rows['max_qubits = "all"'] = f"it would take {self.cap.uncapped}"
        rows["unsupported"] = first_of(self.unsupported, len(self.unsupported))
        rows["problems"] = first_of(self.problems, len(self.problems))
        left = f"{self.unfinished:,} of {plural(self.points, 'point')} to run"
        return sheet(f"Forecast for {self.backend}: {left}", rows)

    def __str__(self) -> str:
        lines = [
            f"{self.backend}: {self.unfinished:,} of {self.points:,} points to run, "
            f"lacking {self.missing_shots:,} shots."
        ]
        if self.circuits:
            folded = f" Folding makes some {self.highest_level} times as long."
            lines.append(
                f"That takes {self.circuit_shots:,} shots of {plural(self.circuits, 'circuit')}."
                + folded * (self.highest_level > 1)
            )
        if jobs := self.submissions:
            total = Submission(
                name="total",
                circuits=sum(job.circuits for job in jobs),
                shots=sum(job.shots for job in jobs),
                seconds=sum(job.seconds for job in jobs),
            )
            lines.append(f"{'new job':<42}{'circuits':>9}{'shots':>14}  processor time (estimate)")
            lines += map(str, (*jobs, total))
            lines.append(f"The longest circuit lasts {self.longest_ns / 1000:.1f} µs.")
        if self.simulations:
            lines.append(simulation_table(self.simulations, self.unfinished, _ROWS_SHOWN))
        if self.cap:
            lines.append(str(self.cap))
        if self.attached:
            lines.append(f"Jobs already submitted, to be collected at no cost: {self.attached:,}.")
        lines += [f"Unsupported, but allowed: {reason}" for reason in self.unsupported]
        return "\n".join([*lines, *(f"Cannot run: {problem}" for problem in self.problems)])


def forecast(
    backend: str, works: Sequence[Work], order: Order | None = None, timing: Timing | None = None
) -> Forecast:
    """This compiles up to two circuits, so ask only for a forecast that somebody reads."""
    circuits = _roles_submitted(order) if order else _roles_missing(works)
    experiments = {experiment for experiment, _ in circuits}
    order, timing = order or Order(), timing or Timing([], [])
    refused = [(task, failure_entry(task, error)["message"]) for task, error in order.refused]
    submissions = tuple(
        Submission(
            name=job.name,
            circuits=job.size,
            shots=job.size * job.repetitions,
            seconds=estimate_seconds(job.circuits, job.repetitions, job.sweep),
        )
        for job in order.jobs
        if job.new
    )
    levels = [level for _, design in _designs(works) for level in design.stack.levels]
    new = (circuit for job in order.jobs for circuit in job.circuits)
    return Forecast(
        backend=backend,
        points=len(works),
        unfinished=sum(work.missing > 0 for work in works),
        missing_shots=sum(work.missing for work in works),
        submissions=submissions,
        attached=len(order.jobs) - len(submissions),
        problems=_by_reason(refused + timing.refused),
        unsupported=_by_reason(order.unsupported),
        circuits=len(circuits),
        circuit_shots=circuits.total(),
        highest_level=max(levels, default=1),
        longest_ns=max((duration(it, works[0].task.inputs.device) for it in new), default=0.0),
        cap=cap_cost(work.task for work in works if work.task.experiment in experiments),
        simulations=tuple(timing.simulations),
    )


def notice(timing: Timing, points: int) -> str:
    """What to say before simulating so many `points`: nothing, if that is soon over."""
    lines = [f"Cannot run: {problem}" for problem in _by_reason(timing.refused)]
    unsure = any(it.is_lower_limit for it in timing.simulations)
    if unsure or sum(it.seconds for it in timing.simulations) > _LONG_SECONDS:
        lines.append(simulation_table(timing.simulations, points, 5))
        lines.append("Ctrl-C keeps what is finished, and running again goes on from there.")
    return "\n".join(lines)


def simulation_table(simulations: Sequence[Simulation], points: int, shown: int) -> str:
    """The `shown` longest of the simulations, which are some or all of so many `points`."""
    ranked = sorted(simulations, key=lambda it: -it.seconds)
    lines = [f"{'method':<16}{'qubits':>6}{'memory':>11}{'time':>11}  point"]
    lines += [
        f"{it.method:<16}{it.qubits:>6}{in_bytes(max(it.memory, 2**20)):>11}"
        f"{'> ' * it.is_lower_limit + in_time(it.seconds):>11}  {it.point}"
        for it in ranked[:shown]
    ]
    if rest := ranked[shown:]:
        lines.append(f"... and {len(rest):,} more, of up to {in_time(rest[0].seconds)} each.")
    if unsure := any(it.is_lower_limit for it in ranked):
        lines.append(
            "A point marked > is too slow to try out. It may take far longer, or not converge."
        )
    total, cores = sum(it.seconds for it in ranked), machine.cores()
    which = "that" if len(ranked) == points else f"these {len(ranked):,} of {points:,} points"
    shared = (
        f", or {in_time(total / cores)} on all {cores} here" if cores > 1 and total > 20 else ""
    )
    takes = f"{'at least' if unsure else 'about'} {in_time(total)}"
    return "\n".join([*lines, f"Simulating {which} takes {takes} on one core{shared}."])


def _designs(works: Iterable[Work]) -> Iterator[tuple[Work, Design]]:
    for work in works:
        if work.missing and isinstance(METHODS[work.task.point.method], CircuitMethod):
            yield work, Design(work.task)


def _roles_missing(works: Iterable[Work]) -> Counter[tuple[str, str]]:
    """The shots that each experiment's roles lack."""
    shots: Counter[tuple[str, str]] = Counter()
    for work, design in _designs(works):
        for role, recipe in design.recipes.items():
            key, share = (work.task.experiment, role), design.shares.get(recipe.build, WHOLE)
            shots[key] = max(shots[key], part_of(work.missing, share))
    return shots


def _roles_submitted(order: Order) -> Counter[tuple[str, str]]:
    """The same for new jobs alone, since a point may share shots that are paid for."""
    shots: Counter[tuple[str, str]] = Counter()
    for job in (it for it in order.jobs if it.new):
        for label in job.entry["pieces"]:
            shots[label["experiment"], label["role"]] += label.get("instances", 1) * job.repetitions
    return shots


def _by_reason(reasons: Iterable[tuple[Task, str]]) -> tuple[str, ...]:
    """Each reason once, with the first point that it applies to."""
    tasks = defaultdict(list)
    for task, reason in reasons:
        tasks[reason].append(task)
    return tuple(
        f"{reason} (At {describe(first.given(without=['device']))}"
        + (f", and at {len(others):,} more.)" if others else ".)")
        for reason, (first, *others) in tasks.items()
    )
