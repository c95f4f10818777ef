"""Angles as text, in multiples of π, and their nearest simple fractions."""

import math
import re
from fractions import Fraction

from qga.support.errors import InputError, quoted

# In multiples of π. A float that is any larger cannot place an angle to within a microradian.
MAX_ANGLE = 1e9

# Simplest first. Powers of two go far because Fourier-like circuits need them.
_DENOMINATORS = (1, 2, 4, 3, 8, 6, 16, 12, 5, 10, 32, 64, 128, 256, 512, 1024)
_COMMON_DENOMINATOR = math.lcm(*_DENOMINATORS)
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_ANGLE = re.compile(
    rf"(?P<sign>[+-]?)(?P<numerator>{_NUMBER})?(?P<pi_before>\*?π)?"
    rf"(?:/(?P<denominator>{_NUMBER})(?P<pi_after>\*?π)?)?"
)


def wrap(angle: float, period: float) -> float:
    """The same angle in (−period/2, period/2]."""
    wrapped = math.remainder(angle, period)
    if wrapped <= -period / 2 + 1e-14:
        return period / 2
    return wrapped + 0.0  # never −0.0


def simple_fraction(angle: float, tolerance: float = 1e-9) -> Fraction | None:
    """The simplest fraction of π within `tolerance` radians of `angle`, if there is one."""
    multiple = angle / math.pi
    # Most angles are near no fraction, which one test shows. The margins leave close calls to the loop.
    least_distance = abs(math.remainder(multiple, 1 / _COMMON_DENOMINATOR)) * math.pi
    if least_distance > 2 * tolerance + 1e-14 * abs(angle):
        return None
    for denominator in _DENOMINATORS:
        numerator = round(multiple * denominator)
        if abs(numerator / denominator - multiple) * math.pi <= tolerance:
            return Fraction(numerator, denominator)
    return None


def snap(angle: float, tolerance: float = 1e-9) -> float:
    """The angle moved onto a simple fraction of π if one is within `tolerance`."""
    fraction = simple_fraction(angle, tolerance)
    return angle if fraction is None else float(fraction) * math.pi


def write_angle(angle: float) -> str:
    """A decimal multiple of π at full precision, such as `0.25π`."""
    multiple = angle / math.pi + 0.0
    short = f"{multiple:.15g}"
    if float(short) * math.pi == angle:
        return f"{short}π"
    return f"{multiple!r}π"


def write_fraction(fraction: Fraction, *, pi: str = "π", times: str = "") -> str:
    """A fraction of π, such as `3π/4`, with the given signs for π and for multiplication."""
    simplest = {0: "0", 1: pi, -1: f"-{pi}"}
    top = simplest.get(fraction.numerator, f"{fraction.numerator}{times}{pi}")
    return top if fraction.denominator == 1 else f"{top}/{fraction.denominator}"


def show_angle(angle: float) -> str:
    """A short form for drawings: `3π/4`, or about three decimals."""
    fraction = simple_fraction(angle)
    if fraction is not None:
        return write_fraction(fraction)
    digits = 3 if abs(angle) > 0.3 else 2  # a small angle spends one decimal on a zero
    return f"{angle / math.pi:.{digits}g}π"


def read_angle(text: str) -> float:
    """Radians from `0.5π`, `0.5`, `pi/2`, `1/2` and the like: always a multiple of π."""
    what = f"the angle {quoted(text.strip())}"
    plain = "".join(text.split()).lower().replace("pi", "π")
    match = _ANGLE.fullmatch(plain)
    if not match or not _is_one_multiple(match):
        raise InputError(f"cannot read {what}; write a multiple of π such as 0.5π, pi/4 or 1/4")
    numerator = float(match["sign"] + (match["numerator"] or "1"))
    denominator = float(match["denominator"] or 1)
    angle = numerator / denominator * math.pi if denominator else math.inf
    check_angle(angle, what)
    return angle


def _is_one_multiple(match: re.Match[str]) -> bool:
    """Whether something stands above the fraction bar, and π is written at most once."""
    if match["pi_before"]:
        return not match["pi_after"]
    return bool(match["numerator"])


def check_angle(angle: float, what: str) -> None:
    """Refuse an angle, in radians, that is not finite or is too large to be exact. The error calls it `what`."""
    if not math.isfinite(angle):
        raise InputError(f"{what} is not a finite number")
    if abs(angle) > MAX_ANGLE * math.pi:
        raise InputError(f"{what} passes the limit of {MAX_ANGLE:,.0f}π")
