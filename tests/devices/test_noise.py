"""The noise layer against Google's model, its scaling, and the gates that it must refuse."""

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

from lcusim import InputError, NoisySimulator, add_noise, load_device
from lcusim.devices import NATIVE_GATES
from tests.devices.circuits import (
    density_matrix,
    distribution,
    google_model,
    native_circuit,
    patch,
    random_gate,
)

SOURCES = ("one_qubit", "two_qubit", "coherent", "decay", "dephasing", "readout")
CALIBRATIONS = [
    ("rainbow", "syc"),
    ("rainbow", "sqrt_iswap"),
    ("weber", "syc"),
    ("weber", "sqrt_iswap"),
    ("willow_pink", "cz"),
]
FLIP = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
a, b = cirq.GridQubit(5, 2), cirq.GridQubit(5, 3)  # Coupled on all three processors.


def small_circuit(name="rainbow"):
    circuit = native_circuit(load_device(name), [a, b], 2, np.random.default_rng(0))
    return circuit + cirq.Moment(cirq.measure(a, b, key="m"))


def channels(circuit, clean):
    """The superoperator of each operation that was added, in order."""
    own = {id(op) for op in clean.all_operations()}
    added = [op for op in circuit.all_operations() if id(op) not in own]
    return [cirq.kraus_to_superoperator(cirq.kraus(op)) for op in added]


@pytest.mark.parametrize(("name", "gate"), CALIBRATIONS)
def test_scale_one_is_googles_model(name, gate):
    device, rng = load_device(name, gate=gate), np.random.default_rng(2)
    qubits = p, q, r, s = patch(device, 4, start=7)
    circuit = native_circuit(device, qubits, 2, rng) + cirq.Circuit.from_moments(
        cirq.S(p),
        [cirq.T(p), random_gate(rng)(q), cirq.I(r)],
        cirq.S(q).with_tags(cirq_google.PhysicalZTag()),
        [],
        [cirq.measure(p, q, key="early", invert_mask=(True,)), cirq.rz(0.3)(r)],
        [cirq.reset(p), random_gate(rng)(s)],
        cirq.wait(q, nanos=300),
        cirq.wait(q, nanos=20),
        *native_circuit(device, qubits, 1, rng),
        cirq.measure(p, key="first"),
        cirq.measure(q, r, key="second"),
    )
    ours, theirs = add_noise(circuit, device), circuit.with_noise(google_model(name))
    assert abs(density_matrix(ours, qubits) - density_matrix(theirs, qubits)).max() < 1e-12


@pytest.mark.parametrize(("name", "gate"), CALIBRATIONS)
def test_every_pair_and_qubit_has_googles_depolarising_noise(name, gate):
    """Also where decoherence and the coherent error leave a negative remainder."""
    device = load_device(name, gate=gate)
    gates = [NATIVE_GATES[gate].on(*pair) for pair in device.pairs] + FLIP.on_each(device.qubits)
    noisy = add_noise(
        cirq.Circuit.from_moments(*gates), device, coherent=0, decay=0, dephasing=0
    ).findall_operations_with_gate_type(cirq.DepolarizingChannel)
    theirs = google_model(name).noise_models[2].ops_added
    keys = [cirq.OpIdentifier(type(op.gate), *op.qubits) for op in gates]
    expected = {key.qubits: theirs[key].gate.p for key in keys if key in theirs}
    assert len(expected) < len(gates)
    assert {op.qubits: channel.p for _, op, channel in noisy} == pytest.approx(expected, abs=1e-14)


def test_cirq_runs_stores_and_samples_the_result():
    """One key on two qubits in turn, which Google's model turns into two readings of the second."""
    circuit = cirq.Circuit.from_moments(FLIP(a), cirq.measure(a, key="m"), cirq.measure(b, key="m"))
    noisy = add_noise(circuit, "willow_pink")
    assert cirq.read_json(json_text=cirq.to_json(noisy)) == noisy
    for simulator in cirq.DensityMatrixSimulator(seed=1), cirq.Simulator(seed=1):
        means = simulator.run(noisy, repetitions=40).records["m"].mean(axis=0).ravel()
        assert means == pytest.approx([1, 0], abs=0.15)


@pytest.mark.parametrize("device", ["weber", "uniform:two_qubit=0.1,readout=0.1,decay=0.1"])
def test_scale_zero_and_the_ideal_device_add_nothing(device):
    circuit = small_circuit()
    assert add_noise(circuit, device, scale=0) == circuit
    assert add_noise(circuit, device, **dict.fromkeys(SOURCES, 0)) == circuit
    assert add_noise(circuit.freeze(), "ideal", scale=3) == circuit
    assert add_noise(circuit, "ideal") is not circuit


@pytest.mark.parametrize("scale", [0, 1])
def test_scaling_is_continuous(scale):
    near, at = (
        distribution(add_noise(small_circuit(), "rainbow", scale=s), [a, b])
        for s in (scale + 1e-6, scale)
    )
    assert 1e-9 < abs(near - at).max() < 1e-6


@pytest.mark.parametrize("source", SOURCES)
def test_a_factor_changes_only_its_source(source):
    circuit, silent = small_circuit(), dict.fromkeys(SOURCES, 0)

    def noise(**factors):
        return channels(add_noise(circuit, "rainbow", **factors), circuit)

    once, thrice = noise(**silent | {source: 1}), noise(**silent | {source: 3})
    assert once
    for one, three in zip(once, thrice, strict=True):
        tolerance = 1e-3 if source == "coherent" else 1e-12  # The angles do not quite commute.
        assert three == pytest.approx(np.linalg.matrix_power(one, 3), abs=tolerance)

    changed = [
        (before, after)
        for before, after in zip(noise(), noise(**{source: 4}), strict=True)
        if not np.array_equal(before, after)
    ]
    for (before, after), step in zip(changed, thrice, strict=True):
        assert after == pytest.approx(step @ before, abs=tolerance)


def test_decay_dephasing_and_readout_have_their_calibrated_rates():
    known, simulator = load_device("willow_pink").properties, NoisySimulator()
    half = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0)
    back = cirq.PhasedXZGate(x_exponent=-0.5, z_exponent=0, axis_phase_exponent=0)

    def one(source, *operations):
        factors = dict.fromkeys(SOURCES, 0) | {source: 1}
        noisy = add_noise(cirq.Circuit(operations), "willow_pink", **factors)
        return simulator.probabilities(noisy, [a])[1]

    wait = cirq.wait(a, nanos=4975)
    assert one("decay", FLIP(a), wait) == pytest.approx(np.exp(-5000 / known.t1_ns[a]))
    coherence = 1 - 2 * one("dephasing", half(a), wait, back(a))
    assert coherence == pytest.approx(np.exp(-5000 / known.tphi_ns[a]))
    misread = one("readout", cirq.measure(a)), 1 - one("readout", FLIP(a), cirq.measure(a))
    assert misread == pytest.approx(tuple(known.readout_errors[a]))


@pytest.mark.parametrize("scale", [1e-300, 30, 1e9, 1e100])
def test_every_scale_is_physical(scale):
    for op in add_noise(small_circuit(), "rainbow", scale=scale).all_operations():
        assert cirq.is_cptp(kraus_ops=cirq.kraus(op), atol=1e-12)


@pytest.mark.parametrize("errors", [[0.1, 0.0], [0.0, 0.1], [0.0, 0.0]])
def test_readout_errors_may_be_zero(errors):
    properties = load_device("rainbow").properties.with_params(readout_errors=errors)
    circuit = cirq.Circuit.from_moments(FLIP(b), cirq.measure(a, b))
    noisy = add_noise(circuit, properties, one_qubit=0, decay=0)
    expected = np.kron([1 - errors[0], errors[0]], [errors[1], 1 - errors[1]])
    assert distribution(noisy, [a, b]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "op"),
    [
        *(("willow_pink", gate(a, b)) for gate in (cirq.CNOT, cirq.ZZ, cirq.SWAP, cirq_google.SYC)),
        *(("rainbow", gate(a, b)) for gate in (cirq.CZ, cirq.FSimGate(np.pi / 2, np.pi / 6))),
        ("rainbow", cirq.MatrixGate(cirq.unitary(cirq.H))(a)),
        ("willow_pink", cirq.X(a).with_classical_controls("m")),
        ("willow_pink", cirq.CZ(a, cirq.GridQubit(5, 4))),
        ("willow_pink", FLIP(a).with_classical_controls("m")),
        ("willow_pink", cirq.Z(a).with_classical_controls("m")),
        ("willow_pink", cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(a, b)))),
        ("willow_pink", cirq.depolarize(0.1)(a)),
        ("uniform:two_qubit=0.1", cirq.TOFFOLI(*cirq.LineQubit.range(3))),
    ],
)
def test_a_gate_without_noise_data_is_refused_by_name(name, op):
    for scale in 0, 1:
        with pytest.raises(InputError, match="no noise") as error:
            add_noise(cirq.Circuit(op), name, scale=scale)
        assert str(op) in str(error.value)


@pytest.mark.parametrize(
    ("op", "options", "message"),
    [
        (cirq.Z(cirq.GridQubit(0, 0)), {}, r"GridQubit\(0, 0\) is no calibrated qubit of rainbow"),
        (cirq.wait(a, nanos=sympy.Symbol("t")), {}, "resolve it first"),
        (FLIP(a), {"scale": -1}, "scale"),
        (FLIP(a), {"decay": np.nan}, "decay"),
        (FLIP(a), {"readout": "2"}, "readout"),
        (FLIP(a), {"device": None}, "needs a device"),
        (FLIP(a), {"model": cirq.depolarize(0.1)}, "cirq.NoiseModel"),
        (FLIP(a), {"model": cirq.NO_NOISE, "scale": 2}, "no sources to scale"),
    ],
)
def test_bad_input_is_refused(op, options, message):
    with pytest.raises(InputError, match=message):
        add_noise(cirq.Circuit(op), **{"device": "rainbow"} | options)


def test_any_noise_model():
    circuit = small_circuit()
    model = cirq.ConstantQubitNoiseModel(cirq.depolarize(0.1))
    assert add_noise(circuit, "ideal", model=model) == circuit.with_noise(model)
    assert add_noise(circuit, model=model, scale=0) == circuit
    google = google_model("rainbow")
    assert add_noise(circuit, model=google, scale=2) == add_noise(circuit, "rainbow", scale=2)
    with pytest.raises(InputError, match="no noise data"):
        add_noise(cirq.Circuit(cirq.CNOT(a, b)), model=google)


def test_uniform_model():
    device = "uniform:one_qubit=0.01,two_qubit=0.02,readout=0.03,decay=0.04,dephasing=0.05"
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.H(a), cirq.measure(a))
    idle = [cirq.amplitude_damp(0.04), cirq.phase_flip(0.05)]
    expected = cirq.Circuit(
        [cirq.H(a), cirq.depolarize(0.01)(a), [channel.on_each(a, b) for channel in idle]],
        [cirq.CNOT(a, b), cirq.depolarize(0.02, 2)(a, b), [each.on_each(a, b) for each in idle]],
        [cirq.H(a), cirq.depolarize(0.01)(a), [channel.on_each(a, b) for channel in idle]],
        [cirq.bit_flip(0.03)(a), cirq.measure(a), [channel(b) for channel in idle]],
    )
    ours = density_matrix(add_noise(circuit, device), [a, b])
    assert ours == pytest.approx(density_matrix(expected, [a, b]))


def test_uniform_noise_reaches_into_subcircuits():
    device = "uniform:one_qubit=0.01,two_qubit=0.02,decay=0.04"
    gates = [cirq.H(a), cirq.CNOT(a, b)]
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(gates))
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(inner), repetitions=2)
    circuit = cirq.Circuit(cirq.measure(a, key="m"), nested.with_classical_controls("m"))
    flat = [op.with_classical_controls("m") for op in gates * 2]
    assert add_noise(circuit, device) == add_noise(circuit[:1] + flat, device)
    endless = cirq.CircuitOperation(
        circuit[:1].freeze(), repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))
    )
    with pytest.raises(InputError, match="known number of times"):
        add_noise(cirq.Circuit(endless), device)
