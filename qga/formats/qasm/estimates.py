"""The values of a program's plain arithmetic, as far as its text tells them. NaN stands for an unknown value."""

import ast
import math
import operator
from collections import ChainMap
from collections.abc import Callable, Sequence
from typing import Any

# The value of each variable, scope by scope.
Numbers = ChainMap[str, float]

_HUGE = 1 << 62  # past this, an integer is held as a float, so that it cannot grow without end
_MAX_DIGITS = 18  # of an integer below that
_MAX_EXACT_EXPONENT = 64


def integer_quotient(top: int, bottom: int) -> int:
    """Integer division as OpenQASM 3 has it from C, which rounds towards zero."""
    quotient = abs(top) // abs(bottom)
    return quotient if (top < 0) == (bottom < 0) else -quotient


def _divide(top: Any, bottom: Any) -> float:
    return integer_quotient(top, bottom) if isinstance(top + bottom, int) else top / bottom


def _remainder(top: float, bottom: float) -> float:
    remainder = abs(top) % abs(bottom)
    return -remainder if top < 0 else remainder


def _power(base: float, exponent: float) -> float:
    return base**exponent if abs(exponent) <= _MAX_EXACT_EXPONENT else math.pow(base, exponent)


_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Mod: _remainder,
    ast.Div: _divide,
    ast.Pow: _power,
}


class Estimator:
    """Evaluates expressions, which OpenQASM writes as Python does. Each is parsed only once."""

    def __init__(self) -> None:
        self._trees: dict[str, ast.expr | None] = {}

    def number(self, text: str, numbers: Numbers) -> float:
        """The value of an expression, or NaN."""
        text = text.strip()
        if text.isdecimal():
            return int(text[-_MAX_DIGITS:]) if len(text.lstrip("0")) <= _MAX_DIGITS else float(text)
        try:
            if text not in self._trees:
                self._trees[text] = None  # which stays if it cannot be parsed
                self._trees[text] = ast.parse(" ".join(text.split()), mode="eval").body
            return _evaluate(self._trees[text], numbers)
        except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError):
            return math.nan

    def integer(self, text: str, numbers: Numbers) -> int | None:
        """The whole part of an expression's value, or None."""
        value = self.number(text, numbers)
        return None if math.isnan(value) else int(max(-_HUGE, min(value, _HUGE)))

    def integers(self, group: str, numbers: Numbers) -> Sequence[int]:
        """Those of a set in parentheses, or of a range in square brackets. An unknown range counts as one integer."""
        inside = group[1:-1]
        if group.startswith("("):
            return [self.integer(part, numbers) or 0 for part in inside.split(",")]
        parts = [self.integer(part, numbers) for part in inside.split(":")]
        first, last = parts[0], parts[-1]
        step = parts[1] if len(parts) == 3 else 1
        if first is None or last is None or not step:
            return [0]
        return range(first, last + 1 if step > 0 else last - 1, step)


def stored(value: float, type_name: str, width: int | None) -> float:
    """The value that a variable of this type and this many bits holds. NaN if it may wrap."""
    if type_name == "float":
        return float(value)
    if type_name not in ("int", "uint") or width is None or not math.isfinite(value):
        return math.nan
    value_bits = width - 1 if type_name == "int" else width
    return int(value) if int(value).bit_length() <= value_bits else math.nan


def _evaluate(tree: ast.expr | None, numbers: Numbers) -> float:
    value: Any = math.nan
    if isinstance(tree, ast.Constant) and isinstance(tree.value, int | float):
        value = tree.value
    elif isinstance(tree, ast.Name):
        value = numbers.get(tree.id, math.nan)
    elif isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.USub):
        value = -_evaluate(tree.operand, numbers)
    elif isinstance(tree, ast.BinOp) and type(tree.op) in _ARITHMETIC:
        value = _ARITHMETIC[type(tree.op)](_evaluate(tree.left, numbers), _evaluate(tree.right, numbers))
    return value if -_HUGE < value < _HUGE else float(value)
