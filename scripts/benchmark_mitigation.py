"""What `mitigate = true` leaves of the noise, and how often its intervals hold the truth.

The cases are seeded random draws from the built-in models and from random Pauli sums. None was
used in choosing the extrapolation's constants. Bias is the mean error of three runs of 10⁹ shots.
A device that is noisier than its calibration is simulated by `noise_scale`, which the
compiler and the mitigation never see.
"""

import tempfile
import warnings

import cirq
import numpy as np
import pandas as pd

import lcusim
from lcusim import studies
from lcusim.compiler import DurationWarning

CASES, MOST_GATES, MAX_QUBITS = 24, 115, 9
SHOTS = (20_000, 10**6, 10**8)
TRUTHS = {
    "p_minus": "p_minus_exact",
    "p_plus": "p_plus_exact",
    "expectation": "expectation_noiseless",
}
DEVICES = {
    "Willow": {"device": "willow_pink"},
    "Willow × 1.4": {"device": "willow_pink", "noise_scale": 1.4},
    "Willow × 2.5": {"device": "willow_pink", "noise_scale": 2.5},
    "Weber, SYC": {"device": "weber"},
    "Rainbow, √iSWAP": {"device": "rainbow", "gate": "sqrt_iswap"},
}


def random_hamiltonian(rng, size):
    a, b, seed = *rng.uniform(0.3, 1.5, 2).round(2), rng.integers(1000)
    line = cirq.LineQubit.range(size)
    bonds = [
        cirq.DensePauliString("".join(rng.choice(list("XYZ"), 2))).on(*line[i : i + 2])
        for i in range(size - 1)
    ]
    fields = [
        cirq.DensePauliString("".join(rng.choice(list("XYZ"), 1))).on(qubit) for qubit in line
    ]
    return [
        f"ising:n={size},j={a},h={b},disorder=0.5,seed={seed}",
        f"xxz:n={size},delta={a},h={b},disorder=1,seed={seed}",
        sum(float(rng.normal()) * string for string in bonds + fields),
        f"random_sparse:n=2,d=1,seed={seed}",
    ][rng.integers(4)]


def draw_cases():
    rng, cases = np.random.default_rng(2012), []
    while len(cases) < CASES:
        h = lcusim.load_hamiltonian(random_hamiltonian(rng, int(rng.integers(2, 6))))
        steps = [(1, 2), (1, 3), (2, 5), (1, 2, 4), (1, 2, 6), (1, 3, 5)][rng.integers(6)]
        program = lcusim.compile_program(
            h, lcusim.MultiProductFormula(steps), 1.0, device="willow_pink", max_qubits=MAX_QUBITS
        )
        if 20 <= program.two_qubit_gates <= MOST_GATES:
            state = "".join(rng.choice(list("0011+"), h.num_qubits))
            time = round(float(rng.uniform(0.3, 1.5)), 2)
            cases.append({"hamiltonian": h, "steps": steps, "time": time, "initial_state": state})
    return cases


def measure(case, keys, seeds):
    """One row for each device, site, number of shots and seed. Circuits are simulated once."""
    sweep = case | keys | {"observable": "Z{i}", "mitigate": True, "diagnostics": False}
    frames = []
    for seed, shots in enumerate([*[10**9] * 3, *SHOTS * seeds]):
        with tempfile.TemporaryDirectory() as folder:
            study = {"seed": seed, "shots": shots, "sweep": sweep | {"max_qubits": MAX_QUBITS}}
            studies.collect(study, folder, workers=1, progress=False)
            frames.append(lcusim.load_results(folder))
    return pd.concat(frames).assign(case=id(case))


def errors(frame, name):
    """The rows that have this quantity, once each: raw and mitigated error, and half the width."""
    if name != "expectation":
        frame = frame[(frame["site"] == 0) & ((frame["addition_flags"] > 0) | (name == "p_minus"))]
    frame = frame[frame[f"{name}_mitigated"].notna()]
    truth = frame[TRUTHS[name]]
    half = (frame[f"{name}_mitigated_high"] - frame[f"{name}_mitigated_low"]) / 2
    return (frame[name] - truth).abs(), (frame[f"{name}_mitigated"] - truth).abs(), half


def bias_row(frame):
    frame = frame[frame["shots"] == 10**9].groupby(["case", "site"]).mean(numeric_only=True)
    frame = frame.reset_index()
    points = frame[frame["site"] == 0]
    row = {
        "gates": f"{points['two_qubit_gates'].min():.0f}–{points['two_qubit_gates'].max():.0f}",
        "with a number": f"{points['p_minus_mitigated'].count()} of {len(points)}",
    }
    for name in TRUTHS:
        raw, left, _ = errors(frame, name)
        row[name] = f"{raw.max():.3f} → {left.max():.4f} ({left.median():.4f})"
    return row


def interval_row(frame):
    row = {}
    for name in TRUTHS:
        _, left, half = errors(frame, name)
        needed = 1.96 * np.sqrt((left**2).mean())
        width = np.sqrt((half**2).mean())
        row[name] = f"{(left <= half).mean():.0%} ±{half.median():.4f} ({width / needed:.1f})"
    return row


def main():
    warnings.simplefilter("ignore", DurationWarning)
    cases, biases, intervals = draw_cases(), {}, {}
    for label, keys in DEVICES.items():
        seeds = 5 if label in ("Willow", "Willow × 1.4") else 1
        frame = pd.concat(measure(case, keys, seeds) for case in cases)
        biases[label] = bias_row(frame)
        intervals |= {(label, n): interval_row(frame[frame["shots"] == n]) for n in SHOTS}
        print(label, biases[label], flush=True)
    print("\nLargest bias, raw → mitigated (median mitigated)")
    print(pd.DataFrame(biases).T.to_string())
    print("\nCoverage, median half-width (its r.m.s. over 1.96 times the r.m.s. error)")
    print(pd.DataFrame(intervals).T.to_string())


if __name__ == "__main__":
    main()
