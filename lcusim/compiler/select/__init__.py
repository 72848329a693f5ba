"""Stage 2: one circuit, on all-to-all wires, that applies each branch as the flags say."""
