"""The values of Qiskit's classical expressions. Importing this module imports Qiskit."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr, types

from qga.support.errors import InputError

_OPERATORS: dict[str, Callable[..., Any]] = {
    "BIT_NOT": operator.invert,
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_NOT": operator.not_,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": operator.floordiv,
}


def bits_of(node: expr.Expr) -> list[Clbit]:
    """The classical bits that an expression reads, each once."""
    return list(dict.fromkeys(bit for variable in expr.iter_vars(node) for bit in _members(variable)))


def value_of(node: expr.Expr, digits: Mapping[Clbit, int]) -> int:
    """The value of an expression of bits and unsigned integers, which wrap at their width.

    Args:
        node: The expression.
        digits: What its bits hold. A bit that is left out holds 0.

    Returns:
        The integer, or 0 or 1 for a truth value.
    """
    if not isinstance(node.type, types.Bool | types.Uint):
        raise InputError("a condition can only be made of bits, registers and integers")
    width = node.type.width if isinstance(node.type, types.Uint) else 1
    return int(_unwrapped(node, digits)) % (1 << width)


def _unwrapped(node: expr.Expr, digits: Mapping[Clbit, int]) -> int:
    if isinstance(node, expr.Value):
        return node.value
    if isinstance(node, expr.Var):
        return sum(digits.get(bit, 0) << place for place, bit in enumerate(_members(node)))
    if isinstance(node, expr.Cast):
        operand = value_of(node.operand, digits)
        return bool(operand) if isinstance(node.type, types.Bool) else operand
    if isinstance(node, expr.Index):
        return value_of(node.target, digits) >> value_of(node.index, digits)
    if not isinstance(node, expr.Unary | expr.Binary) or node.op.name not in _OPERATORS:
        raise InputError("a condition can only compare bits, registers and integers, or calculate with them")
    operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
    values = [value_of(operand, digits) for operand in operands]
    if node.op.name == "DIV" and not values[1]:
        raise InputError("a condition divides by a value that can be zero")
    if node.op.name == "SHIFT_LEFT" and values[1] >= node.type.width:
        return 0
    return _OPERATORS[node.op.name](*values)


def _members(variable: expr.Var) -> list[Clbit]:
    if variable.standalone:
        raise InputError(f"a condition cannot read the classical variable {variable.name!r}, only bits and registers")
    return [variable.var] if isinstance(variable.var, Clbit) else list(variable.var)
