"""Hamiltonian simulation by linear combinations of unitaries (Childs and Wiebe, 2012).

The names here are the public interface. Each is imported on first use, so that the command line
starts without loading Cirq.
"""

from typing import TYPE_CHECKING

from lcusim.exports import lazy_exports

if TYPE_CHECKING:
    from lcusim.analysis import load_results as load_results
    from lcusim.backends import NoisySimulator as NoisySimulator
    from lcusim.compiler import compile_combination as compile_combination
    from lcusim.compiler import compile_program as compile_program
    from lcusim.compiler.feedforward import compile_feedforward as compile_feedforward
    from lcusim.devices import add_noise as add_noise
    from lcusim.devices import load_device as load_device
    from lcusim.errors import InputError as InputError
    from lcusim.exact import Plan as Plan
    from lcusim.exact import evolve as evolve
    from lcusim.exact import fit_formula as fit_formula
    from lcusim.exact import plan as plan
    from lcusim.exact import predict as predict
    from lcusim.exact import predict_combination as predict_combination
    from lcusim.formulas import LinearCombination as LinearCombination
    from lcusim.formulas import MultiProductFormula as MultiProductFormula
    from lcusim.formulas import ProductFormula as ProductFormula
    from lcusim.hamiltonians import Hamiltonian as Hamiltonian
    from lcusim.hamiltonians import load_hamiltonian as load_hamiltonian
    from lcusim.workflow import run_study as run_study

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "Hamiltonian": "hamiltonians",
    "load_hamiltonian": "hamiltonians",
    "LinearCombination": "formulas",
    "MultiProductFormula": "formulas",
    "ProductFormula": "formulas",
    "Plan": "exact",
    "evolve": "exact",
    "fit_formula": "exact",
    "plan": "exact",
    "predict": "exact",
    "predict_combination": "exact",
    "add_noise": "devices",
    "load_device": "devices",
    "compile_combination": "compiler",
    "compile_feedforward": "compiler.feedforward",
    "compile_program": "compiler",
    "NoisySimulator": "backends",
    "load_results": "analysis",
    "run_study": "workflow",
}
__all__ = sorted(_HOMES)
_PACKAGES = (
    *("analysis", "backends", "compiler", "devices", "errors", "exact", "formulas", "hamiltonians"),
    *("methods", "mitigation", "planning", "studies"),
)
__getattr__ = lazy_exports(__name__, _HOMES | {name: name for name in _PACKAGES})


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
