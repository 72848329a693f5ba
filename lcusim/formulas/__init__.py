"""Product formulas, their linear combinations, and the paper's bounds. Pure mathematics."""

from lcusim.formulas.multiproduct import MultiProductFormula

__all__ = ["MultiProductFormula"]
