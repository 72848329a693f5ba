"""Where tasks run: this machine, a Dask cluster, any Cirq sampler, or Quantum Engine."""
