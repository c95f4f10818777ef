"""A Qiskit circuit as a straight line of steps, each with the condition under which it acts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, BoxOp, Clbit, IfElseOp, Operation
from qiskit.circuit.classical import expr, types

from qga.circuit.limits import MAX_GATES
from qga.formats.qiskit.classical import bits_of, value_of
from qga.formats.qiskit.unrolling import CLASSICAL, PRIMITIVES
from qga.support.errors import InputError

# Alternatives that exclude each other. Each gives the values that some classical bits must have, by position.
BitCondition = tuple[Mapping[int, int], ...]
ALWAYS: BitCondition = ({},)
NEVER: BitCondition = ()
_MAX_ALTERNATIVES = 1024
_MAX_TABLE_BITS = 10


@dataclass(frozen=True)
class Step:
    """An operation on bits given by position. The step of a `BoxOp` opens it, and one that `closes` follows."""

    operation: Operation
    qubits: tuple[int, ...]
    clbits: tuple[int, ...]
    condition: BitCondition
    closes: bool = False


def straighten(circuit: QuantumCircuit) -> list[Step]:
    """Open the branches and boxes of a circuit that `standard_circuit` made.

    Only gates stay conditional, and only on bits that have been measured.
    """
    walk = _Walk()
    return list(walk.steps(circuit, range(circuit.num_qubits), range(circuit.num_clbits), ALWAYS))


class _Walk:
    """Follows a circuit from its start, and remembers which bits have been measured. All others hold 0."""

    def __init__(self) -> None:
        self._measured: set[int] = set()
        self._count = 0

    def steps(self, block: QuantumCircuit, qubits: Any, clbits: Any, condition: BitCondition) -> Iterator[Step]:
        """The steps of a block that acts under `condition`, with its bits at the positions `qubits` and `clbits`."""
        if condition == NEVER:
            return
        place = dict(zip([*block.qubits, *block.clbits], [*qubits, *clbits], strict=True))
        for instruction in block.data:
            self._spend()
            operation = instruction.operation
            name = instruction.name
            own_qubits = tuple(place[bit] for bit in instruction.qubits)
            own_clbits = tuple(place[bit] for bit in instruction.clbits)
            if isinstance(operation, IfElseOp):
                branches = [_both(condition, self._when(operation.condition, holds, place)) for holds in (True, False)]
                for body, branch in zip(operation.blocks, branches, strict=False):
                    yield from self.steps(body, own_qubits, own_clbits, branch)
            elif isinstance(operation, BoxOp):
                yield Step(operation, own_qubits, own_clbits, ALWAYS)
                yield from self.steps(operation.body, own_qubits, own_clbits, condition)
                yield Step(operation, own_qubits, own_clbits, ALWAYS, closes=True)
            elif isinstance(operation, PRIMITIVES):
                if condition != ALWAYS and not isinstance(operation, Barrier):
                    raise InputError(f"a conditional {name} cannot be run: only gates can depend on a measurement")
                self._measured.update(own_clbits)
                yield Step(operation, own_qubits, own_clbits, ALWAYS)
            elif isinstance(operation, CLASSICAL):
                raise InputError(
                    f"a {name.replace('_', ' ')} cannot be run; only if, switch, for and box are supported"
                )
            else:
                yield Step(operation, own_qubits, own_clbits, condition)

    def _spend(self) -> None:
        self._count += 1
        # A file's conditional gate counts once there and twice here.
        if self._count > 2 * MAX_GATES:
            raise InputError(f"the circuit has more than the limit of {MAX_GATES:,} operations once loops are unrolled")

    def _when(self, test: Any, holds: bool, place: Mapping[Any, int]) -> BitCondition:
        """The condition that Qiskit's `test` is true, or that it is false."""
        if isinstance(test, tuple):
            return self._equals(test[0], int(test[1]), holds, place)
        if isinstance(test, expr.Cast) and isinstance(test.type, types.Bool):
            return self._when(test.operand, holds, place)
        if isinstance(test, expr.Var) and not test.standalone:
            return self._equals(test.var, 0, not holds, place)
        operator = test.op.name if isinstance(test, expr.Unary | expr.Binary) else None
        if operator == "LOGIC_NOT":
            return self._when(test.operand, not holds, place)
        if operator in ("LOGIC_AND", "LOGIC_OR"):
            right = self._when(test.right, holds, place)
            # An "and" that holds needs both sides, and so does an "or" that fails.
            if holds == (operator == "LOGIC_AND"):
                return _both(self._when(test.left, holds, place), right)
            return self._when(test.left, holds, place) + _both(self._when(test.left, not holds, place), right)
        if operator in ("EQUAL", "NOT_EQUAL"):
            for bits, value in ((test.left, test.right), (test.right, test.left)):
                if isinstance(bits, expr.Var) and not bits.standalone and isinstance(value, expr.Value):
                    return self._equals(bits.var, int(value.value), holds == (operator == "EQUAL"), place)
        return self._tabulated(test, holds, place)

    def _tabulated(self, test: expr.Expr, holds: bool, place: Mapping[Any, int]) -> BitCondition:
        """Any other test is worked out for each value of its measured bits."""
        bits = [bit for bit in bits_of(test) if place[bit] in self._measured]
        if len(bits) > _MAX_TABLE_BITS:
            raise InputError(
                f"a condition on more than {_MAX_TABLE_BITS} measured bits must compare a register with an integer"
            )

        def given(digits: dict[Clbit, int]) -> BitCondition:
            if len(digits) == len(bits):
                return ALWAYS if bool(value_of(test, digits)) == holds else NEVER
            bit = bits[len(digits)]
            if_zero = given({**digits, bit: 0})
            if_one = given({**digits, bit: 1})
            if if_zero == if_one:
                return if_zero
            return _both(({place[bit]: 0},), if_zero) + _both(({place[bit]: 1},), if_one)

        return given({})

    def _equals(self, target: Any, value: int, holds: bool, place: Mapping[Any, int]) -> BitCondition:
        """The condition that a bit or a register holds `value`, or that it does not."""
        members = [target] if isinstance(target, Clbit) else target
        bits = [place[bit] for bit in members]
        wanted = {bit: value >> position & 1 for position, bit in enumerate(bits)}
        if value >> len(bits) or any(wanted[bit] for bit in bits if bit not in self._measured):
            return NEVER if holds else ALWAYS
        known = [(bit, wanted[bit]) for bit in bits if bit in self._measured]
        if holds:
            return (dict(known),)
        # One alternative for each bit that can be the first to differ.
        return tuple({**dict(known[:index]), bit: 1 - digit} for index, (bit, digit) in enumerate(known))


def _both(first: BitCondition, second: BitCondition) -> BitCondition:
    """The condition that both hold: each pair of alternatives that do not contradict each other."""
    if len(first) * len(second) > _MAX_ALTERNATIVES:
        raise InputError(f"a condition has more than the limit of {_MAX_ALTERNATIVES:,} alternatives")
    return tuple(
        {**one, **other}
        for one in first
        for other in second
        if all(one.get(bit, digit) == digit for bit, digit in other.items())
    )
