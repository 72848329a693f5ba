"""Hashable descriptions of circuits, so that points which share work do it once in a process."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, Literal

import cirq

from lcusim.compiler import Program
from lcusim.compiler.layout.constraints import check_constraints
from lcusim.devices import Device, load_device
from lcusim.errors import InputError
from lcusim.methods import Problem, Variant
from lcusim.methods.problem import QUICK_WIDTH
from lcusim.mitigation.copies import COPIES, with_copies_measured
from lcusim.mitigation.layers import padded
from lcusim.mitigation.readout import readout_circuit
from lcusim.mitigation.stack import Treatment
from lcusim.mitigation.twirling import Instances
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment.flags import Flag, find_flags, flag_qubits, flipped
from lcusim.studies.experiment.hashing import circuit_digest
from lcusim.studies.experiment.transformation import Transformation


@dataclass(frozen=True)
class _ByContent:
    """A device, compared by its fingerprint."""

    fingerprint: str
    value: Device = field(compare=False)


@dataclass(frozen=True)
class Build:
    """A problem to be compiled to a device."""

    problem: Problem
    device: _ByContent
    reset: bool
    max_qubits: int | Literal["all"] | None
    pin: tuple[cirq.GridQubit, ...]
    exclude: tuple[cirq.GridQubit, ...]
    keep_gates: bool

    @classmethod
    def of(cls, problem: Problem, task: Task) -> "Build":
        point, device = task.point, load_device(task.inputs.device, gate=task.point.gate)
        return cls(
            problem,
            _ByContent(device.fingerprint, device),
            point.reset and len(problem.formula.steps) > 1,
            point.max_qubits,
            _grid_qubits("pin", point.pin),
            _grid_qubits("exclude", point.exclude),
            task.keep_gates,
        )

    def check(self) -> None:
        """Raise `InputError` if the circuit cannot fit the device."""
        _check(self)

    @property
    def cap(self) -> int | None:
        """The most qubits that the compiler may use; None for no limit."""
        if self.max_qubits == "all":
            return None
        return self.max_qubits or max(QUICK_WIDTH, self.problem.least_width(reset=self.reset))

    @property
    def has_flags(self) -> bool:
        return len(self.problem.formula.steps) > 1

    @property
    def program(self) -> Program:
        return _compile(self)

    @property
    def flags(self) -> list[Flag]:
        return _flags(self)


@dataclass(frozen=True)
class Recipe:
    """The circuits of one role: a variant of a build, treated and transformed.

    Attributes:
        readout: If given, the role instead prepares this bit on every qubit that is measured.
        seed: Chooses the twirled instances.
    """

    build: Build
    variant: Variant = field(default_factory=Variant)
    treatment: Treatment = field(default_factory=Treatment)
    readout: int | None = None
    seed: int = 0
    transformation: Transformation | None = None

    def instances(self) -> Instances | tuple[cirq.Circuit, ...]:
        """One circuit, or its twirled instances. With `twirl = "all"`, the one to be `averaged`."""
        return _instances(self)

    def digest(self) -> str:
        return _digest(self)

    def measured_qubits(self) -> list[cirq.Qid]:
        """The qubit of each bit of a shot: the flags', the system's, then any copies'."""
        circuit = self.build.program.circuit
        last = (with_copies_measured(circuit) if self.treatment.check_copies else circuit)[-1]
        keys = {cirq.measurement_key_name(op): op.qubits for op in last}
        return [*(flag.qubit for flag in self.build.flags), *keys["system"], *keys.get(COPIES, ())]

    def calibrated_qubits(self) -> list[cirq.Qid]:
        """Each of those once, in the order of a `readout` role's bits."""
        return list(dict.fromkeys([*flag_qubits(self.build.flags), *self.measured_qubits()]))

    def _treated(self) -> cirq.Circuit:
        build, (basis, flag, twin, flip) = self.build, self.variant
        if self.readout is not None:
            flags = flag_qubits(build.flags)
            return readout_circuit(flags, self.calibrated_qubits()[len(flags) :], self.readout)
        circuit = build.program.circuit
        if basis or flag or twin:
            circuit = build.program.variant(basis=basis, flag=flag, twin=twin)
        circuit = flipped(circuit, build.flags[-1]) if flip else circuit
        return self.treatment.apply(circuit, build.device.value.durations)


@lru_cache(maxsize=32)
def _instances(recipe: Recipe) -> Instances | tuple[cirq.Circuit, ...]:
    twirl = recipe.treatment.twirl
    if change := recipe.transformation:
        plain = replace(recipe, transformation=None)
        native: Any = plain.instances()
        apply = partial(change.apply, folded=bool(recipe.treatment.level))
        done = (apply((plain, i), partial(native.__getitem__, i)) for i in range(len(native)))
        return tuple(map(padded, done) if twirl == "all" else done)
    if twirl and twirl != "all":
        return Instances.draw(recipe._treated(), twirl, recipe.seed)
    return (recipe._treated(),)


@lru_cache(maxsize=256)
def _digest(recipe: Recipe) -> str:
    if isinstance(instances := recipe.instances(), Instances):
        return digest(circuit_digest(instances.circuit).hex(), instances.choices.tolist())
    return digest([circuit_digest(it).hex() for it in instances], recipe.treatment.twirl == "all")


@lru_cache(maxsize=1024)
def _check(build: Build) -> None:
    size, device = build.problem.hamiltonian.num_qubits, build.device.value
    if 0 < 2 * len(device.qubits) < size:  # Counting the flags of such a system can take minutes.
        raise InputError(
            f"The system has {size:,} qubits, and {device.name} only {len(device.qubits)}."
        )
    width = build.problem.least_width(reset=build.reset)
    options = build.cap, build.pin, build.exclude
    check_constraints(device, width, size, *options, reset=build.reset)


@lru_cache(maxsize=32)
def _compile(build: Build) -> Program:
    return build.problem.compile(
        build.device.value,
        reset=build.reset,
        max_qubits=build.cap,
        pin=build.pin,
        exclude=build.exclude,
        keep_gates=build.keep_gates,
    )


@lru_cache(maxsize=32)
def _flags(build: Build) -> list[Flag]:
    return find_flags(build.program.circuit, build.problem.segments)


def _grid_qubits(key: str, text: str | None) -> tuple[cirq.GridQubit, ...]:
    pair = r"q?\(?(\d{1,4})\s*[_,]\s*(\d{1,4})\)?"
    if re.sub(pair, "", text or "").strip(" ,;"):
        raise InputError(f"{key} must list qubits as row_column, like '4_5 4_6', not {text!r}.")
    return tuple(cirq.GridQubit(int(r), int(c)) for r, c in re.findall(pair, text or ""))
