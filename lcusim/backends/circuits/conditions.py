"""Classical control: whether a Cirq condition holds for the bits recorded so far."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import cirq
import sympy

from lcusim.backends.circuits.steps import Measurement, keys_of
from lcusim.errors import InputError


class Condition:
    """A condition at one place in a circuit, which decides each case once."""

    def __init__(self, condition: cirq.Condition, earlier: Sequence[Measurement]) -> None:
        keys = keys_of(frozenset([condition]))
        self._condition = condition
        self._inputs = [(m.key, m.clbits) for m in earlier if m.key is not None and m.key in keys]
        self._mask = sum(1 << clbit for _, clbits in self._inputs for clbit in clbits)
        self._verdicts: dict[int, bool] = {}
        self._formula = None
        if type(condition) is cirq.SympyCondition and not condition.expr.has(sympy.Indexed):
            self._formula = condition.expr

    def holds(self, bits: int) -> bool:
        bits &= self._mask
        if (verdict := self._verdicts.get(bits)) is None:
            try:
                verdict = self._verdicts[bits] = self._decide(bits)
            except (LookupError, TypeError, ValueError) as error:
                raise InputError(f"Cannot decide '{self._condition}': {error}") from error
        return verdict

    def _decide(self, bits: int) -> bool:
        records = [(key, [bits >> clbit & 1 for clbit in clbits]) for key, clbits in self._inputs]
        if self._formula is not None:
            latest = {str(key): cirq.big_endian_bits_to_int(record) for key, record in records}
            return bool(_value(self._formula, latest))
        store = cirq.ClassicalDataDictionaryStore()
        for key, record in records:
            store.record_measurement(key, record, cirq.LineQubit.range(len(record)))
        return self._condition.resolve(store)


def _value(formula: sympy.Basic, values: Mapping[str, int]) -> sympy.Basic:
    """What `formula.subs(values)` gives, which takes milliseconds for each history."""
    if formula.is_Symbol:
        return sympy.Integer(values[formula.name])
    if not formula.args:
        return formula
    return _apply(formula.func, *(_value(part, values) for part in formula.args))


@lru_cache(maxsize=4096, typed=True)
def _apply(function: type, *arguments: sympy.Basic) -> sympy.Basic:
    return function(*arguments)
