"""Evaluating the expressions of an OpenQASM 3 program in its scopes."""

import math
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Qubit

from qga.circuit.limits import MAX_BITS
from qga.formats.qasm.source import check_limit
from qga.formats.qasm.version3.operators import FUNCTIONS, binary, unary
from qga.formats.qasm.version3.progress import ReadingState
from qga.formats.qasm.version3.storage import Group, Location, Variable, as_group, converted, is_array, leaf_count, read
from qga.formats.qasm.version3.values import (
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    INTEGER_KINDS,
    UINT,
    Operand,
    Type,
    Value,
    apply,
    cast,
    integer,
    make,
    real,
)
from qga.support.errors import InputError

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
_LITERALS = {
    ast.IntegerLiteral: INT,
    ast.FloatLiteral: FLOAT,
    ast.BooleanLiteral: BOOL,
}
_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}
_REFERENCES = (ast.Identifier, ast.IndexedIdentifier, ast.IndexExpression, ast.Concatenation)


class Evaluator:
    """Holds the names that are in scope.

    Args:
        progress: Counts the work and takes the remarks.
        act: Gives the value of a measurement or of a subroutine's call, which both add to the circuit.
        physical_qubit: Gives the qubit that `$k` names.
    """

    def __init__(
        self, progress: ReadingState, act: Callable[[Any], Operand], physical_qubit: Callable[[int], Qubit]
    ) -> None:
        self._progress = progress
        self._act = act
        self._physical_qubit = physical_qubit
        self._globals: dict[str, Location] = {
            name: Variable(name, FLOAT, Value(FLOAT, number), constant=True) for name, number in _CONSTANTS.items()
        }
        self._names = ChainMap(self._globals)
        self._may_be_skipped = False

    @property
    def is_global(self) -> bool:
        return len(self._names.maps) == 1

    @contextmanager
    def scope(self, *, of_call: bool = False) -> Iterator[None]:
        """A scope for new names. That of a call sees the global names, and none of its caller's."""
        outer = self._names
        self._names = ChainMap({}, self._globals) if of_call else outer.new_child()
        try:
            yield
        finally:
            self._names = outer

    def declare(self, name: str, place: Location) -> None:
        """Give a name its meaning in the innermost scope."""
        self.require_new(name)
        self._names[name] = place

    def require_new(self, name: str) -> None:
        """Refuse a name that the innermost scope has already. One of an outer scope may be hidden."""
        if name in self._names.maps[0]:
            raise InputError(f"{name!r} is already defined")

    def type(self, node: Any) -> Type:
        """The scalar type that a declaration or a cast names."""
        kind = node.__class__.__name__.removesuffix("Type").lower()
        if kind == "stretch":
            raise InputError("a stretch is not supported; give a fixed duration, or use a box with one")
        if kind == "array":
            raise InputError("a value cannot be cast to an array")
        size = getattr(node.base_type if kind == "complex" else node, "size", None)
        if size is None:
            return Type(kind, 1 if kind == "bit" else None)
        return Type(kind, self.size(size, "classical bits", may_be_empty=kind == "bit"))

    def size(self, node: Any, what: str, *, may_be_empty: bool = False) -> int:
        """A width, or the length of an array, whose members are `what`. Qiskit writes empty registers."""
        size = self.integer(node)
        if size < 0 or (size == 0 and not may_be_empty):
            raise InputError(f"a size must be positive, got {size}")
        check_limit(self._progress.line, size, MAX_BITS, what)
        return size

    def known(self, node: Any, *, wants_real: bool = False) -> Value:
        """The value of an expression that must be fixed before the program runs."""
        value = self.value(node, wants_real=wants_real)
        if not isinstance(value, Value):
            raise InputError("only the condition of an if or a switch can depend on a measured or unset bit")
        return value

    def integer(self, node: Any) -> int:
        """The value of an index, a size or a count."""
        return integer(self.known(node))

    def real(self, node: Any) -> float:
        """The value of a gate's angle in radians, or of a power."""
        return real(self.known(node, wants_real=True))

    def value(self, node: Any, *, wants_real: bool = False) -> Operand:
        """The value of an expression. Where a real number is wanted, a remainder that is lost gets a remark."""
        self._progress.spend_terms(1)
        if type(node) in _LITERALS:
            return make(_LITERALS[type(node)], node.value)
        if isinstance(node, _REFERENCES):
            return read(self.place(node))
        match node:
            case ast.BinaryExpression():
                return self._binary(node, wants_real)
            case ast.UnaryExpression():
                operand = self.value(node.expression, wants_real=wants_real)
                return apply(node.op.name, partial(unary, node.op.name), operand)
            case ast.Cast():
                return converted(self.type(node.type), self.value(node.argument))
            case ast.FunctionCall() if node.name.name in FUNCTIONS:
                return self._function(node, wants_real)
            case ast.FunctionCall() | ast.QuantumMeasurement():
                if self._may_be_skipped:
                    raise InputError("whether this subroutine is called depends on a measurement")
                return self._act(node)
            case ast.ImaginaryLiteral():
                return make(COMPLEX, complex(0, node.value))
            case ast.BitstringLiteral():
                check_limit(self._progress.line, node.width, MAX_BITS, "classical bits")
                return Value(Type("bit", node.width), node.value)
            case ast.DurationLiteral() if node.unit.name == "dt":
                return Value(DURATION, node.value, "dt")
            case ast.DurationLiteral():
                return Value(DURATION, float(Decimal(repr(node.value)) * _NANOSECONDS[node.unit.name]), "ns")
            case ast.SizeOf():
                return self._size_of(node)
            case ast.DurationOf():
                raise InputError("'durationof' depends on the calibration and is not supported; give the time in ns")
            case ast.ArrayLiteral():
                raise InputError("expected a value, got an array")
        raise InputError("only 'measure' can take a value from qubits")

    def _binary(self, node: Any, wants_real: bool) -> Operand:
        sign = node.op.name
        left = self.value(node.lhs, wants_real=wants_real)
        if sign in ("&&", "||"):
            return self._logical(sign, left, node.rhs)
        right = self.value(node.rhs, wants_real=wants_real)
        result = apply(sign, partial(binary, sign), left, right)
        if sign == "/" and isinstance(left, Value) and isinstance(right, Value):
            self._remark_on_division(left, right, wants_real)
        return result

    def _logical(self, sign: str, left: Operand, right_node: Any) -> Operand:
        """The right side is evaluated only if the left does not decide."""
        if isinstance(left, Value) and cast(BOOL, left).number == (sign == "||"):
            return cast(BOOL, left)
        outer = self._may_be_skipped
        self._may_be_skipped = outer or not isinstance(left, Value)
        right = self.value(right_node)
        self._may_be_skipped = outer
        return apply(sign, partial(binary, sign), left, right)

    def _remark_on_division(self, left: Value, right: Value, wants_real: bool) -> None:
        if left.type.kind not in INTEGER_KINDS or right.type.kind not in INTEGER_KINDS:
            return
        if left.number % right.number == 0:
            return
        quotient = binary("/", left, right).number
        fact = f"{left.number}/{right.number} is {quotient}, as OpenQASM 3 divides integers"
        if quotient != left.number // right.number:
            self._progress.remark("negative division", f"{fact} towards zero; Qiskit rounds down")
        elif wants_real:
            advice = "Qiskit keeps the fraction if a loop variable is divided. To keep it, divide by"
            self._progress.remark("division", f"{fact}; {advice} {right.number}.0")

    def _function(self, node: Any, wants_real: bool) -> Operand:
        name = node.name.name
        function, wanted = FUNCTIONS[name]
        if len(node.arguments) != wanted:
            raise InputError(f"{name!r} takes {wanted} argument(s), got {len(node.arguments)}")
        return apply(name, function, *(self.value(each, wants_real=wants_real) for each in node.arguments))

    def _size_of(self, node: Any) -> Value:
        sizes: list[int] = []
        place = self.place(node.target)
        while isinstance(place, Group) and (is_array(place) or not sizes):
            sizes.append(len(place.members))
            place = place.members[0] if place.members else None
        dimension = 0 if node.index is None else self.integer(node.index)
        if not 0 <= dimension < len(sizes):
            raise InputError(f"'sizeof' needs an array with a dimension {dimension}")
        return make(UINT, sizes[dimension])

    def place(self, node: Any) -> Location:
        """What an expression refers to. Any other expression gives a nameless constant."""
        if isinstance(node, ast.Identifier):
            place = self._unindexed(node)
        elif isinstance(node, ast.IndexedIdentifier):
            place = self._unindexed(node.name)
            for index in node.indices:
                place = self._indexed(place, index)
        elif isinstance(node, ast.IndexExpression):
            place = self._indexed(self._unindexed(node.collection), node.index)
        elif isinstance(node, ast.Concatenation):
            place = self._concatenated(as_group(self.place(node.lhs)), as_group(self.place(node.rhs)))
        else:
            value = self.known(node)
            place = Variable("this expression", value.type, value, constant=True)
        if isinstance(place, Group):
            self._progress.spend_terms(leaf_count(place))
        return place

    def _unindexed(self, node: Any) -> Location:
        """As `place`, but a named register is not counted as work, since an index may take only one of its members."""
        if not isinstance(node, ast.Identifier):
            return self.place(node)
        if node.name.startswith("$"):
            return self._physical_qubit(int(node.name[1:]))
        if node.name not in self._names:
            raise InputError(f"{node.name!r} is not defined in this scope")
        return self._names[node.name]

    def _concatenated(self, first: Group, second: Group) -> Group:
        if first.kind != second.kind:
            raise InputError("'++' joins qubits to qubits, bits to bits, or arrays to arrays")
        if is_array(first) and leaf_count(first.members[0]) != leaf_count(second.members[0]):
            raise InputError("'++' joins only arrays whose rows are equally long")
        members = first.members + second.members
        check_limit(self._progress.line, len(members), MAX_BITS, "bits in an alias")
        if first.kind == "qubit" and len(set(members)) < len(members):
            raise InputError("a register cannot be joined to a part of itself")
        return Group(first.kind, members)

    def _indexed(self, place: Location, index: Any) -> Location:
        """`index` is a set, or a list with an integer or a range for each dimension."""
        group = as_group(place)
        if group is not place:
            self._progress.spend_terms(len(group.members))
        first, *rest = index if isinstance(index, list) else [index]
        if rest and not is_array(group):
            raise InputError("there are more indices than dimensions")

        def member(position: int) -> Location:
            if not -len(group.members) <= position < len(group.members):
                raise InputError(f"the index {position} is out of range for a size of {len(group.members)}")
            return self._indexed(group.members[position], rest) if rest else group.members[position]

        if isinstance(first, ast.RangeDefinition):
            return Group(group.kind, tuple(map(member, self._slice(first, len(group.members)))))
        if isinstance(first, ast.DiscreteSet):
            return Group(group.kind, tuple(member(self.integer(each)) for each in first.values))
        return member(self.integer(first))

    def _slice(self, node: Any, size: int) -> Sequence[int]:
        step = self._step(node)
        defaults = (0, -1) if step > 0 else (-1, 0)
        start = defaults[0] if node.start is None else self.integer(node.start)
        end = defaults[1] if node.end is None else self.integer(node.end)
        if min(start, end) < -size:
            raise InputError(f"the index {min(start, end)} is out of range for a size of {size}")
        positions = _inclusive(start + size * (start < 0), end + size * (end < 0), step)
        if not positions:
            raise InputError("this range is empty, and an index must select something")
        if node.end is not None and end == defaults[1]:
            self._progress.remark("slice", f"a range includes its end, {end}; Qiskit reads this one as empty")
        return positions

    def range(self, node: Any) -> Sequence[int]:
        """The integers that a loop runs over."""
        if node.start is None or node.end is None:
            raise InputError("the range of a for loop needs a start and an end")
        return _inclusive(self.integer(node.start), self.integer(node.end), self._step(node))

    def _step(self, node: Any) -> int:
        step = 1 if node.step is None else self.integer(node.step)
        if step == 0:
            raise InputError("the step of a range cannot be zero")
        return step

    def qubits(self, node: Any) -> Qubit | Group:
        """The qubit or the register that an operand names."""
        place = self.place(node)
        if isinstance(place, Qubit) or (isinstance(place, Group) and place.kind == "qubit"):
            return place
        raise InputError("expected a qubit or a register of qubits")


def _inclusive(start: int, end: int, step: int) -> range:
    return range(start, end + (1 if step > 0 else -1), step)
