"""The ways to estimate what e^(−iHt) does. Each is one file, and one line of `METHODS`."""

from lcusim.methods.amplified import Amplified
from lcusim.methods.classical import Classical
from lcusim.methods.evolve import Evolve
from lcusim.methods.interface import CircuitMethod, Method, Variant
from lcusim.methods.lcu import Lcu
from lcusim.methods.pairwise import Pairwise
from lcusim.methods.problem import Problem
from lcusim.methods.trotter import Trotter

__all__ = ["BASELINE", "METHODS", "CircuitMethod", "Method", "Problem", "Variant"]

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Trotter(),
        Lcu(),
        Amplified(),
        Classical(),
        Pairwise(),
        Evolve(),
    )
}

BASELINE = Trotter.name
"""The method that the others are compared with."""
