"""One complex number, as a literal, an `(re,im)` pair or a small formula. Nothing here runs as Python."""

import cmath
import re

from qga.support.errors import InputError

MAX_CHARACTERS = 200
_MAX_PARENTHESES = 20
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z]+|\*\*|\S", re.ASCII)
_ACCOUNTING = re.compile(r"\([\d.]+\)")  # (0.5)
_MODULE = re.compile(r"\b(?:np|numpy|c?math)\.")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_IMAGINARY_UNITS = ("i", "j", "im")
_CONSTANTS = {"pi": cmath.pi, "π": cmath.pi, "e": cmath.e} | dict.fromkeys(_IMAGINARY_UNITS, 1j)
_FUNCTIONS = {"sqrt": cmath.sqrt, "√": cmath.sqrt, "exp": cmath.exp, "cos": cmath.cos, "sin": cmath.sin}


def read_entry(text: str) -> complex:
    """The value of a cell. A comma in it is a decimal comma, unless it parts an `(re,im)` pair."""
    if not text:
        raise InputError("the entry is empty")
    if len(text) > MAX_CHARACTERS or text.count("(") > _MAX_PARENTHESES:
        raise InputError(f"{text[:30]!r}... is too long for a number")
    if text[0] == "(" and _ACCOUNTING.fullmatch(text):
        raise InputError(f"{text!r} is ambiguous, as spreadsheets show negatives so; write it without parentheses")
    try:
        if text[0] == "(" and text[-1] == ")" and text.count(",") == 1:
            return _pair(text[1:-1])
        if "," in text:
            return _value(_DECIMAL_COMMA.sub(".", text))
        return _value(text)
    except InputError as error:
        raise InputError(f"{text!r} {error}") from None
    except ValueError:
        raise InputError(f"{text[:40]!r} is not a number") from None
    except ArithmeticError:
        raise InputError(f"{text!r} has no finite value") from None


def is_entry(text: str) -> bool:
    """Whether `read_entry` takes this text."""
    try:
        read_entry(text)
    except InputError:
        return False
    return True


def _pair(text: str) -> complex:
    real, imaginary = map(_value, text.split(","))
    if real.imag or imaginary.imag:
        raise ValueError
    return complex(real.real, imaginary.real)


def _value(text: str) -> complex:
    # Nearly every entry is a literal, which Python reads far faster.
    try:
        return complex(text[:-1] + "j" if text.endswith("i") else text)
    except ValueError:
        return _Formula(text).value()


class _Formula:
    """Recursive descent, with the usual precedence. Bad syntax raises ValueError."""

    def __init__(self, text: str) -> None:
        tokens = _TOKEN.findall(_MODULE.sub("", text.lower()))
        # A stack: the next token is the last, and the empty one marks the formula's end.
        self.tokens = ["", *reversed(tokens)]

    def value(self) -> complex:
        """Of the whole formula."""
        value = self._sum()
        if self.tokens[-1]:
            raise ValueError
        return value

    def _take(self, *options: str) -> str:
        """Take the next token if it is one of these."""
        return self.tokens.pop() if self.tokens[-1] in options else ""

    def _sum(self) -> complex:
        value = self._product()
        while self.tokens[-1] in ("+", "-"):
            value += self._product()  # which reads the sign
        return value

    def _product(self) -> complex:
        value = self._power()
        after_division = False
        while True:
            if self._take("*"):
                value *= self._power()
                after_division = False
            elif self._take("/"):
                value /= self._power()
                after_division = True
            elif self.tokens[-1] in _CONSTANTS or self.tokens[-1] in _FUNCTIONS:
                if after_division:  # 1/2i is i/2 on paper and −i/2 in MATLAB
                    raise InputError("is ambiguous; add parentheses or a *")
                value *= self._power()
            else:
                return value

    def _power(self) -> complex:
        if self._take("+"):
            return self._power()
        if self._take("-"):
            # Unary minus would give a −0 imaginary part, and put sqrt(-1) across the branch cut.
            return 0 - self._power()
        base = self._atom()
        if not self._take("^", "**"):
            return base
        value = base ** self._power()
        if self.tokens[-1] in _CONSTANTS:
            raise InputError("is ambiguous; put the exponent in parentheses")
        return value

    def _atom(self) -> complex:
        if not self.tokens[-1]:
            raise ValueError
        token = self.tokens.pop()
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](self._atom())
        if token in _CONSTANTS:
            return complex(_CONSTANTS[token])
        if token != "(":
            value = complex(float(token))
            if self.tokens[-1] in _IMAGINARY_UNITS and self.tokens[-2] in ("^", "**"):
                raise InputError("is ambiguous; put the base in parentheses")
            return value
        value = self._sum()
        if not self._take(")"):
            raise ValueError
        return value
