"""Standard output and error, whatever they are connected to."""

import codecs
import contextlib
import io
import json
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TextIO

from qga.support.errors import Note, printable

if TYPE_CHECKING:
    from rich.console import Console

# `pi` reads back as π does, so circuits survive a terminal that has only ASCII.
_ASCII = {
    "─": "-",
    "━": "=",
    "│": "|",
    "┼": "+",
    "●": "*",
    "⊕": "+",
    "×": "x",
    "»": ">",
    "†": "'",
    "∠": "@",
    "⟩": ">",
    "−": "-",
    "·": "*",
    "π": "pi",
    "…": "...",
    "→": "->",
    "√": "sqrt",
    "±": "+/-",
    "µ": "u",
    "≤": "<=",
    "≥": ">=",
    "²": "^2",
}


def _transliterate(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    # A file name's bytes that the locale cannot decode go out as they came in.
    is_byte = "\udc80" <= character <= "\udcff"
    replacement = os.fsencode(character) if is_byte else _ASCII.get(character, "?")
    return replacement, error.start + 1


def as_shown(text: str) -> str:
    """The text as standard output will spell it, for working out its width."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "qga-ascii").decode(encoding, "surrogateescape")


codecs.register_error("qga-ascii", _transliterate)


class Outlet:
    """A standard stream that never raises.

    If its reader goes or its disk fills, the run's files are still wanted.

    Attributes:
        failure: The first error, after which nothing more is written. None while all is well.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream: Any = stream or io.TextIOWrapper(io.BytesIO())
        self.failure: OSError | None = None if stream else BrokenPipeError()
        if hasattr(self._stream, "reconfigure"):
            self._stream.reconfigure(errors="qga-ascii")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """Write the text, or drop it if the stream has failed."""
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        """Flush the stream, unless it has failed."""
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            if not self.failure:
                action(*arguments)
        except OSError as error:
            self.failure = error
            # What is left in its buffer would fail again at the exit.
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextlib.contextmanager
def outlets() -> Iterator[Outlet]:
    """Make standard output and error outlets for the block, and give the first."""
    with contextlib.redirect_stdout(Outlet(sys.stdout)) as out, contextlib.redirect_stderr(Outlet(sys.stderr)):
        try:
            yield out
        finally:
            out.flush()


def _harmless(text: str) -> str:
    """`printable`, but for line ends and the bytes of file names."""
    return re.sub("[^\n\udc80-\udcff]+", lambda found: printable(found[0]), text)


def say(message: str) -> None:
    """One line on standard error."""
    print("qga: " + printable(message), file=sys.stderr, flush=True)


def show_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    """Stands in for `warnings.showwarning`, and shows a `Note` as one line without its source."""
    if issubclass(category, Note):
        say(f"note: {message}")
    else:
        sys.stderr.write(_harmless(warnings.formatwarning(message, category, filename, lineno)))


def print_progress(line: str) -> bool:
    """Print a line at once, and return whether the reader has gone since the last one."""
    was_read = not getattr(sys.stdout, "failure", None)
    print(line, flush=True)
    return was_read and isinstance(getattr(sys.stdout, "failure", None), BrokenPipeError)


class Report:
    """What a command has to say: text for people, or with `--json` one object and nothing else."""

    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.document: dict[str, Any] | None = None

    def emit(self, document: dict[str, Any]) -> None:
        """Set the object that is printed when the command ends."""
        self.document = document


@contextlib.contextmanager
def reporting(as_json: bool) -> Iterator[Report]:
    """Give a command its `Report`, and print that one's object at the end.

    With `--json`, whatever else is printed, by a problem's libraries and children too, goes to
    standard error.
    """
    report = Report(as_json)
    try:
        with contextlib.ExitStack() as stack:
            if as_json:
                stack.enter_context(contextlib.redirect_stdout(sys.stderr))
                if sys.__stdout__ and sys.__stderr__:
                    stack.enter_context(_output_descriptor_redirected())
            yield report
    finally:
        if report.document is not None:
            print(json.dumps(report.document, indent=1))


@contextlib.contextmanager
def _output_descriptor_redirected() -> Iterator[None]:
    """Point descriptor 1 at standard error, for compiled code and child processes."""
    original = os.dup(1)
    try:
        os.dup2(2, 1)
        yield
    finally:
        os.dup2(original, 1)
        os.close(original)


def silence_dask() -> None:
    """Dask logs a traceback for every link that breaks. What matters of that, qga says itself."""
    for name in ("distributed", "distributed.client", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL)


def new_console() -> "Console":
    """A rich console that reads no markup, and shows control characters in text as escapes."""
    from rich.console import Console

    class TextOnly(Console):
        def render(self, *arguments: Any, **settings: Any) -> Iterator[Any]:
            for part in super().render(*arguments, **settings):
                yield part if part.control else part._replace(text=_harmless(part.text))

    return TextOnly(markup=False, highlight=False, emoji=False)
