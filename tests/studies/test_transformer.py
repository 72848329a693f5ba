"""A study's transformer: what identifies it, what it may return, and what runs."""

import threading
from functools import partial

import cirq
import pytest

import lcusim
from lcusim import InputError
from lcusim.backends import engine
from lcusim.studies import load_records
from lcusim.studies.definition.transformer import Transformer
from lcusim.studies.experiment.transformation import transformation
from tests.backends.engine_server import PROJECT, EngineServer, loopback_client
from tests.studies.support import collect, counts
from tests.studies.test_sharing import Counting

GAUGE = cirq.transformers.CZGaugeTransformer
SOURCE = """
import dataclasses, functools
import cirq, numpy as np
SIZE, UNUSED = np.array([1.0]), 1
GATES = {"a": cirq.X ** 0.5, "b": cirq.GridQubit(1, 2)}

@functools.cache
def depth(n):
    return depth(n - 1) if n else SIZE[0] + 10

@dataclasses.dataclass(frozen=True)
class Step:
    times: int
    def __call__(self, circuit):
        return circuit * self.times

def make(count):
    @cirq.transformer
    def change(circuit, *, context=None, scale=2):
        return Step(4)(cirq.align_left(circuit)), [depth(count) for _ in GATES]
    return change

f = functools.partial(make(3), scale=5)
"""


def defined(source, name="cell"):
    namespace = {"__name__": "__main__"}
    exec(compile(source, name, "exec"), namespace)
    return Transformer.of(namespace["f"])


def study(shots=2000, **sweep):
    keys = {"hamiltonian": "ising:n=2", "device": "willow_pink", "max_qubits": 3}
    return {"shots": shots, "sweep": keys | {"diagnostics": False} | sweep}


def test_place_and_comments_are_no_part_of_the_identity():
    moved = "\n\n" + SOURCE.replace("np.array([1.0]), 1", "np.array([1.0]), 2  # Why not?")
    moved = moved.replace(
        "import cirq, numpy as np", "cirq, np = map(__import__, ['cirq', 'numpy'])"
    )
    assert defined(moved, "elsewhere.py").name == defined(SOURCE).name


@pytest.mark.parametrize(
    "edit",
    [
        ("[1.0]", "[1.5]"),
        ("** 0.5", "** 0.25"),
        ("+ 10", "- 10"),
        ("* self.times", "* -self.times"),
        ("scale=2", "scale=3"),
        ("scale=5", "scale=6"),
        ("make(3)", "make(4)"),
        ("align_left", "align_right"),
    ],
    ids=str,
)
def test_whatever_it_uses_is_part_of_the_identity(edit):
    assert defined(SOURCE.replace(*edit)).name != defined(SOURCE).name


def test_costs_are_those_of_the_transformed_circuit(tmp_path):
    def fold(circuit):
        entangles = [any(op.gate == cirq.CZ for op in moment) for moment in circuit]
        return cirq.Circuit([m] * (1 + 2 * it) for m, it in zip(circuit, entangles, strict=True))

    def wait(circuit):
        circuit.insert(0, cirq.Moment(cirq.wait(min(circuit.all_qubits()), nanos=500)))
        return circuit

    collect(study(transformer=[wait, None, fold]), tmp_path)
    waited, plain, folded = (row for _, row in lcusim.load_results(tmp_path).iterrows())
    assert folded.transformer.startswith("fold-")
    assert folded.two_qubit_gates == 3 * plain.two_qubit_gates == 3 * waited.two_qubit_gates
    assert folded.two_qubit_depth == 3 * plain.two_qubit_depth
    assert waited.duration_ns == pytest.approx(plain.duration_ns + 500)
    assert folded.fidelity < plain.fidelity


@pytest.mark.filterwarnings("ignore:.*(calibration has no data|Qubits left out)")
@pytest.mark.parametrize("backend", ["simulator", "engine"])
def test_cirqs_transformers_run(tmp_path, monkeypatch, request, backend):
    options = {}
    if backend == "engine":
        server = EngineServer()
        request.addfinalizer(server.stop)
        monkeypatch.setattr(engine, "connect", lambda project: loopback_client(server.port))
        options = {"engine": {"project": PROJECT, "processor": "willow_pink"}, "submit": True}
    transformers = [None, cirq.add_dynamical_decoupling, GAUGE]
    collect(study(transformer=transformers, readout_correction=True), tmp_path, **options)
    frame = lcusim.load_results(tmp_path)
    assert frame.transformer[1:].tolist() == ["add_dynamical_decoupling", "CZGaugeTransformer"]
    assert frame.circuit_hash.nunique() == 3
    assert frame.p_minus.tolist() == pytest.approx(frame.p_minus_exact.tolist(), abs=0.08)


def test_cirqs_random_transformers_follow_the_seed(tmp_path):
    first = collect(study(twirl=2), tmp_path / "first", transformer=GAUGE)
    transformation.cache_clear()
    assert counts(collect(study(twirl=2), tmp_path / "second", transformer=GAUGE)) == counts(first)


def test_an_unseeded_transformer_runs_the_circuit_that_is_stored(tmp_path):
    class Recording(Counting):
        def run_sweep(self, program, params, repetitions=1):
            ran.append(program)
            return super().run_sweep(program, params, repetitions)

    ran, options = [], {"sampler": Recording(), "sampler_name": "recording"}
    for shots in (100, 200):
        transformation.cache_clear()
        sweep = study(shots, observable="Z{i}")
        collect(sweep, tmp_path, transformer=lambda circuit: GAUGE(circuit), **options)
    assert len(ran) == 2 and ran[0] == ran[1]
    assert [record.shots for record in load_records(tmp_path).records] == [200, 200]


def test_a_changed_state_is_pointed_out(tmp_path):
    def dephase(circuit):
        return circuit[:-1] + cirq.Moment(cirq.Z.on_each(circuit.all_qubits())) + circuit[-1]

    with pytest.warns(UserWarning, match="changes the state even without noise"):
        collect(study(), tmp_path, transformer=dephase)


@pytest.mark.parametrize(
    ("transformer", "message"),
    [
        (lambda circuit: None, "must return a circuit, but returned None"),
        (lambda circuit: circuit[:-1], "must keep each measurement.* It lost"),
        (lambda circuit: circuit + cirq.CCZ(*circuit.all_qubits()), "over two qubits"),
        (partial(print, threading.Lock()), "cannot be identified"),
        (3, "must be a function"),
    ],
    ids=range(5),
)
def test_a_bad_transformer_is_refused(tmp_path, transformer, message):
    with pytest.raises(InputError, match=message):
        collect(study(), tmp_path, transformer=transformer)
