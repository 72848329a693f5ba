"""What comparisons of methods share: the families of formulas to search, and their error."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcusim.formulas import MultiProductFormula, well_conditioned_steps

MAX_STAGES = 4000  # Applications of S₁ in all branches and segments of one formula.
LEAST_ERROR = 1e-12  # Rounding in thousands of exponentials comes near this.


class Family(NamedTuple):
    """Formulas of one method whose step counts keep the proportions of `pattern`."""

    method: str
    chi: int
    pattern: tuple[int, ...]
    segments: int = 1

    def formula(self, longest: int) -> MultiProductFormula | None:
        """The member whose largest step count is `longest`, if there is one that can run."""
        steps = {round(count * longest / self.pattern[-1]) for count in self.pattern} - {0}
        if len(steps) < len(self.pattern):
            return None
        formula = MultiProductFormula(sorted(steps), self.chi)
        return None if self.method == "amplified" and formula.one_norm > 2 else formula

    def stages(self, steps: Sequence[int]) -> int:
        return 5 ** (self.chi - 1) * sum(steps) * self.segments

    @property
    def limit(self) -> int:
        """The largest `longest` that is searched."""
        return MAX_STAGES * self.pattern[-1] // self.stages(self.pattern)


def families(
    method: str, *, max_branches: int, one_norms: Sequence[float], segments: Sequence[int] = (1,)
) -> list[Family]:
    """Trotter at orders 2 to 8, or combinations at χ = 1 and 2 with each of these 1-norms."""
    if method == "trotter":
        return [Family(method, chi, (1,)) for chi in (1, 2, 3, 4)]
    found = [
        Family(method, chi, well_conditioned_steps(branches, chi, one_norm=one_norm), count)
        for chi in (1, 2)
        for branches in range(2, max_branches + 1)
        for one_norm in one_norms
        for count in ((1,) if method == "classical" else segments)
    ]
    return list(dict.fromkeys(found))


def distance(weights: list[float], states: list[np.ndarray], target: np.ndarray) -> float:
    """‖Σ w |φ⟩⟨φ| − |ψ⟩⟨ψ|‖₁/2, worked out in the span of the vectors."""
    _, spanned = np.linalg.qr(np.array([*states, target]).T)
    difference = (spanned * [*weights, -1.0]) @ spanned.conj().T
    return float(np.abs(np.linalg.eigvalsh(difference)).sum() / 2)
