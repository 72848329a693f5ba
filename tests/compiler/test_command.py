import cirq
import numpy as np
import pytest
import qiskit.qasm2
import qiskit.quantum_info
from click.testing import CliRunner

from lcusim import MultiProductFormula, compile_program
from lcusim.cli import main
from tests.compiler.reference import assert_equal_up_to_phase


def run(*arguments):
    return CliRunner().invoke(main, ["compile", "ising:n=3", "-t", "0.5", *map(str, arguments)])


def test_writes_the_circuit_and_prints_its_costs(tmp_path):
    files = [tmp_path / "new" / name for name in ("c.json", "c.qasm", "c.png")]
    options = ["--out", files[0], "--qasm", files[1], "--draw", files[2]]
    result = run("--steps", "1,4", "--device", "willow_pink", "--pin", "6,5", *options)
    assert result.exit_code == 0, result.output
    program = compile_program(
        "ising:n=3", MultiProductFormula((1, 4)), 0.5, device="willow_pink", pin=[(6, 5)]
    )
    assert cirq.read_json(files[0]) == program.circuit
    assert f"{program.two_qubit_gates} (cz)" in result.output
    assert qiskit.qasm2.load(files[1]).count_ops()["cz"] == program.two_qubit_gates
    assert files[2].read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--steps", "1,1"], "distinct"),
        (["--steps", "1.5,2"], "whole numbers"),
        (["--steps", "1,2", "--device", "webber"], "'weber'"),
        (["--steps", "1,2", "--draw", "chip.png"], "needs a processor"),
        (["--steps", "1,2", "--draw", "chip.txt"], ".png"),
    ],
)
def test_bad_input_exits_with_2(arguments, message):
    result = run(*arguments)
    assert result.exit_code == 2
    assert message in result.output


def test_a_warning_is_one_plain_line():
    assert "Warning: The circuit takes" in run("--steps", "350", "--device", "willow_pink").output


@pytest.mark.parametrize("gate", ["cz", "syc", "sqrt_iswap"])
def test_qasm_is_the_same_unitary_to_qiskit(gate):
    program = compile_program("heisenberg:n=3", MultiProductFormula((1, 2)), 0.5, "+10", gate=gate)
    loaded = qiskit.qasm2.loads(program.to_qasm(), strict=True)
    assert {(register.name, register.size) for register in loaded.cregs} == {
        ("system", 3),
        ("subtraction", 1),
    }
    loaded.remove_final_measurements()
    actual = np.asarray(qiskit.quantum_info.Operator(loaded).reverse_qargs().data)
    assert_equal_up_to_phase(actual, program.circuit[:-1].unitary())
