"""Hashable descriptions of circuits, so that points which share work do it once in a process."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Generic, TypeVar

import cirq

from lcusim.compiler import Program, compile_program, minimum_qubits
from lcusim.devices import Device, load_device, twirl
from lcusim.errors import InputError
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import Hamiltonian
from lcusim.studies.definition.point import Point
from lcusim.studies.experiment.flags import Flag, find_flags, flipped, readout_circuit

QUICK_WIDTH = 10  # An exact noisy simulation costs 4^n, and takes about a second at this width.

T = TypeVar("T", Hamiltonian, Device)


@dataclass(frozen=True)
class ByContent(Generic[T]):
    """A Hamiltonian or a device, compared by its fingerprint."""

    fingerprint: str
    value: T = field(compare=False)


@dataclass(frozen=True)
class Problem:
    """All that the noiseless result depends on."""

    hamiltonian: ByContent[Hamiltonian]
    formula: MultiProductFormula
    time: float
    initial_state: str | None
    segments: int
    protocol: str
    amplify: bool


@dataclass(frozen=True)
class Build:
    """A problem compiled to a device."""

    problem: Problem
    device: ByContent[Device]
    reset: bool
    max_qubits: int | None
    pin: tuple[cirq.GridQubit, ...]
    exclude: tuple[cirq.GridQubit, ...]

    @classmethod
    def of(cls, point: Point, hamiltonian: Hamiltonian, device: Device, *steps: int) -> "Build":
        """The circuit of `point` with these step counts. Options without effect are dropped."""
        device = load_device(device, gate=point.gate)
        combined = len(steps) > 1
        problem = Problem(
            ByContent(hamiltonian.fingerprint, hamiltonian),
            MultiProductFormula(steps, point.chi),
            point.time,
            point.initial_state,
            point.segments,
            point.protocol if point.method == "lcu" else "nested",
            point.method == "amplified",
        )
        return cls(
            problem,
            ByContent(device.fingerprint, device),
            point.reset and combined,
            point.max_qubits,
            _grid_qubits("pin", point.pin),
            _grid_qubits("exclude", point.exclude),
        )

    @property
    def least_width(self) -> int:
        problem = self.problem
        return minimum_qubits(
            problem.hamiltonian.value,
            problem.formula,
            segments=problem.segments,
            reset=self.reset,
            protocol=problem.protocol,
            amplify=problem.amplify,
        )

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
    basis: str | None = None
    flag: str | None = None
    flip: bool = False
    twin: bool = False
    readout: int | None = None
    twirl_seed: int | None = None

    def circuit(self) -> cirq.Circuit:
        if self.readout is not None:
            return readout_circuit(sorted({flag.qubit for flag in self.build.flags}), self.readout)
        circuit = self.build.program.circuit
        if self.basis or self.flag or self.twin:
            circuit = self.build.program.variant(basis=self.basis, flag=self.flag, twin=self.twin)
        if self.twirl_seed is not None:
            circuit = twirl(circuit, self.twirl_seed)
        return flipped(circuit, self.build.flags[-1]) if self.flip else circuit


@lru_cache(maxsize=32)
def _compile(build: Build) -> Program:
    problem = build.problem
    return compile_program(
        problem.hamiltonian.value,
        problem.formula,
        problem.time,
        problem.initial_state,
        build.device.value,
        segments=problem.segments,
        reset=build.reset,
        protocol=problem.protocol,
        amplify=problem.amplify,
        max_qubits=build.max_qubits or max(QUICK_WIDTH, build.least_width),
        pin=build.pin,
        exclude=build.exclude,
        keep_gates=True,
    )


@lru_cache(maxsize=32)
def _flags(build: Build) -> list[Flag]:
    return find_flags(build.program.circuit, build.problem.segments)


def _grid_qubits(key: str, text: str | None) -> tuple[cirq.GridQubit, ...]:
    pair = r"q?\(?(\d{1,4})\s*[_,]\s*(\d{1,4})\)?"
    if re.sub(pair, "", text or "").strip(" ,;"):
        raise InputError(f"{key} must list qubits as row_column, like '4_5 4_6', not {text!r}.")
    return tuple(cirq.GridQubit(int(r), int(c)) for r, c in re.findall(pair, text or ""))
