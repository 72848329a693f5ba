"""Quantum Engine's calibration metrics, under their present and older names, as noise tables."""

import dataclasses
import math
from collections.abc import Mapping

import cirq
import cirq_google
from cirq_google.engine.calibration_to_noise_properties import GATE_PREFIX_PAIRS

from lcusim.errors import InputError

_T1 = "single_qubit_idle_t1_micros"
_INCOHERENT = "single_qubit_rb_incoherent_error_per_gate"
_ONE_QUBIT = "single_qubit_rb_pauli_error_per_gate"
_READOUT = ("single_qubit_p00_error", "single_qubit_p11_error")
_TWO_QUBIT = [f"{gate}_xeb_pauli_error_per_cycle" for gate in GATE_PREFIX_PAIRS.values()]
_ANGLES = [
    f"{gate}_xeb_entangler_{angle}_error_per_cycle"
    for gate in GATE_PREFIX_PAIRS.values()
    for angle in ("theta", "phi")
]

# Cirq's converter knows only the older names. It charges a pair's figure to the two-qubit gate
# alone, which is just what the present CZ figure is: it needs no conversion to a cycle's.
_PRESENT_NAMES = {
    _ONE_QUBIT: "sq_rb_pauli_error",
    _READOUT[0]: "zero_error",
    _READOUT[1]: "one_error",
    "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle": "cz_inferred_gate_error_pauli",
}

_Table = dict[tuple[cirq.GridQubit, ...], float]


def noise_properties(
    name: str, calibration: cirq_google.Calibration, gate_times: Mapping[type[cirq.Gate], float]
) -> cirq_google.GoogleNoiseProperties:
    """The tables of `calibration`, with NaN where a qubit lacks a metric that others have.

    T1 and Tφ are infinite if no qubit has them.
    """
    qubits = {m: _read(calibration, m, 1) for m in (_ONE_QUBIT, _T1, _INCOHERENT, *_READOUT)}
    pairs = {metric: _read(calibration, metric, 2) for metric in (*_TWO_QUBIT, *_ANGLES)}
    required = {
        "sq_rb_pauli_error": bool(qubits[_ONE_QUBIT]),
        "cz_inferred_gate_error_pauli": any(pairs[metric] for metric in _TWO_QUBIT),
    }
    if absent := [metric for metric, present in required.items() if not present]:
        raise InputError(
            f"{name} needs values of {' and '.join(absent)}, under the present or the older name, "
            f"and has no number there. Its metrics: {', '.join(sorted(calibration)) or 'none'}."
        )
    has_dephasing = bool(qubits[_T1] and qubits[_INCOHERENT])  # Tφ is inferred from the two.
    places = {place for table in qubits.values() for place in table}
    t1 = qubits[_T1] or dict.fromkeys(places, math.inf)
    qubits[_T1] = {place: time if time > 0 else math.nan for place, time in t1.items()}
    qubits[_INCOHERENT] = qubits[_INCOHERENT] if has_dephasing else dict.fromkeys(places, 0.0)
    for metric in (_INCOHERENT, *_READOUT):
        if table := qubits[metric]:
            qubits[metric] = dict.fromkeys(sorted(places), math.nan) | table

    metrics: dict[str, dict] = {
        metric: {place: [value] for place, value in table.items()}
        for metric, table in (qubits | pairs).items()
    }
    properties = cirq_google.noise_properties_from_calibration(
        cirq_google.Calibration(metrics=metrics), gate_times_ns=dict(gate_times)
    )
    if has_dephasing:
        return properties
    return dataclasses.replace(properties, tphi_ns=dict.fromkeys(properties.t1_ns, math.inf))


def _read(calibration: cirq_google.Calibration, metric: str, width: int) -> _Table:
    """A metric of `width` qubits, under the first of its names that has any number."""
    for name in (metric, _PRESENT_NAMES.get(metric, metric)):
        table: _Table = {}
        for targets, values in calibration.get(name, {}).items():
            place = tuple(target for target in targets if isinstance(target, cirq.GridQubit))
            if len(place) == len(targets) == width:
                table[place] = _number(values)
        if not all(map(math.isnan, table.values())):
            return table
    return {}


def _number(values: list[str | int | float]) -> float:
    try:
        return cirq_google.Calibration.value_to_float(values)
    except (ValueError, TypeError):
        return math.nan
