"""The operators and built-in functions of OpenQASM 3, on values that are known.

Integers follow C99 with an `int` that is wider than every other type: arithmetic is exact, division rounds towards
zero, and a result wraps when it is stored.
"""

import cmath
import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from qga.circuit.limits import MAX_BITS
from qga.formats.qasm.estimates import integer_quotient
from qga.formats.qasm.version3.values import (
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    INTEGER_KINDS,
    UINT,
    Type,
    Value,
    angle_bits,
    cast,
    integer,
    make,
    real,
)
from qga.support.errors import InputError

_Binary = Callable[[Any, Any], Any]
_COMPARISONS: dict[str, _Binary] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_BITWISE: dict[str, _Binary] = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_ARITHMETIC: dict[str, _Binary] = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_BIT_PATTERNS = ("bit", "uint", "angle")


def unary(sign: str, value: Value) -> Value:
    """The value of `-x`, `!x` or `~x`."""
    kind = value.type.kind
    if sign == "!" or (sign == "~" and kind == "bool"):
        return Value(BOOL, 1 - cast(BOOL, value).number)
    if sign == "~":
        return make(value.type, ~_bits(sign, value))
    if kind == "duration":
        return Value(DURATION, -value.number, value.unit)
    return make(INT if kind in INTEGER_KINDS else value.type, -value.number)


def binary(sign: str, left: Value, right: Value) -> Value:
    """The value of an operator between two values."""
    kinds = {left.type.kind, right.type.kind}
    if sign in ("&&", "||"):
        holds = all if sign == "&&" else any
        return make(BOOL, holds(cast(BOOL, side).number for side in (left, right)))
    if sign in ("<<", ">>"):
        return _shifted(sign, left, integer(right))
    if sign in _BITWISE:
        return _bitwise(sign, left, right)
    if "duration" in kinds:
        return _of_durations(sign, left, right)
    if "angle" in kinds and "complex" not in kinds:
        return _of_angles(sign, left, right)
    if kinds.issubset(INTEGER_KINDS):
        return _of_integers(sign, left.number, right.number)
    return _of_floats(sign, left, right)


def _undefined(sign: str, *values: Value) -> InputError:
    return InputError(f"{sign!r} is not defined for {' and '.join(str(value.type) for value in values)}")


def _bits(sign: str, value: Value) -> int:
    if value.type.kind not in (*INTEGER_KINDS, "angle") or value.type == Type("angle"):
        raise _undefined(sign, value)
    return value.number


def _shifted(sign: str, value: Value, distance: int) -> Value:
    if distance < 0:
        raise InputError(f"cannot shift by {distance} places")
    bits = _bits(sign, value)
    distance = min(distance, MAX_BITS + 1)
    type = value.type if value.type.kind in _BIT_PATTERNS else INT
    return make(type, bits << distance if sign == "<<" else bits >> distance)


def _bitwise(sign: str, left: Value, right: Value) -> Value:
    number = _BITWISE[sign](_bits(sign, left), _bits(sign, right))
    if left.type == right.type:
        return make(left.type, number)
    if "angle" in (left.type.kind, right.type.kind):
        raise _undefined(sign, left, right)
    # With a plain integer for a mask, the result keeps the width of the other side.
    patterns = [side.type for side in (left, right) if side.type.kind in _BIT_PATTERNS and side.type.width]
    widest = max(patterns, key=lambda type: type.width or 0, default=INT)
    result = make(widest, number)
    return result if result.number == number else make(INT, number)


def _of_integers(sign: str, left: int, right: int) -> Value:
    if sign in _COMPARISONS:
        return make(BOOL, _COMPARISONS[sign](left, right))
    if sign == "/":
        return make(INT, integer_quotient(left, right))
    if sign == "%":
        return make(INT, left - right * integer_quotient(left, right))
    if sign != "**":
        return make(INT, _ARITHMETIC[sign](left, right))
    if right < 0:
        return make(FLOAT, left**right)
    if (abs(left).bit_length() - 1) * right > MAX_BITS:
        raise InputError("an integer is too large")
    return make(INT, left**right)


def _of_floats(sign: str, left: Value, right: Value) -> Value:
    kind = "complex" if "complex" in (left.type.kind, right.type.kind) else "float"
    widths = [side.type.width or 64 for side in (left, right) if side.type.kind not in INTEGER_KINDS]
    type = Type(kind, max(widths))
    first = cast(type, left).number
    second = cast(type, right).number
    if kind == "complex" and sign in ("%", "<", "<=", ">", ">="):
        raise _undefined(sign, left, right)
    if sign in _COMPARISONS:
        return make(BOOL, _COMPARISONS[sign](first, second))
    if sign == "%":
        return make(type, _within_domain("mod", math.fmod, first, second))
    if sign == "**":
        return make(type, first**second if kind == "complex" else _within_domain("pow", math.pow, first, second))
    return make(type, _ARITHMETIC[sign](first, second))


def _of_angles(sign: str, left: Value, right: Value) -> Value:
    """Angles act as the unsigned integers of their bits, so they wrap at 2π."""
    angles = [side.type for side in (left, right) if side.type.kind == "angle"]
    type = max(angles, key=angle_bits)
    if sign in ("+", "-", *_COMPARISONS) or (sign == "/" and len(angles) == 2):
        first = cast(type, left).number
        second = cast(type, right).number
        if sign in _COMPARISONS:
            return make(BOOL, _COMPARISONS[sign](first, second))
        return make(UINT, first // second) if sign == "/" else make(type, _ARITHMETIC[sign](first, second))
    if sign == "*" and (left.type.kind in INTEGER_KINDS or right.type.kind in INTEGER_KINDS):
        return make(type, left.number * right.number)
    if sign == "/" and right.type.kind in INTEGER_KINDS:
        return make(type, integer_quotient(left.number, right.number))
    # The language leaves the rest undefined, but `0.5 * a` is common and has one sensible meaning.
    return _of_floats(sign, cast(FLOAT, left), cast(FLOAT, right))


def _of_durations(sign: str, left: Value, right: Value) -> Value:
    if left.type != right.type:
        if sign == "*" and right.type == DURATION:
            left, right = right, left
        if sign not in ("*", "/") or left.type != DURATION:
            raise _undefined(sign, left, right)
        return Value(DURATION, _ARITHMETIC[sign](left.number, real(right)), left.unit)
    if left.unit != right.unit and left.number and right.number:
        raise InputError("a duration in 'dt' depends on the hardware, and cannot be mixed with one in seconds")
    if sign in _COMPARISONS:
        return make(BOOL, _COMPARISONS[sign](left.number, right.number))
    if sign == "/":
        return make(FLOAT, left.number / right.number)
    if sign not in ("+", "-"):
        raise _undefined(sign, left, right)
    return Value(DURATION, _ARITHMETIC[sign](left.number, right.number), left.unit if left.number else right.unit)


def _within_domain(name: str, function: Callable[..., float], *numbers: float) -> float:
    try:
        return function(*numbers)
    except ValueError:
        raise InputError(f"{name}({', '.join(f'{number:g}' for number in numbers)}) has no real value") from None


def _mathematical(name: str, function: Callable[[float], float], value: Value) -> Value:
    if value.type.kind == "complex" and name in ("exp", "sqrt"):
        return make(COMPLEX, getattr(cmath, name)(value.number))
    return make(FLOAT, _within_domain(name, function, real(value)))


def _rotated(direction: int, value: Value, distance: Value) -> Value:
    width = value.type.width
    if width is None:
        raise InputError(f"only a value with a width can be rotated, not one of type {value.type}")
    bits = _bits("rotl" if direction > 0 else "rotr", value) % (1 << width)
    places = direction * integer(distance) % width
    return make(value.type, bits << places | bits >> (width - places))


def _popcount(value: Value) -> Value:
    bits = make(Type("uint", value.type.width), _bits("popcount", value))
    return make(UINT, bits.number.bit_count())


_MATHEMATICAL: dict[str, Callable[[float], float]] = {
    "arccos": math.acos,
    "arcsin": math.asin,
    "arctan": math.atan,
    "ceiling": math.ceil,
    "cos": math.cos,
    "exp": math.exp,
    "floor": math.floor,
    "log": math.log,
    "sin": math.sin,
    "sqrt": math.sqrt,
    "tan": math.tan,
}
# Each built-in function, and its number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Value], int]] = {
    **{name: (partial(_mathematical, name, function), 1) for name, function in _MATHEMATICAL.items()},
    "imag": (lambda value: make(FLOAT, cast(COMPLEX, value).number.imag), 1),
    "real": (lambda value: make(FLOAT, cast(COMPLEX, value).number.real), 1),
    "mod": (partial(binary, "%"), 2),
    "pow": (partial(binary, "**"), 2),
    "popcount": (_popcount, 1),
    "rotl": (partial(_rotated, 1), 2),
    "rotr": (partial(_rotated, -1), 2),
}
