"""Stage 1: each term of a Hamiltonian, and any gate of a user's, as commuting Pauli strings."""
