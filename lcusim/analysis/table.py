"""Stored records as a DataFrame with one row a point, and that table as CSV."""

from collections.abc import Iterable
from functools import lru_cache
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from lcusim.analysis.counts import circuit_columns, evolve_columns
from lcusim.analysis.intervals import binomial_interval
from lcusim.analysis.verdicts import judge
from lcusim.formulas import MultiProductFormula
from lcusim.studies import Record, load_records
from lcusim.studies.definition.point import IGNORED_KEYS, NOISE_KEYS, Point

SWEEP_KEYS = tuple(Point.model_fields)
RATES = {
    "p_plus": "addition_failures",
    "p_minus": "subtraction_failures",
    "p_success": "successes",
}


def _each(names: Iterable[str], *suffixes: str) -> list[str]:
    return [name + suffix for name in names for suffix in suffixes]


COLUMNS = (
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
    *("plan_steps", "plan_chi", "plan_segments"),
    *_each(("error", "attempts", "corrections"), "_mean", "_max"),
    *_each(("tries", "exponentials"), "_mean", "_max", "_bound"),
    *("simulator", "placement", "couplers", "chip", "circuit_hash", "hamiltonian_hash"),
)
_WORKING = ("twin_shots", "twin_p_plus", "twin_p_minus", "flag_up", "flag_shots", "flag_x_exact")
_SWITCHES = ("reset", "readout_correction", "diagnostics", "false_agreement")
_TEXT = (
    *("study", "backend", "hamiltonian", "method", "protocol", "steps", "initial_state"),
    *("observable", "device", "gate", "pin", "exclude", "noise_source", "plan", "delta_kind"),
    *("p_plus_verdict", "p_minus_verdict", "native_gate", "plan_steps", "simulator", "placement"),
    *("couplers", "chip", "circuit_hash", "hamiltonian_hash"),
)
_WHOLE = (
    *("chi", "segments", "max_qubits", "twirl", *RATES.values(), "two_qubit_gates"),
    *("two_qubit_depth", "circuit_qubits", "addition_flags", "plan_chi", "plan_segments"),
)
_DEFAULTS = Point(hamiltonian="").model_dump()


def load_results(*folders: str | PathLike[str]) -> pd.DataFrame:
    """The results in one or more folders, finished or not. docs/columns.md lists the columns.

    Verdicts are corrected for the number of rows in the table that is returned.
    """
    return to_frame(load_records(*folders).records)


def to_frame(records: Iterable[Record]) -> pd.DataFrame:
    raw = pd.DataFrame([_row(record) for record in records], columns=[*COLUMNS, *_WORKING])
    numeric = raw.columns.difference([*_TEXT, *_SWITCHES])
    raw = raw.astype({name: float for name in numeric if raw[name].dtype == object})

    derived = judge(raw)
    for rate, count in RATES.items():
        derived[rate] = raw[count] / raw["shots"]
        derived[f"{rate}_low"], derived[f"{rate}_high"] = binomial_interval(
            raw[count], raw["shots"]
        )
    derived["p_success_low"][raw["method"].isin(["trotter", "classical"])] = 1.0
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

    frame = pd.DataFrame({name: derived.get(name, raw[name]) for name in COLUMNS})
    return frame.astype(dict.fromkeys(_SWITCHES, "boolean")).copy()  # Copying joins its blocks.


def to_csv(frame: pd.DataFrame) -> str:
    """`frame` as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.astype(dict.fromkeys(_WHOLE, "Int64"))
    for name in _TEXT:
        text = safe[name].astype("string")
        safe[name] = text.mask(text.str.match(r"\s*[-=+@'＝＋－＠]|[\t\r\n]", na=False), "'" + text)
    return safe.to_csv(index=False, lineterminator="\r\n")


def _row(record: Record) -> dict[str, Any]:
    row: dict[str, Any] = {**_DEFAULTS, **record.point, **record.facts}
    method = row["method"]
    if method == "evolve":
        row |= evolve_columns(record.counts["main"])
    else:
        row |= circuit_columns(record.facts, record.counts)
    row |= {"study": record.study, "backend": record.backend, "seed": record.seed}
    row["hamiltonian_hash"] = record.hamiltonian_fingerprint
    row["initial_state"] = row["initial_state"] or "0" * row["system_qubits"]
    steps = tuple(row["steps"])
    row["steps"] = str(steps)

    empty = [*IGNORED_KEYS[method], *(() if record.simulated else NOISE_KEYS)]
    if method in ("lcu", "amplified", "classical"):
        row["one_norm"], row["kappa"] = _conditioning(steps, row["chi"])
    if method in ("trotter", "classical"):
        row["p_success_exact"] = 1.0
    if method != "lcu":
        empty += ["kappa", "subtraction_failures", *_corrected("p_minus")]
    if method != "lcu" or row["protocol"] == "general":
        empty += ["addition_failures", "addition_flags", *_corrected("p_plus")]
    return row | dict.fromkeys(empty)


def _corrected(rate: str) -> list[str]:
    return _each([f"{rate}_corrected"], "", "_low", "_high")


@lru_cache(maxsize=1024)
def _conditioning(steps: tuple[int, ...], chi: int) -> tuple[float, float]:
    formula = MultiProductFormula(steps, chi)
    return float(formula.one_norm), float(formula.kappa)
