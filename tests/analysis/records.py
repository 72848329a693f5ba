"""Records with chosen counts, for testing the statistics without a circuit."""

import json
from collections import Counter

from lcusim.studies import Record

BOUND = 7 / 16  # 4κ/(κ+1)² for the steps (1, 2, 6), whose κ is 7.
FLAG_X = -(7**0.5) / 4


def outcomes(shots, plus=0, minus=0):
    return Counter({"10": plus, "01": minus, "00": shots - plus - minus})


def record(shots=10_000, plus=0, minus=0, *, facts=(), counts=(), backend="simulator", **point):
    """A point of three branches on one qubit. `counts` adds roles, or replaces `main`."""
    main = Counter({"10": plus, "01": minus, "00|0": shots - plus - minus})
    known = {
        "system_qubits": 1,
        "flags": "as",
        "flag_qubits": "0 1",
        "estimator": json.dumps({"main": [["Z", 1.0]]}),
        "estimator_offset": 0.0,
        "expectation_exact": 1.0,
        "two_qubit_gates": 40,
        "p_plus_exact": 1e-5,
        "p_plus_bound": 1e-3,
        "p_minus_exact": 0.43,
        "p_minus_bound": BOUND,
        "flag_x_exact": FLAG_X,
    }
    return Record(
        task="",
        study="test",
        seed=0,
        backend=backend,
        point={"hamiltonian": "h", "steps": [1, 2, 6], **point},
        hamiltonian_fingerprint="",
        facts=known | dict(facts),
        shots=shots,
        counts={role: +each for role, each in ({"main": main} | dict(counts)).items()},
        versions={},
        _bits=[],
    )
