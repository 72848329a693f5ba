"""Noiseless prediction and the repeat-until-success algorithm, on state vectors."""
