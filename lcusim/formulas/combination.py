"""Linear combinations of the user's own unitaries, and the appendix's circuit for them."""

import cmath
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
from numpy.typing import ArrayLike

from lcusim.errors import InputError
from lcusim.rounding import ROUNDING
from lcusim.wording import figure, listed, plural, sheet

Unitary = cirq.FrozenCircuit | np.ndarray

_TOLERANCE = 1e-9


@dataclass(frozen=True, init=False, eq=False)
class LinearCombination:
    """A weighted sum V = Σ C_q U_q of unitaries of your own (Theorem 3).

    `predict_combination` tells how often its circuit succeeds, and `compile_combination` builds
    that circuit. Each U_q is called a branch. The circuit adds up the branches with positive
    weights, adds up those with negative weights, and subtracts the second sum from the first. A
    complex weight goes by the sign of its real part, and its unitary absorbs the rest of its phase.

    Args:
        weights: The C_q. They may be real or complex, but not zero.
        unitaries: The U_q, one for each weight. Each is a Cirq circuit, operation or gate, or a
            matrix on all the qubits with qubit 0 as the most significant bit. `LineQubit(i)` is
            qubit i, and qubits of another kind are numbered in sorted order.

    Attributes:
        weights: The C_q, as complex numbers.
        unitaries: The U_q, each as a frozen circuit on `cirq.LineQubit`s or as a read-only matrix.
        num_qubits: The number of qubits that V acts on.

    Raises:
        InputError: If the lists are empty or differ in length, a weight is zero or not finite, an
            entry of `unitaries` is not unitary, or the unitaries do not fit on one set of qubits.

    Examples:
        >>> import cirq
        >>> import lcusim
        >>> combination = lcusim.LinearCombination([3, -1], [cirq.X, cirq.Z])
        >>> combination.num_qubits, combination.signs, combination.kappa
        (1, (1, -1), 3.0)
    """

    weights: tuple[complex, ...]
    unitaries: tuple[Unitary, ...]
    num_qubits: int

    def __init__(self, weights: Iterable[complex], unitaries: Iterable[Any]) -> None:
        for name, given in ("weights", weights), ("unitaries", unitaries):
            if isinstance(given, str | cirq.AbstractCircuit) or not isinstance(given, Iterable):
                raise InputError(f"{name} must be a list, not {type(given).__name__}.")
        values = tuple(_weight(q, weight) for q, weight in enumerate(weights))
        parts = [_unitary(f"unitaries[{q}]", unitary) for q, unitary in enumerate(unitaries)]
        if not values or len(values) != len(parts):
            raise InputError(
                f"A combination needs one weight for each unitary, and at least one, not "
                f"{len(values)} weights and {len(parts)} unitaries."
            )
        parts = _on_line(parts)
        object.__setattr__(self, "weights", values)
        object.__setattr__(self, "unitaries", tuple(parts))
        object.__setattr__(self, "num_qubits", _width(parts))

    def __repr__(self) -> str:
        count = "1 unitary" if len(self.weights) == 1 else f"{len(self.weights):,} unitaries"
        rows = {"weights": listed(map(figure, self.weights)), "kappa": figure(self.kappa)}
        return sheet(f"LinearCombination of {count} on {plural(self.num_qubits, 'qubit')}", rows)

    @property
    def signs(self) -> tuple[int, ...]:
        """For each branch, +1 if it is added and −1 if it is subtracted.

        This is the sign of the weight's real part. A weight that is imaginary, up to rounding, gets
        +1. If all signs agree, all become +1 and nothing is subtracted.
        """
        signs = tuple(1 if w.real >= -ROUNDING * abs(w) else -1 for w in self.weights)
        return signs if 1 in signs else (1,) * len(signs)

    @property
    def phases(self) -> tuple[complex, ...]:
        """The phase φ_q that each unitary absorbs, so that C_q = sign·|C_q|·φ_q."""
        return tuple(w / abs(w) * s for w, s in zip(self.weights, self.signs, strict=True))

    @property
    def kappa(self) -> float:
        """κ, the sum of |C_q| over the added branches divided by that over the subtracted ones.

        It is infinite when nothing is subtracted.
        """
        sizes, signs = np.abs(self.weights), np.array(self.signs)
        return float(sizes[signs > 0].sum() / sizes[signs < 0].sum()) if -1 in signs else math.inf

    def ancilla_unitaries(
        self, amplitudes: ArrayLike | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Build the two matrices that the general circuit applies to its ancillas (Theorem 13).

        That circuit applies A to a register of ancillas, then U_q where the register holds q, and
        then B. If the register now reads zero, the system has undergone K·V, because `B[0, q] *
        A[q, 0]` equals K·C_q. Here the factor K is positive.

        Args:
            amplitudes: The state that A prepares, as one nonzero number for each branch. It need
                not be normalised. The default, √|C_q|, succeeds most often, and gives K = 1/Σ|C_q|.

        Returns:
            The unitaries (A, B). Their size is the number of branches, rounded up to a power of
            two.

        Raises:
            InputError: If `amplitudes` is not one finite, nonzero number for each branch.
        """
        column = np.sqrt(np.abs(self.weights)) if amplitudes is None else np.asarray(amplitudes)
        if column.shape != (len(self.weights),) or not np.all(np.isfinite(column) & (column != 0)):
            raise InputError(f"amplitudes must be {len(self.weights)} nonzero numbers.")
        padding = (0, self._register_size - len(column))
        a, b = (_completed(np.pad(v, padding)) for v in (column, np.array(self.weights) / column))
        return a, b.T

    def scale(self, ancilla_unitaries: Sequence[ArrayLike]) -> complex:
        """Find the factor K with which the general circuit applies V on success (Theorem 13).

        Between A and B, the circuit applies the U_q as they were given, without their weights'
        phases. Where the register holds a number past the last branch, it does nothing.

        Args:
            ancilla_unitaries: The pair of matrices (A, B), in the form that the method of that name
                returns.

        Returns:
            The complex K for which `B[0, q] * A[q, 0]` equals K·C_q. From a state ψ, the circuit
            succeeds with probability ‖KVψ‖².

        Raises:
            InputError: If A and B are not two unitaries of the right size, or if they do not give a
                multiple of these weights.
        """
        size = self._register_size
        if not isinstance(ancilla_unitaries, Sequence | np.ndarray) or len(ancilla_unitaries) != 2:
            raise InputError("ancilla_unitaries must be a pair of matrices, (A, B).")
        a, b = _matrix("A", ancilla_unitaries[0]), _matrix("B", ancilla_unitaries[1])
        if len(a) != size or len(b) != size:
            raise InputError(f"For {len(self.weights)} branches, A and B must be {size}×{size}.")
        made, wanted = b[0] * a[:, 0], np.pad(self.weights, (0, size - len(self.weights)))
        factor = complex(np.vdot(wanted, made) / np.vdot(wanted, wanted))
        if not np.abs(made - factor * wanted).max() < _TOLERANCE * np.abs(made).max():
            raise InputError(
                f"A and B do not implement this combination: B[0, q]·A[q, 0] is "
                f"{np.round(made, 6)}, which is no multiple of the weights {np.round(wanted, 6)}."
            )
        return factor

    @property
    def _register_size(self) -> int:
        return 2 ** (len(self.weights) - 1).bit_length()


def _weight(index: int, weight: Any) -> complex:
    if not isinstance(weight, numbers.Complex) or not weight or not cmath.isfinite(weight):
        raise InputError(f"weights[{index}] must be a finite, nonzero number, not {weight!r}.")
    return complex(weight)


def _unitary(name: str, given: Any) -> Unitary:
    if isinstance(given, cirq.Operation):
        given = cirq.Circuit(given)
    elif isinstance(given, cirq.Gate):
        given = cirq.Circuit(given.on(*cirq.LineQubit.range(given.num_qubits())))
    if not isinstance(given, cirq.AbstractCircuit):
        return _matrix(name, given)
    for operation in given.all_operations():
        if not cirq.has_unitary(operation) or any(q.dimension != 2 for q in operation.qubits):
            raise InputError(f"{name} holds {operation}, which is not a unitary gate on qubits.")
    return given.freeze()


def _matrix(name: str, given: Any) -> np.ndarray:
    try:
        matrix = np.array(given.toarray() if hasattr(given, "toarray") else given, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a circuit or a matrix, not {given!r}.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix).bit_count() != 1:
        raise InputError(f"{name} must be square, of size a power of two, not {matrix.shape}.")
    defect = np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max()
    if not defect <= _TOLERANCE:
        raise InputError(f"{name} is not unitary: an entry of U†U − 1 has size {defect:.2g}.")
    matrix.flags.writeable = False
    return matrix


def _qubits(parts: list[Unitary]) -> list[Any]:
    return sorted({q for u in parts if isinstance(u, cirq.FrozenCircuit) for q in u.all_qubits()})


def _on_line(parts: list[Unitary]) -> list[Unitary]:
    used = _qubits(parts)
    if all(isinstance(qubit, cirq.LineQubit) and qubit.x >= 0 for qubit in used):
        return parts
    if any(isinstance(qubit, cirq.LineQubit) for qubit in used):
        raise InputError(
            f"The unitaries act on {', '.join(map(str, used))}. Use LineQubits from 0 up, or only "
            f"qubits of another kind."
        )
    line: dict[cirq.Qid, cirq.Qid] = {qubit: cirq.LineQubit(i) for i, qubit in enumerate(used)}
    return [
        u if isinstance(u, np.ndarray) else u.unfreeze().transform_qubits(line).freeze()
        for u in parts
    ]


def _width(parts: list[Unitary]) -> int:
    sizes = {len(u).bit_length() - 1 for u in parts if isinstance(u, np.ndarray)}
    width = max([*sizes, *(qubit.x + 1 for qubit in _qubits(parts))], default=0)
    if sizes - {width}:
        raise InputError(f"The unitaries span {width} qubits, but a matrix has only {min(sizes)}.")
    if not width:
        raise InputError("The unitaries act on no qubit.")
    return width


def _completed(column: np.ndarray) -> np.ndarray:
    """A unitary whose first column is `column`, normalised.

    The others are those of a Householder reflection, which is smooth wherever column[0] ≠ 0.
    """
    unit = column.astype(complex) / np.linalg.norm(column)
    normal = unit.copy()
    normal[0] += np.exp(1j * np.angle(unit[0]))
    unitary = np.eye(len(unit)) - np.outer(normal, normal.conj()) / (1 + abs(unit[0]))
    unitary[:, 0] = unit
    return unitary
