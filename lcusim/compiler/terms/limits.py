"""The size past which a circuit is refused before it is built."""

from lcusim.errors import InputError

MAX_OPERATIONS = 200_000
"""The most Pauli rotations and changes of basis that one circuit may hold."""


def check_size(size: int) -> None:
    if size > MAX_OPERATIONS:
        shown = f"{size:,}" if size < 10**18 else f"over 10^{len(f'{size:b}') * 3 // 10}"
        raise InputError(
            f"The circuit would hold {shown} rotations, and the limit is {MAX_OPERATIONS:,}. Use "
            "fewer steps or segments, or a smaller chi. `predict` and `evolve` need no circuit."
        )
