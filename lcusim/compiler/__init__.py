"""From a formula to native moments, in four stages with a folder each.

    terms/    Each term of H as blocks W† (Σ c·P) W of commuting Pauli strings P.
    select/   SELECT = Σ_b |b⟩⟨b| ⊗ U_b, and the gates on the flags around it, on all-to-all wires.
    layout/   Wires placed on the device's qubits, and gates routed over its couplers.
    native/   Each run on a pair fused, synthesised from the native gate, and set in moments.

`api.py` checks the arguments, `pipeline.py` runs the stages, and `program.py` holds the result.

A *branch* U_b is one unitary of the combination Σ C_b U_b, and the *flags* are the ancillas that
choose it. A *wire* is a logical qubit's number, and a *site* is a physical qubit's.
"""

from lcusim.compiler.api import (
    DurationWarning,
    compile_combination,
    compile_program,
    minimum_qubits,
)
from lcusim.compiler.program import Program

__all__ = ["DurationWarning", "Program", "compile_combination", "compile_program", "minimum_qubits"]
