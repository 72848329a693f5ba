"""`lcusim compile`: one circuit, its costs, and its place on the chip."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lcusim.errors import InputError

if TYPE_CHECKING:
    from lcusim.compiler import Program

_FILE = click.Path(dir_okay=False, path_type=Path)


def _integers(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"[(\[]? *\d+(?:[ ,_]+\d+)*[ ,]*[)\]]?", text):
        raise click.BadParameter(f"{text!r} is not a list of whole numbers, such as 1,4.")
    return tuple(map(int, re.findall(r"\d+", text)))


def _reals(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.strip("()[] ").replace(",", " ").split()))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers, such as -0.5,1.5.") from None


@click.command("compile")
@click.argument("hamiltonian")
@click.option(
    "--steps",
    type=_integers,
    required=True,
    metavar="L,L,...",
    help="The number of product-formula steps in each branch, such as 1,4. A single number gives "
    "a plain product formula.",
)
@click.option(
    "--chi",
    default=1,
    show_default=True,
    help="Half the order of Suzuki's formula, which each branch repeats.",
)
@click.option(
    "--base",
    help="Another product formula for the branches, such as blanes_moan_4.  [default: Suzuki's]",
)
@click.option(
    "--max-one-norm",
    type=float,
    help="A cap on the sum of the weights' magnitudes. Fewer shots then fail, but the error may "
    "grow.",
)
@click.option(
    "--weights",
    type=_reals,
    metavar="C,C,...",
    help="Weights of your own, one for each step count. They must sum to 1.",
)
@click.option("--time", "-t", type=float, required=True, help="The evolution time t.")
@click.option(
    "--initial-state", help="One of 0 1 + - for each qubit, or hartree_fock.  [default: zeros]"
)
@click.option(
    "--device",
    default="ideal",
    show_default=True,
    help="ideal, willow_pink, rainbow, weber, a model such as uniform:two_qubit=0.003, or a "
    "calibration file.",
)
@click.option(
    "--gate",
    help="The two-qubit gate: cz, syc or sqrt_iswap.  [default: the device's own]",
)
@click.option(
    "--segments",
    default=1,
    show_default=True,
    help="Split the time into this many parts, and apply the formula to each. All must succeed.",
)
@click.option(
    "--reset",
    is_flag=True,
    help="Measure and reset the flags (the ancillas that report failure) after each segment, "
    "instead of taking fresh ones.",
)
@click.option(
    "--protocol",
    default="nested",
    show_default=True,
    help="The circuit that combines the branches: nested (the paper's Theorem 3) or general "
    "(Theorem 13).",
)
@click.option(
    "--amplify",
    is_flag=True,
    help="Add a round of amplitude amplification, which runs the branches three times and nearly "
    "always succeeds. The weights' magnitudes must sum to at most 2.",
)
@click.option("--max-qubits", type=int, help="Use no more qubits than this.")
@click.option(
    "--pin",
    type=_integers,
    multiple=True,
    metavar="ROW,COL",
    help="The processor's qubit on which the next qubit of the system starts. Repeat it for each.",
)
@click.option(
    "--exclude", type=_integers, multiple=True, metavar="ROW,COL",
    help="A qubit to stay away from. Repeat it for each.",
)  # fmt: skip
@click.option(
    "--keep-gates",
    is_flag=True,
    help="Keep gates that this particular time could do without, so that circuits for different "
    "times can be compared.",
)
@click.option("--out", "-o", type=_FILE, help="Write the circuit here, as Cirq JSON.")
@click.option("--qasm", type=_FILE, help="Write the circuit here, as OpenQASM 2.0.")
@click.option(
    "--draw",
    type=_FILE,
    help="Draw the circuit's place on the processor in this .png, .pdf or .svg file.",
)
def compile_command(
    hamiltonian: str,
    steps: tuple[int, ...],
    chi: int,
    out: Path | None,
    qasm: Path | None,
    draw: Path | None,
    **options: Any,
) -> None:
    """Compile a multi-product formula for a device, and print what it costs.

    HAMILTONIAN is a model such as ising:n=4, or a file.
    """
    import cirq

    from lcusim import MultiProductFormula, compile_program, load_hamiltonian

    if draw and draw.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{draw}: --draw writes .png, .pdf or .svg.")
    h = load_hamiltonian(hamiltonian)
    for note in h.notes:
        click.echo(f"Note: {note}", err=True)
    choices = {key: options.pop(key) for key in ("base", "max_one_norm", "weights")}
    program = compile_program(h, MultiProductFormula(steps, chi, **choices), **options)
    for label, value in _costs(program).items():
        click.echo(f"{label:<20}{value}")
    writers = (
        (draw, lambda path: _draw(program, path)),
        (out, lambda path: cirq.to_json(program.circuit, path)),
        (qasm, lambda path: path.write_text(program.to_qasm(), encoding="utf-8")),
    )
    for path, write in writers:
        if path:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                write(path)
            except OSError as error:
                raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
            click.echo(f"Wrote {path}")
    if not (out or qasm):
        click.echo("Add --out FILE to save the circuit.", err=True)


def _costs(program: "Program") -> dict[str, object]:
    costs = {
        "device": program.device.name,
        "qubits": program.num_qubits,
        "two-qubit gates": f"{program.two_qubit_gates} ({program.device.gate})",
        "two-qubit depth": program.two_qubit_depth,
        "moments": len(program.circuit),
    }
    if program.duration:
        costs["duration"] = f"{program.duration / 1000:.2f} µs"
    return costs | {"estimated fidelity": f"{program.estimated_fidelity:.3g}"}


def _draw(program: "Program", path: Path) -> None:
    from matplotlib.figure import Figure

    from lcusim.analysis import figures, plot_placement
    from lcusim.studies.experiment import placement_facts

    if not program.device.qubits:
        raise InputError(f"--draw needs a processor, and {program.device.name} has no chip.")
    with figures.style():
        figure = Figure(layout="constrained")
        plot_placement(placement_facts(program), figure.subplots())
        figure.savefig(path)
