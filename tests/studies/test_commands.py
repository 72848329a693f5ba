"""`lcusim run` and `lcusim status`."""

import numpy as np
import pytest
from click.testing import CliRunner

from lcusim.cli import main
from lcusim.studies.runners import simulate
from tests.studies.support import collect, write_study


def lcusim(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


@pytest.mark.slow
def test_a_run_with_a_failed_point_and_its_retry(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study, out = write_study(tmp_path, time=[0.5, 1.0]), tmp_path / "results" / "study"
    assert "2 of 2 points to run" in lcusim("run", study, "--dry-run").stdout
    assert not out.exists()

    prepare = simulate.prepare_task
    with monkeypatch.context() as patch:
        patch.setattr(
            simulate, "prepare_task", lambda it: prepare(it) if it.point.time < 1 else 1 / 0
        )
        failed = lcusim("run", study)
    assert failed.exit_code == 1
    assert "1 of 2 points failed" in failed.stderr
    assert len((out / "results.csv").read_text().splitlines()) == 2
    status = lcusim("status", out).stdout
    assert "1 of 2 points done, 1 left, 1 failed" in status
    assert "ZeroDivisionError" in status

    done = lcusim("run", study, "--out", out)
    assert done.exit_code == 0
    assert str(out / "report.html") in done.stdout
    assert "2/2" in done.stderr
    assert "2 of 2 points done, 0 left, 0 failed" in lcusim("status", out).stdout


def test_bad_input_exits_with_2(tmp_path):
    study = write_study(tmp_path, device="willow")
    result = lcusim("run", study, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "Did you mean 'willow_pink'" in result.stderr
    assert lcusim("status", tmp_path / "out").exit_code == 2


def test_what_was_assumed_about_a_hamiltonian_is_shown_once_and_stored(tmp_path):
    np.save(tmp_path / "three.npy", np.diag([1.0, 2.0, 3.0]))
    study = write_study(tmp_path, hamiltonian="three.npy", time=[0.5, 1.0])
    (note,) = collect(study, tmp_path / "out").study.notes
    assert note.startswith("three.npy: ")
    assert lcusim("run", study, "--dry-run", "--out", tmp_path / "out").stderr == f"{note}\n"
