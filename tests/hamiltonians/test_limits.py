import gzip
import io
import json
import random
import subprocess
import sys
import zipfile

import cirq
import numpy as np
import pytest

from lcusim import InputError, load_hamiltonian
from tests.hamiltonians.forms import GRAPHS, SUM, SUMS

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


def test_input_past_a_limit_is_refused_in_little_memory(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(npy := io.BytesIO(), header)
    np.savez(npz := io.BytesIO(), format="coo", shape=[10**12] * 2, data=[1], row=[0], col=[0])
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("h.npy", b"")
        archive.filelist[0].file_size = 2**31
    files = [
        (gzip.compress(b" " * 2**22) * 2**9, "limit of 256 MiB"),
        (zipped.getvalue(), "unpacked"),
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
        [sys.executable, "-c", UNDER_A_CAP, *cases], capture_output=True, text=True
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


@pytest.mark.filterwarnings("error")
def test_fuzzed_files_raise_nothing_but_input_error(read):
    a, b = cirq.GridQubit.rect(1, 2)
    from_cirq = cirq.to_json([cirq.X(a) * cirq.Y(b) + 2, cirq.Z(b) * 3], indent=None)
    texts, rng, accepted = [*SUMS.values(), *GRAPHS.values(), from_cirq], random.Random(0), 0
    np.savez(npz := io.BytesIO(), h=SUM)
    samples = [mutated(rng.choice(texts), rng) for _ in range(1500)]
    samples += [
        mutated(npz.getvalue().decode("latin-1"), rng).encode("latin-1", "replace")
        for _ in range(200)
    ]
    for sample in samples:
        try:
            accepted += bool(read(sample).fingerprint)
        except InputError:
            continue
    assert 100 < accepted < 1000


def test_fuzzed_model_text_raises_nothing_but_input_error():
    rng, refused = random.Random(0), 0
    for _ in range(300):
        try:
            load_hamiltonian(mutated(rng.choice(["ising:n=2,h=0.5", "xxz:periodic=true"]), rng))
        except InputError:
            refused += 1
    assert 100 < refused < 300
