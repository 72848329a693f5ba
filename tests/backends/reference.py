"""A slow, plain simulator to test against, and random circuits that use everything at once."""

import itertools
from collections import defaultdict

import cirq
import numpy as np
import scipy.stats
import sympy


def histories(circuit, qubits):
    """Every history of records, as a tuple of (key, bits), with its unnormalised density matrix."""
    n = len(qubits)
    start = np.zeros([2] * 2 * n, complex)
    start.flat[0] = 1
    states = {(): start}

    def conjugated(rho, matrix, on):
        axes = [qubits.index(qubit) for qubit in on]
        matrix = matrix.astype(complex).reshape([2] * 2 * len(on))
        rho = cirq.targeted_left_multiply(matrix, rho, axes)
        return cirq.targeted_left_multiply(matrix.conj(), rho, [axis + n for axis in axes])

    for op in circuit.all_operations():
        after = defaultdict(float)
        if cirq.is_measurement(op):
            for true, projector in enumerate(np.eye(2 ** len(op.qubits))):
                for history, rho in states.items():
                    part = conjugated(rho, np.diag(projector), op.qubits)
                    for bits, chance in _readings(op.gate, true) if abs(part).max() > 1e-15 else ():
                        after[*history, (op.gate.key, bits)] += chance * part
        else:
            kraus = cirq.kraus(op.without_classical_controls())
            for history, rho in states.items():
                if all(condition.resolve(_store(history)) for condition in op.classical_controls):
                    rho = sum(conjugated(rho, matrix, op.qubits) for matrix in kraus)
                after[history] = rho
        states = after
    return {history: rho.reshape(2**n, 2**n) for history, rho in states.items()}


def _readings(gate, true):
    width = gate.num_qubits()
    bits = np.array(cirq.big_endian_int_to_bits(true, bit_count=width))
    for read in map(np.array, itertools.product((0, 1), repeat=width)):
        chance, plain = 1.0, set(range(width))
        for group, matrix in gate.confusion_map.items():
            chance *= matrix[tuple(cirq.big_endian_bits_to_int(b[[*group]]) for b in (bits, read))]
            plain -= set(group)
        if chance and all(bits[index] == read[index] for index in plain):
            yield tuple((read ^ gate.full_invert_mask()).tolist()), chance


def _store(history):
    store = cirq.ClassicalDataDictionaryStore()
    for key, bits in history:
        store.record_measurement(cirq.MeasurementKey(key), bits, cirq.LineQubit.range(len(bits)))
    return store


def assert_samples_follow(result, states):
    """No history is sampled more or less often than chance allows, at one in a million."""
    seen = defaultdict(int)
    taken = defaultdict(itertools.count)
    layout = [(key, next(taken[key])) for key, _ in next(iter(states))]
    rows = np.hstack([result.records[key][:, index] for key, index in layout])
    for row in rows.tolist():
        seen[tuple(row)] += 1
    chances = {sum((bits for _, bits in h), ()): np.trace(rho).real for h, rho in states.items()}
    assert seen.keys() <= chances.keys()
    counts = np.array([seen[history] for history in chances])
    law = scipy.stats.binom(len(rows), np.clip(list(chances.values()), 0, 1))
    assert np.minimum(law.cdf(counts), law.sf(counts - 1)).min() > 1e-6 / len(counts)


def random_channel(width, rng):
    size = 2**width
    isometry = scipy.stats.unitary_group.rvs(3 * size, random_state=rng)[:, :size]
    return cirq.KrausChannel(isometry.reshape(3, size, size))


def random_unitary(width, rng):
    return cirq.MatrixGate(scipy.stats.unitary_group.rvs(2**width, random_state=rng))


def random_measurement(qubits, key, rng):
    group = tuple(rng.permutation(len(qubits))[: rng.integers(1, 3)].tolist())
    size = 2 ** len(group)
    confusion = {group: rng.dirichlet(np.ones(size), size)} if rng.random() < 0.3 else None
    mask = tuple((rng.random(len(qubits)) < 0.3).tolist())
    return cirq.measure(*qubits, key=key, invert_mask=mask, confusion_map=confusion)


def random_circuit(qubits, rng, *, noisy, control=True, length=24, bits=4):
    """Gates, channels, resets, and up to `bits` measured bits under keys that repeat."""
    operations, keys = [], []
    for _ in range(length):
        width = rng.integers(1, 3)
        on = [qubits[index] for index in rng.permutation(len(qubits))[:width]]
        roll = rng.random()
        if roll < 0.15 and width <= bits:
            bits -= width
            keys.append(f"{rng.choice(['a', 'b'])}{width}")
            operations.append(random_measurement(on, keys[-1], rng))
        elif roll < 0.22:
            operations.append(cirq.reset(on[0]))
        else:
            op = (random_channel if noisy and roll > 0.8 else random_unitary)(width, rng).on(*on)
            if control and keys and rng.random() < 0.3:
                first, second = (str(key) for key in rng.choice(keys, 2))
                conditions = (
                    first,
                    cirq.KeyCondition(cirq.MeasurementKey(first), index=0),
                    cirq.BitMaskKeyCondition(first, bitmask=1, equal_target=True),
                    sympy.Eq(sympy.Symbol(first) + sympy.Symbol(second), 1),
                    sympy.Xor(sympy.Symbol(first) > 0, sympy.Symbol(second) * 2 >= 3),
                    sympy.Eq(sympy.IndexedBase(first)[0], 1),
                )
                op = op.with_classical_controls(*(conditions[i] for i in rng.integers(6, size=2)))
            operations.append(op)
    return cirq.Circuit.from_moments(*operations)
