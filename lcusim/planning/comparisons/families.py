"""The formulas that comparisons search: a few families for each method, each of rising length."""

from collections.abc import Sequence
from typing import NamedTuple

from lcusim.formulas import MultiProductFormula, well_conditioned_steps
from lcusim.methods import BASELINE, CircuitMethod

MAX_STAGES = 4000  # Applications of S₁ in all branches and segments of one formula.


class Family(NamedTuple):
    """Formulas whose step counts keep the proportions of `pattern`."""

    chi: int
    pattern: tuple[int, ...]
    segments: int = 1

    def formula(self, longest: int) -> MultiProductFormula | None:
        """The member whose largest step count is `longest`, if its counts are distinct."""
        steps = {round(count * longest / self.pattern[-1]) for count in self.pattern} - {0}
        if len(steps) < len(self.pattern):
            return None
        return MultiProductFormula(sorted(steps), self.chi)

    def stages(self, steps: Sequence[int]) -> int:
        return 5 ** (self.chi - 1) * sum(steps) * self.segments

    @property
    def limit(self) -> int:
        """The largest `longest` that is searched."""
        return MAX_STAGES * self.pattern[-1] // self.stages(self.pattern)


def families(
    method: CircuitMethod,
    *,
    max_branches: int,
    one_norms: Sequence[float],
    segments: Sequence[int] = (1,),
) -> list[Family]:
    """Trotter at orders 2 to 8, or combinations at χ = 1 and 2 with each of these 1-norms.

    Only a method that has flags to reset gains from segments. For others they are just more steps.
    """
    if method.name == BASELINE:
        return [Family(chi, (1,)) for chi in (1, 2, 3, 4)]
    found = [
        Family(chi, well_conditioned_steps(branches, chi, one_norm=one_norm), count)
        for chi in (1, 2)
        for branches in range(2, max_branches + 1)
        for one_norm in one_norms
        for count in (segments if "reset" in method.keys else (1,))
    ]
    return list(dict.fromkeys(found))
