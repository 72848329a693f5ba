"""What the choice of gauges gains in simulated fidelity, and how well the estimate foretells it.

The cases are seeded random draws of at most nine qubits. Fidelity is that of the accepted state
with the noiseless one. `--against` names the revision whose circuits are the baseline, as they
are and as the best of 12 random twirls, picked by their simulated fidelity.
"""

import argparse
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cirq
import numpy as np
import pandas as pd
from compiler_speed import checkout

import lcusim

RELEASE, TWIRLS, MAX_QUBITS = "b1436b3", 12, 9
DEVICES = {
    "willow": ("willow_pink", "cz"),
    "weber": ("weber", "syc"),
    "rainbow": ("rainbow", "sqrt_iswap"),
}


def draw_cases(seed, count):
    """The first four arguments of `compile_program`."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        size, (a, b) = int(rng.integers(3, 7)), rng.uniform(0.4, 1.4, 2).round(2)
        line = cirq.LineQubit.range(size)
        strings = [
            cirq.DensePauliString("".join(rng.choice(list("XYZ"), width))).on(*line[i : i + width])
            for width in (1, 2)
            for i in range(size + 1 - width)
        ]
        source = [
            f"ising:n={size},j={a},h={b},disorder=0.5,seed={index}",
            f"xxz:n={size},delta={a},h={b},disorder=1,seed={index}",
            sum(float(rng.normal()) * string for string in strings),
        ][index % 3]
        steps = [(1, 2), (1, 3), (1, 4), (2, 3), (1, 2, 4)][rng.integers(5 if size < 5 else 4)]
        time, state = float(rng.uniform(0.3, 1)), "".join(rng.choice(list("01+"), size))
        yield lcusim.load_hamiltonian(source), lcusim.MultiProductFormula(steps), time, state


def compiled(case, device):
    return lcusim.compile_program(*case, device, max_qubits=MAX_QUBITS)


def released(options):
    """The circuits of an earlier revision, which runs this script to compile the same cases."""
    with checkout(options.against) as folder:
        path = Path(folder, "circuits.json")
        command = [sys.executable, __file__, *sys.argv[1:], "--save", path]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(folder)}, check=True)
        return cirq.read_json(path)


def simulate(circuit, case, device, **noise):
    """The fidelity, and the size of the shift in P₋."""
    exact, simulator = lcusim.predict(*case), lcusim.NoisySimulator(seed=0)
    solution = simulator.solve(lcusim.add_noise(circuit, device, **noise))
    rates = []
    for each in (solution, simulator.solve(circuit)):
        result, counts = each.counts(10**9, seed=0)
        rates.append(np.average(result.measurements["subtraction"][:, 0], weights=counts))
    return (exact.state.conj() @ solution.state @ exact.state).real, abs(rates[0] - rates[1])


def measure(case, device, old, old_estimate):
    """Fidelity, shift and any estimate, for each way to make the circuit."""
    from lcusim.mitigation.twirling import twirl  # Not in the release, which runs this file too.

    blind = replace(device, properties=replace(device.properties, fsim_errors={}))
    program = compiled(case, device)
    twirls = (twirl(old, seed=seed) for seed in range(TWIRLS))
    return {
        "baseline": (*simulate(old, case, device), old_estimate),
        f"baseline, best of {TWIRLS} twirls": max(simulate(it, case, device) for it in twirls),
        "now, angles hidden": simulate(compiled(case, blind).circuit, case, device),
        "now": (*simulate(program.circuit, case, device), program.estimated_fidelity),
        "now, no coherent error": simulate(program.circuit, case, device, coherent=0),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=RELEASE, help="a git revision")
    parser.add_argument("--devices", nargs="+", choices=DEVICES, default=list(DEVICES))
    parser.add_argument("--cases", type=int, default=12)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--save", help="only compile, and write the circuits to this file")
    options = parser.parse_args()
    cases = list(draw_cases(options.seed, options.cases))
    devices = [lcusim.load_device(DEVICES[it][0], gate=DEVICES[it][1]) for it in options.devices]
    if options.save:
        programs = [[compiled(case, device) for case in cases] for device in devices]
        saved = [[(it.circuit, it.estimated_fidelity) for it in row] for row in programs]
        cirq.to_json(saved, options.save, indent=None)
        return
    print("| Device | Circuits | Mean fidelity | Mean shift in P₋ | Estimate off by, rms |")
    print("|---|---|---|---|---|")
    for device, olds in zip(devices, released(options), strict=True):
        rows = [
            (name, *figures)
            for case, old in zip(cases, olds, strict=True)
            for name, figures in measure(case, device, *old).items()
        ]
        frame = pd.DataFrame(rows, columns=["name", "fidelity", "shift", "estimate"])
        for name, it in frame.groupby("name", sort=False):
            miss = np.sqrt(((it["estimate"] - it["fidelity"]) ** 2).mean())
            print(
                f"| `{device.name}`, {device.gate} | {name} | {it['fidelity'].mean():.3f} "
                f"| {it['shift'].mean():.3f} | {'' if np.isnan(miss) else f'{miss:.3f}'} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
