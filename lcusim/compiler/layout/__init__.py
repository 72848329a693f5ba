"""Stage 3: wires placed on a device's qubits, and gates routed over its couplers."""
