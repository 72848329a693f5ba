"""Stored records as a DataFrame with one row a point, and that table as CSV."""

from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from lcusim.analysis.verdicts import judge
from lcusim.intervals import binomial_interval
from lcusim.methods import METHODS
from lcusim.mitigation.readout import corrected_columns
from lcusim.studies import Record, load_records
from lcusim.studies.definition.point import DEFAULTS, NOISE_KEYS, Point, ignored_keys

SWEEP_KEYS = tuple(key for key in Point.model_fields if key != "model")
RATES = {
    "p_plus": "addition_failures",
    "p_minus": "subtraction_failures",
    "p_success": "successes",
}


def _each(names: Iterable[str], *suffixes: str) -> list[str]:
    return [name + suffix for name in names for suffix in suffixes]


_SHARED_COLUMNS = (
    *("study", "backend", "seed", *SWEEP_KEYS),
    *("kappa", "one_norm", "delta", "delta_kind"),
    *("shots", "successes", "addition_failures", "subtraction_failures"),
    *_each(RATES, "", "_low", "_high", "_exact", "_bound"),
    "p_minus_dephased",
    *_each(("p_plus", "p_minus"), "_floor", "_floor_low", "_floor_high", "_verdict"),
    *("fidelity", *_each(["coherence"], "", "_low", "_high"), "false_agreement"),
    *_each(RATES, "_corrected", "_corrected_low", "_corrected_high"),
    *_each(["expectation"], "", "_low", "_high", "_noiseless", "_exact"),
    *_each(["observable_error"], "", "_low", "_high", "_noiseless"),
    *("state_error", "state_error_noiseless"),
    *("two_qubit_gates", "gates_per_accepted_shot", "two_qubit_depth", "duration_ns"),
    *("estimated_fidelity", "system_qubits", "circuit_qubits", "addition_flags", "native_gate"),
)
_ORIGIN = ("simulator", "placement", "couplers", "chip", "circuit_hash", "hamiltonian_hash")
_WORKING = ("twin_shots", "twin_p_plus", "twin_p_minus", "flag_up", "flag_shots", "flag_x_exact")
_SWITCHES = ("reset", "keep_gates", "readout_correction", "diagnostics", "false_agreement")
_TEXT = (
    *("study", "backend", "hamiltonian", "method", "protocol", "steps", "initial_state"),
    *("observable", "device", "gate", "pin", "exclude", "noise_source", "plan", "delta_kind"),
    *("p_plus_verdict", "p_minus_verdict", "native_gate", "plan_steps", "simulator", "placement"),
    *("couplers", "chip", "circuit_hash", "hamiltonian_hash", "pattern", "transformer"),
)
_WHOLE = (
    "site",
    *("chi", "segments", "max_qubits", "twirl", *RATES.values(), "two_qubit_gates"),
    *("two_qubit_depth", "circuit_qubits", "addition_flags", "plan_chi", "plan_segments"),
)


def column_names() -> tuple[str, ...]:
    own = (name for method in METHODS.values() for name in method.own_columns)
    return *_SHARED_COLUMNS, *own, *_ORIGIN


def model_columns(names: Iterable[str]) -> list[str]:
    """Those that hold a model's parameter, such as `model_h`."""
    return [name for name in names if str(name).startswith("model_")]


def load_results(*folders: str | PathLike[str]) -> pd.DataFrame:
    """The results in one or more folders, finished or not. docs/columns.md lists the columns.

    Verdicts are corrected for the number of rows in the table that is returned.
    """
    return to_frame(load_records(*folders).records)


def to_frame(records: Iterable[Record]) -> pd.DataFrame:
    rows = [_row(record) for record in records]
    names, parameters = list(column_names()), model_columns({k: 0 for row in rows for k in row})
    names[names.index("method") : names.index("method")] = parameters
    raw = pd.DataFrame(rows, columns=[*names, *_WORKING])
    numeric = raw.columns.difference([*_TEXT, *_SWITCHES, *parameters])
    raw = raw.astype({name: float for name in numeric if raw[name].dtype == object})

    derived = judge(raw)
    for rate, count in RATES.items():
        found = raw[count] / raw["shots"], *binomial_interval(raw[count], raw["shots"])
        for name, values in zip(_each([rate], "", "_low", "_high"), found, strict=True):
            derived[name] = raw[name].fillna(pd.Series(values))  # A method may know better.
    accepted = (raw["successes"] / raw["shots"]).where(raw["successes"] > 0)
    derived["gates_per_accepted_shot"] = raw["two_qubit_gates"] / accepted

    value, low, high, noiseless = (
        raw[f"expectation{suffix}"] - raw["expectation_exact"]
        for suffix in ("", "_low", "_high", "_noiseless")
    )
    derived["observable_error"] = value.abs()
    derived["observable_error_low"] = np.maximum(np.maximum(low, -high), 0.0)
    derived["observable_error_high"] = np.maximum(-low, high)
    derived["observable_error_noiseless"] = noiseless.abs()

    frame = pd.DataFrame({name: derived.get(name, raw[name]) for name in names})
    return frame.astype(dict.fromkeys(_SWITCHES, "boolean")).copy()  # Copying joins its blocks.


def to_csv(frame: pd.DataFrame) -> str:
    """`frame` as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.astype(dict.fromkeys(_WHOLE, "Int64"))
    words = [name for name in model_columns(frame) if frame[name].dtype.kind not in "fib"]
    for name in (*_TEXT, *words):
        text = safe[name].astype("string")
        safe[name] = text.mask(text.str.match(r"\s*[-=+@'＝＋－＠]|[\t\r\n]", na=False), "'" + text)
    return safe.to_csv(index=False, lineterminator="\r\n")


def _row(record: Record) -> dict[str, Any]:
    point, facts = {**DEFAULTS, **record.point}, dict(record.facts)
    method = METHODS[point["method"]]
    row = point | facts | method.columns(point, facts, record.counts)
    row |= {"study": record.study, "backend": record.backend, "seed": record.seed}
    row["hamiltonian_hash"] = record.hamiltonian_fingerprint
    row["initial_state"] = row["initial_state"] or "0" * row["system_qubits"]
    row |= {f"model_{name}": value for name, value in point["model"]}
    row["steps"] = str(tuple(row["steps"]))
    counted = [rate for rate, count in RATES.items() if count in row]
    row |= corrected_columns(facts, record.counts, counted)
    return row | dict.fromkeys([*ignored_keys(method), *(() if record.simulated else NOISE_KEYS)])
