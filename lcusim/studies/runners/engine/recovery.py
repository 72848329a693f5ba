"""A point's circuits, pieced together from its jobs where the folder does not hold them.

Format 1 stored only a label for each circuit of a job. Engine keeps the circuits themselves, and
their bits show at least which flags were measured. What neither shows is left out: a fact of a
recompiled circuit would describe a circuit that never ran.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import cirq

from lcusim.hamiltonians.observables import measurement_bases
from lcusim.methods.counts import Facts
from lcusim.methods.lcu import COHERENCE_ROLES
from lcusim.mitigation.readout import readout_circuit
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.point import describe
from lcusim.studies.experiment.circuit_set import CircuitSet, Role, shares
from lcusim.studies.experiment.design import READOUT_ROLES, Design, bases_of
from lcusim.studies.experiment.facts import circuit_costs, flag_facts
from lcusim.studies.experiment.flags import (
    Flag,
    find_flags,
    flag_qubits,
    flags_among,
)
from lcusim.studies.runners.engine.history import History, Sent
from lcusim.studies.runners.work import Work
from lcusim.studies.storage.ledger import span_of


def recover(work: Work, sent: Sequence[Sent], history: History) -> CircuitSet | None:
    """The circuits that `sent` stands for, or None if the main role cannot be completed."""
    task, point = work.task, work.task.point
    sent_bases = bases_of(it.label["role"] for it in sent)
    every = measurement_bases([task.observable], sent_bases)
    needed_bases = {*sent_bases, *task.observable.bases_among(every)}
    design = Design(replace(task, bases=tuple(it for it in every if it in needed_bases)))
    if design.shares or design.stack.mitigated.check_copies:  # Format 1 had neither.
        return None
    if any(_is_beyond_labels(it.label) for it in sent):
        return None
    held = {it.instance: circuit for it in sent if (circuit := history.circuit(it)) is not None}
    main = held.get(("main", 0))
    flags = find_flags(main, point.segments) if main else _flags_in_bits(sent, history, design)
    if flags is None:
        return None
    if main and flags:  # These follow from the flags' qubits, even if they were never sent.
        for bit, role in enumerate(READOUT_ROLES):
            held.setdefault((role, 0), readout_circuit(flag_qubits(flags), (), bit))

    placed = bool(main) or len(flags) == 1  # Whether each flag's readout column is known.
    obtainable = held.keys() | {it.instance for it in sent if history.alive(it.job)}
    shots = max(stop - start for start, stop in (span_of(it.label) for it in sent))
    wanted = [role for role, it in design.recipes.items() if flags or it.readout is None]
    roles = {}
    for role in wanted:
        count = 1 if role in READOUT_ROLES or point.twirl == "all" else point.twirl or 1
        needed = {(role, index) for index, share in enumerate(shares(shots, count)) if share}
        if needed <= obtainable and (placed or role not in READOUT_ROLES):
            instances = tuple(held.get((role, index)) for index in range(count))
            roles[role] = Role(
                instances, design.key(role, flags), digest(sent[0].circuit_hash, role)
            )
    if "main" not in roles:
        return None
    if not roles.keys() >= set(COHERENCE_ROLES):  # Either alone is biased by readout.
        roles = {name: role for name, role in roles.items() if name not in COHERENCE_ROLES}

    facts: dict[str, Any] = design.facts() | flag_facts(flags) | _costs(design, held)
    if not placed:
        del facts["flag_qubits"]
    lost = [role for role in wanted if role not in roles]
    if lost or not main:
        warnings.warn(
            f"{describe(task.given())}: the circuits of {', '.join(lost if main else wanted)} are "
            "not to be had from Quantum Engine. The columns that need them stay empty.",
            stacklevel=2,
        )
    return CircuitSet({**facts, "circuit_hash": sent[0].circuit_hash, **work.facts}, roles)


def _is_beyond_labels(label: Mapping[str, Any]) -> bool:
    """Format 1 had no sweeps and no mitigated roles, and a label says too little about them."""
    return "instances" in label or "@" in label["role"]


def _flags_in_bits(sent: Sequence[Sent], history: History, design: Design) -> list[Flag] | None:
    """The main circuit's flags. Bits do not name their qubits, so those are stand-ins."""
    for it in sent:
        if it.label["role"] == "main" and (bits := history.bits(it)) is not None:
            measured = {key: cirq.LineQubit.range(a.shape[2]) for key, a in bits.records.items()}
            return flags_among(measured, design.point.segments)
    return None


def _costs(design: Design, held: Mapping[tuple[str, int], cirq.Circuit]) -> Facts:
    """The costs, read off a circuit of each build. Its variants have the same two-qubit gates."""
    recipes = (it for it in reversed(design.recipes.items()) if it[1].readout is None)
    builds = {recipe.build: held[role, 0] for role, recipe in recipes if (role, 0) in held}
    if len(builds) < len(design.builds):
        return {}
    return circuit_costs([builds[build] for _, build in design.builds], design.main.device.value)
