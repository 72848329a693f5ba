"""What is known about a point without sampling it, as flat dictionaries of plain values."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import cirq
import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from lcusim.compiler import Program
from lcusim.devices.device import Device, label
from lcusim.exact import Prediction, exact_state, predict
from lcusim.hamiltonians import Hamiltonian
from lcusim.studies.experiment.flags import Flag, flag_qubits
from lcusim.studies.experiment.observable import Observable
from lcusim.studies.experiment.recipes import ByContent, Problem

Facts = dict[str, bool | int | float | str | None]

MAX_PREDICTED_QUBITS = 24  # Larger systems can run on hardware, without their exact values.


def plain(**values: float) -> Facts:
    """`values` as floats, with None for what JSON cannot hold."""
    return {key: float(value) if math.isfinite(value) else None for key, value in values.items()}


def flag_facts(flags: Sequence[Flag]) -> Facts:
    """Each flag's kind as a letter, and the place of its qubit in the readout circuits."""
    qubits = flag_qubits(flags)
    return {
        "flags": "".join(flag.kind[0] for flag in flags),
        "flag_qubits": " ".join(str(qubits.index(flag.qubit)) for flag in flags),
    }


def cost_facts(programs: Sequence[Program]) -> Facts:
    """The cost of one shot of each program: gates add, and the rest is the worst program's."""
    return {
        "two_qubit_gates": sum(program.two_qubit_gates for program in programs),
        "two_qubit_depth": max(program.two_qubit_depth for program in programs),
        "circuit_qubits": max(program.num_qubits for program in programs),
        "duration_ns": float(max(program.duration for program in programs)) or None,
        "estimated_fidelity": float(min(program.estimated_fidelity for program in programs)),
    }


def placement_facts(program: Program) -> Facts:
    """Where `program` lies on its chip, as text that `lcusim.analysis.plot_placement` draws.

    Qubits are `row_column`. `placement` gives each one's role, `couplers` each pair's number of
    gates, and `chip` every qubit of the device. A device without a grid has none of these.
    """
    if not all(isinstance(qubit, cirq.GridQubit) for qubit in program.placement):
        return {}
    roles = ", ".join(f"{label(qubit)}={role}" for qubit, role in program.placement.items())
    return {"placement": roles, **chip_facts(program.couplers, program.device)}


def chip_facts(couplers: Mapping[tuple[cirq.Qid, cirq.Qid], int], device: Device) -> Facts:
    return {
        "couplers": ", ".join(f"{label(*pair)}={gates}" for pair, gates in couplers.items()),
        "chip": " ".join(map(label, device.qubits)),
    }


@lru_cache(maxsize=4)
def prediction(problem: Problem) -> Prediction:
    return _predict(problem, problem.segments)


@lru_cache(maxsize=2)
def evolved(hamiltonian: ByContent[Hamiltonian], time: float, state: str | None) -> np.ndarray:
    """e^(−iHt)ψ."""
    return exact_state(hamiltonian.value, time, state)


def rate_facts(problem: Problem) -> Facts:
    """The noiseless rates, their bounds, and the noiseless ⟨X⟩ of the last subtraction flag."""
    exact = prediction(problem)
    facts = plain(p_success_exact=exact.p_success)
    if problem.amplify:
        return facts
    facts |= plain(
        p_plus_exact=exact.p_plus,
        p_plus_bound=exact.p_plus_bound,
        p_minus_exact=exact.p_minus,
        p_minus_bound=exact.p_minus_bound,
        p_minus_dephased=exact.p_minus_dephased,
        p_success_bound=exact.p_success_bound,
        delta=exact.delta,
    )
    facts["delta_kind"] = exact.delta_kind
    if problem.protocol == "nested" and len(problem.formula.steps) > 1:
        earlier = _predict(problem, problem.segments - 1).p_minus if problem.segments > 1 else 0.0
        reached = exact.p_success + exact.p_minus - earlier
        if reached > 1e-9:
            facts |= plain(flag_x_exact=exact.flag_coherence.real / reached)
    return facts


def error_facts(branches: Sequence[tuple[float, Problem]], observable: Observable) -> Facts:
    """The noiseless error of a weighted sum of expectation values, and of a single state."""
    _, problem = branches[0]
    target = evolved(problem.hamiltonian, problem.time, problem.initial_state)
    facts = plain(
        expectation_exact=observable.value(target),
        expectation_noiseless=sum(w * observable.value(prediction(p).state) for w, p in branches),
    )
    if len(branches) == 1:
        facts |= plain(state_error_noiseless=trace_distance(prediction(problem).state, target))
    return facts


def fidelity(state: np.ndarray, target: np.ndarray) -> float:
    """⟨ψ|ρ|ψ⟩, for a vector or a density matrix `state` and a vector `target`."""
    if state.ndim == 1:
        return min(1.0, float(abs(np.vdot(target, state)) ** 2))
    return float(np.clip(np.vdot(target, state @ target).real, 0, 1))


def trace_distance(state: np.ndarray, target: np.ndarray) -> float:
    """‖ρ − |ψ⟩⟨ψ|‖₁/2. Between vectors it is √(1 − fidelity), found here without cancellation."""
    if state.ndim == 1:
        return float(np.linalg.norm(state - np.vdot(target, state) * target))
    if len(state) <= 128:
        return float(np.abs(np.linalg.eigvalsh(state - np.outer(target, target.conj()))).sum() / 2)
    # It is the one positive eigenvalue of |ψ⟩⟨ψ| − ρ. Adding 1 keeps the operator from vanishing.
    shifted = LinearOperator(
        state.shape, lambda v: v + np.vdot(target, v) * target - state @ v, dtype=complex
    )
    return max(0.0, float(eigsh(shifted, 1, which="LA", v0=target)[0][0]) - 1)


def _predict(problem: Problem, segments: int) -> Prediction:
    return predict(
        problem.hamiltonian.value,
        problem.formula,
        problem.time * (segments / problem.segments),
        problem.initial_state,
        segments=segments,
        protocol=problem.protocol,
        amplify=problem.amplify,
    )
