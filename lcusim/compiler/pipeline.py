"""Runs the stages on a formula, and remembers the layout for the next time in a sweep."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import SupportsFloat

import numpy as np

from lcusim.compiler.gates import Gate
from lcusim.compiler.layout.constraints import Constraints
from lcusim.compiler.layout.search import Layout, best_layout
from lcusim.compiler.native.costs import native_counts
from lcusim.compiler.program import Program
from lcusim.compiler.select import protocol as protocols
from lcusim.compiler.select.candidates import selects
from lcusim.compiler.select.circuit import LogicalCircuit
from lcusim.compiler.terms.hamiltonian import terms_of
from lcusim.compiler.terms.limits import check_size
from lcusim.devices import Device
from lcusim.errors import InputError
from lcusim.formulas.products import Base
from lcusim.hamiltonians import Hamiltonian

_NEARBY = 1.00037  # A factor that takes a special time to an ordinary one.


@dataclass(frozen=True)
class Request:
    """All that the layout of a formula depends on.

    Attributes:
        weights: Pairs of a step count and its weight.
        preparation: The wires and the bytes of each gate that prepares the initial state.
        time: The one time that the layout is for, or None for a layout that serves all.
    """

    hamiltonian: Hamiltonian
    weights: tuple[tuple[int, SupportsFloat], ...]
    base: Base
    protocol: Callable[[Sequence[float], int], protocols.Protocol]
    constraints: Constraints
    preparation: tuple[tuple[tuple[int, ...], bytes], ...] = ()
    segments: int = 1
    reset: bool = False
    time: float | None = None


def compile_request(request: Request, time: float, keep_gates: bool = False) -> Program:
    """The program for one `time`, on the layout that all times share unless another is cheaper.

    At a special time, such as one that makes a rotation a Clifford gate, some gates vanish. A
    layout made for just that time may then save more.
    """
    if not math.isfinite(100 * time * sum(term.norm_bound for term in request.hamiltonian.terms)):
        raise InputError(f"A time of {time:g} makes the angles too large for double precision.")
    layout, device = _layout(request), request.constraints.device
    program = Program(layout, device, time, keep_gates)
    if keep_gates or program.two_qubit_gates >= layout.costs.gates:
        return program
    nearby = native_counts(layout.operations_at(time * _NEARBY or None), device.gate)
    if program.two_qubit_gates >= sum(nearby):
        return program  # An ordinary time nearby saves as much, so this one is not special.
    tailored = Program(_layout(replace(request, time=time)), device)
    return min(program, tailored, key=lambda it: it.two_qubit_gates)


def compile_step(
    hamiltonian: Hamiltonian,
    weights: Mapping[int, SupportsFloat],
    base: Base,
    time: float,
    device: Device,
) -> Program:
    """Theorem 3 for Σ weights[ℓ]·S(t/ℓ)^ℓ with any real weights, on an all-to-all device.

    The system is on the first `cirq.LineQubit`s. The flags follow its work qubits, if it has any.
    """
    check_size(terms_of(hamiltonian).size(max(weights), base))
    pairs = tuple(weights.items())
    return compile_request(
        Request(hamiltonian, pairs, base, protocols.nested, Constraints(device)), time
    )


@lru_cache(maxsize=8)
def _layout(request: Request) -> Layout:
    weights, terms = dict(request.weights), terms_of(request.hamiltonian)
    steps = sorted(weights, reverse=True)
    logical = partial(
        LogicalCircuit,
        request.hamiltonian.num_qubits,
        [
            Gate(wires, np.frombuffer(entries, dtype=complex).reshape(2 ** len(wires), -1))
            for wires, entries in request.preparation
        ],
        request.protocol([float(weights[count]) for count in steps], terms.width),
        segments=request.segments,
        reset=request.reset,
        time=request.time,
        is_swept=request.time is None,
    )
    time, on_grid = 0.0 if request.time == 0 else 1.0, request.constraints.graph is not None
    native = request.constraints.device.gate
    families = selects(terms, steps, request.base, time, on_grid=on_grid, native=native)
    return best_layout((logical(it) for family in families for it in family), request.constraints)
