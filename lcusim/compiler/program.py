"""A compiled circuit with its costs, its place on the device, and its companion circuits."""

from collections.abc import Sequence
from functools import cached_property

import cirq
import numpy as np

from lcusim.compiler.gates import HADAMARD, IDENTITY, Gate, Measure, Operation
from lcusim.compiler.layout.search import Layout
from lcusim.compiler.native.cancellation import choose_gauges
from lcusim.compiler.native.costs import estimate, native_counts
from lcusim.compiler.native.moments import emit
from lcusim.compiler.native.picture import Ancillas, Flag
from lcusim.compiler.native.qasm import to_qasm
from lcusim.compiler.native.timetable import Timetable
from lcusim.compiler.select.circuit import LogicalCircuit
from lcusim.devices import Device
from lcusim.errors import InputError, check_choice
from lcusim.wording import figure, plural, sheet

_ONTO_Z = {"I": IDENTITY, "X": HADAMARD, "Y": HADAMARD @ np.diag([1, -1j]), "Z": IDENTITY}
_LARGEST_WEAK_VALUE = 3.0  # Weights that nearly cancel would make it unbounded.


class Program:
    """A compiled circuit, with its costs and its place on the device.

    Get one from `compile_program` or `compile_combination`. The constructor is for the compiler's
    own use.

    Attributes:
        circuit: The circuit in native gates, without noise. The measurement key `system` holds the
            system's bits with qubit 0 first, wherever the qubits ended up. A shot succeeded if
            every other key reads zero.
        device: The device that it was compiled for.
        two_qubit_gates: The number of native two-qubit gates.
        two_qubit_depth: The number of moments that hold such gates.
        couplers: For each pair of qubits, how many of those gates act on it.
        duration: How long the circuit lasts in nanoseconds, measurement included. It is 0 on a
            device without gate times.
    """

    def __init__(
        self, layout: Layout, device: Device, time: float | None = None, keep_gates: bool = False
    ) -> None:
        self._layout, self.device, self._keep_gates = layout, device, keep_gates
        self._time = layout.logical.time if time is None else time
        self._operations = operations = layout.operations_at(self._time)
        self._counts = native_counts(operations, device.gate, keep_gates=keep_gates)
        sensitivity = layout.logical.sensitivity(layout.copies)
        self._costs = costs = estimate(operations, self._counts, device, layout.qubits, sensitivity)
        table = Timetable(operations, self._counts, device.gate, keep_gates)
        self._choices = choose_gauges(table, device, layout.qubits, _ancillas(layout.logical))
        self.circuit = emit(table, self._choices, layout.qubits)
        self.two_qubit_gates = costs.gates
        self.two_qubit_depth = costs.depth
        self.couplers = costs.couplers
        self.duration = costs.duration

    def __repr__(self) -> str:
        rows = {
            "two_qubit_gates": f"{self.two_qubit_gates:,} {self.device.gate}",
            "two_qubit_depth": f"{self.two_qubit_depth:,}",
            "duration": f"{self.duration:,.0f} ns" if self.duration else "",
            "estimated_fidelity": figure(self.estimated_fidelity) if self._costs.error else "",
        }
        size = f"{plural(self.num_qubits, 'qubit')}, {plural(len(self.circuit), 'moment')}"
        return sheet(f"Program for {self.device.name}: {size}", rows)

    @property
    def num_qubits(self) -> int:
        """The number of qubits that the circuit uses, with all its ancillas."""
        return len(self.placement)

    @property
    def estimated_fidelity(self) -> float:
        """The fidelity of the state after success, estimated from the device's error rates.

        It is meant for comparing circuits, and takes no account of the particular state or of
        readout error.
        """
        logical = self._layout.logical
        return self._costs.fidelity(logical.num_system, _magnification(logical))

    @property
    def inputs(self) -> tuple[cirq.Qid, ...]:
        """The qubits on which the system starts. Routing may move it before it is measured."""
        return tuple(self._layout.qubits[: self._layout.logical.num_system])

    @cached_property
    def placement(self) -> dict[cirq.Qid, str]:
        """The role that each of the circuit's qubits has at the start.

        `q0`, `q1` and so on are the system. `flag 0` is an ancilla that chooses among the branches,
        and `copy 0` holds a copy of it closer to the gates that it controls. A `work` qubit is
        scratch space for a term, and a `spare` one has no role of its own, as when routing only
        passes through it.
        """
        logical = self._layout.logical
        roles = dict.fromkeys(range(logical.select.width), "work")
        roles |= {wire: f"q{wire}" for wire in range(logical.num_system)}
        for index, flag in enumerate(logical.protocol.flags):
            roles[flag] = f"flag {index}"
            roles |= dict.fromkeys(self._layout.copies.get(flag, ()), f"copy {index}")
        used = self.circuit.all_qubits()
        return {q: roles.get(w, "spare") for w, q in enumerate(self._layout.qubits) if q in used}

    def to_qasm(self) -> str:
        """Write the circuit in OpenQASM 2.0, keeping each native gate as one gate.

        Returns:
            The program's text. Each measurement key becomes a classical register, with the key's
            first qubit in bit 0.
        """
        return to_qasm(self.circuit, self.device.gate)

    def variant(
        self, *, basis: str | None = None, flag: str | None = None, twin: bool = False
    ) -> cirq.Circuit:
        """Build a companion circuit that measures in other bases, or has equal branches.

        It keeps the program's two-qubit gates, and so has nearly the same noise. The arguments can
        be combined. The program itself is not changed.

        Args:
            basis: Measure the system in these Pauli bases, given as one of `I X Y Z` for each
                qubit, such as `"XZIY"`. A bit 0 means the eigenvalue +1, and `I` is measured as
                `Z`.
            flag: Measure the last subtraction flag in the basis `"X"`, `"Y"` or `"Z"`, without the
                rotation V_κ† that normally comes first. This shows whether it kept its phase.
            twin: Give all branches the same angles. No addition can then fail without noise, so the
                failures of this twin measure the noise alone. It can have a few more two-qubit
                gates, where the program's own cannot make the new angles.

        Returns:
            The circuit, without noise and with the same measurement keys.

        Raises:
            InputError: If `basis` or `flag` is not as described, or `flag` is given for a circuit
                that has no subtraction flag.
        """
        *operations, final = (
            self._layout.operations_at(self._time, twin=True) if twin else self._operations
        )
        assert isinstance(final, Measure)
        turns = [*self._system_turns(final, basis), *self._flag_turns(final, flag)]
        changed: list[Operation] = [*operations, *turns, final]
        least = [*self._counts[:-1], *[0] * len(turns), 0]
        counts = native_counts(changed, self.device.gate, least)
        table = Timetable(changed, counts, self.device.gate, self._keep_gates)
        return emit(table, self._choices, self._layout.qubits)

    def _system_turns(self, final: Measure, basis: str | None) -> Sequence[Gate]:
        wires = final.keys["system"]
        if basis is None:
            return []
        if not isinstance(basis, str) or len(basis) != len(wires) or set(basis) - set(_ONTO_Z):
            raise InputError(
                f"basis needs one of I X Y Z for each of {len(wires)} qubits: {basis!r}"
            )
        return [Gate((wire,), _ONTO_Z[letter]) for wire, letter in zip(wires, basis, strict=True)]

    def _flag_turns(self, final: Measure, flag: str | None) -> Sequence[Gate]:
        if flag is None:
            return []
        turn = _ONTO_Z[check_choice("flag basis", flag, ("X", "Y", "Z"))]
        opening = self._layout.logical.protocol.subtraction
        if opening is None:
            raise InputError("This circuit has no subtraction flag.")
        wires = next(wires for key, wires in final.keys.items() if key.startswith("subtraction"))
        return [Gate(wires[-1:], turn @ opening)]


def _ancillas(logical: LogicalCircuit) -> Ancillas:
    """A flag's Z is +1 in the branches before its own, and −1 in the rest."""
    protocol, weights = logical.protocol, np.array(logical.protocol.weights)
    means, weak = (
        2 * np.cumsum(it) / max(it.sum(), 1e-9, key=abs) - 1 for it in (np.abs(weights), weights)
    )
    weak = weak.clip(-_LARGEST_WEAK_VALUE, _LARGEST_WEAK_VALUE)
    flags = dict(zip(protocol.flags, map(Flag, means.tolist(), weak.tolist()), strict=False))
    measured = [wire for wires in protocol.keys.values() for wire in wires]
    return Ancillas(logical.num_system, flags, measured)


def _magnification(logical: LogicalCircuit) -> float:
    """How much likelier a shot is to be accepted after an error.

    A formula's branches nearly agree, so a clean shot passes in proportion to (ΣC)². Once they no
    longer interfere, that becomes ΣC². An error is taken to go half of the way, geometrically.
    """
    is_formula, is_amplified = np.ndim(logical.phases) == 0, logical.calls > logical.segments
    weights = np.array(logical.protocol.weights)
    if is_amplified or not is_formula or not weights.sum():
        return 1.0
    return max(float(np.linalg.norm(weights) / abs(weights.sum())), 1.0)
