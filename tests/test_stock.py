"""The benchmark's stock compilers get the right circuit, and are caught if they change it."""

import importlib
from pathlib import Path

import cirq
import numpy as np
import pytest

import lcusim


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "scripts")


@pytest.fixture
def stock():
    return importlib.import_module("stock")


@pytest.fixture
def results(monkeypatch, tmp_path):
    module = importlib.import_module("stock_results")
    monkeypatch.setattr(module, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(module, "LIBRARIES", ("cirq-core",))  # The tests do not install pytket.
    return module


def problem(steps=(1, 2), time=0.5):
    a, b, c = cirq.LineQubit.range(3)
    terms = [cirq.X(a) + 0.3 * cirq.Y(c), 0.7 * cirq.Z(a) * cirq.Y(b) * cirq.X(c)]
    return lcusim.load_hamiltonian(terms), lcusim.MultiProductFormula(steps), time


def textbook(*arguments, **options):
    return importlib.import_module("stock_input").textbook_circuit(*problem(*arguments, **options))


@pytest.mark.parametrize("steps", [(2,), (1, 2), (1, 2, 3)])
def test_the_textbook_circuit_applies_the_formula(stock, steps):
    book = textbook(steps)
    circuit = stock.to_cirq(book.gates(), cirq.LineQubit.range(book.width))
    accepted = circuit.final_state_vector(dtype=np.complex128).reshape(8, -1)[:, 0]
    wanted = lcusim.predict(*problem(steps))
    assert abs(np.vdot(wanted.state, accepted)) ** 2 == pytest.approx(wanted.p_success)


@pytest.mark.parametrize("peer", ["Cirq", "Qiskit", "Rustiq"])
def test_a_peer_keeps_the_unitary_and_the_check_can_tell(stock, results, peer):
    book, device = textbook(), lcusim.load_device("weber")
    routed = stock.COMPILERS[peer](book, device)
    assert results.fits(routed.circuit, device)
    assert results.keeps_unitary(routed, book)
    assert not results.keeps_unitary(routed, textbook(time=0.501))
    assert not results.keeps_unitary(routed._replace(end=routed.end[::-1]), book)
    assert not results.fits(
        routed.circuit + cirq.CZ(min(device.qubits), max(device.qubits)), device
    )


def test_costs_are_kept_by_content_and_a_wrong_circuit_is_refused(stock, results, monkeypatch):
    device = lcusim.load_device("willow_pink")
    routed = stock.through_cirq(textbook(), device)
    monkeypatch.setitem(stock.COMPILERS, "Cirq", lambda *_: routed)
    assert results.peer_costs("Cirq", textbook(), device) == results.costs(routed.circuit)
    with pytest.raises(RuntimeError, match="changed the unitary"):
        results.peer_costs("Cirq", textbook(time=0.6), device)
    monkeypatch.setitem(stock.COMPILERS, "Cirq", lambda *_: routed._replace(end=routed.end[::-1]))
    assert results.peer_costs("Cirq", textbook(), device) == results.costs(routed.circuit)
    with pytest.raises(RuntimeError, match="changed the unitary"):
        results.peer_costs("Cirq", textbook(), device, recompute=True)
