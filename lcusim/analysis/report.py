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
from lcusim.analysis.answer import answer
from lcusim.analysis.cautions import cautions
from lcusim.analysis.figures import save, style
from lcusim.analysis.gallery import FIGURES, answering, plates
from lcusim.analysis.opening import scope, settings, studied
from lcusim.analysis.overview import TOO_NOISY, Table, tables
from lcusim.analysis.sentences import details
from lcusim.analysis.table import to_csv, to_frame
from lcusim.errors import InputError
from lcusim.hamiltonians.files import check_path
from lcusim.studies import Results, load_records, write_atomically
from lcusim.studies.storage.store import INPUTS

REPORT_ROWS = 1000

Folder = str | os.PathLike[str]


def write_report(folder: Folder) -> pd.DataFrame:
    """Rebuild `results.csv`, `figures/` and `report.html` from a study's stored counts.

    Args:
        folder: The folder that `run_study` or `lcusim run` wrote. Nothing is simulated again.

    Returns:
        The table of results, as `load_results` gives it.

    Raises:
        InputError: If the folder holds no counts, or cannot be written to.
    """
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
    said = answer(frame)
    lead = next((name for name in (*answering(frame), *figures) if name in figures), None)
    return environment.get_template("report.html").render(
        study=results.study,
        studied=studied(frame),
        scope=scope(frame),
        unfinished=results.unfinished and f"{results.unfinished:,} of {results.points:,}",
        failures=[str(failure) for failure in results.failures],
        answer=_typeset(" ".join(said)),
        cautions=[_typeset(sentence) for sentence in cautions(frame)],
        details=[_typeset(sentence) for sentence in details(frame) if sentence not in said],
        lead=lead,
        has_verdicts=frame[["p_minus_verdict", "p_plus_verdict"]].notna().any(axis=None),
        is_mitigated=frame["p_success_mitigated"].notna().any(),
        too_noisy=TOO_NOISY,
        figures=figures,
        settings=settings(frame),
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
    return re.sub(r"(?<![^\s(])(P[-+]|\+/-)(?![^\s),])", lambda match: signs[match[1]], text)


def _typeset_table(table: Table) -> Table:
    cells = table.cells.replace(r"(?<=\d) \+/- (?=\d)", " ± ", regex=True)
    return Table(_typeset(table.title), cells, table.hidden, [*map(_typeset, table.notes)])
