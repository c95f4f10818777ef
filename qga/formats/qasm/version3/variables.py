"""Declaring and assigning the classical variables of an OpenQASM 3 program."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from openqasm3 import ast

from qga.circuit.limits import MAX_GATES
from qga.formats.qasm.source import check_limit
from qga.formats.qasm.version3.expressions import Evaluator
from qga.formats.qasm.version3.operators import binary
from qga.formats.qasm.version3.progress import ReadingState
from qga.formats.qasm.version3.storage import Group, Location, Variable, is_array, leaves, read, write
from qga.formats.qasm.version3.values import BIT, Operand, Type, Value, apply
from qga.support.errors import InputError

# An array's values, as lists nested once for each dimension.
_Contents = Operand | list["_Contents"]


class Variables:
    """Makes variables and writes to them. `branch_depth` counts the enclosing conditions on measurements."""

    def __init__(self, progress: ReadingState, evaluator: Evaluator) -> None:
        self._progress = progress
        self._evaluator = evaluator
        self.branch_depth = 0

    def new(self, name: str, type_node: Any) -> Variable | Group:
        """Room for a value of a declared type. Bits start at 0, and anything else without a value."""
        if not isinstance(type_node, ast.ArrayType):
            return self._new(name, type_node, self._evaluator.type(type_node), ())
        type = self._evaluator.type(type_node.base_type)
        shape = [self._evaluator.size(size, "elements in a dimension") for size in type_node.dimensions]
        count = math.prod(shape) * (max(type.width or 1, 1) if type.kind == "bit" else 1)
        check_limit(self._progress.line, count, MAX_GATES, "elements in an array")
        return self._new(name, type_node.base_type, type, shape)

    def _new(self, name: str, type_node: Any, type: Type, shape: Sequence[int]) -> Variable | Group:
        self._progress.spend_terms(1)
        if shape:
            rows = (self._new(f"{name}[{index}]", type_node, type, shape[1:]) for index in range(shape[0]))
            return Group("array", tuple(rows))
        if type.kind != "bit":
            return Variable(name, type, branch_depth=self.branch_depth)
        if type_node.size is None:
            return Variable(name, BIT, Value(BIT, 0), branch_depth=self.branch_depth)
        bits = (self._new(f"{name}[{index}]", ast.BitType(None), BIT, ()) for index in range(type.width or 0))
        return Group("bit", tuple(bits))

    def bind(self, name: str, type_node: Any, value: Operand) -> Location:
        """A new variable that holds a loop's value, an argument or a subroutine's result."""
        place = self.new(name, type_node)
        self.store(place, value)
        return place

    def make_constant(self, place: Location) -> None:
        """Refuse every later assignment to the place."""
        for variable in leaves(place):
            assert isinstance(variable, Variable)
            if not isinstance(variable.value, Value):
                raise InputError("a constant cannot depend on a measurement")
            variable.constant = True

    def assign(self, place: Location, node: Any, sign: str = "") -> None:
        """Store an expression's value. `sign` is the operator of a compound assignment such as `+=`."""
        if not sign:
            self.store(place, self._contents(node, place))
        elif sign == "~":
            raise InputError("'~=' has no meaning, since '~' takes one operand")
        else:
            self.store(place, apply(sign, partial(binary, sign), read(place), self._evaluator.value(node)))

    def _contents(self, node: Any, place: Location) -> _Contents:
        """All is read before anything is written, since the two sides may overlap."""
        if not is_array(place):
            wants_real = isinstance(place, Variable) and place.type.kind in ("float", "angle")
            return self._evaluator.value(node, wants_real=wants_real)
        if isinstance(node, ast.ArrayLiteral):
            assert isinstance(place, Group)
            return [self._contents(each, place.members[0]) for each in node.values]
        return _read_all(self._evaluator.place(node))

    def store(self, place: Location, contents: _Contents) -> None:
        """Write a value, or an array of them, converted to the place's type."""
        if not isinstance(contents, list):
            write(place, contents, line=self._progress.line, branch_depth=self.branch_depth)
            return
        if not (isinstance(place, Group) and is_array(place) and len(place.members) == len(contents)):
            raise InputError("the two sides of this assignment differ in shape")
        for member, value in zip(place.members, contents, strict=True):
            self.store(member, value)


def _read_all(place: Location) -> _Contents:
    if isinstance(place, Group) and is_array(place):
        return [_read_all(member) for member in place.members]
    return read(place)
