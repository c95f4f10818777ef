"""The error that bad input raises, and the warning that carries a remark to the user."""

import sysconfig
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path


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


def describe_failure(error: BaseException) -> str:
    """An exception in one line, with the file and line of the user's own code where it arose."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{_short(error.filename)}, line {error.lineno}: {type(error).__name__}: {error.msg}"
    libraries = (str(Path(__file__).parent), sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), "<frozen")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(libraries)]
    where = f"{_short(frames[-1].filename)}, line {frames[-1].lineno}: " if frames else ""
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return where + " ".join(cause.split())


def _short(filename: str) -> str:
    path = Path(filename)
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else filename


class UserCodeError(InputError):
    """Code that a user supplied failed. The message already says where."""


@contextmanager
def blaming_user_code(what: str = "") -> Iterator[None]:
    """Turn any exception into an InputError that gives its file, line and cause. `what` names the code's role."""
    try:
        yield
    except UserCodeError:
        raise
    except Exception as error:
        role = f" (in {what})" if what and not isinstance(error, InputError) else ""
        raise UserCodeError(describe_failure(error) + role) from error
