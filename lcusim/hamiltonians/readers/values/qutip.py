"""QuTiP's operators, as their matrices. The first factor of a tensor product is qubit 0."""

from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.objects import CONSTANT_ONLY, from_array
from lcusim.hamiltonians.readers.interface import Format, instance_of, name_of, refused

_is_operator = instance_of("qutip", "Qobj")


def _read(operator: Any, reading: Reading) -> Matrix:
    reading.format = name_of(operator)
    if not operator.isoper:
        raise InputError(f"Is a Qobj of type {operator.type!r}. Give the Hamiltonian, an operator.")
    if len(levels := operator.dims[0]) > 1 and set(levels) != {2}:
        reading.note(
            f"The subsystems have {levels} levels, so they are not the qubits: a row's index is "
            "written in binary."
        )
    is_version_5 = hasattr(operator, "data_as")
    return from_array(operator.to("csr").data_as("csr_matrix") if is_version_5 else operator.data)


def _depends_on_time(value: Any) -> bool:
    """A `QobjEvo`, or a list such as `[H0, [H1, "cos(t)"]]`."""
    return instance_of("qutip", "QobjEvo")(value) or (
        isinstance(value, list | tuple)
        and any(isinstance(it, list | tuple) and it and _is_operator(it[0]) for it in value)
    )


FORMATS = (
    Format("QuTiP's Qobj", object, _is_operator, _read),
    refused("a time-dependent QuTiP operator", object, _depends_on_time, CONSTANT_ONLY),
)
