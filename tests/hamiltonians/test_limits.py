import gzip
import io
import json
import random
import struct
import subprocess
import sys
import zipfile
import zlib

import cirq
import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from lcusim import InputError, load_hamiltonian
from tests.hamiltonians.examples import hdf5, matlab_7_3, saved, zipped
from tests.hamiltonians.forms import FCIDUMP, FORMS, SUM

UNDER_A_CAP = """
import json, resource, sys, psutil, h5py, lcusim.hamiltonians
cap = psutil.Process().memory_info().vms + 2**29
resource.setrlimit(resource.RLIMIT_AS, (cap, resource.getrlimit(resource.RLIMIT_AS)[1]))
for source in sys.argv[1:]:
    try:
        lcusim.load_hamiltonian(source)
    except lcusim.InputError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.slow
def test_input_past_a_limit_is_refused_in_little_memory(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(npy := io.BytesIO(), header)
    np.savez(npz := io.BytesIO(), format="coo", shape=[10**12] * 2, data=[1], row=[0], col=[0])
    with zipfile.ZipFile(arrays := io.BytesIO(), "w") as archive:
        archive.writestr("h.npy", b"")
        archive.filelist[0].file_size = 2**31
    with zipfile.ZipFile(download := io.BytesIO(), "w") as archive:
        archive.writestr("README", b"")
        archive.writestr("h.hdf5", b"")
        archive.filelist[1].file_size = 2**31
    with h5py.File(molecule := io.BytesIO(), "w") as file:
        file.create_dataset("two_body_integrals", (999,) * 4, float, chunks=(9,) * 4)
        file["one_body_integrals"] = file["nuclear_repulsion"] = 0.0
        file["n_electrons"] = file["multiplicity"] = 1
    matlab = saved(scipy.io.savemat, {"H": np.eye(2)})
    text = hdf5(h="1.0 [X0]")
    address = struct.pack("<Q", heap := text.index(b"GCOL"))
    bomb = zlib.compress(struct.pack("<2I", 14, 2**31))
    files = [
        (gzip.compress(b" " * 2**22) * 2**9, "limit of 256 MiB"),
        (arrays.getvalue(), "unpacked"),
        (download.getvalue(), "Unpack it"),
        (molecule.getvalue(), "The size of 'two_body_integrals'"),
        (text[: heap + 24] + bytes(8) + text[heap + 32 :], "heap of texts is damaged"),
        (text.replace(b"\x08\0\0\0" + address, b"\xff" * 4 + address), "size in bytes"),
        (matlab.replace(struct.pack("<2i", 2, 2), struct.pack("<2i", 2**30, 2**30)), "dimension"),
        (matlab.replace(struct.pack("<2i", 2, 2), struct.pack("<2i", 2**20, 2**20)), "damaged"),
        (matlab[:128] + struct.pack("<2I", 15, len(bomb)) + bomb, "unpacked"),
        (b"&FCI NORB=99999 /\n1 1 1 0 0", "NORB"),
        (b"&FCI NORB=128 /\n1 1 1 0 0", "number of orbitals"),
        (b"p qubo 0 99999999999 1 0\n0 0 1", "number of qubits"),
        (b"i j J\n0 99999999999 1", "number of qubits"),
        (b"# QUBO\n%%MatrixMarket matrix coordinate real general\n9999 9999 1\n1 2 1", "qubits"),
        (b"Spin Operator\nnumber spins=99999999999, number terms=1\n1 * ( Z_0 )", "qubits"),
        (b"MajoranaOp({'_99999999999': 1})", "qubit's index"),
        (b'{"+_99999999999 -_0": 1}', "qubit's index"),
        (b'[{"string": [[["q", [99999999999]], "Z"]], "coefficient": 1}]', "qubit's index"),
        (npy.getvalue(), "Declares the shape"),
        (npz.getvalue(), "The dimension"),
        (
            b"%%MatrixMarket matrix coordinate real general\n999999999 999999999 1\n1 1 1",
            "dimension",
        ),
        (b"%%MatrixMarket matrix coordinate real general\n9 9 99999999999\n1 1 1", "of entries"),
        (b"%%MatrixMarket matrix array real symmetric\n99999 99999\n1", "of entries"),
        (b"99999999999\n0 1", "The dimension"),
        (b"0 1\n1 2\n0 1e30", "vertex's number"),
        (b"1.0 [X99999999999]", "qubit's index"),
        (b"1.0 [99999999999^ 0]", "qubit's index"),
        (b"X(q(99999999999))", "qubit's index"),
        (b"1.0 " + b"X" * 10**6, "number of qubits"),
        (b'{"num_qubits": 1e15, "terms": {"XX": 1}}', "number of qubits"),
        (b"(" * 10**6 + b"X0", "nesting"),
        (b"[" * 10**6, "nesting"),
        (b"1.0 [" + b" ".join(b"%d^" % mode for mode in range(60)) + b"]", "in a product"),
    ]
    cases = {
        "ising:n=99999999999": "number of sites",
        "random_sparse:n=40": "number of entries",
        "walk:graph=complete,n=99999": "number of edges",
    }
    for index, (content, cause) in enumerate(files):
        (path := tmp_path / str(index)).write_bytes(content)
        cases[str(path)] = cause
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *cases], capture_output=True, text=True, timeout=300
    )
    assert run.returncode == 0, run.stderr
    for cause, line in zip(cases.values(), run.stdout.splitlines(), strict=True):
        assert cause in json.loads(line)


def test_a_large_index_within_the_limits_costs_nothing(read):
    assert read("1.0 [X4000]").num_qubits == 4001
    assert read("0 1\n1 60000000").num_qubits == 26


PIECES = [
    *"()[]{},;:\"'+-*/@^#%.=e \t\n0123456789ijXYZI",
    *["1e308", "1e999", "9" * 5000, "nan", "null", "true", "[]", "{}", "\0", "−", "²", "٣", "\\"],
]


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 1, 2, 8, 40])
        copy = text[rng.randrange(len(text) + 1) :][:12]
        text = text[:start] + rng.choice(["", copy, *rng.sample(PIECES, 3)]) + text[end:]
    return text


def with_changed_bytes(data, rng):
    if rng.random() < 0.3:
        return mutated(data.decode("latin-1"), rng).encode("latin-1", "replace")
    changed = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        changed[rng.randrange(len(data))] = rng.choice([0, 1, 8, 14, 255, rng.randrange(256)])
    return bytes(changed)


@pytest.mark.filterwarnings("error")
def test_fuzzed_files_raise_nothing_but_input_error(read):
    a, b = cirq.GridQubit.rect(1, 2)
    from_cirq = cirq.to_json([cirq.X(a) * cirq.Y(b) + 2, cirq.Z(b) * 3], indent=None)
    server = "type: pm\nsize: 2\nname: a square\n1 2 1\n2 4 -1"
    texts, rng, accepted = (
        [*(text for text, _ in FORMS.values()), from_cirq, server, *[FCIDUMP] * 15],
        random.Random(0),
        0,
    )
    binaries = [
        saved(np.savez, h=SUM),
        saved(scipy.io.savemat, {"H": SUM[:2, :2]}),
        saved(scipy.io.savemat, {"H": scipy.sparse.csc_array(SUM)}),
        zipped({"README": "Read me", "FCIDUMP": FCIDUMP}),
    ]
    samples = [mutated(rng.choice(texts), rng) for _ in range(2000)]
    samples += [with_changed_bytes(rng.choice(binaries), rng) for _ in range(400)]
    for sample in samples:
        try:
            accepted += bool(read(sample).fingerprint)
        except InputError:
            continue
    assert 200 < accepted < 2000


@pytest.mark.slow
def test_fuzzed_hdf5_raises_nothing_but_input_error(tmp_path):
    """In another process, since a fault in the HDF5 library ends it or never returns."""
    molecule = hdf5(
        one_body_integrals=np.eye(1),
        two_body_integrals=np.ones((1,) * 4),
        nuclear_repulsion=0.5,
        n_electrons=2,
        multiplicity=1,
    )
    matlab = map(matlab_7_3, (SUM, scipy.sparse.csc_array(SUM)))
    files, rng = [molecule, hdf5(h=SUM), hdf5(h="1.0 [X0]"), *matlab], random.Random(0)
    for index in range(1000):
        data = bytearray(rng.choice(files))
        for place in rng.choices(np.flatnonzero(data).tolist(), k=2):
            data[place] = rng.choice([0, 1, 8, 255, rng.randrange(256)])
        (tmp_path / f"f{index}").write_bytes(data)
    command = [sys.executable, "-c", UNDER_A_CAP, *map(str, tmp_path.iterdir())]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    assert 100 < len(run.stdout.splitlines()) < 1000


def test_fuzzed_model_text_raises_nothing_but_input_error():
    rng, refused = random.Random(0), 0
    for _ in range(300):
        try:
            load_hamiltonian(mutated(rng.choice(["ising:n=2,h=0.5", "xxz:periodic=true"]), rng))
        except InputError:
            refused += 1
    assert 100 < refused < 300
