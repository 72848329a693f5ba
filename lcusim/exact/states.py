"""States: preparing them, measuring them, and their exact evolution."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import cirq
import numpy as np
import scipy.special

from lcusim.errors import InputError, check_real
from lcusim.exact.layers import DENSE_QUBITS, Layers
from lcusim.exact.mps.evolution import Evolution
from lcusim.exact.mps.limits import TOLERANCE, Budget
from lcusim.exact.mps.span import Span
from lcusim.exact.mps.state import MatrixProductState, norm, sum_expectation, unit
from lcusim.exact.representation import COPIES, most_vector_qubits, mps_budget, refusing
from lcusim.hamiltonians import (
    Hamiltonian,
    InitialState,
    Pauli,
    PauliTerm,
    load_hamiltonian,
    preparation,
)
from lcusim.hamiltonians.observables import Observable, as_observable
from lcusim.hamiltonians.states import spelled_out
from lcusim.machine import serial_blas

State = InitialState | np.ndarray | MatrixProductState

AnyState = Any
"""A NumPy vector or a `MatrixProductState`. The size of the system decides, so types cannot."""

_LAYER_QUBITS = 12
_LAYER_ENTRIES = 2**19
_MAX_PHASE = 1e7
_KETS = {"0": (1, 0), "1": (0, 1), "+": (0.5**0.5, 0.5**0.5), "-": (0.5**0.5, -(0.5**0.5))}


class Propagator(Protocol):
    """Applies a Hamiltonian, and exponentials of its terms, without building a matrix."""

    def multiply(self, state: np.ndarray) -> np.ndarray: ...

    def change(self, state: np.ndarray, factors: Iterable[tuple[int, float]]) -> np.ndarray: ...


def propagator(hamiltonian: Hamiltonian) -> Propagator:
    """NumPy while its tables stay small; past that, loops that are compiled on first use."""
    n = hamiltonian.num_qubits
    layers = sum(
        len({x for (x, _), _ in term.strings}) if isinstance(term, PauliTerm) else 1
        for term in hamiltonian.terms
    )
    if n <= DENSE_QUBITS or (n <= _LAYER_QUBITS and layers << n <= _LAYER_ENTRIES):
        return Layers(hamiltonian)
    from lcusim.exact.tiles import Tiles

    return Tiles(hamiltonian)


def state_vector(state: State, num_qubits: int) -> np.ndarray:
    """The amplitudes of an initial state, if there is memory to work on them."""
    most = most_vector_qubits()
    if num_qubits > most:
        raise InputError(
            f"State vectors of {num_qubits} qubits do not fit in the free memory, which has room "
            f"for {COPIES} copies of {most} qubits."
        )
    if isinstance(state, MatrixProductState):
        state = state.to_vector()
    if isinstance(state, np.ndarray):
        if state.shape != (2**num_qubits,) or not abs(np.linalg.norm(state) - 1) < 1e-6:
            raise InputError(f"A state vector needs {2**num_qubits} amplitudes and a norm of 1.")
        return normalised(state.astype(complex))
    circuit = preparation(state, num_qubits)
    if isinstance(state, cirq.AbstractCircuit):
        line = cirq.LineQubit.range(num_qubits)
        return circuit.final_state_vector(qubit_order=line, dtype=np.complex128)
    return _product(state or "0" * num_qubits)


def _product(text: str) -> np.ndarray:
    if len(text) == 1:
        return np.array(_KETS[text], dtype=complex)
    return np.outer(_product(text[: len(text) // 2]), _product(text[len(text) // 2 :])).ravel()


def as_vectors(states: Sequence[AnyState]) -> list[np.ndarray]:
    """Vectors with the same lengths, angles and distances as these states, all of one kind."""
    if isinstance(states[0], MatrixProductState):
        return list(Span(states, Budget(max(it.bond for it in states))).coordinates)
    return list(states)


def squared_norm(state: AnyState) -> float:
    if isinstance(state, MatrixProductState):
        return norm(state) ** 2
    return float(np.vdot(state, state).real)


def normalised(state: AnyState) -> AnyState:
    """Scale to unit norm, a vector in place. A vector of zeros has no direction and becomes NaN."""
    if isinstance(state, MatrixProductState):
        return unit(state)
    size = squared_norm(state)
    state *= size**-0.5 if size else np.nan
    return state


def exact_state(
    hamiltonian: Hamiltonian,
    time: float,
    initial_state: State = None,
    *,
    representation: str = "auto",
    tolerance: float = TOLERANCE,
    max_bond: int | None = None,
) -> AnyState:
    """Compute the exactly evolved state e^(−iHt)ψ, which the formulas approximate.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
        time: The evolution time t. It may be zero or negative.
        initial_state: ψ, in any form that `predict` takes. By default all qubits are 0.
        representation: How the state is held: `"vector"`, `"mps"` for a matrix product state, or
            `"auto"`, which chooses as in `predict`.
        tolerance: For a matrix product state, the largest distance from the true state. It covers
            both truncation and the finite time steps.
        max_bond: The largest bond dimension of a matrix product state. By default it is 256, and a
            calculation that would take more than about 20 seconds is given up. Setting it lifts
            that limit on work.

    Returns:
        The state with its global phase. It is a vector that is right to rounding, with qubit 0 as
        the most significant bit, or a `MatrixProductState` that states its own error.

    Raises:
        InputError: If an argument cannot be used, or the problem is too large or cannot be held in
            the chosen representation.
        ConvergenceError: If a matrix product state cannot meet the tolerance. It is a kind of
            `InputError`.
    """
    hamiltonian = load_hamiltonian(hamiltonian)
    time, size = check_real("time", time), hamiltonian.num_qubits
    initial_state = spelled_out(initial_state, hamiltonian)
    if budget := mps_budget(size, initial_state, representation, tolerance, max_bond):
        with refusing("Exact evolution", tolerance):
            return Evolution(hamiltonian, initial_state, budget).exact(time, tolerance)
    return _evolved(hamiltonian, time, state_vector(initial_state, size))


def _evolved(hamiltonian: Hamiltonian, time: float, previous: np.ndarray) -> np.ndarray:
    """e^(−iHt) on a vector.

    Small systems are diagonalised. Others use the Chebyshev series e^(−iax) = J₀(a) +
    2 Σ (−i)^n J_n(a) T_n(x), where x = H/Λ, a = Λt and Λ ≥ ‖H‖.
    """
    scale = sum(term.norm_bound for term in hamiltonian.terms)
    phase = abs(scale * time)
    if not phase:
        return previous
    if hamiltonian.num_qubits <= DENSE_QUBITS:
        with serial_blas():
            energies, vectors = np.linalg.eigh(hamiltonian.to_sparse().toarray())
            return vectors @ (np.exp(-1j * time * energies) * (vectors.conj().T @ previous))
    if phase > _MAX_PHASE:
        raise InputError(f"‖H‖t is up to {phase:.3g}; exact evolution stops at {_MAX_PHASE:.0e}.")
    bessels = scipy.special.jv(np.arange(int(phase + 15 * phase ** (1 / 3) + 20)), scale * time)
    multiply = propagator(hamiltonian).multiply
    result, current = bessels[0] * previous, multiply(previous) / scale
    for n in range(1, np.flatnonzero(np.abs(bessels) > 1e-18)[-1] + 1):
        result += 2 * (-1j) ** (n % 4) * bessels[n] * current
        previous, current = current, multiply(current) * (2 / scale) - previous
    return result


def expectation(pauli: Any, state: np.ndarray | MatrixProductState) -> float:
    """Compute the expectation value ⟨O⟩ of an observable in a normalised state.

    Args:
        pauli: The observable O. It can be a label such as `"XIZ"`, with qubit 0 on the left, or a
            sum such as `"Z0 Z1 - 0.5 X2"`. It can also be a `Hamiltonian`, a Pauli sum or any other
            object that `load_hamiltonian` takes.
        state: A vector, a density matrix or a `MatrixProductState`. Its norm is not checked.

    Returns:
        The expectation value. In a matrix product state it is off by at most 2‖O‖ times
        `state.error`.

    Raises:
        InputError: If the observable cannot be read or does not suit the number of qubits, or if
            the array does not have the shape of a state.

    Examples:
        >>> from lcusim.exact import expectation
        >>> expectation("Z0 - 0.5 Z1", [0, 1, 0, 0])  # The state 01.
        1.5
    """
    if isinstance(state, MatrixProductState):
        observable = _observable(pauli, state.num_qubits)
        return observable.offset + sum_expectation(observable.terms, state)
    state = np.asarray(state)
    num_qubits = len(state).bit_length() - 1 if state.ndim else 0
    if not num_qubits or state.shape not in ((2**num_qubits,), (2**num_qubits,) * 2):
        raise InputError(f"A state has 2ⁿ or 2ⁿ × 2ⁿ entries, not the shape {state.shape}.")
    if isinstance(pauli, Pauli):
        return _string_expectation(pauli, state)
    observable = _observable(pauli, num_qubits)
    parts = (c * _string_expectation(Pauli.from_label(it), state) for it, c in observable.terms)
    trace = _string_expectation(Pauli(0, 0), state) if observable.offset else 0.0
    return observable.offset * trace + sum(parts)


def _observable(pauli: Any, num_qubits: int) -> Observable:
    if isinstance(pauli, Pauli):
        pauli = pauli.label(max(num_qubits, (pauli.x | pauli.z).bit_length()))
    if isinstance(pauli, str) and set(pauli) <= set("IXYZ") and len(pauli) != num_qubits:
        raise InputError(f"{pauli!r} is not one of I X Y Z for each of {num_qubits} qubits.")
    return as_observable(pauli, num_qubits)


def _string_expectation(pauli: Pauli, state: np.ndarray) -> float:
    x, z = pauli
    index = np.arange(len(state))
    entries = state[index, index ^ x] if state.ndim == 2 else state * state[index ^ x].conj()
    signs = 1.0 - 2.0 * (np.bitwise_count(index & z) & 1)
    return float((1j ** ((x & z).bit_count() % 4) * (signs @ entries)).real)
