"""Everything that is derived from a study's counts: the CSV, the figures and the report."""

import base64
import os
import re
import shlex
import warnings
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from lcusim import __version__
from lcusim.analysis.arrangement import shown, sweep_columns, varied
from lcusim.analysis.figures import save, style
from lcusim.analysis.gallery import FIGURES, plates
from lcusim.analysis.overview import Table, tables
from lcusim.analysis.sentences import findings
from lcusim.analysis.table import to_csv, to_frame
from lcusim.errors import InputError
from lcusim.hamiltonians.files import check_path
from lcusim.methods import METHODS
from lcusim.studies import Results, load_records, write_atomically
from lcusim.studies.definition.point import DEFAULTS
from lcusim.studies.storage.store import INPUTS
from lcusim.wording import plural, span

REPORT_ROWS = 1000
_LISTED_VALUES = 12

Folder = str | os.PathLike[str]


def write_report(folder: Folder) -> pd.DataFrame:
    """Rebuild the CSV, the figures and the report from the counts stored in `folder`."""
    results = load_records(folder)
    if not results.records:
        raise InputError(f"{folder} has no counts yet. `lcusim status` says what is left to run.")
    return write_results(results, folder)


def write_results(results: Results, folder: Folder) -> pd.DataFrame:
    """Write the CSV, the figures and the report of `results`, and return their table."""
    frame, out = to_frame(results.records), check_path("folder", folder)
    try:
        write_atomically(out / "results.csv", to_csv(frame).encode())
        page = _page(results, frame, _figures(frame, out / "figures"))
        write_atomically(out / "report.html", page.encode(errors="replace"))
    except OSError as error:
        raise InputError(
            f"Cannot write the report to {out}: {error.strerror}. The counts are stored, and "
            "`lcusim report` rebuilds the rest."
        ) from None
    return frame


def _figures(frame: pd.DataFrame, folder: Path) -> dict[str, dict[str, Any]]:
    figures = {}
    with style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Users' names, in any script.
        for name, title, caption, figure in plates(frame):
            png, _ = save(figure, folder / name)
            figures[name] = {
                "title": title,
                "caption": caption,
                "width": round(115 * figure.get_figwidth()),
                "data": base64.b64encode(png.read_bytes()).decode(),
            }
    for name in set(FIGURES) - figures.keys():  # Left by an earlier version of the sweep.
        for suffix in ("png", "pdf"):
            (folder / f"{name}.{suffix}").unlink(missing_ok=True)
    return figures


def _page(results: Results, frame: pd.DataFrame, figures: dict[str, dict[str, Any]]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lcusim.analysis", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    versions = {tuple(record.versions.items()) for record in results.records}
    return environment.get_template("report.html").render(
        study=results.study,
        scope=_scope(frame),
        unfinished=results.unfinished and f"{results.unfinished:,} of {results.points:,}",
        failures=[str(failure) for failure in results.failures],
        findings=[_typeset(sentence) for sentence in findings(frame)],
        figures=figures,
        settings=_settings(frame),
        tables=[_typeset_table(table) for table in tables(frame, REPORT_ROWS, width=80)],
        **_to_repeat(results.study.file, frame["transformer"].dropna().unique().tolist()),
        versions=sorted(", ".join(f"{name} {v}" for name, v in each) for each in versions),
        version=__version__,
    )


def _to_repeat(file: str, transformers: list[str]) -> dict[str, str]:
    """The `advice` and the `command` for making the same rows in a new folder."""
    stored = file.startswith(f"{INPUTS}/")
    advice = f"Save the study below as {file}, beside any files that it names."
    if stored:
        advice = f"The study below is stored as {file}, with its inputs. Start in this folder."
    out = "again" if stored else "results"
    if not transformers:
        return {"advice": advice, "command": shlex.join(["lcusim", "run", file, "--out", out])}
    if len(transformers) > 1:
        advice = f"{file} describes the study, but only its script holds the transformers."
        return {"advice": advice, "command": f"lcusim.run_study(study, {out!r})  # In that script."}
    return {
        "advice": f"{advice} No file holds a transformer, so pass the same function from Python.",
        "command": f"lcusim.run_study({file!r}, {out!r}, transformer=...)  # {transformers[0]}",
    }


def _typeset(text: str) -> str:
    signs = {"P-": "P₋", "P+": "P₊", "+/-": "±"}
    return re.sub(r"(?<!\S)(P[-+]|\+/-)(?!\S)", lambda match: signs[match[1]], text)


def _typeset_table(table: Table) -> Table:
    cells = table.cells.replace(r"(?<=\d) \+/- (?=\d)", " ± ", regex=True).rename(columns=_typeset)
    return table._replace(cells=cells, footnotes=[_typeset(note) for note in table.footnotes])


def _scope(frame: pd.DataFrame) -> str:
    others = [name for name in frame["backend"].unique() if name != "simulator"]
    source = "All counts are simulated; none come from hardware."
    if others:
        source = f"Counts come from {', '.join(frame['backend'].unique())}."
    shots = span(frame["shots"], ",")
    used = set(frame.get("method", ()))
    notes = (getattr(it, "shots_note", "") for name, it in METHODS.items() if name in used)
    size = f"{plural(len(frame), 'point')} with {shots} shots a circuit."
    fitted = "Weights were fitted to each row's exact state, which flatters their errors."
    is_fitted = "fitted_weights" in frame and frame["fitted_weights"].notna().any()
    return " ".join(filter(None, [size, *notes, fitted if is_fitted else "", source]))


def _settings(frame: pd.DataFrame) -> list[tuple[str, bool, str]]:
    """Each key that was swept, sets the problem or left its default: (key, swept, values)."""
    swept, settings = varied(frame), []
    for key in sweep_columns(frame):
        values = frame[key].dropna().unique().tolist()
        always = key in ("hamiltonian", "method", "steps", "chi", "time", "observable", "device")
        if values and (always or key in swept or values != [DEFAULTS.get(key)]):
            text = [shown(value) for value in values]
            if len(text) > _LISTED_VALUES:
                text = [*text[: _LISTED_VALUES - 2], "…", f"{text[-1]} ({len(text):,} values)"]
            settings.append((key, key in swept, " · ".join(text)))
    return sorted(settings, key=lambda setting: not setting[1])
