"""From a formula to native moments: protocol, schedule, network, placement, routing, synthesis."""

from lcusim.compiler.api import (
    DurationWarning,
    compile_combination,
    compile_program,
    minimum_qubits,
)
from lcusim.compiler.program import Program

__all__ = ["DurationWarning", "Program", "compile_combination", "compile_program", "minimum_qubits"]
