"""The classical types of OpenQASM 3, their values, and the casts between them."""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from qga.circuit.limits import MAX_BITS, MAX_OPERATORS
from qga.support.errors import InputError

INTEGER_KINDS = ("bool", "bit", "int", "uint")
_DEFAULT_ANGLE_BITS = 64
_NARROW_FLOAT_FORMATS = {16: "e", 32: "f"}


@dataclass(frozen=True, slots=True)
class Type:
    """A classical type, with its width in bits if the program gives one."""

    kind: str  # bool, bit, int, uint, float, complex, angle or duration
    width: int | None = None

    def __str__(self) -> str:
        return self.kind if self.width is None else f"{self.kind}[{self.width}]"


BOOL = Type("bool")
BIT = Type("bit", 1)
INT = Type("int")
UINT = Type("uint")
FLOAT = Type("float")
COMPLEX = Type("complex")
DURATION = Type("duration")


@dataclass(frozen=True, slots=True)
class Value:
    """A value that is known before the program runs.

    The `number` of a bit register is its unsigned integer, and that of an angle counts steps of 2π/2^width.
    """

    type: Type
    number: Any
    unit: str = ""  # of a duration: ns or dt


@dataclass(eq=False, slots=True)
class MeasuredBit:
    """The result of one measurement, or the start of a global bit. `clbit` is where it was first stored."""

    clbit: Any = None
    is_discarded: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class Formula:
    """A value that depends on measurements. `label` is its operator, or the type that it is a cast to."""

    label: str | Type
    function: Callable[..., Value]
    operands: tuple["Operand", ...]
    terms: int


Operand = Value | MeasuredBit | Formula


def apply(label: str | Type, function: Callable[..., Value], *operands: Operand) -> Operand:
    """The function's value, or a formula for it if an operand waits for a measurement."""
    if all(isinstance(operand, Value) for operand in operands):
        return function(*operands)
    terms = 1 + sum(operand.terms for operand in operands if isinstance(operand, Formula))
    if terms > MAX_OPERATORS:
        raise InputError(f"more than the limit of {MAX_OPERATORS:,} operators on the results of measurements")
    return Formula(label, function, operands, terms)


def make(type: Type, number: Any) -> Value:
    """The number as the type holds it: wrapped or rounded to its width."""
    if type.kind == "bool":
        return Value(type, int(number != 0))
    if type.kind == "float":
        return Value(type, _rounded(float(number), type.width))
    if type.kind == "complex":
        return Value(type, complex(_rounded(number.real, type.width), _rounded(number.imag, type.width)))
    width = angle_bits(type) if type.kind == "angle" else type.width
    if width is not None:
        lowest = -(1 << (width - 1)) if type.kind == "int" else 0
        return Value(type, (number - lowest) % (1 << width) + lowest)
    if number.bit_length() > MAX_BITS:
        raise InputError("an integer is too large")
    if type.kind == "uint" and number < 0:
        raise InputError("a uint without a width cannot hold a negative number")
    return Value(type, number)


def _rounded(number: float, width: int | None) -> float:
    if width is None or width >= 64:
        return float(number)
    if width not in _NARROW_FLOAT_FORMATS:
        raise InputError(f"a float has 16, 32 or 64 bits, not {width}")
    layout = _NARROW_FLOAT_FORMATS[width]
    return struct.unpack(layout, struct.pack(layout, number))[0]


def angle_bits(type: Type) -> int:
    """How many bits an angle of this type has."""
    return type.width or _DEFAULT_ANGLE_BITS


def real(value: Value) -> float:
    """The value as a real number. An angle is in radians, from 0 up to 2π."""
    if value.type.kind == "angle":
        return value.number / (1 << angle_bits(value.type)) * math.tau
    if value.type.kind in ("complex", "duration"):
        raise InputError(f"expected a real number, got a value of type {value.type}")
    return float(value.number)


def integer(value: Value) -> int:
    """The value of an integer, a bit register or a bool."""
    if value.type.kind not in INTEGER_KINDS:
        raise InputError(f"expected an integer, got a value of type {value.type}")
    return value.number


def cast(type: Type, value: Value) -> Value:
    """The value in another type, as a cast, an assignment or an argument converts it."""
    source = value.type
    if source == type:
        return value
    refusal = InputError(f"a value of type {source} cannot be converted to {type}")
    if "duration" in (source.kind, type.kind):
        raise refusal
    if type.kind == "bool":
        return make(type, value.number)
    if type.kind == "complex":
        return make(type, value.number if source.kind == "complex" else real(value))
    if source.kind == "complex":
        raise refusal
    if type.kind == "float":
        return make(type, real(value))
    if type.kind == "angle" and source.kind != "bit":
        return make(type, round(_turns(value) * (1 << angle_bits(type))))
    if type.kind in ("angle", "bit"):
        if not _has_bits_for(type, value):
            raise refusal
        return make(type, value.number)
    if source.kind == "angle" or (source.kind == "bit" and (source.width or 1) > (type.width or MAX_BITS)):
        raise refusal
    return make(type, int(_finite(value.number)) if source.kind == "float" else value.number)


def _has_bits_for(type: Type, value: Value) -> bool:
    """Whether the value's bits can be copied one for one. An integer need only fit."""
    if value.type.kind in ("bit", "angle"):
        return value.type.width == type.width
    limit = 1 << (type.width or 1)
    return value.type.kind in INTEGER_KINDS and -limit // 2 <= value.number < limit


def _turns(value: Value) -> Fraction:
    if value.type.kind == "angle":
        return Fraction(value.number, 1 << angle_bits(value.type))
    return Fraction(_finite(real(value)) / math.tau)


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise InputError("a value is not a finite number")
    return number


def join_bits(*bits: Value) -> Value:
    """The register of these bits, the least significant first."""
    return Value(Type("bit", len(bits)), sum(bit.number << place for place, bit in enumerate(bits)))


def bit_at(place: int, value: Value) -> Value:
    """One bit of a register, an integer or an angle. Place 0 is the least significant."""
    return Value(BIT, value.number >> place & 1)
