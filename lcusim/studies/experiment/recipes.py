"""Hashable descriptions of circuits, so that points which share work do it once in a process."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

import cirq

from lcusim.compiler import Program
from lcusim.compiler.layout.constraints import check_constraints
from lcusim.devices import Device, load_device
from lcusim.errors import InputError
from lcusim.methods import Problem, Variant
from lcusim.methods.problem import QUICK_WIDTH
from lcusim.mitigation.twirling import twirl
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment.flags import Flag, find_flags, flag_qubits, flipped, readout_circuit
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
    max_qubits: int | None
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
    def program(self) -> Program:
        return _compile(self)

    @property
    def flags(self) -> list[Flag]:
        return _flags(self)


@dataclass(frozen=True)
class Recipe:
    """One circuit: a variant of a build, or with `readout` the calibration of its flags."""

    build: Build
    variant: Variant = field(default_factory=Variant)
    readout: int | None = None
    twirl_seed: int | None = None
    transformation: Transformation | None = None

    def circuit(self) -> cirq.Circuit:
        if self.transformation is None:
            return self._native()
        return self.transformation.apply(replace(self, transformation=None), self._native)

    def _native(self) -> cirq.Circuit:
        build, (basis, flag, twin, flip) = self.build, self.variant
        if self.readout is not None:
            return readout_circuit(flag_qubits(build.flags), self.readout)
        circuit = build.program.circuit
        if basis or flag or twin:
            circuit = build.program.variant(basis=basis, flag=flag, twin=twin)
        if self.twirl_seed is not None:
            circuit = twirl(circuit, self.twirl_seed)
        return flipped(circuit, build.flags[-1]) if flip else circuit


@lru_cache(maxsize=1024)
def _check(build: Build) -> None:
    width, size = build.problem.least_width(reset=build.reset), build.problem.hamiltonian.num_qubits
    options = build.max_qubits, build.pin, build.exclude
    check_constraints(build.device.value, width, size, *options, reset=build.reset)


@lru_cache(maxsize=32)
def _compile(build: Build) -> Program:
    least = build.problem.least_width(reset=build.reset)
    return build.problem.compile(
        build.device.value,
        reset=build.reset,
        max_qubits=build.max_qubits or max(QUICK_WIDTH, least),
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
