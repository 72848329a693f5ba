"""Exact simulation of noisy circuits, on a state vector or a density matrix."""
