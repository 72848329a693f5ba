"""HDF5: one dataset of text, as in HamLib, or of a matrix; or OpenFermion's `MolecularData`."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import IO, Any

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


def values_of(group: Any, key: str, file: File | None = None) -> np.ndarray:
    """A dataset's values, if they are in this file and within the limit. Text needs the `file`."""
    dataset = group[key]
    if dataset.external or dataset.is_virtual or dataset.file != group.file:
        raise InputError(f"The dataset {key!r} is stored in other files.")
    check_limit(f"The size of {key!r} in bytes", dataset.nbytes, MAX_BYTES)
    if dataset.dtype.kind in "iufcV" and not _is_standard(dataset.id.get_type()):
        raise ValueError(f"the numbers in {key!r} are of a damaged or unusual type")
    if dataset.dtype.hasobject:
        is_text = (dataset.dtype.metadata or {}).get("vlen") in (str, bytes)
        if file is None or not is_text or dataset.size != 1:
            raise InputError(f"The dataset {key!r} is neither numbers nor one text.")
        offset = dataset.id.get_offset()
        if offset is not None and group.file.id.get_create_plist().get_sizes() == (8, 8):
            with file.open() as stream:
                _check_heap(stream, offset)
    return np.asarray(dataset[()])


def _is_standard(stored: Any) -> bool:
    """The HDF5 library writes out of bounds when it converts a damaged type of number."""
    if hasattr(stored, "get_nmembers") and stored.dtype.kind in "cV":
        members = [stored.get_member_type(index) for index in range(stored.get_nmembers())]
        offsets = [stored.get_member_offset(index) for index in range(len(members))]
        ends = np.cumsum([0, *(member.get_size() for member in members)]).tolist()
        return [*offsets, stored.get_size()] == ends and all(map(_is_standard, members))
    if stored.dtype.kind == "c":  # The library's own complex numbers, since its version 2.
        return True
    return bool(stored == import_module("h5py").h5t.py_create(stored.dtype, logical=True))


def _check_heap(stream: IO[bytes], offset: int) -> None:
    """The HDF5 library trusts the sizes in a heap of texts, and never returns from damaged ones."""

    def fields(layout: str, start: int) -> tuple[int, ...]:
        stream.seek(start)
        return struct.unpack(layout, stream.read(16))

    length, heap, wanted = fields("<IQI", offset)
    check_limit("The size in bytes", length, MAX_BYTES)
    if not heap:
        return
    start, end, sizes = heap + 16, heap + fields("<8xQ", heap)[0], {}
    while start + 16 <= end:
        index, size = fields("<H6xQ", start)
        if index in sizes or (not index and start + size != end):  # Object 0 is the free space.
            raise ValueError("its heap of texts is damaged")
        sizes[index] = size
        start += 16 + size + -size % 8 if index else size
    if start > end or sizes.get(wanted) != length:
        raise ValueError("its heap of texts is damaged")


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
        value = values_of(root, key := chosen_key(keys, reading), file)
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
        reading.remarks.append(key.rpartition("/")[2])
        return from_array(value)


HDF5 = Format("HDF5", File, lambda file: file.head.startswith(b"\x89HDF\r\n\x1a\n"), _read)
