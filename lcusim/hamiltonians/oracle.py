"""1-sparse terms that are too large to list, given by reversible circuits."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cirq
import numpy as np
import scipy.sparse

from lcusim.errors import InputError, check_integer, check_real
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.limits import MAX_ENTRIES, check_limit
from lcusim.hamiltonians.sparse import SparseTerm
from lcusim.wording import figure, plural

_MATRIX_QUBITS = 12  # The widest gate without a decomposition whose matrix is built.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class OracleTerm:
    """A term with one entry in each row, given by circuits because it is too large to list.

    The term acts as H|x⟩ = scale · w(x) · e^(iφ(x)) |f(x)⟩. Each of the functions f, w and φ has an
    oracle, which is a Cirq gate on the system's qubits followed by a register. It takes |x⟩|0⟩ to
    |x⟩|value⟩, with no phase that depends on x. Registers have their most significant bit first. H
    is Hermitian if f(f(x)) = x, w(f(x)) = w(x) and φ(f(x)) = −φ(x), which `listed` checks.

    Attributes:
        num_qubits: The number of qubits in the system.
        neighbour: The oracle that writes f(x) into `num_qubits` bits. A diagonal entry has f(x) =
            x.
        weight: The oracle that writes the integer w(x) in two's complement, with 0 for an empty
            row. By default w = 1.
        scale: The value of a weight of 1.
        phase: The oracle that writes an integer p(x) in two's complement into b bits, for φ =
            2πp/2^b. It must have p(f(x)) = −p(x). By default H is real.

    Raises:
        InputError: If `num_qubits` or `scale` is out of range, or an oracle is not a Cirq gate on a
            suitable number of qubits.
    """

    num_qubits: int
    neighbour: cirq.Gate
    weight: cirq.Gate | None = None
    scale: float = 1.0
    phase: cirq.Gate | None = None

    def __post_init__(self) -> None:
        n = check_integer("num_qubits", self.num_qubits, minimum=1)
        check_real("scale", self.scale)
        for name, gate in self._oracles().items():
            if not isinstance(gate, cirq.Gate) or set(cirq.qid_shape(gate)) != {2}:
                raise InputError(f"The {name} oracle must be a Cirq gate on qubits, not {gate!r}.")
            width = gate.num_qubits()
            if width <= n or (name == "neighbour" and width != 2 * n):
                wanted = 2 * n if name == "neighbour" else f"more than {n}"
                raise InputError(f"The {name} oracle acts on {width} qubits, not on {wanted}.")

    def __repr__(self) -> str:
        return f"<OracleTerm on {plural(self.num_qubits, 'qubit')}, {self}>"

    def __str__(self) -> str:
        return f"given by oracles: {', '.join(self._oracles())}; scale {figure(self.scale)}"

    @property
    def norm_bound(self) -> float:
        """An upper bound on the operator norm: the largest weight that its register can hold."""
        bits = self.weight.num_qubits() - self.num_qubits if self.weight else 1
        return abs(self.scale) * 2.0 ** (bits - 1)

    def listed(self) -> SparseTerm:
        """List the term's entries, by running the oracles on every row.

        Returns:
            The same term as a `SparseTerm`.

        Raises:
            InputError: If the term is too large to list, an oracle does not simply write a value,
                or the oracles do not give a Hermitian matrix.
        """
        return self._listed

    def to_sparse(self) -> scipy.sparse.csr_array:
        """Build the term's matrix, by running the oracles on every row.

        Returns:
            A sparse matrix of size 2ⁿ, with qubit 0 as the most significant bit.

        Raises:
            InputError: In the same cases as `listed`.
        """
        return self.listed().to_sparse()

    def to_bytes(self) -> bytes:
        """Encode the term for `Hamiltonian.fingerprint`, without listing its entries.

        Returns:
            Bytes that depend on the scale and on the gates of the oracles.

        Raises:
            InputError: If an oracle holds a gate that is not unitary, or one on more than 12 qubits
                that has no decomposition.
        """
        parts = [f"oracle {float(self.scale).hex()}".encode()]
        for name, gate in self._oracles().items():
            parts.append(f"{name} {gate.num_qubits()}".encode())
            for wires, matrix in _steps(gate.on(*cirq.LineQubit.range(gate.num_qubits()))):
                rounded = (matrix.data.round(12) + 0j).astype("<c16")
                indices = np.array([matrix.indices, rounded != 0], dtype="<i8")
                parts += [str(wires).encode(), indices.tobytes(), rounded.tobytes()]
        return b"".join(parts)

    def _oracles(self) -> dict[str, cirq.Gate]:
        given = {"weight": self.weight, "phase": self.phase}
        return {"neighbour": self.neighbour} | {k: g for k, g in given.items() if g is not None}

    @cached_property
    def _listed(self) -> SparseTerm:
        n = self.num_qubits
        check_limit("The number of rows to list in an oracle term", 2**n, MAX_ENTRIES)
        rows = np.arange(2**n)
        tables = {"weight": np.ones_like(rows), "phase": np.zeros_like(rows)}
        for name, gate in self._oracles().items():
            with located(f"The {name} oracle"):
                values, sign = _table(gate, n), 2 ** (gate.num_qubits() - n - 1)
            tables[name] = values if name == "neighbour" else (values ^ sign) - sign
        f, w, p = tables["neighbour"], tables["weight"], tables["phase"]
        rules = {"f(f(x)) = x": f[f] == rows, "w(f(x)) = w(x)": w[f] == w}
        for rule, holds in (rules | {"p(f(x)) = −p(x)": p[f] == -p}).items():
            if not holds.all():
                raise InputError(
                    f"The oracles are not Hermitian: {rule} fails at x = {holds.argmin()}."
                )
        turn = 2 ** (self.phase.num_qubits() - n) if self.phase else 1
        values = self.scale * w * np.exp(-2j * np.pi * p / turn)
        keep = (rows <= f) & (values != 0)
        return SparseTerm(n, rows[keep], f[keep], values[keep])


def _steps(operation: cirq.Operation) -> Iterator[tuple[list[int], scipy.sparse.csc_array]]:
    """An operation on line qubits as a sequence of small matrices."""
    qubits = operation.qubits
    parts = cirq.decompose_once(operation, None) if len(qubits) > 3 else None
    if parts is not None and all(set(part.qubits) <= set(qubits) for part in parts):
        for part in parts:
            yield from _steps(part)
        return
    check_limit("The width of a gate with no decomposition", len(qubits), _MATRIX_QUBITS)
    if not cirq.has_unitary(operation):
        raise InputError(f"{operation} is not a unitary gate.")
    matrix = cirq.unitary(operation)
    wires = [qubit.x for qubit in qubits if isinstance(qubit, cirq.LineQubit)]
    yield wires, scipy.sparse.csc_array(np.where(abs(matrix) > 1e-14, matrix, 0))


def _table(gate: cirq.Gate, n: int) -> np.ndarray:
    """What the gate writes for each x, by following all the |x⟩|0⟩ as sparse vectors at once."""
    width = gate.num_qubits()
    check_limit("The number of its qubits", width, 62)
    rows = np.arange(2**n)
    inputs, states, amplitudes = rows, rows << (width - n), np.ones(2**n, dtype=complex)
    for wires, matrix in _steps(gate.on(*cirq.LineQubit.range(width))):
        local, spread = np.zeros_like(states), np.zeros(1, dtype=np.int64)
        for wire in wires:
            local = local << 1 | states >> (width - 1 - wire) & 1
            spread = np.add.outer(spread, [0, 1 << (width - 1 - wire)]).ravel()
        images = matrix[:, local]
        source = np.repeat(np.arange(states.size), np.diff(images.indptr))
        check_limit("The number of amplitudes to follow", source.size, MAX_ENTRIES)
        inputs, amplitudes = inputs[source], amplitudes[source] * images.data
        states = states[source] & ~spread[-1] | spread[images.indices]
        if matrix.nnz > matrix.shape[0]:
            merged = scipy.sparse.coo_array((amplitudes, (inputs, states)), shape=(2**n, 2**62))
            merged.sum_duplicates()
            keep = abs(merged.data) > _NEGLIGIBLE
            inputs, states, amplitudes = merged.row[keep], merged.col[keep], merged.data[keep]
    if (
        not np.array_equal(states >> (width - n), rows)
        or abs(amplitudes - amplitudes[0]).max() > _NEGLIGIBLE
    ):
        raise InputError("It must take each |x⟩|0⟩ to |x⟩|value⟩, all with the same phase.")
    return states & (2 ** (width - n) - 1)
