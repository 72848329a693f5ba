import gzip
import io
import sys

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from lcusim import InputError
from tests.hamiltonians.examples import dense, hdf5, matlab_7_3, saved, zipped
from tests.hamiltonians.forms import SUM, SUMS


@pytest.mark.parametrize(
    "data",
    [
        saved(np.save, SUM),
        saved(np.save, np.asfortranarray(SUM).astype(">c16")),
        saved(np.savez_compressed, h=SUM),
        saved(np.savez, labels=["XIZ", "IYI", "ZZI", "III"], coeffs=[0.75, -1e-5, 1, 0.04]),
        saved(np.save, np.array([("XIZ", 0.75), ("IYI", -1e-5), ("ZZI", 1), ("III", 0.04)], "S")),
        *(
            saved(scipy.sparse.save_npz, scipy.sparse.coo_array(SUM).asformat(form))
            for form in ("coo", "csr", "csc", "dia", "bsr")
        ),
        saved(scipy.io.mmwrite, SUM),
        saved(scipy.io.mmwrite, SUM, symmetry="general"),
        gzip.compress(saved(scipy.io.mmwrite, scipy.sparse.coo_array(SUM))),
        saved(np.savetxt, SUM),
        hdf5(matrix=SUM),
        saved(scipy.io.savemat, {"H": SUM}),
        saved(scipy.io.savemat, {"H": scipy.sparse.csc_array(SUM)}, do_compression=True),
        matlab_7_3(SUM),
        matlab_7_3(scipy.sparse.csc_array(SUM)),
        zipped({"README.md": "0.5 XX", "h.txt.gz": gzip.compress(SUMS["labels"].encode())}),
        zipped({"LICENSE": "", "h.npz": saved(np.savez, h=SUM)}),
        hdf5(text=SUMS["openfermion"]),
    ],
    ids=lambda data: str(len(data)),
)
def test_what_libraries_save_is_read(data, read):
    np.testing.assert_allclose(dense(read(data)), SUM, rtol=0, atol=1e-15)


def test_several_datasets_are_listed_and_chosen_by_key(read):
    data = hdf5(**{"ham_JW-4": "1.0 [X0]", "group/ham_BK,2": SUMS["openfermion"]})
    with pytest.raises(InputError, match=r"key=NAME.*'group/ham_BK,2', 'ham_JW-4'"):
        read(data)
    with pytest.raises(InputError, match="no key 'ham'"):
        read(data, key="ham")
    assert read(data, key="/group/ham_BK,2") == read(SUMS["openfermion"])
    assert read(saved(np.savez, a=np.eye(2), b=np.eye(4)), key="b").num_qubits == 2


def test_a_zipped_hamlib_file_keeps_its_declared_qubits(read):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file.create_dataset("tfim", data="1.0 [X0]").attrs["nqubits"] = 3
    assert read(zipped({"tfim.hdf5": stream.getvalue()}), key="tfim").num_qubits == 3


def test_one_key_serves_an_archive_and_the_file_in_it(read):
    data = hdf5(first="1.0 [X0]", second="1.0 [X1]")
    download = zipped({"set/README.txt": "Read me", "set/info.txt": "?", "set/h.hdf5": data})
    for key in "second", "set/h.hdf5/second":
        assert read(download, key=key).num_qubits == 2
    with pytest.raises(InputError, match=r"set/h.hdf5: Holds 2 items.*'first', 'second'"):
        read(zipped({"README": "Read me", "set/h.hdf5": data}))
    two = zipped({"a.hdf5": data, "b.hdf5": hdf5(second="1.0 [X2]")})
    assert read(two, key="b.hdf5/second") == read(two, key="b.hdf5") == read("1.0 [X2]")
    with pytest.raises(InputError, match=r"no key 'second'.*'a.hdf5', 'b.hdf5'.*follows a slash"):
        read(two, key="second")


def test_a_variable_of_matlab_is_chosen_by_key(read):
    data = saved(scipy.io.savemat, {"H": SUM, "name": "chain"})
    with pytest.raises(InputError, match=r"key=NAME.*'H', 'name'"):
        read(data)
    assert np.array_equal(dense(read(data, key="H")), SUM)
    with pytest.raises(InputError, match="Variable 'name': Is no matrix"):
        read(data, key="name")


def test_a_missing_extra_is_named(read, monkeypatch):
    data = hdf5(text="1.0 [X0]")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"lcusim\[hdf5\]"):
        read(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved(np.save, np.array([{}])), "pickled"),
        (saved(np.savez, h=np.array([{}])), "pickled"),
        (saved(np.save, np.ones(4)), r"shape \(4,\)"),
        (saved(np.save, np.array([[np.nan]])), r"Entry \(0, 0\) is nan"),
        (saved(np.save, SUM)[:-300], "holds only"),
        (
            saved(np.savez, format="csr", shape=[2, 2], data=[1], indices=[9], indptr=[0, 1, 1]),
            "Not a readable SciPy matrix",
        ),
        (
            saved(np.savez, format="csr", shape=[2, 2], data=[], indices=[], indptr=[0, 10**9, 0]),
            "index pointers decrease",
        ),
        (saved(scipy.io.savemat, {"H": SUM})[:-9], "MATLAB file: it was cut short"),
        (zipped({"a": zipped({"b": zipped({"c": "1.0 [X0]"})})}), "nesting of archives"),
        (hdf5(**{"scf/mo_coeff": np.eye(2)}), "PySCF checkpoint"),
        (hdf5(text="1.0 [X0]")[:200], "Not a readable HDF5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_and_unsafe_files_are_refused(data, message, read):
    with pytest.raises(InputError, match=message):
        read(data)
