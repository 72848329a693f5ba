import csv
import html
import json
import os
import shutil
import socket
import subprocess
from itertools import islice

import pandas as pd
import pytest
from click.testing import CliRunner

import lcusim
from lcusim.analysis import report
from lcusim.analysis.gallery import plates
from lcusim.analysis.opening import scope
from lcusim.cli import main

NAME = "=1+1 </title></pre><script>console.error('ran')</script><img src=x.png> $x_$"
STUDY = f"""
name = {json.dumps(NAME)}
shots = 2000
[sweep]
hamiltonian = "<b>$h^$.txt"
steps = [1, 2, 6]
time = [1.0, 0.5]
initial_state = "01"
device = "willow_pink"
max_qubits = 4
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "<b>$h^$.txt").write_text("0.8 [Z0 Z1] +\n0.5 [X0] +\n0.3 [X1]")
    (folder / "study.toml").write_text(STUDY)
    return lcusim.run_study(folder / "study.toml", folder / "out", workers=1), folder / "out"


def test_a_run_returns_what_it_stored_in_the_sweeps_order(run):
    frame, out = run
    pd.testing.assert_frame_equal(frame, lcusim.load_results(out))
    assert frame.time.tolist() == [1.0, 0.5]
    assert (frame.steps[0], frame.initial_state[0], frame.kappa[0]) == ("(1, 2, 6)", "01", 7)
    counts = frame[["successes", "addition_failures", "subtraction_failures"]]
    assert counts.sum(axis=1).tolist() == frame.shots.tolist() == [2000, 2000]


def test_a_range_of_shots_runs_upward(run):
    frame, _ = run
    for low in range(1000, 9000, 1000):
        assert f"{low:,} to 9,000 shots" in scope(frame.assign(shots=[9000, low]))


def test_the_name_stays_text(run):
    _, out = run
    with (out / "results.csv").open(newline="", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["study"] == "'" + NAME
    page = (out / "report.html").read_text(encoding="utf-8")
    assert not any(tag in page for tag in ("<script", "<b>", "<img src=x"))
    assert f"<h1>{NAME}</h1>" in html.unescape(page)


def test_the_report_command_rebuilds_the_same_files(run, tmp_path, monkeypatch):
    _, out = run
    copy = shutil.copytree(
        out, tmp_path / "copy", ignore=shutil.ignore_patterns("*.csv", "*.html", "*.p??")
    )
    (copy / "figures" / "evolve.png").write_bytes(b"from an earlier sweep")
    (copy / "figures" / "mine.png").write_bytes(b"the user's own")
    monkeypatch.setattr(report, "plates", lambda frame: islice(plates(frame), 1))  # For speed.
    result = CliRunner().invoke(main, ["report", str(copy)])
    assert result.exit_code == 0
    assert "How often the subtraction fails" in result.output
    for name in ("results.csv", "figures/rates.png", "figures/rates.pdf"):
        assert (copy / name).read_bytes() == (out / name).read_bytes()
    first, second = (
        (folder / "report.html").read_text(encoding="utf-8").split("<h2>") for folder in (copy, out)
    )
    assert first[:2] + first[-5:] == second[:2] + second[-5:]
    assert first[2].strip() == second[2].strip()
    assert (copy / "figures" / "mine.png").exists()
    assert not (copy / "figures" / "evolve.png").exists()


def test_the_report_command_refuses_another_folder(tmp_path):
    result = CliRunner().invoke(main, ["report", str(tmp_path)])
    assert result.exit_code == 2
    assert "holds no lcusim results" in result.output


def browse(page, scratch):
    """Load `page` in Chromium. Returns its DOM, its console messages and what it requested."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if browser is None:
        assert os.environ.get("CI") != "true", "CI must install Chromium."
        pytest.skip("Chromium is not installed.")
    log = scratch / "network.json"
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync enable-logging=stderr dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    options = [f"--user-data-dir={scratch / 'profile'}", f"--log-net-log={log}"]
    options.append("--host-resolver-rules=MAP * ~NOTFOUND")
    command = [browser, *(f"--{flag}" for flag in flags.split()), *options, page.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    events = [event.get("params", {}) for event in json.loads(log.read_text())["events"]]
    # The browser's own requests have no initiator, where a local page's have the origin "null".
    requests = [event["url"] for event in events if event.get("initiator") == "null"]
    return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line], requests


def test_the_report_loads_cleanly_in_chromium(run, tmp_path):
    dom, console, requests = browse(run[1] / "report.html", tmp_path)
    assert (console, requests) == ([], [])
    parts = ('id="studied"', 'id="answer"', 'alt="Rates against', "<h2>Details", "<h2>Reproducing")
    assert sorted(parts, key=dom.index) == list(parts)
    assert dom.count("<img ") == dom.count('src="data:image/png') == 4


def test_the_browser_check_notices_a_faulty_page(tmp_path):
    page = tmp_path / "faulty.html"
    with socket.socket() as own:  # Bound and not listening, so the port is nobody else's.
        own.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{own.getsockname()[1]}/x.png"
        page.write_text(f"<script>console.error('x')</script><img src='{url}'>")
        _, console, requests = browse(page, tmp_path)
    assert console
    assert url in requests
