"""Dense references and a simulator of native circuits, which share no code with the compiler."""

import cirq
import numpy as np
from scipy.linalg import expm

import lcusim


def suzuki(terms, chi, time):
    if chi == 1:
        halves = [expm(-0.5j * time * term) for term in terms]
        return np.linalg.multi_dot([*halves, *halves[::-1]])
    s = 1 / (4 - 4 ** (1 / (2 * chi - 1)))
    outer = suzuki(terms, chi - 1, s * time)
    return outer @ outer @ suzuki(terms, chi - 1, (1 - 4 * s) * time) @ outer @ outer


def branches(hamiltonian, formula, time):
    terms = [term.to_sparse().toarray() for term in hamiltonian.terms]
    return [np.linalg.matrix_power(suzuki(terms, formula.chi, time / n), n) for n in formula.steps]


def combination(hamiltonian, formula, time):
    """Σ C_q U_q / Σ|C_q|."""
    weights = np.array(formula.coefficients, dtype=float)
    return np.tensordot(weights / np.abs(weights).sum(), branches(hamiltonian, formula, time), 1)


def outcomes(program, circuit=None):
    """A function from the bits of flags to the operator that the system undergoes with them.

    Qubits that are not measured must end in zero, or the operators lose weight.
    """
    circuit = circuit or program.circuit
    keys = {cirq.measurement_key_name(op): op.qubits for op in circuit[-1]}
    order = [*program.inputs, *sorted(circuit.all_qubits() - set(program.inputs))]
    size = 2 ** len(program.inputs)
    state = np.zeros((size, 2 ** len(order) // size, size), dtype=complex)
    state[:, 0, :] = np.eye(size)
    state = state.reshape((2,) * len(order) + (size,))
    for op in circuit[:-1].all_operations():
        axes = [order.index(qubit) for qubit in op.qubits]
        matrix = cirq.unitary(op).reshape((2,) * 2 * len(axes))
        moved = np.tensordot(matrix, state, (range(len(axes), 2 * len(axes)), axes))
        state = np.moveaxis(moved, range(len(axes)), axes)
    state = np.moveaxis(state, [order.index(q) for q in keys["system"]], range(len(keys["system"])))
    others = [qubit for qubit in order if qubit not in keys["system"]]
    state = state.reshape((size, *(2,) * len(others), size))

    def operator(**bits):
        chosen = {q: bit for key in bits for q, bit in zip(keys[key], bits[key], strict=True)}
        return state[(slice(None), *(chosen.get(qubit, 0) for qubit in others))]

    return operator


def assert_equal_up_to_phase(actual, expected, tolerance=1e-11):
    overlap = np.vdot(expected, actual)
    np.testing.assert_allclose(actual, expected * overlap / abs(overlap), rtol=0, atol=tolerance)


def pauli_sum(strings):
    """From {"XIZ": 0.5}, on line qubits."""
    return cirq.PauliSum.from_pauli_strings(
        [
            cirq.DensePauliString(label, coefficient=c).on(*cirq.LineQubit.range(len(label)))
            for label, c in strings.items()
        ]
    )


def random_hamiltonian(rng, num_qubits, num_strings):
    """With an identity term, Y factors, a tiny coefficient and, at times, an idle qubit."""
    letters = rng.choice(list("IXYZ"), size=(num_strings, num_qubits))
    if num_qubits > 2 and rng.random() < 0.3:
        letters[:, 1] = "I"
    letters[0, -1] = "Y"
    strings = {"".join(row): rng.normal() for row in letters}
    strings["".join(letters[-1])] = 3e-9
    return lcusim.load_hamiltonian(pauli_sum(strings | {"I" * num_qubits: 0.7}))
