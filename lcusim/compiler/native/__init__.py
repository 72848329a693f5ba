"""Stage 4: two-qubit gates fused, synthesised from the native gate, and set in moments."""
