"""What a compiled circuit tells about its point, as flat dictionaries of plain values."""

from collections import Counter
from collections.abc import Mapping, Sequence

import cirq

from lcusim.backends.admission import duration
from lcusim.compiler import Program
from lcusim.devices.device import Device, label
from lcusim.methods.counts import Facts
from lcusim.studies.experiment.flags import Flag, flag_qubits


def flag_facts(flags: Sequence[Flag]) -> Facts:
    """Each flag's kind as a letter, and the place of its qubit in the readout circuits."""
    qubits = flag_qubits(flags)
    return {
        "flags": "".join(flag.kind[0] for flag in flags),
        "flag_qubits": " ".join(str(qubits.index(flag.qubit)) for flag in flags),
    }


def cost_facts(programs: Sequence[Program], shares: Sequence[int] = ()) -> Facts:
    """The cost of one shot. All but the gates are the worst program's."""
    return {
        **_gate_facts([program.two_qubit_gates for program in programs], shares),
        "two_qubit_depth": max(program.two_qubit_depth for program in programs),
        "circuit_qubits": max(program.num_qubits for program in programs),
        "duration_ns": float(max(program.duration for program in programs)) or None,
        "estimated_fidelity": float(min(program.estimated_fidelity for program in programs)),
    }


def circuit_costs(
    circuits: Sequence[cirq.Circuit], device: Device, shares: Sequence[int] = ()
) -> Facts:
    """`cost_facts` as far as the circuits themselves show them, and the first one's couplers."""
    couplers = Counter(pair for moment in circuits[0] for pair in _pairs(moment))
    return {
        **_gate_facts([circuit_size(it)[0] for it in circuits], shares),
        "two_qubit_depth": max(sum(bool(_pairs(moment)) for moment in it) for it in circuits),
        "circuit_qubits": max(len(it.all_qubits()) for it in circuits),
        "duration_ns": max(duration(it, device) for it in circuits) or None,
        **(chip_facts(couplers, device) if device.qubits else {}),
    }


def _gate_facts(gates: Sequence[int], shares: Sequence[int]) -> Facts:
    """A shot runs every circuit, so their gates add; or with `shares`, it runs one of them."""
    if not shares:
        return {"two_qubit_gates": sum(gates)}
    mean = sum(count * share for count, share in zip(gates, shares, strict=True)) / sum(shares)
    return {"two_qubit_gates": max(gates), "gates_per_accepted_shot": mean}


def circuit_size(circuit: cirq.Circuit) -> tuple[int, int]:
    """Its two-qubit gates and its moments."""
    return sum(len(_pairs(moment)) for moment in circuit), len(circuit)


def _pairs(moment: cirq.Moment) -> list[tuple[cirq.Qid, cirq.Qid]]:
    passive = cirq.MeasurementGate | cirq.WaitGate | cirq.IdentityGate
    gates = (op for op in moment if len(op.qubits) == 2 and not isinstance(op.gate, passive))
    return [(min(op.qubits), max(op.qubits)) for op in gates]


def placement_facts(program: Program) -> Facts:
    """Where `program` lies on its chip, as text that `lcusim.analysis.plot_placement` draws.

    Qubits are `row_column`. `placement` gives each one's role, `couplers` each pair's number of
    gates, and `chip` every qubit of the device. A device without a grid has none of these.
    """
    if not all(isinstance(qubit, cirq.GridQubit) for qubit in program.placement):
        return {}
    roles = ", ".join(f"{label(qubit)}={role}" for qubit, role in program.placement.items())
    return {"placement": roles, **chip_facts(program.couplers, program.device)}


def chip_facts(couplers: Mapping[tuple[cirq.Qid, cirq.Qid], int], device: Device) -> Facts:
    return {
        "couplers": ", ".join(f"{label(*pair)}={gates}" for pair, gates in couplers.items()),
        "chip": " ".join(map(label, device.qubits)),
    }
