"""Angles as text, in multiples of π, and their nearest simple fractions."""

import math
import re
from fractions import Fraction

from qga.support.errors import InputError, quoted

# In multiples of π. A float that is any larger cannot place an angle to within a microradian.
MAX_ANGLE = 1e9

# Simplest first. Powers of two go far because Fourier-like circuits need them.
_DENOMINATORS = (1, 2, 4, 3, 8, 6, 16, 12, 5, 10, 32, 64, 128, 256, 512, 1024)
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_ANGLE = re.compile(rf"([+-]?)({_NUMBER})?(\*?π)?(?:/({_NUMBER})(\*?π)?)?")


def wrap(angle: float, period: float) -> float:
    """The same angle in (−period/2, period/2]."""
    wrapped = math.remainder(angle, period)
    return period / 2 if wrapped <= -period / 2 + 1e-14 else wrapped + 0.0


def simple_fraction(angle: float, tolerance: float = 1e-9) -> Fraction | None:
    """The simplest fraction of π within `tolerance` radians of `angle`, if there is one."""
    turns = angle / math.pi
    for denominator in _DENOMINATORS:
        numerator = round(turns * denominator)
        if abs(numerator / denominator - turns) * math.pi <= tolerance:
            return Fraction(numerator, denominator)
    return None


def snap(angle: float, tolerance: float = 1e-9) -> float:
    """The angle moved onto a simple fraction of π if one is within `tolerance`."""
    fraction = simple_fraction(angle, tolerance)
    return angle if fraction is None else float(fraction) * math.pi


def write_angle(angle: float) -> str:
    """A decimal multiple of π at full precision, such as `0.25π`."""
    turns = angle / math.pi + 0.0
    short = f"{turns:.15g}"
    return f"{short if float(short) * math.pi == angle else repr(turns)}π"


def show_angle(angle: float) -> str:
    """A short form for drawings: `3π/4`, or three decimals."""
    fraction = simple_fraction(angle)
    if fraction is None:
        return f"{angle / math.pi:.3g}π" if abs(angle) > 0.3 else f"{angle / math.pi:.2g}π"
    top = {0: "0", 1: "π", -1: "-π"}.get(fraction.numerator, f"{fraction.numerator}π")
    return top if fraction.denominator == 1 else f"{top}/{fraction.denominator}"


def read_angle(text: str) -> float:
    """Radians from `0.5π`, `0.5`, `pi/2`, `1/2` and the like: always a multiple of π."""
    plain = "".join(text.split()).lower().replace("pi", "π")
    match = _ANGLE.fullmatch(plain)
    if not match or not (match[2] or match[3]) or (match[3] and match[5]):
        raise InputError(
            f"cannot read the angle {quoted(text.strip())}; write a multiple of π such as 0.5π, pi/4 or 1/4"
        )
    denominator = float(match[4] or 1)
    angle = float(match[1] + (match[2] or "1")) / denominator * math.pi if denominator else math.inf
    check_angle(angle, f"the angle {quoted(text.strip())}")
    return angle


def check_angle(angle: float, what: str) -> None:
    if not math.isfinite(angle):
        raise InputError(f"{what} is not a finite number")
    if abs(angle) > MAX_ANGLE * math.pi:
        raise InputError(f"{what} passes the limit of {MAX_ANGLE:,.0f}π")
