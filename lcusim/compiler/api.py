"""The compiler's entry points. Each checks its arguments and hands them to the stages."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lcusim.compiler.layout.constraints import Pins, Qubit, check_constraints
from lcusim.compiler.layout.search import best_layout
from lcusim.compiler.pipeline import Request, compile_request
from lcusim.compiler.program import Program
from lcusim.compiler.select import protocol as protocols
from lcusim.compiler.select.circuit import LogicalCircuit
from lcusim.compiler.select.unitaries import select_of
from lcusim.compiler.terms.decomposition import lower_state
from lcusim.compiler.terms.hamiltonian import terms_of
from lcusim.compiler.terms.limits import check_size
from lcusim.devices import Device, load_device
from lcusim.errors import InputError, check_choice, check_integer, check_real
from lcusim.formulas import LinearCombination, MultiProductFormula
from lcusim.formulas.multiproduct import check_formula
from lcusim.hamiltonians import Hamiltonian, InitialState, load_hamiltonian
from lcusim.hamiltonians.states import spelled_out

MAX_DURATION = 40_000
"""About the longest circuit that Google's hardware runs, in nanoseconds."""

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
    formula = check_formula(formula, amplify=amplify)
    width = minimum_qubits(
        hamiltonian, formula, segments=segments, reset=reset, protocol=protocol, amplify=amplify
    )
    num_system = hamiltonian.num_qubits
    device = load_device(device, gate=gate)
    constraints = check_constraints(
        device, width, num_system, max_qubits, pin, exclude, reset=reset
    )
    prepare = lower_state(spelled_out(initial_state, hamiltonian), num_system)
    request = Request(
        hamiltonian,
        tuple(zip(formula.steps, formula.coefficients, strict=True)),
        formula.product,
        protocols.amplified if amplify else _PROTOCOLS[protocol],
        constraints,
        preparation=tuple((wires, matrix.astype(complex).tobytes()) for wires, matrix in prepare),
        segments=segments,
        reset=reset,
    )
    return _checked(compile_request(request, time / segments, keep_gates))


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
    formula = check_formula(formula, amplify=amplify)
    check_choice("protocol", protocol, _PROTOCOLS)
    segments = check_integer("segments", segments, minimum=1)
    terms = terms_of(hamiltonian)
    calls = segments * (3 if amplify else 1)
    check_size(calls * (terms.size(max(formula.steps), formula.product) + len(formula.steps)))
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
    prepare = lower_state(initial_state, size)
    select, phases = select_of(combination)
    logical = LogicalCircuit(size, prepare, flags, select, wanted * phases)
    return _checked(Program(best_layout([logical], constraints), constraints.device))


def _checked(program: Program) -> Program:
    if program.duration > MAX_DURATION:
        warnings.warn(
            f"The circuit takes {program.duration / 1000:.1f} µs on {program.device.name}; the "
            f"hardware runs about {MAX_DURATION // 1000} µs.",
            DurationWarning,
            stacklevel=3,
        )
    return program
