"""From stored counts to rates, verdicts, plots and the report."""

from lcusim.analysis.chip import plot_placement
from lcusim.analysis.comparison import cost_against_error, plot_cost_against_error
from lcusim.analysis.crossover import break_even, plot_break_even
from lcusim.analysis.overview import summary
from lcusim.analysis.plots import plot_against_bound, plot_column
from lcusim.analysis.report import run_study, write_report
from lcusim.analysis.sentences import findings
from lcusim.analysis.table import load_results

__all__ = [
    "break_even",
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
