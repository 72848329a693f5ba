"""Noisy circuits of any width, as random trajectories of a matrix product state.

`chain` puts the wires in a line, and `sweeps` plans how a window moves along that line to reach
every gate. `runs` carries the plan out on a `state`, and `trajectories` turns such runs into shots.
"""
