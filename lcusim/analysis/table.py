"""Stored records as a DataFrame with one row a point, and that table as CSV."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from lcusim.analysis.arrangement import SWEEP_KEYS, model_columns
from lcusim.analysis.columns import useful_first
from lcusim.analysis.spread import (
    PROPORTIONS,
    interval_of,
    margin_columns,
    margin_of,
    spread_columns,
)
from lcusim.analysis.verdicts import judge
from lcusim.methods import METHODS
from lcusim.methods.counts import RATES, formula_of
from lcusim.studies import Record, load_records
from lcusim.studies.definition.point import DEFAULTS, NOISE_KEYS, ignored_keys


def _each(names: Iterable[str], *suffixes: str) -> list[str]:
    return [name + suffix for name in names for suffix in suffixes]


_SHARED_COLUMNS = (
    *("study", "backend", "seed", *SWEEP_KEYS),
    *("fitted_weights", "kappa", "one_norm", "delta", "delta_kind"),
    *("shots", "successes", "addition_failures", "subtraction_failures"),
    *_each(RATES, "", "_low", "_high", "_exact", "_bound"),
    "p_minus_dephased",
    *_each(("p_plus", "p_minus"), "_floor", "_floor_low", "_floor_high", "_verdict"),
    *_each(("p_plus", "p_minus"), "_shift", "_shift_low", "_shift_high", "_shifted"),
    *("fidelity", *_each(["coherence"], "", "_low", "_high"), "false_agreement"),
    *_each(RATES, "_corrected", "_corrected_low", "_corrected_high"),
    *_each((*RATES, "expectation"), "_mitigated", "_mitigated_low", "_mitigated_high"),
    *_each(("p_plus", "p_minus"), "_mitigated_verdict"),
    *("discarded_share", "errors_per_shot", "mitigation_note", "shots_spent"),
    *_each(["expectation"], "", "_low", "_high", "_noiseless", "_exact"),
    *_each(["observable_error"], "", "_low", "_high", "_noiseless"),
    *("state_error", "state_error_noiseless"),
    *("discarded_weight_noiseless", "expectation_uncertainty", "noiseless_note"),
    *("two_qubit_gates", "gates_per_accepted_shot", "two_qubit_depth", "duration_ns"),
    *("estimated_fidelity", "system_qubits", "circuit_qubits", "addition_flags", "native_gate"),
)
_ORIGIN = (
    "simulator",
    "discarded_weight",
    "bond",
    "placement",
    "couplers",
    "chip",
    "circuit_hash",
    "hamiltonian_hash",
)
_WORKING = (
    *("twin_shots", "twin_p_plus", "twin_p_minus", "flag_up", "flag_shots", "flag_x_exact"),
    *("margin", "freedom", *_each(PROPORTIONS, "_excess")),
)
_SUMS = _each(RATES.values(), "_sum")  # The `RateSum` of a rate that no one circuit counts.
_SWITCHES = (
    *("reset", "keep_gates", "mitigate", "check_copies", "readout_correction", "decouple"),
    *("diagnostics", "rigorous", "false_agreement", "p_plus_shifted", "p_minus_shifted"),
)
_COUNT_OR_ALL = ("twirl", "max_qubits")  # Numeric columns, unless some row says "all".
_MIXED = (*_COUNT_OR_ALL, "extrapolate")  # The last holds switches, or lists of levels.
_TEXT = (
    *("study", "backend", "hamiltonian", "method", "protocol", "steps", "initial_state"),
    *("base", "weights", "fitted_weights", "plan_base", "plan_basis"),
    *("observable", "device", "gate", "pin", "exclude", "noise_source", "plan", "delta_kind"),
    *("p_plus_verdict", "p_minus_verdict", "native_gate", "plan_steps", "simulator", "placement"),
    *("couplers", "chip", "circuit_hash", "hamiltonian_hash", "pattern", "transformer"),
    *("p_plus_mitigated_verdict", "p_minus_mitigated_verdict", "mitigation_note", "simulation"),
    "noiseless_note",
)
_WHOLE = (
    *("site", "bond", "shots_per_trajectory"),
    *("chi", "segments", *RATES.values(), "two_qubit_gates"),
    *("two_qubit_depth", "circuit_qubits", "addition_flags", "plan_chi", "plan_segments"),
)


def column_names() -> tuple[str, ...]:
    own = (name for method in METHODS.values() for name in method.own_columns)
    return *_SHARED_COLUMNS, *own, *_ORIGIN


def load_results(*folders: str | PathLike[str]) -> pd.DataFrame:
    """Read the results in one or more folders, finished or not.

    Verdicts are corrected for the number of rows in the table that is returned.

    Args:
        *folders: Folders that `run_study` or `lcusim run` wrote. A point that is in several is
            taken from the one with the most shots.

    Returns:
        A DataFrame with a row for each point and backend, and the columns of docs/columns.md.
        What the study varied comes first, and then its main results. `compact` picks those out.

    Raises:
        InputError: If no folder is named, or one holds no results that can be read.

    Examples:
        >>> frame = lcusim.load_results("results/demo")
        >>> list(frame.columns[:2]), frame["time"].tolist()
        (['time', 'p_minus'], [0.5, 1.0])
    """
    return to_frame(load_records(*folders).records)


def to_frame(records: Iterable[Record]) -> pd.DataFrame:
    rows = [_row(record) for record in records]
    names, parameters = list(column_names()), model_columns({k: 0 for row in rows for k in row})
    names[names.index("method") : names.index("method")] = parameters
    raw = pd.DataFrame(rows, columns=[*names, *_WORKING, *_SUMS])
    numeric = raw.columns.difference([*_TEXT, *_SWITCHES, *_MIXED, *_SUMS, *parameters])
    raw = raw.astype({name: float for name in numeric if raw[name].dtype == object})

    derived = judge(raw)
    for rate, count in RATES.items():
        summed = raw[f"{count}_sum"].map(lambda it: it.value, na_action="ignore").astype(float)
        found = (raw[count] / raw["shots"]).fillna(summed), *interval_of(raw, count)
        for name, values in zip(_each([rate], "", "_low", "_high"), found, strict=True):
            derived[name] = raw[name].fillna(pd.Series(values))  # A method may know better.
    accepted = (raw["successes"] / raw["shots"]).where(raw["successes"] > 0)
    gates = raw["two_qubit_gates"] / accepted
    derived["gates_per_accepted_shot"] = raw["gates_per_accepted_shot"].fillna(gates)

    value, low, high, noiseless = (
        raw[f"expectation{suffix}"] - raw["expectation_exact"]
        for suffix in ("", "_low", "_high", "_noiseless")
    )
    derived["observable_error"] = value.abs()
    derived["observable_error_low"] = np.maximum(np.maximum(low, -high), 0.0)
    derived["observable_error_high"] = np.maximum(-low, high)
    is_unresolved = raw["expectation_uncertainty"] > noiseless.abs() / 10
    derived["observable_error_noiseless"] = noiseless.abs().mask(is_unresolved)

    for rate in ("p_plus", "p_minus"):
        for suffix in ("", "_low", "_high"):
            derived[f"{rate}_shift{suffix}"] = derived[rate + suffix] - raw[f"{rate}_exact"]
    for name in _COUNT_OR_ALL:
        if not any(isinstance(value, str) for value in raw[name]):
            derived[name] = pd.to_numeric(raw[name])

    frame = pd.DataFrame({name: derived.get(name, raw[name]) for name in names})
    frame = frame.astype(dict.fromkeys(_SWITCHES, "boolean")).copy()  # Copying joins its blocks.
    return frame[useful_first(frame)]


def to_csv(frame: pd.DataFrame) -> str:
    """`frame` as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    whole = [*_WHOLE, *(name for name in _COUNT_OR_ALL if frame[name].dtype.kind == "f")]
    safe = frame.astype(dict.fromkeys(whole, "Int64"))
    words = [name for name in model_columns(frame) if frame[name].dtype.kind not in "fib"]
    for name in (*_TEXT, *words):
        text = safe[name].astype("string")
        safe[name] = text.mask(text.str.match(r"\s*[-=+@'＝＋－＠]|[\t\r\n]", na=False), "'" + text)
    return safe.to_csv(index=False, lineterminator="\r\n")


def _chi(point: Mapping[str, Any]) -> int:
    """Half the order of the branches' formula, whichever key chose that."""
    branch = {"steps": [1], "chi": point["chi"], "base": point["base"]}
    return formula_of(branch, {}).chi


def _row(record: Record) -> dict[str, Any]:
    point, facts = {**DEFAULTS, **record.point}, dict(record.facts)
    method = METHODS[point["method"]]
    row: dict[str, Any] = {**point, **facts, "shots": record.shots}
    row |= method.columns(point, facts, record.counts)
    row |= {"study": record.study, "backend": record.backend, "seed": record.seed}
    row["hamiltonian_hash"] = record.hamiltonian_fingerprint
    row["initial_state"] = row["initial_state"] or "0" * row["system_qubits"]
    row |= {f"model_{name}": value for name, value in point["model"]}
    for key in ("steps", "base", "weights"):
        row[key] = str(tuple(row[key])) if isinstance(row[key], list | tuple) else row[key]
    row["chi"] = _chi(point)
    row |= spread_columns(record, method, row) | margin_of(record)
    row |= method.estimates(row | point, record.counts, record.groups)
    row |= margin_columns(row)
    if not (point["mitigate"] or point["check_copies"]):
        row["discarded_share"] = None
    row["shots_spent"] = sum(sum(histogram.values()) for histogram in record.counts.values())
    if not isinstance(row["extrapolate"], bool):
        row["extrapolate"] = str(tuple(row["extrapolate"]))
    return row | dict.fromkeys([*ignored_keys(method), *(() if record.simulated else NOISE_KEYS)])
