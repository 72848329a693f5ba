"""Two names that were released from here. They live in `lcusim.compiler.terms`."""

from lcusim.compiler.terms.blocks import blocks
from lcusim.compiler.terms.decomposition import lower

__all__ = ["blocks", "lower"]
