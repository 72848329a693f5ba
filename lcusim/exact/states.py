"""State vectors: preparing them, measuring them, and their exact evolution."""

from collections.abc import Iterable
from typing import Any, Protocol

import cirq
import numpy as np
import scipy.special

from lcusim.errors import InputError, check_real
from lcusim.exact.layers import DENSE_QUBITS, Layers
from lcusim.hamiltonians import Hamiltonian, InitialState, Pauli, PauliTerm, preparation
from lcusim.hamiltonians.observables import as_observable
from lcusim.machine import free_memory, serial_blas

State = InitialState | np.ndarray

_COPIES = 8  # The most state vectors that any calculation holds at once.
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
    most = (free_memory() // (16 * _COPIES)).bit_length() - 1
    if num_qubits > most:
        raise InputError(
            f"State vectors of {num_qubits} qubits do not fit in the free memory, which has room "
            f"for {_COPIES} copies of {most} qubits."
        )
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


def squared_norm(state: np.ndarray) -> float:
    return float(np.vdot(state, state).real)


def normalised(state: np.ndarray) -> np.ndarray:
    """Scale `state` to unit norm in place. A vector of zeros has no direction and becomes NaN."""
    size = squared_norm(state)
    state *= size**-0.5 if size else np.nan
    return state


def exact_state(hamiltonian: Hamiltonian, time: float, initial_state: State = None) -> np.ndarray:
    """e^(−iHt)ψ to rounding, global phase included.

    Small systems are diagonalised. Others use the Chebyshev series e^(−iax) = J₀(a) +
    2 Σ (−i)^n J_n(a) T_n(x), where x = H/Λ, a = Λt and Λ ≥ ‖H‖.
    """
    time = check_real("time", time)
    previous = state_vector(initial_state, hamiltonian.num_qubits)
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


def expectation(pauli: Any, state: np.ndarray) -> float:
    """⟨O⟩ in a normalised state vector or density matrix.

    Args:
        pauli: A label such as "XIZ", with qubit 0 on the left; a sum such as "Z0 Z1 - 0.5 X2"; or
            a Hamiltonian, a Pauli sum or any other object that `load_hamiltonian` takes.
    """
    state = np.asarray(state)
    num_qubits = len(state).bit_length() - 1 if state.ndim else 0
    if not num_qubits or state.shape not in ((2**num_qubits,), (2**num_qubits,) * 2):
        raise InputError(f"A state has 2ⁿ or 2ⁿ × 2ⁿ entries, not the shape {state.shape}.")
    if isinstance(pauli, Pauli):
        return _string_expectation(pauli, state)
    if isinstance(pauli, str) and set(pauli) <= set("IXYZ") and len(pauli) != num_qubits:
        raise InputError(f"{pauli!r} is not one of I X Y Z for each of {num_qubits} qubits.")
    observable = as_observable(pauli, num_qubits)
    parts = (c * _string_expectation(Pauli.from_label(it), state) for it, c in observable.terms)
    norm = _string_expectation(Pauli(0, 0), state) if observable.offset else 0.0
    return observable.offset * norm + sum(parts)


def _string_expectation(pauli: Pauli, state: np.ndarray) -> float:
    x, z = pauli
    index = np.arange(len(state))
    entries = state[index, index ^ x] if state.ndim == 2 else state * state[index ^ x].conj()
    signs = 1.0 - 2.0 * (np.bitwise_count(index & z) & 1)
    return float((1j ** ((x & z).bit_count() % 4) * (signs @ entries)).real)
