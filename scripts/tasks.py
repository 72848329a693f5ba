"""Set up `.venv` and do one of the project's chores in it. Needs nothing but Python.

quickstart        run experiments/quickstart.toml into results/quickstart
test [ARGS]       run the tests; further arguments go to pytest
slow [ARGS]       run the tests that `test` leaves out for their length
lint              ruff, mypy and the check that imports run one way
package           install a wheel, then the git URL, without extras, and run a study elsewhere
site              build the manual and its reference into site/, and fail on any broken link
figures [NAMES]   remake the manual's figures, or those named
benchmark [NAME]  run scripts/benchmark_NAME.py, or all of them
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command: str | Path, folder: Path = ROOT) -> None:
    if status := subprocess.run(command, cwd=folder, check=False).returncode:
        sys.exit(status)


def environment(folder: Path) -> Path:
    """The folder of a virtual environment's programs."""
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    if not shutil.which("pip", path=programs):
        venv.create(folder, with_pip=True)
    return programs


def installed(extra: str = "") -> Path:
    """Install the project into `.venv`, unless that was done since pyproject.toml last changed."""
    programs = environment(ROOT / ".venv")
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:12]
    stamp = ROOT / ".venv" / f"installed-{extra or 'base'}-{digest}"
    if not stamp.exists():
        print("Installing into .venv; this takes a minute or two.", flush=True)
        run(programs / "pip", "install", "--quiet", "--editable", f".[{extra}]" if extra else ".")
        stamp.touch()
    return programs


def quickstart() -> None:
    run(installed() / "lcusim", "run", "experiments/quickstart.toml", "--out", "results/quickstart")


def test(*arguments: str) -> None:
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # There is a process for each core already.
    parallel = ("--numprocesses=auto", "--dist=worksteal")
    run(installed("test") / "pytest", *parallel, "-m", "not slow", *arguments)


def slow(*arguments: str) -> None:
    installed("peers")
    test("-m", "slow", *arguments)


def lint() -> None:
    programs = installed("lint")
    run(programs / "ruff", "check")
    run(programs / "ruff", "format", "--check")
    run(programs / "mypy")
    run(programs / "lint-imports")


def package() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = environment(folder / "venv")
        shutil.copy(ROOT / "experiments" / "quickstart.toml", folder)
        run(programs / "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
        for index, source in enumerate([*folder.glob("*.whl"), f"git+{ROOT.as_uri()}"]):
            if index:
                run(programs / "pip", "uninstall", "--quiet", "--yes", "lcusim")
            run(programs / "pip", "install", "--quiet", source)
            run(programs / "lcusim", "run", "quickstart.toml", "--out", str(index), folder=folder)


def site() -> None:
    run(installed("docs") / "mkdocs", "build", "--strict")
    print("To read it, run `python3 -m http.server --directory site`, and open the address shown.")


def figures(*names: str) -> None:
    run(installed() / "python", "scripts/make_figures.py", *names)


def benchmark(name: str = "*") -> None:
    scripts = sorted((ROOT / "scripts").glob(f"benchmark_{name}.py"))
    if not scripts:
        sys.exit(f"There is no scripts/benchmark_{name}.py.")
    for script in scripts:
        run(installed("benchmark") / "python", script)


if __name__ == "__main__":
    chores = quickstart, test, slow, lint, package, site, figures, benchmark
    tasks = {task.__name__: task for task in chores}
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before pip can say so
        sys.exit("lcusim needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](*sys.argv[2:])
