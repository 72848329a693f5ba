"""Matrices and terms that several test files need, built without the code under test."""

import io
import zipfile
from functools import reduce

import cirq
import h5py
import numpy as np

from lcusim.hamiltonians import OracleTerm, SparseTerm

PAULIS = {letter: cirq.unitary(getattr(cirq, letter)) for letter in "IXYZ"}


def pauli_matrix(coefficients):
    """Σ c·label, with qubit 0 on the left."""
    return sum(c * reduce(np.kron, map(PAULIS.get, label)) for label, c in coefficients.items())


def dense(operator):
    return operator.to_sparse().toarray()


def saved(save, *arrays, **options):
    save(stream := io.BytesIO(), *arrays, **options)
    return stream.getvalue()


def hdf5(**datasets):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        for key, value in datasets.items():
            file[key] = value
    return stream.getvalue()


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def matlab_7_3(matrix):
    """HDF5 after a header, with columns for rows, and complex numbers as records."""

    def records(values):
        return np.rec.fromarrays([values.real, values.imag], names="real,imag")

    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        if isinstance(matrix, np.ndarray):
            file["H"] = records(matrix.T)
        else:
            file["H/data"] = records(matrix.data)
            file["H/ir"], file["H/jc"] = np.uint64(matrix.indices), np.uint64(matrix.indptr)
            file["H"].attrs["MATLAB_sparse"] = matrix.shape[0]
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:]


def sparse_term(matrix):
    rows, columns = np.nonzero(np.triu(matrix))
    return SparseTerm(len(matrix).bit_length() - 1, rows, columns, matrix[rows, columns])


def random_one_sparse(n, rng):
    """Any share of pairs, diagonal entries and empty rows, with one of several kinds of values."""
    size = 2**n
    order, pairs = rng.permutation(size), rng.integers(size // 2 + 1)
    values = [
        np.ones(size),
        rng.choice([1, -1, 1j, 2], size),
        rng.normal(size=size),
        rng.normal(size=size) + 1j * rng.normal(size=size),
    ][rng.integers(4)]
    matrix = np.zeros((size, size), dtype=complex)
    matrix[order[:pairs], order[pairs : 2 * pairs]] = values[:pairs]
    matrix += matrix.conj().T
    alone = order[2 * pairs : rng.integers(2 * pairs, size + 1)]
    matrix[alone, alone] = values[alone].real
    return matrix


class Table(cirq.ArithmeticGate):
    """|x⟩|y⟩ → |x⟩|y ⊕ table[x]⟩."""

    def __init__(self, table, bits):
        self.table, self.bits = table, bits

    def registers(self):
        return [2] * (len(self.table).bit_length() - 1), [2] * self.bits

    def with_registers(self, *registers):
        raise NotImplementedError

    def apply(self, x, y):
        return x, y ^ self.table[x] % 2**self.bits


def oracle_example():
    """A term with a complex pair, a negative diagonal entry and an empty row; and its matrix."""
    term = OracleTerm(
        2,
        neighbour=Table([3, 1, 2, 0], 2),
        weight=Table([1, -2, 0, 1], 2),
        scale=0.7,
        phase=Table([3, 0, 0, -3], 3),
    )
    matrix = np.diag([0, -1.4, 0, 0j])
    matrix[3, 0] = 0.7 * np.exp(2j * np.pi * 3 / 8)
    matrix[0, 3] = matrix[3, 0].conjugate()
    return term, matrix
