"""HDF5: one dataset of text, as in HamLib, or of a matrix; or OpenFermion's `MolecularData`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.files import decode, located
from lcusim.hamiltonians.limits import MAX_BYTES, check_limit
from lcusim.hamiltonians.objects import from_array
from lcusim.hamiltonians.readers.interface import File, Format, Found, Inside, parsing
from lcusim.hamiltonians.readers.keys import chosen_key
from lcusim.hamiltonians.readers.text.source import Text
from lcusim.hamiltonians.readers.values.openfermion import MOLECULE_FIELDS, from_molecule

_OTHER_PROGRAMS = {
    "scf/mo_coeff": "a PySCF checkpoint. Write its integrals with pyscf.tools.fcidump.from_chkfile",
    "nucleus/nucleus_charge": "a TREXIO file. Convert it to FCIDUMP with trexio-tools",
    "schema_name": "a QCSchema file. Pass what Qiskit Nature's qcschema_to_problem makes of it",
}


@contextmanager
def opened(file: File) -> Iterator[Any]:
    """The file as h5py opens it."""
    try:
        import h5py
    except ImportError:
        raise InputError("Is HDF5, which needs h5py: pip install 'lcusim[hdf5]'.") from None
    with parsing("HDF5 file"), file.open() as stream, h5py.File(stream, "r") as root:
        yield root


def values_of(group: Any, key: str) -> np.ndarray:
    """A dataset's values, if they are in this file and within the limit."""
    dataset = group[key]
    if dataset.external or dataset.is_virtual or dataset.file != group.file:
        raise InputError(f"The dataset {key!r} is stored in other files.")
    check_limit(f"The size of {key!r} in bytes", dataset.nbytes, MAX_BYTES)
    return np.asarray(dataset[()])


def _read(file: File, reading: Reading) -> Found:
    keys: list[str] = []
    with opened(file) as root:
        root.visititems(lambda name, item: keys.append(name) if hasattr(item, "dtype") else None)
        if reading.key is None and set(MOLECULE_FIELDS) <= set(keys):
            reading.format = "OpenFermion MolecularData, in HDF5"
            return from_molecule({name: values_of(root, name) for name in MOLECULE_FIELDS}, reading)
        for mark, refusal in _OTHER_PROGRAMS.items():
            if reading.key is None and (mark in keys or mark in root.attrs):
                raise InputError(f"Is {refusal}.")
        if reading.key is None and any(name.startswith("qp.data.") for name in root.attrs):
            raise InputError(
                "Is a PennyLane dataset. Pass qml.data.Dataset.open(path).hamiltonian."
            )
        value = values_of(root, key := chosen_key(keys, reading))
        declared = root[key].attrs.get("nqubits")

    place, container = f"Key {key!r}", f"HDF5, key {key!r}"
    with located(place):
        if value.size == 1 and isinstance(data := value.item(), bytes):
            check_limit("The size in bytes", len(data), MAX_BYTES)
            text = Text(decode(data, reading.encoding)[0])
            return Inside(
                text, place, container, None if declared is None else np.squeeze(declared)
            )
        reading.format = f"{container}: a matrix"
        return from_array(value)


HDF5 = Format("HDF5", File, lambda file: file.head.startswith(b"\x89HDF\r\n\x1a\n"), _read)
