"""Exact simulation of noisy circuits, on a state vector or a density matrix.

Four things make it fast:

1. Operations that cannot reach a measurement are dropped, and a final readout error is applied to
   the measured bits, not to the state (`circuits.lightcone`).
2. In the Pauli basis a density matrix is 4ⁿ real numbers, and a channel is a small real matrix
   (`registers`). Each run of gates on a pair of qubits, with all the noise around it, is multiplied
   into one such matrix of 16 × 16 (`circuits.fused`).
3. These matrices are reordered so that a qubit joins the state at its first and leaves after its
   last, traced out or kept as a classical bit (`circuits.ordering`, `stage`).
4. Matrices on up to six qubits are applied together, in place, one cache-sized tile of the state at
   a time (`kernel`).

A state vector goes through the same steps, with unitaries in place of channels.
"""
