"""The error that bad input raises, and the warning that carries a remark to the user."""

import math
import os
import sysconfig
import traceback
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path
from typing import Any, get_args


def printable(text: str) -> str:
    """The text on one line, with whatever a terminal would act on or hide written as an escape such as `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else " " if char in "\t\n\r" else ascii(char)[1:-1] for char in text)


def quoted(text: str) -> str:
    """A user's text in quotes, cut short if it is long."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


class InputError(ValueError):
    """Something a user supplied cannot be used. The message is one line that names the cause."""

    def __str__(self) -> str:
        return printable(super().__str__())


class Note(UserWarning):
    """A remark on input that was accepted. The command line prints it to standard error."""

    def __str__(self) -> str:
        return printable(super().__str__())


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The tail of an error message: the nearest known name, or else all of them."""
    by_lower = {option.lower(): option for option in known}
    close = get_close_matches(name.lower(), by_lower, n=1, cutoff=0.7)
    close = close or [option for option in by_lower if len(name) > 2 and option.startswith(name.lower())]
    if close:
        return f"; did you mean {by_lower[close[0]]!r}?"
    return f"; choose from {', '.join(by_lower.values())}" if by_lower else ""


def require_number(name: str, value: object, lowest: float, highest: float = math.inf, *, whole: bool = False) -> None:
    """Refuse anything but None or a finite number in range."""
    if value is None:
        return
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not is_number or not lowest <= value <= highest or value == math.inf:  # type: ignore[operator]
        span = f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
        raise InputError(f"{name} must be a {'whole ' * whole}number {span}, got {value!r}")


def require_choice(name: str, value: Any, choices: Any) -> None:
    """Refuse a value that is not in the `Literal` type `choices`, and suggest the nearest that is."""
    if not isinstance(value, Hashable) or value not in get_args(choices):
        raise InputError(f"unknown {name} {value!r}{did_you_mean(str(value), get_args(choices))}")


def wrong_argument(name: str, expected: str, value: object) -> InputError:
    """The error for an argument of the wrong kind."""
    shown = " ".join(repr(value).split())
    if len(shown) > 60:
        shown = f"{shown[:60]}… ({type(value).__name__})"
    return InputError(f"{name} must be {expected}, got {shown}")


def require_count(name: str, value: object, lowest: int = 1, highest: float = math.inf) -> None:
    """Refuse anything but a whole number in range, None included."""
    if value is None:
        raise wrong_argument(name, "a whole number", value)
    require_number(name, value, lowest, highest, whole=True)


def require_function(name: str, value: object) -> None:
    """Refuse anything but None or something to call."""
    if value is not None and not callable(value):
        raise wrong_argument(name, "a function", value)


def as_flag(name: str, value: object) -> bool:
    """True or False, with None for False. Text is refused, since "no" would count as true."""
    if not isinstance(value, Hashable) or value not in (True, False, None):
        raise wrong_argument(name, "True or False", value)
    return bool(value)


def as_path(name: str, value: object) -> Path:
    """A path, from text or a path object."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise wrong_argument(name, "a path", value)
    return Path(text)


def as_list(name: str, value: Any, expected: str) -> list[Any]:
    """The items of any iterable but text, whose letters are never what is meant."""
    if isinstance(value, str | bytes):
        raise wrong_argument(name, expected, value)
    try:
        items = iter(value)
    except TypeError:
        raise wrong_argument(name, expected, value) from None
    return list(items)


class UserCodeError(InputError):
    """Code that a user supplied failed. The message already says where."""


@contextmanager
def blaming_user_code(role: str = "", *, where: str = "", circuit: object = None) -> Iterator[None]:
    """Turn any exception into an InputError that gives the file and line of the user's code, and the cause.

    `where` stands in if no such line is in the traceback. `role` and `circuit` say what the code was doing.
    """
    try:
        yield
    except UserCodeError:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError):
            cause = str(error)
        else:
            cause = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
            cause += f" (in {role})" if role else ""
        cause += "" if circuit is None else f"; the circuit was {circuit}"
        where = _users_line(error) or where
        raise UserCodeError(" ".join((f"{where}: {cause}" if where else cause).split())) from error


def _users_line(error: BaseException) -> str:
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith("qga.")
    ]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno or 1))
    libraries = [sysconfig.get_path(key) for key in ("stdlib", "purelib")]
    for filename, line in reversed(places):
        path = Path(filename)
        if not filename.startswith("<frozen") and not any(map(path.is_relative_to, libraries)):
            return f"{path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path}, line {line}"
    return ""
