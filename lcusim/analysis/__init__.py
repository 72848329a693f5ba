"""From stored counts to rates, verdicts, plots and the report."""

from typing import TYPE_CHECKING

from lcusim.analysis.columns import compact
from lcusim.analysis.comparisons import plot_break_even, plot_cost_against_error
from lcusim.analysis.placement import plot_placement
from lcusim.analysis.plots import plot_against_bound, plot_column
from lcusim.analysis.report import write_report
from lcusim.analysis.sentences import findings
from lcusim.analysis.table import load_results
from lcusim.analysis.terminal import summary
from lcusim.exports import lazy_exports

if TYPE_CHECKING:
    from lcusim.planning.comparisons.costs import cost_against_error
    from lcusim.planning.comparisons.crossover import break_even
    from lcusim.workflow import run_study

__getattr__ = lazy_exports(
    __name__,
    {
        "break_even": "planning.comparisons.crossover",
        "cost_against_error": "planning.comparisons.costs",
        "run_study": "workflow",
    },
)
__all__ = [
    "break_even",
    "compact",
    "cost_against_error",
    "findings",
    "load_results",
    "plot_against_bound",
    "plot_break_even",
    "plot_column",
    "plot_cost_against_error",
    "plot_placement",
    "run_study",
    "summary",
    "write_report",
]
