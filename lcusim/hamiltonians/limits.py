"""Limits on input. They lie far above real use, and keep a wrong file from exhausting memory."""

from lcusim.errors import InputError

MAX_BYTES = 2**28
MAX_QUBITS = 4096
MAX_STRINGS = 1_000_000
MAX_PRODUCT = 2**16
MAX_ENTRIES = 2**24
MAX_ROWS = 2**22
MAX_DIMENSION = 2**26
MAX_NESTING = 64
MAX_ORBITALS = 64

UNPACK = "Unpack it first: an HDF5 file may then be of any size."


def check_limit(what: str, value: int, limit: int, advice: str = "") -> None:
    if value > limit:
        shown = f"{value:,}" if value < 10**18 else f"about 2^{int(value).bit_length() - 1}"
        raise InputError(f"{what} is {shown}, past the limit of {limit:,}. {advice}".rstrip())
