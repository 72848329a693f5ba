"""A Cirq circuit read into the plain form that every simulation method starts from."""
