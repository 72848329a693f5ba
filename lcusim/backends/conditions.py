"""Classical control: whether a Cirq condition holds for the bits recorded so far."""

from collections.abc import Sequence

import cirq

from lcusim.backends.steps import Measurement
from lcusim.errors import InputError


class Condition:
    """A condition at one place in a circuit. SymPy is slow, so each case is put to it once."""

    def __init__(self, condition: cirq.Condition, earlier: Sequence[Measurement]) -> None:
        keys = set(condition.keys)
        self._condition = condition
        self._inputs = [(m.key, m.slots) for m in earlier if m.key is not None and m.key in keys]
        self._mask = sum(1 << slot for _, slots in self._inputs for slot in slots)
        self._verdicts: dict[int, bool] = {}

    def holds(self, bits: int) -> bool:
        bits &= self._mask
        if (verdict := self._verdicts.get(bits)) is None:
            store = cirq.ClassicalDataDictionaryStore()
            for key, slots in self._inputs:
                record = [bits >> slot & 1 for slot in slots]
                store.record_measurement(key, record, cirq.LineQubit.range(len(slots)))
            try:
                verdict = self._verdicts[bits] = self._condition.resolve(store)
            except (IndexError, TypeError, ValueError) as error:
                raise InputError(f"Cannot decide '{self._condition}': {error}") from error
        return verdict
