"""Stage 2: one circuit, on all-to-all wires, that applies each branch as the flags say.

Read `protocol` (the flags), `schedule` (the layers that all branches share), `network` (Clifford
gates that make each layer one-qubit rotations), `needs` and `toggles` (each branch's own angles),
in order. `candidates` puts them together.
"""
