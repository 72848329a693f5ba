"""Every search for the cheapest formula.

`plans` chooses a formula that is sure to reach an error from any state. `comparisons` sets the
methods against each other on one problem.
"""
