"""Standard output and error, whatever they are connected to."""

import codecs
import contextlib
import json
import os
import sys
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TextIO

from qga.errors import Note

if TYPE_CHECKING:
    from rich.console import Console

# `pi` reads back as π does, so circuits survive a terminal that has only ASCII.
_ASCII = dict(zip("─│┼●⊕×»†∠⟩−·━", "-|+*+x>'@>-*=", strict=True)) | {
    "π": "pi",
    "…": "...",
    "→": "->",
    "√": "sqrt",
}


def _transliterate(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_ASCII.get(character, "?") for character in error.object[error.start : error.end]), error.end


def tolerate_any_encoding() -> None:
    codecs.register_error("qga-ascii", _transliterate)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="qga-ascii")


def say(message: str) -> None:
    """One line on standard error."""
    try:
        print("qga: " + " ".join(message.splitlines()), file=sys.stderr, flush=True)
    except BrokenPipeError:
        discard(sys.stderr)


def show_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    if issubclass(category, Note):
        say(f"note: {message}")
    else:
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno))


def discard(stream: TextIO) -> None:
    """Send a stream whose reader has gone to nowhere, so that later writes and the exit are quiet."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def print_progress(line: str) -> None:
    try:
        print(line, flush=True)
    except BrokenPipeError:
        discard(sys.stdout)  # the reader has gone, but the run's files are still wanted


class Report:
    """What a command has to say: text for people, or with `--json` one object and nothing else."""

    def __init__(self, as_json: bool) -> None:
        self.as_json, self._stdout = as_json, sys.stdout

    def emit(self, document: dict[str, Any]) -> None:
        print(json.dumps(document, indent=1), file=self._stdout)


@contextlib.contextmanager
def reporting(as_json: bool) -> Iterator[Report]:
    """With `--json`, whatever else is printed, by a problem file too, goes to standard error."""
    report = Report(as_json)
    with contextlib.redirect_stdout(sys.stderr) if as_json else contextlib.nullcontext():
        yield report


def new_console() -> "Console":
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False)
