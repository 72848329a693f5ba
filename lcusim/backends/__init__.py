"""Where circuits run: the noisy simulator, qsim and Quantum Engine."""

from lcusim.backends.simulator import NoisySimulator, Solution, max_exact_qubits

__all__ = ["NoisySimulator", "Solution", "max_exact_qubits"]
