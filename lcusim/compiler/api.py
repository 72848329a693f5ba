"""The compiler's entry points: check the request, then run the contest."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import SupportsFloat

import cirq
import numpy as np
from numpy.typing import ArrayLike

from lcusim.compiler.gates import Gate
from lcusim.compiler.layout.constraints import Constraints, Pins, Qubit, check_constraints
from lcusim.compiler.layout.search import Layout, best_layout
from lcusim.compiler.native.moments import native_counts
from lcusim.compiler.program import Program
from lcusim.compiler.select import protocol as protocols
from lcusim.compiler.select.candidates import check_size, selects, terms_of
from lcusim.compiler.select.circuit import LogicalCircuit
from lcusim.compiler.select.unitaries import select_of
from lcusim.compiler.terms.decomposition import lower
from lcusim.devices import Device, load_device
from lcusim.errors import InputError, check_choice, check_integer, check_real
from lcusim.formulas import LinearCombination, MultiProductFormula
from lcusim.formulas.multiproduct import check_formula
from lcusim.hamiltonians import Hamiltonian, InitialState, load_hamiltonian, preparation

MAX_DURATION = 40_000
"""About the longest circuit that Google's hardware runs, in nanoseconds."""

_NEARBY = 1.00037  # A factor that takes a special time to an ordinary one.
_PROTOCOLS = {"nested": protocols.nested, "general": protocols.general}


class DurationWarning(UserWarning):
    """The circuit can be simulated, but is too long for the hardware."""


def compile_program(
    hamiltonian: Hamiltonian | str,
    formula: MultiProductFormula,
    time: float,
    initial_state: InitialState = None,
    device: str | Device = "ideal",
    *,
    gate: str | None = None,
    segments: int = 1,
    reset: bool = False,
    protocol: str = "nested",
    amplify: bool = False,
    max_qubits: int | None = None,
    pin: Pins = (),
    exclude: Iterable[Qubit] = (),
    keep_gates: bool = False,
) -> Program:
    """Compile `formula` for e^(−iHt) to native moments.

    On success the circuit applies Σ C_q U_q / Σ|C_q| in each segment, exactly and to any state.

    Args:
        gate: `cz`, `syc` or `sqrt_iswap`; by default the device's own.
        segments: Split `time` into this many steps, post-selected on all of them.
        reset: Measure and reset the flags after each segment, under keys such as `subtraction_0`.
            By default each segment has fresh flags, and each key lists the segments in order.
        protocol: `nested` for Theorem 3, or `general` for Theorem 13, whose flags all go under
            the key `subtraction`.
        amplify: Add one round of oblivious amplitude amplification, with keys as for `general`.
        max_qubits: A cap on the qubits used. Spare ones hold copies of the flags, and save gates.
        pin: Where system qubits start: a list in logical order, or a dict by logical index.
        exclude: Qubits to stay away from. Both take `cirq.GridQubit`s or (row, column) pairs.
        keep_gates: Keep the layout and the gates of short times, also those that this time could do
            without, so that a sweep over time is smooth.
    """
    hamiltonian, time = load_hamiltonian(hamiltonian), check_real("time", time)
    width = minimum_qubits(
        hamiltonian, formula, segments=segments, reset=reset, protocol=protocol, amplify=amplify
    )
    num_system = hamiltonian.num_qubits
    device = load_device(device, gate=gate)
    constraints = check_constraints(
        device, width, num_system, max_qubits, pin, exclude, reset=reset
    )
    prepare = _prepared(initial_state, num_system)
    request = _Request(
        hamiltonian,
        tuple(zip(formula.steps, formula.coefficients, strict=True)),
        formula.chi,
        protocols.amplified if amplify else _PROTOCOLS[protocol],
        constraints,
        preparation=tuple((wires, matrix.astype(complex).tobytes()) for wires, matrix in prepare),
        segments=segments,
        reset=reset,
    )
    return _checked(_program(request, time / segments, keep_gates))


def compile_step(
    hamiltonian: Hamiltonian,
    weights: Mapping[int, SupportsFloat],
    chi: int,
    time: float,
    device: Device,
) -> Program:
    """Theorem 3 for Σ weights[ℓ]·S_χ(t/ℓ)^ℓ with any real weights, on an all-to-all device.

    The system is on the first `cirq.LineQubit`s. The flags follow its work qubits, if it has any.
    """
    check_size(terms_of(hamiltonian).size(max(weights), chi))
    pairs = tuple(weights.items())
    return _program(_Request(hamiltonian, pairs, chi, protocols.nested, Constraints(device)), time)


def minimum_qubits(
    hamiltonian: Hamiltonian,
    formula: MultiProductFormula,
    *,
    segments: int = 1,
    reset: bool = False,
    protocol: str = "nested",
    amplify: bool = False,
) -> int:
    """The fewest qubits that `compile_program` needs. It refuses what no device could take."""
    check_formula(formula, amplify=amplify)
    check_choice("protocol", protocol, _PROTOCOLS)
    segments = check_integer("segments", segments, minimum=1)
    terms = terms_of(hamiltonian)
    calls = segments * (3 if amplify else 1)
    check_size(calls * (terms.size(max(formula.steps), formula.chi) + len(formula.steps)))
    return terms.width + (len(formula.steps) - 1) * (1 if reset else segments)


def compile_combination(
    combination: LinearCombination,
    initial_state: InitialState = None,
    device: str | Device = "ideal",
    *,
    protocol: str = "nested",
    ancilla_unitaries: Sequence[ArrayLike] | None = None,
    gate: str | None = None,
    max_qubits: int | None = None,
    pin: Pins = (),
    exclude: Iterable[Qubit] = (),
) -> Program:
    """Compile Σ C_q U_q for the user's own unitaries, with the options of `compile_program`.

    With `ancilla_unitaries=(A, B)` the circuit is the appendix's, with those two matrices.
    """
    if not isinstance(combination, LinearCombination):
        raise InputError(f"combination must be a LinearCombination, not {combination!r}.")
    check_choice("protocol", protocol, _PROTOCOLS)
    size, signs = combination.num_qubits, np.array(combination.signs)
    if ancilla_unitaries is None:
        flags = _PROTOCOLS[protocol]((signs * np.abs(combination.weights)).tolist(), size)
        wanted = np.array(combination.phases)
    else:
        combination.scale(ancilla_unitaries)
        first, last = (np.asarray(matrix, dtype=complex) for matrix in ancilla_unitaries)
        flags, wanted = protocols.explicit(first, last, len(signs), size), np.ones(len(signs))
    width = size + len(set(flags.flags).union(*flags.keys.values()))
    constraints = check_constraints(
        load_device(device, gate=gate), width, size, max_qubits, pin, exclude
    )
    prepare = _prepared(initial_state, size)
    select, phases = select_of(combination)
    blueprint = LogicalCircuit(size, prepare, flags, select, wanted * phases)
    return _checked(Program(best_layout([[blueprint]], constraints), constraints.device))


@dataclass(frozen=True)
class _Request:
    """All that the layout of a formula depends on.

    Attributes:
        weights: Pairs of a step count and its weight.
        preparation: The wires and the bytes of each gate that prepares the initial state.
        time: The one time that the layout is for, or None for a layout that serves all.
    """

    hamiltonian: Hamiltonian
    weights: tuple[tuple[int, SupportsFloat], ...]
    chi: int
    protocol: Callable[[Sequence[float], int], protocols.Protocol]
    constraints: Constraints
    preparation: tuple[tuple[tuple[int, ...], bytes], ...] = ()
    segments: int = 1
    reset: bool = False
    time: float | None = None


def _program(request: _Request, time: float, keep_gates: bool = False) -> Program:
    """At a special time some gates vanish, and a layout made for just that time may save more."""
    if not math.isfinite(100 * time * sum(term.norm_bound for term in request.hamiltonian.terms)):
        raise InputError(f"A time of {time:g} makes the angles too large for double precision.")
    layout, device = _layout(request), request.constraints.device
    program = Program(layout, device, time, keep_gates)
    if keep_gates or program.two_qubit_gates >= layout.costs.gates:
        return program
    nearby = native_counts(layout.operations_at(time * _NEARBY or None), device.gate)
    if program.two_qubit_gates >= sum(nearby):
        return program
    tailored = Program(_layout(replace(request, time=time)), device)
    return min(program, tailored, key=lambda it: it.two_qubit_gates)


@lru_cache(maxsize=8)
def _layout(request: _Request) -> Layout:
    weights, terms = dict(request.weights), terms_of(request.hamiltonian)
    steps = sorted(weights, reverse=True)
    blueprint = partial(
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
    time, on_grid = 0.0 if request.time == 0 else 1.0, request.constraints.chip is not None
    families = selects(terms, steps, request.chi, time, on_grid=on_grid)
    return best_layout((list(map(blueprint, family)) for family in families), request.constraints)


def _checked(program: Program) -> Program:
    if program.duration > MAX_DURATION:
        warnings.warn(
            f"The circuit takes {program.duration / 1000:.1f} µs on {program.device.name}; the "
            f"hardware runs about {MAX_DURATION // 1000} µs.",
            DurationWarning,
            stacklevel=3,
        )
    return program


def _prepared(state: InitialState, num_qubits: int) -> list[Gate]:
    wires: dict[cirq.Qid, int] = {qubit: qubit.x for qubit in cirq.LineQubit.range(num_qubits)}
    return lower(preparation(state, num_qubits).all_operations(), wires)
