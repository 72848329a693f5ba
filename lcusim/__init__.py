"""Hamiltonian simulation by linear combinations of unitaries (Childs and Wiebe, 2012).

The names here are the public interface. Each is imported on first use, so that the command line
starts without loading Cirq.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "Hamiltonian": "hamiltonians",
    "load_hamiltonian": "hamiltonians",
    "LinearCombination": "formulas",
    "MultiProductFormula": "formulas",
    "Plan": "exact",
    "evolve": "exact",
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
    "run_study": "analysis",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lcusim' has no attribute {name!r}")
    return getattr(import_module(f"lcusim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
