"""Where circuits run: the noisy simulator, qsim and Quantum Engine."""
