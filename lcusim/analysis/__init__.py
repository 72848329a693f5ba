"""From stored counts to rates, verdicts, plots and the report."""
