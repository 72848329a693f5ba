"""OpenFermion's operators and molecules. What it prints is in the grammar of sums."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import HERMITIAN_TOLERANCE, Reading
from lcusim.hamiltonians.hartree_fock import Integrals
from lcusim.hamiltonians.limits import MAX_ORBITALS, check_limit
from lcusim.hamiltonians.molecules import molecular_operator
from lcusim.hamiltonians.objects import coefficient, fermions
from lcusim.hamiltonians.operators import Operator, pauli_string, total
from lcusim.hamiltonians.readers.cells import whole_number
from lcusim.hamiltonians.readers.interface import Format, Inside, instance_of, name_of, refused

MOLECULE_FIELDS = (
    *("one_body_integrals", "two_body_integrals", "nuclear_repulsion"),
    *("n_electrons", "multiplicity"),
)


def from_molecule(fields: Mapping[str, Any], reading: Reading) -> Operator:
    """A `MolecularData` by its `MOLECULE_FIELDS`. What was never computed is None or False."""
    one, two, repulsion, electrons, multiplicity = (np.asarray(fields[n]) for n in MOLECULE_FIELDS)
    if any(values.dtype.kind not in "iufc" for values in (one, two, repulsion)):
        raise InputError(
            "This MolecularData has no integrals, or no nuclear repulsion. Compute them first, as "
            "with openfermionpyscf.run_pyscf."
        )
    size = len(one) if one.ndim else 0
    if not size or (one.shape, two.shape, repulsion.size) != ((size,) * 2, (size,) * 4, 1):
        raise InputError(f"The integrals' shapes {one.shape} and {two.shape} do not fit together.")
    check_limit("The number of orbitals", size, MAX_ORBITALS, "Save a smaller active space.")
    two = two.transpose(0, 3, 1, 2)  # OpenFermion's entry [p, q, r, s] is (ps|qr).
    integrals = Integrals.restricted(
        float(repulsion.real.item()), one.real.astype(float), two.real.astype(float)
    )
    for values, order in (one, (1, 0)), (two, (1, 0, 3, 2)), (two, (2, 3, 0, 1)):
        if abs(values - values.real.transpose(order)).max() > HERMITIAN_TOLERANCE * integrals.scale:
            raise InputError(
                "The integrals are complex, or lack the symmetry of OpenFermion's order of "
                "indices. Pass the result of get_molecular_hamiltonian() instead."
            )
    twice_spin = whole_number(str(multiplicity)) - 1
    return molecular_operator(integrals, whole_number(str(electrons)), twice_spin, reading)


def _read_molecule(molecule: Any, reading: Reading) -> Operator:
    reading.format = "OpenFermion MolecularData"
    return from_molecule({name: getattr(molecule, name) for name in MOLECULE_FIELDS}, reading)


def _read_qubits(operator: Any, reading: Reading) -> Operator:
    reading.format = name_of(operator)
    return total(
        pauli_string(((int(qubit), letter) for qubit, letter in factors), coefficient(c))
        for factors, c in operator.terms.items()
    )


def _read_fermions(operator: Any, reading: Reading) -> Operator:
    reading.format = name_of(operator)
    return fermions(operator.terms.items(), reading)


def _read_tensor(tensor: Any, reading: Reading) -> Operator:
    if instance_of("openfermion", "InteractionRDM")(tensor):
        raise InputError("Is an InteractionRDM, which describes a state and not a Hamiltonian.")
    reading.format = name_of(tensor)
    if instance_of("openfermion", "DOCIHamiltonian")(tensor):  # It has a qubit for each pair.
        return replace(_read_qubits(tensor.qubit_operator, reading), width=tensor.n_qubits)
    terms = ((factors, tensor[factors]) for factors in tensor)
    return replace(fermions(terms, reading), width=tensor.n_qubits)


def _convert(operator: Any, reading: Reading) -> Inside:
    return Inside(import_module("openfermion").get_fermion_operator(operator))


def _of(read: Any, *classes: str) -> Format:
    return Format(f"OpenFermion's {classes[0]}", object, instance_of("openfermion", *classes), read)


FORMATS = (
    _of(_read_qubits, "QubitOperator", "IsingOperator"),
    _of(_read_fermions, "FermionOperator"),
    _of(_read_tensor, "PolynomialTensor"),
    _of(_convert, "MajoranaOperator", "DiagonalCoulombHamiltonian"),
    _of(_read_molecule, "MolecularData"),
    refused(
        "OpenFermion's BosonOperator or QuadOperator",
        object,
        instance_of("openfermion", "BosonOperator", "QuadOperator"),
        "Cut it off at some level with openfermion.get_sparse_operator, and pass that matrix.",
    ),
)
