"""A study on Quantum Engine: its shots batched into jobs, each paid for once."""
