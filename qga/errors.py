"""The error that bad input raises, and the warning that carries a remark to the user."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something a user supplied cannot be used. The message is one line that names the cause."""


class Note(UserWarning):
    """A remark on input that was accepted. The command line prints it to standard error."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The tail of an error message: the nearest known name, or else all of them."""
    by_lower = {option.lower(): option for option in known}
    close = get_close_matches(name.lower(), by_lower, n=1)
    if close:
        return f"; did you mean {by_lower[close[0]]!r}?"
    return f"; choose from {', '.join(by_lower.values())}" if by_lower else ""
