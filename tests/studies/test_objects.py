"""Studies from Python objects and circuit files: run, stored, resumed and told apart by content."""

import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cirq
import numpy as np
import pytest
import scipy.linalg
from click.testing import CliRunner

import lcusim
from lcusim import InputError
from lcusim.cli import main
from lcusim.studies import TasksFailed, dry_run, load_records
from tests.studies.support import collect, contents, counts, log_lines
from tests.studies.test_sharing import Counting

A, B, C = cirq.LineQubit.range(3)
BELL = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B))
QASM = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0], q[1];\n'


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(shots=100, **sweep):
    keys = {"hamiltonian": "ising:n=2", "method": "trotter", "steps": 1}
    return {"shots": shots, "sweep": keys | sweep}


def test_four_observables_cost_the_shots_of_one_and_the_energy_is_right():
    x, z = [cirq.X(q) for q in (A, B, C)], [cirq.Z(q) for q in (A, B, C)]
    h = z[0] * z[1] - 0.7 * z[1] * z[2] + 0.5 * x[0] + 0.3 * x[1] + 0.4 * x[2]
    state = BELL + cirq.Circuit(cirq.ry(0.8)(C), cirq.CNOT(C, B))
    observables = [z[0], z[0] * z[1], "Z2", z[1] - 0.5 * z[2]]

    def spend(out, observable):
        sweep = {"hamiltonian": h, "initial_state": state, "observable": observable}
        sweep |= {"steps": [1, 2], "time": 0.3, "device": "willow_pink", "diagnostics": False}
        options = {"sampler": (sampler := Counting()), "sampler_name": "counting"}
        options["transformer"] = cirq.add_dynamical_decoupling
        collect({"shots": 20_000, "sweep": sweep | {"max_qubits": 4}}, out, **options)
        return sampler.shots

    assert spend("four", observables) == spend("one", z[0]) == 20_000
    assert spend("four", [*observables, "energy"]) == 20_000  # For the basis XXX alone.
    frame, matrix = lcusim.load_results("four"), h.matrix()
    final = scipy.linalg.expm(-0.3j * matrix) @ state.final_state_vector(dtype=complex)
    operators = [*observables[:2], z[2], observables[3], h]
    exact = [np.vdot(final, cirq.PauliSum.wrap(it).matrix([A, B, C]) @ final) for it in operators]
    assert frame.observable.tolist() == ["Z0", "Z0 Z1", "Z2", "Z1 - 0.5 Z2", "energy"]
    assert frame.expectation_exact.tolist() == pytest.approx(np.real(exact))
    assert frame.expectation.tolist() == pytest.approx(np.real(exact), abs=0.06)


def test_the_folder_alone_describes_the_study():
    Path("h.txt").write_text("XI 1\nZZ 0.5\n")
    Path("bell.qasm").write_text(QASM)
    matrix, willow = np.diag([1.0, 2, 3, 5]), lcusim.load_device("willow_pink")
    better = replace(willow.properties, readout_errors={})
    hamiltonians = [Path("h.txt"), {"XI": 1, "ZZ": 0.5}, lcusim.load_hamiltonian("cycle_walk:n=2")]
    sweeps = [
        {"hamiltonian": hamiltonians, "initial_state": [None, BELL, "bell.qasm"]},
        {"observable": [matrix, "h.txt", "Z{i}"], "device": [willow, better]},
    ]
    with pytest.warns(UserWarning, match="lacks readout error"):
        first = collect({"shots": 50, "common": study()["sweep"], "sweep": sweeps}, "out")
        assert len({record.task for record in first.records}) == 9 + 8
        shutil.move("out", "moved")
        Path("h.txt").unlink()
        Path("bell.qasm").unlink()
        before = log_lines(Path("moved"))
        again = collect(Path("moved", first.study.file), "moved")
    assert (counts(again), log_lines(Path("moved"))) == (counts(first), before)
    assert again.study.file == first.study.file


def test_the_reports_command_repeats_the_run(monkeypatch):
    lcusim.run_study(study(initial_state=BELL), "out", progress=False)
    monkeypatch.chdir("out")
    command = Path("report.html").read_text("utf-8").partition("<pre>lcusim ")[2].partition("<")[0]
    assert CliRunner().invoke(main, shlex.split(command)).exit_code == 0
    assert counts(load_records("again")) == counts(load_records("."))


def test_a_state_is_known_by_its_content():
    Path("state").write_text(QASM)
    collect(study(initial_state="state"), "out")
    Path("other").write_text(cirq.to_json(BELL))
    for same in ("other", BELL, BELL.transform_qubits(lambda q: cirq.GridQubit(3, q.x))):
        assert dry_run(study(initial_state=same), "out").unfinished == 0
    Path("state").write_text(f"{QASM}x q[1];")
    collect(study(initial_state=["state", "other"], observable="ZZ", time=0.0), "out")
    assert lcusim.load_results("out").expectation.tolist() == pytest.approx([-1, 1])
    assert dry_run(study(initial_state="state"), "out").unfinished == 1
    with pytest.raises(InputError, match="state: The initial_state has 2 qubits, and the Ham"):
        dry_run(study(initial_state="state", hamiltonian="ising:n=3"), "out")


def test_an_observables_file_is_known_by_its_content():
    for sign in (1, -1):
        Path("o.txt").write_text(f"{sign} [Z0] + 2 []")
        collect(study(observable="o.txt", time=0.0), "out")
        assert lcusim.load_results("out").expectation[0] == pytest.approx(2 + sign)


def test_files_that_a_run_did_not_write_are_left_alone():
    collect(study(initial_state=BELL), "out")
    for path in Path("out/inputs").iterdir():
        path.write_text("edited")
    edited = contents(Path("out/inputs"))
    file = collect(study(initial_state=BELL), "out").study.file
    assert contents(Path("out/inputs")).items() > edited.items()
    assert dry_run(Path("out", file), "out").unfinished == 0


def test_replacing_another_studys_report_is_announced(recwarn):
    collect(study(time=[1, 2]), "out")
    Path("out/report.html").touch()
    dry_run(study(time=[2, 3]), "out")
    assert not recwarn
    for other in (study(time=3), study(time=[2, 3]) | {"name": "other"}):
        with pytest.warns(UserWarning, match="holds the report of another study"):
            dry_run(other, "out")


def test_a_stored_study_needs_its_transformer_only_for_more_shots():
    file = Path("out", collect(study(), "out", transformer=cirq.align_left).study.file)
    assert dry_run(file, "out").unfinished == 0
    with pytest.raises((InputError, TasksFailed), match="pass that to run_study"):
        collect(file, "again")
    with pytest.raises(InputError, match="a transformer of its own"):
        collect(file, "again", transformer=cirq.align_right)
    again = collect(file, "again", transformer=cirq.align_left)
    assert counts(again) == counts(load_records("out"))


SCRIPT = """
import cirq, numpy as np
from lcusim import load_device, studies
from lcusim.hamiltonians import OracleTerm, Hamiltonian

class Flip(cirq.Gate):
    def _num_qubits_(self): return 4
    def _decompose_(self, q): return cirq.CNOT(q[0], q[2]), cirq.CNOT(q[1], q[3]), cirq.X(q[3])

class Pad:
    def __init__(self, names): self.names = names
    def __call__(self, circuit): return cirq.Circuit([cirq.Moment()] * len(self.names)) + circuit

sweep = {
    "hamiltonian": Hamiltonian([OracleTerm(2, Flip())]), "steps": 1, "time": [0.5, 1],
    "device": load_device("weber").properties,
    "transformer": [Pad({"a", "b", "c"}), lambda c: cirq.align_left(c)],
}
results = studies.collect({"shots": 10, "sweep": sweep}, "out", workers=2, progress=False)
assert len(results.records) == 4
"""


@pytest.mark.slow
def test_a_scripts_own_classes_reach_the_workers_and_resume_in_a_new_process():
    stored = []
    for name, lines in (("first.py", 0), ("second.py", 3)):
        Path(name).write_text("\n" * lines + SCRIPT)
        subprocess.run([sys.executable, "-W", "error::RuntimeWarning", name], check=True)
        stored.append(contents(Path("out")))
    assert stored[0] == stored[1]


def test_states_that_differ_only_in_their_idle_qubits_are_two_states():
    a, b, c = cirq.GridQubit.rect(1, 3)
    states = [cirq.Circuit(cirq.X(b), cirq.I(idle)) for idle in (a, c)]
    collect(study(initial_state=states, observable="Z0", time=0.0), "out")
    assert lcusim.load_results("out").expectation.tolist() == [1, -1]


def test_an_observable_must_be_on_the_qubits_of_its_hamiltonian():
    a, b, c = cirq.GridQubit.rect(1, 3)
    left, right = cirq.Z(a) + 2 * cirq.Z(b), cirq.Z(b) + 2 * cirq.Z(c)
    for observable in (right, [left, right]):
        with pytest.raises(InputError, match=r"is on q\(0, 1\), q\(0, 2\), and the Hamiltonian"):
            collect(study(hamiltonian=left, observable=observable), "out")
    sweeps = [study(hamiltonian=it, observable=it)["sweep"] for it in (left, right)]
    collect({"shots": 10, "sweep": sweeps}, "out")
    assert lcusim.load_results("out").expectation.tolist() == [3, 3]


def test_a_state_must_be_on_the_qubits_of_its_hamiltonian():
    a, b, c = cirq.GridQubit.rect(1, 3)
    left, right = (
        {"hamiltonian": cirq.Z(p) + 2 * cirq.Z(q), "state": cirq.Circuit(cirq.X(p), cirq.I(q))}
        for p, q in ((a, b), (b, c))
    )
    for state in (right["state"], [left["state"], right["state"]]):
        with pytest.raises(InputError, match=r"initial_state is on q\(0, 1\), q\(0, 2\), and"):
            collect(study(hamiltonian=left["hamiltonian"], initial_state=state), "out")
    Path("numbered.qasm").write_text("OPENQASM 2.0; qreg r[2]; U(pi, 0, 0) r[0];")
    sweeps = [
        study(hamiltonian=it["hamiltonian"], initial_state=[it["state"], "numbered.qasm"])["sweep"]
        for it in (left, right)
    ]
    collect({"shots": 10, "sweep": [it | {"observable": "energy"} for it in sweeps]}, "out")
    assert lcusim.load_results("out").expectation.tolist() == [1] * 4


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"initial_state": np.eye(4)[0]}, "not its amplitudes"),
        ({"steps": lcusim.MultiProductFormula((1, 3), 2)}, r"steps = \[1, 3\] and chi = 2"),
    ],
)
def test_objects_that_a_key_does_not_take_are_answered_with_what_it_does(keys, advice):
    with pytest.raises(InputError, match=advice):
        collect(study(**keys), "out")
