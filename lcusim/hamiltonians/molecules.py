"""A molecule's integrals: their Hartree–Fock state, an active space, and the qubit operator.

    H = constant + Σ h_pq a†_pσ a_qσ + ½ Σ (pq|rs) a†_pσ a†_rτ a_sτ a_qσ

Here p, q, r and s are orbitals, σ and τ are spins (0 is up, 1 is down), and (pq|rs) is the
repulsion in chemists' notation. As in OpenFermion, orbital p with spin σ is qubit 2p + σ.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.hartree_fock import Integrals, Reference, find_reference
from lcusim.hamiltonians.limits import MAX_STRINGS
from lcusim.hamiltonians.operators import Operator, constant, ladder, total
from lcusim.rounding import NOISE
from lcusim.wording import plural

_LAYOUT = "orbital p is qubit 2p with spin up and 2p + 1 with spin down, counted from 0"


def molecular_operator(
    integrals: Integrals, electrons: int | None, twice_spin: int | None, reading: Reading
) -> Operator:
    """The operator on all numbers of electrons. Its Hartree–Fock state goes into `reading`."""
    reading.used |= {"active_electrons", "active_orbitals"}
    wants_active = reading.active_electrons is not None or reading.active_orbitals is not None
    reading.qubit_order = _LAYOUT
    reading.note(
        f"The integrals were mapped by Jordan–Wigner: {_LAYOUT}, and occupied is 1. The constant "
        "energy is included, and H acts on every number of electrons."
    )
    repulsion = integrals.two_body[0]
    if (np.einsum("pqpq->pq", repulsion) > 1.01 * abs(np.einsum("ppqq->pq", repulsion))).any():
        reading.note(
            "An exchange integral (pq|pq) exceeds (pp|qq), as in no molecule. They were read in "
            "chemists' notation: check that they are not in physicists'."
        )
    counts = _spin_counts(electrons, twice_spin, integrals.orbitals, reading)
    if counts is None:
        if wants_active:
            raise InputError("An active space needs the number of electrons, which is not known.")
        return _jordan_wigner(integrals)

    reference = find_reference(integrals, *counts)
    occupied = reference.occupied
    if wants_active:
        frozen, active = _active_space(reference, *counts, reading)
        integrals, occupied = (
            _restricted_to(integrals, frozen, active),
            np.take_along_axis(occupied, active, axis=1),
        )
    record_state(reference, occupied.T.ravel(), reading)
    return _jordan_wigner(integrals)


def record_state(reference: Reference, bits: np.ndarray, reading: Reading) -> None:
    """Keep the Hartree–Fock state, by the bit of each qubit, and say how sure it is."""
    reading.hartree_fock = "".join(str(int(bit)) for bit in bits)
    state = f"{reading.hartree_fock}, with the energy {reference.energy:.10g}"
    reading.note(
        f"The Hartree–Fock state is {state}."
        if reference.is_stationary
        else "These do not look like Hartree–Fock orbitals. The state hartree_fock is the lowest "
        f"determinant that was found in them: {state}."
    )
    if reference.rival is not None:
        reading.note(
            f"These orbitals also fit a solution with the energy {reference.rival:.10g}. If your "
            "program found that one, give its bits as the initial state."
        )


def _spin_counts(
    electrons: int | None, twice_spin: int | None, orbitals: int, reading: Reading
) -> tuple[int, int] | None:
    """The numbers of electrons with spin up and with spin down, if they are known."""
    if electrons is None:
        return None
    if twice_spin is None:
        twice_spin = electrons % 2
        reading.note("No spin is given, so the Hartree–Fock state has the least possible.")
    up, odd = divmod(electrons + twice_spin, 2)
    if odd or not (0 <= up <= orbitals and 0 <= electrons - up <= orbitals):
        reading.note(
            f"There is no Hartree–Fock state: {plural(electrons, 'electron')} in "
            f"{plural(orbitals, 'orbital')} cannot have {twice_spin} more up than down."
        )
        return None
    return up, electrons - up


def _active_space(
    reference: Reference, up: int, down: int, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """For each spin, the orbitals that stay full and those that become qubits."""
    ranking = reference.ranking
    electrons = up + down if reading.active_electrons is None else reading.active_electrons
    core, odd = divmod(up + down - electrons, 2)
    if odd or not 0 <= core <= min(up, down):
        raise InputError(
            f"active_electrons={electrons} must be from {abs(up - down)} to {up + down}, and leave "
            "whole pairs of electrons frozen."
        )
    least, most = max(max(up, down) - core, 1), ranking.shape[1] - core
    size = most if reading.active_orbitals is None else reading.active_orbitals
    if not least <= size <= most:
        raise InputError(
            f"active_orbitals={size} must be from {least} to {most}, for "
            f"{plural(electrons, 'active electron')}."
        )
    frozen, active = ranking[:, :core], ranking[:, core : core + size]
    reading.note(
        f"The active space has {plural(electrons, 'electron')} in the source's orbitals "
        f"{', '.join(str(p + 1) for p in active[0])}, counted from 1. The energy of "
        f"{plural(core, 'frozen orbital')} is in the constant."
    )
    if np.isin(np.delete(reference.levels[0], active[0]), reference.levels[0, active[0]]).any():
        reading.note("The active space takes only some orbitals of a degenerate level.")
    return frozen, active


def _restricted_to(integrals: Integrals, frozen: np.ndarray, active: np.ndarray) -> Integrals:
    """The active electrons move in the mean field of the frozen ones."""
    core = np.zeros((2, integrals.orbitals))
    np.put_along_axis(core, frozen, 1, axis=1)
    fock = integrals.fock(core)

    def repulsion(first: int, second: int) -> np.ndarray:
        orbitals = active[[first, first, second, second]]
        return integrals.two_body[first + second][np.ix_(*orbitals)]

    return Integrals(
        integrals.energy(core),
        np.array([fock[spin][np.ix_(active[spin], active[spin])] for spin in (0, 1)]),
        (repulsion(0, 0), repulsion(0, 1), repulsion(1, 1)),
    )


def _jordan_wigner(integrals: Integrals) -> Operator:
    # Each integral gives about 1.5 strings, so a molecule that is too large is refused at once.
    if np.count_nonzero(integrals.two_body[1]) > MAX_STRINGS // 1.5:
        raise InputError(
            f"{integrals.orbitals} orbitals give more Pauli strings than the limit of "
            f"{MAX_STRINGS:,}. Choose fewer with the options active_electrons and active_orbitals."
        )

    @cache
    def ladders(modes: tuple[int, ...], raising: bool) -> Operator:
        first = ladder(modes[0], raising=raising)
        return first * ladders(modes[1:], raising) if modes[1:] else first

    def summands() -> Iterator[Operator]:
        yield constant(integrals.constant)
        for created, removed, value in _excitations(integrals):
            if created <= removed:  # The rest are adjoints, which double the real parts.
                term = ladders(created, True) * ladders(removed[::-1], False)
                size = value if created == removed else 2 * value
                yield Operator({key: size * c.real for key, c in term.strings.items() if c.real})

    return replace(total(summands()), width=2 * integrals.orbitals)


def _excitations(integrals: Integrals) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], float]]:
    """The qubits (i, j) and (k, l) and the coefficient of each a†_i a†_j a_l a_k, and a†_i a_k."""
    for spin, p, q in np.argwhere(integrals.one_body).tolist():
        yield (2 * p + spin,), (2 * q + spin,), float(integrals.one_body[spin, p, q])
    for first, second in (0, 0), (0, 1), (1, 1):
        values = integrals.two_body[first + second]
        if first == second:  # Electrons of one spin also exchange, and each pair counts once.
            direct, values = values, values - values.transpose(0, 3, 2, 1)
            rising = np.triu(np.ones(values.shape[:2], dtype=bool), 1)
            values *= rising[:, None, :, None] & rising[None, :, None, :]
            values *= abs(values) > NOISE * abs(direct)
        for p, q, r, s in np.argwhere(values).tolist():
            created, removed = (2 * p + first, 2 * r + second), (2 * q + first, 2 * s + second)
            yield created, removed, float(values[p, q, r, s])
