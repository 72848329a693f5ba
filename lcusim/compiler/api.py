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
    """The circuit can be simulated, but lasts longer than the 40 µs or so that hardware allows."""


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
    """Compile a multi-product formula for e^(−iHt) to a circuit of a device's native gates.

    Beside the system, the circuit has ancilla qubits called flags, which choose among the formula's
    branches U_q. A shot succeeds if every flag reads 0. Each segment has then applied Σ C_q U_q /
    Σ|C_q|, exactly up to a global phase, whatever the state.

    The circuit prepares the initial state, and ends by measuring every qubit of the system and
    every flag. It has no noise until you pass it to `add_noise`. If it would last more than 40 µs
    on the device, there is a `DurationWarning`.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
        formula: The multi-product formula.
        time: The total evolution time t. It may be zero or negative.
        initial_state: Text with one of `0 1 + -` for each qubit, or a unitary Cirq circuit that
            prepares the state. For a molecule it can be `"hartree_fock"`. By default all qubits are
            0.
        device: A `Device`, or anything else that `load_device` takes, such as `"willow_pink"`. On
            `"ideal"`, every pair of qubits is coupled.
        gate: The two-qubit gate, which is `"cz"`, `"syc"` or `"sqrt_iswap"`. By default it is the
            device's own.
        segments: Apply the formula this many times, for `time / segments` each. A shot succeeds
            only if every segment does.
        reset: Measure and reset the flags after each segment, so that the next can use them again.
            Several segments then have keys such as `subtraction_0`. By default each segment has
            fresh flags, and each key lists the segments in order.
        protocol: `"nested"` is Theorem 3's circuit, whose flags are measured under the keys
            `addition` and `subtraction`. `"general"` is Theorem 13's, whose flags all go under
            `subtraction`.
        amplify: Add one round of oblivious amplitude amplification. The circuit then runs the
            branches three times, applies (3M − MM†M)/2 for M = Σ C_q U_q, and nearly always
            succeeds. This needs Σ|C_q| ≤ 2. The keys are as for `"general"`.
        max_qubits: The most qubits that the circuit may use on a processor. The compiler copies
            flags onto spare qubits to save gates, but each qubit makes an exact noisy simulation
            four times slower.
        pin: The processor's qubits on which the system starts, as a list in the system's order or
            as a dictionary by index. Each is a `cirq.GridQubit` or a pair (row, column).
        exclude: The processor's qubits that must not be used, written in the same way.
        keep_gates: Keep gates that this particular time could do without, as when a rotation
            happens to be a Clifford gate. Use it in a sweep over time, so that the noise does not
            dip at such times.

    Returns:
        The circuit, with its costs and its place on the device.

    Raises:
        InputError: If an argument cannot be used, the circuit needs more qubits than the device or
            `max_qubits` allows, or it would hold more than 200,000 rotations. Also if the device
            lacks the gate or the reset that was asked for, or the qubits in `pin` or `exclude`.

    Examples:
        >>> import lcusim
        >>> formula = lcusim.MultiProductFormula(steps=(1, 4))
        >>> program = lcusim.compile_program("ising:n=2", formula, time=0.5, initial_state="01")
        >>> sorted(program.circuit.all_measurement_key_names())
        ['subtraction', 'system']
        >>> result = lcusim.NoisySimulator(seed=1).run(program.circuit, repetitions=10_000)
        >>> print(f"{result.measurements['subtraction'].mean():.1f} of the shots fail")
        0.2 of the shots fail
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
    """Count the fewest qubits that `compile_program` needs, without compiling the circuit.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
        formula: The multi-product formula. With k + 1 branches it needs k flag qubits a segment.
        segments: How many times the formula is applied.
        reset: Whether the flags are reset after each segment, so that all segments share them.
        protocol: `"nested"` or `"general"`. Both need the same number of qubits.
        amplify: Whether a round of amplitude amplification is added. It needs no further qubit.

    Returns:
        The number of the system's qubits, the flags, and any work qubits that the terms need.

    Raises:
        InputError: If an argument cannot be used, `amplify` is set with Σ|C_q| > 2, or the circuit
            would hold more than 200,000 rotations.
    """
    formula = check_formula(formula, amplify=amplify)
    check_choice("protocol", protocol, _PROTOCOLS)
    segments = check_integer("segments", segments, minimum=1)
    terms = terms_of(load_hamiltonian(hamiltonian))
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
    """Compile a linear combination of your own unitaries to a device's native gates.

    This does for Σ C_q U_q what `compile_program` does for a formula, with the same measurement
    keys and the same `DurationWarning`. A shot succeeds if every key other than `system` reads
    zero. The combination has then been applied to the state, up to a constant factor.

    Args:
        combination: The weights C_q and the unitaries U_q.
        initial_state: Text with one of `0 1 + -` for each qubit, or a unitary Cirq circuit that
            prepares the state. By default all qubits are 0.
        device: A `Device`, or anything else that `load_device` takes.
        protocol: `"nested"` for Theorem 3's circuit, or `"general"` for Theorem 13's.
        ancilla_unitaries: Matrices (A, B), such as `LinearCombination.ancilla_unitaries` builds. If
            you give them, the circuit is Theorem 13's with these two, whatever `protocol` says.
        gate: The two-qubit gate, which is `"cz"`, `"syc"` or `"sqrt_iswap"`. By default it is the
            device's own.
        max_qubits: The most qubits that the circuit may use on a processor.
        pin: The processor's qubits on which the system starts, as a list in the system's order or
            as a dictionary by index. Each is a `cirq.GridQubit` or a pair (row, column).
        exclude: The processor's qubits that must not be used, written in the same way.

    Returns:
        The circuit, with its costs and its place on the device.

    Raises:
        InputError: If an argument cannot be used, `ancilla_unitaries` do not give these weights, a
            unitary is too wide to decompose, or the circuit does not fit the device within the
            constraints.

    Examples:
        >>> import cirq
        >>> import lcusim
        >>> combination = lcusim.LinearCombination([3, -1], [cirq.X, cirq.Z])
        >>> program = lcusim.compile_combination(combination, "0")
        >>> print(f"{lcusim.NoisySimulator().solve(program.circuit).acceptance:.3f}")
        0.625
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
