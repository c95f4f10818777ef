"""Conditions on measurements, as Qiskit expressions of single bits with and, or and not."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr

from qga.formats.qasm.version3.progress import ReadingState
from qga.formats.qasm.version3.storage import measured_bits
from qga.formats.qasm.version3.values import (
    BIT,
    BOOL,
    INT,
    INTEGER_KINDS,
    Formula,
    MeasuredBit,
    Operand,
    Type,
    Value,
    cast,
    make,
)
from qga.support.errors import InputError

# A bool if the measurements turn out not to matter, else one of Qiskit's expressions.
BitTest = Any
# Anything but a comparison for equality is worked out for each value of its bits.
_MAX_TABLE_BITS = 10


class Conditions:
    """Translates conditions. `clbit_of` gives the circuit's bit that holds an outcome."""

    def __init__(self, progress: ReadingState, clbit_of: Callable[[MeasuredBit], Clbit]) -> None:
        self._progress = progress
        self._clbit_of = clbit_of

    def test(self, value: Operand) -> BitTest:
        """Whether the value is true."""
        self._progress.spend_terms(1)
        if isinstance(value, Value):
            return bool(cast(BOOL, value).number)
        if isinstance(value, MeasuredBit):
            return expr.lift(self._clbit_of(value))
        if value.label == BOOL:
            return self.test(value.operands[0])
        if value.label == "!":
            return _not(self.test(value.operands[0]))
        if value.label in ("&&", "||"):
            join = _and if value.label == "&&" else _or
            return join(*map(self.test, value.operands))
        if value.label in ("==", "!="):
            for register, other in (value.operands, value.operands[::-1]):
                if _as_register(register) and isinstance(other, Value) and other.type.kind in INTEGER_KINDS:
                    equal = self._equals(register, other.number)
                    return equal if value.label == "==" else _not(equal)
        if _as_register(value):
            return _not(self._equals(value, 0))
        return self._tabulated(value)

    def _equals(self, register: Operand, number: int) -> BitTest:
        bits, type = _as_register(register) or ((), INT)
        if make(type, number).number != number:
            self._progress.remark("never equal", f"a value of type {type} can never equal {number}")
            return False
        self._progress.spend(len(bits) // 16)
        tests = [self.test(bit) if number >> place & 1 else _not(self.test(bit)) for place, bit in enumerate(bits)]
        while len(tests) > 1:  # a balanced tree, so that a wide register does not nest deeply
            tests = [*tests[2:], _and(*tests[:2])]
        return tests[0]

    def _tabulated(self, formula: Formula) -> BitTest:
        mentions = list(_leaves(formula))
        outcomes = list(dict.fromkeys(leaf for leaf in mentions if isinstance(leaf, MeasuredBit)))
        if len(outcomes) > _MAX_TABLE_BITS:
            raise InputError(
                f"a condition on more than {_MAX_TABLE_BITS} measured bits can only compare registers with"
                " integers by == and !=, and join these by !, && and ||"
            )
        self._progress.spend_terms((formula.terms + len(mentions)) << len(outcomes))
        table = []
        for row in range(1 << len(outcomes)):
            assumed = {outcome: Value(BIT, row >> place & 1) for place, outcome in enumerate(outcomes)}
            table.append(bool(cast(BOOL, _evaluated(formula, assumed)).number))
        return self._decision_tree(table, outcomes)

    def _decision_tree(self, table: list[bool], outcomes: Sequence[MeasuredBit]) -> BitTest:
        """The last outcome is 0 in the first half of the table, and 1 in the second."""
        if all(table) or not any(table):
            return table[0]
        self._progress.spend(1)
        if_zero = table[: len(table) // 2]
        if_one = table[len(table) // 2 :]
        low = self._decision_tree(if_zero, outcomes[:-1])
        if if_zero == if_one:
            return low
        high = self._decision_tree(if_one, outcomes[:-1])
        bit = self.test(outcomes[-1])
        return _or(_and(bit, high), _and(_not(bit), low))


def _as_register(value: Operand) -> tuple[Sequence[Operand], Type] | None:
    """The bits of a register that is at most cast to an integer, and a type that has just its range."""
    if (bits := measured_bits(value)) is not None:
        return bits, Type("bit", len(bits))
    if not (isinstance(value, Formula) and isinstance(value.label, Type) and value.label.kind in ("int", "uint")):
        return None
    bits = measured_bits(value.operands[0])
    width = value.label.width
    if bits is None or (width is not None and width < len(bits)):
        return None
    return bits, value.label if width == len(bits) else Type("bit", len(bits))


def _leaves(value: Operand) -> Iterator[Value | MeasuredBit]:
    if isinstance(value, Formula):
        for operand in value.operands:
            yield from _leaves(operand)
    else:
        yield value


def _evaluated(value: Operand, assumed: Mapping[MeasuredBit, Value]) -> Value:
    if isinstance(value, Formula):
        return value.function(*(_evaluated(operand, assumed) for operand in value.operands))
    return assumed[value] if isinstance(value, MeasuredBit) else value


def _not(test: BitTest) -> BitTest:
    return not test if isinstance(test, bool) else expr.logic_not(test)


def _and(first: BitTest, second: BitTest) -> BitTest:
    if first is False or second is True:
        return first
    return second if first is True or second is False else expr.logic_and(first, second)


def _or(first: BitTest, second: BitTest) -> BitTest:
    if first is True or second is False:
        return first
    return second if first is False or second is True else expr.logic_or(first, second)
