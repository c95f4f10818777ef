"""The text of an OpenQASM program with its includes, and errors that name a line."""

import re
from dataclasses import dataclass
from pathlib import Path

from qga.circuit.limits import MAX_BYTES, MAX_GATES, MAX_INCLUDES
from qga.support.errors import InputError, quoted
from qga.support.files import read_text, without_typography

_STANDARD_LIBRARIES = ("qelib1.inc", "stdgates.inc")
_STRING = r""""[^"\n]*"|'[^'\n]*'"""
_COMMENT = r"(?P<comment>//[^\n]*|/\*.*?\*/)|(?P<unclosed>/\*)"
# A pragma or an annotation takes the rest of its line, whatever that holds.
_DIRECTIVE = r"(?:^|(?<=[;{}]))[ \t]*(?P<keyword>#?pragma(?=[ \t])|@[^\W\d][\w.]*)(?P<content>[^\n]*)"
_SPECIAL_TEXT = re.compile(f"{_STRING}|{_COMMENT}|{_DIRECTIVE}", re.DOTALL | re.MULTILINE)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)["']\s*;""")
_VERSION = re.compile(r"\s*OPENQASM\s+([0-9.]+)\s*;")
_ONLY_IN_VERSION_3 = re.compile(r"\b(?:qubit|bit)\s*\[|(?:^|;)[ \t]*qubit\s+\w+\s*;|=\s*measure\b|[$@]", re.MULTILINE)
_MAX_CAUSE_CHARACTERS = 300


class LineError(Exception):
    """A fault at a line of `ProgramText.text`, which `ProgramText.error` traces back to its file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line
        self.cause = cause


def line_at(text: str, position: int) -> int:
    """The line, counted from 1, of a position in a text."""
    return text.count("\n", 0, position) + 1


def check_limit(line: int, amount: float, limit: int, what: str) -> None:
    """Blame the line if `amount` passes the limit. `what` is the thing that is counted."""
    if amount > limit:
        raise LineError(line, f"more than the limit of {limit:,} {what}")


def check_gates(line: int, count: int) -> None:
    """Blame the line if the program has too many operations by there."""
    check_limit(line, count, MAX_GATES, "operations once gate definitions and loops are expanded")


@dataclass(frozen=True)
class ProgramText:
    """A program without its comments, version line and standard includes, and with other includes pasted in.

    Attributes:
        path: The main file.
        text: What is left to parse.
        version: 2 or 3.
        pieces: Each is a line of `text`, and the file and the line that the text comes from there on.
    """

    path: Path
    text: str
    version: int
    pieces: tuple[tuple[int, Path, int], ...]

    def error(self, line: int, cause: str) -> InputError:
        """The error for a fault at a line of `text`."""
        return InputError(self.located(line, cause))

    def located(self, line: int, cause: str) -> str:
        """A message that starts with the file and the line that a line of `text` came from."""
        start, path, first = next((piece for piece in reversed(self.pieces) if piece[0] <= line), self.pieces[0])
        return _located(path, first + max(line - start, 0), cause)


def _located(path: Path, line: int, cause: str) -> str:
    if len(cause) > _MAX_CAUSE_CHARACTERS:
        half = _MAX_CAUSE_CHARACTERS // 2
        cause = f"{cause[:half]}…{cause[-half:]}"
    return f"{path}: line {line}: {' '.join(cause.split())}"


def read_source(path: Path, text: str | None = None) -> ProgramText:
    """Read a file and those that it includes.

    Args:
        path: The file.
        text: Its content if the caller has it already, since a pipe can be read only once.
    """
    if text is None:
        text = read_text(path, max_bytes=MAX_BYTES)
    elif len(text) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MB for OpenQASM")
    assembly = _Assembly()
    assembly.add(path, text, ())
    text = "\n".join(assembly.texts)
    version = assembly.version
    if version is None:
        version = 3 if assembly.includes_stdgates or _ONLY_IN_VERSION_3.search(text) else 2
    return ProgramText(path, text, version, tuple(assembly.pieces))


class _Assembly:
    """Pastes files together, and remembers where each piece came from."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self.pieces: list[tuple[int, Path, int]] = []
        self.version: int | None = None
        self.includes_stdgates = False
        self._next_line = 1
        self._size = 0
        self._includes = 0

    def add(self, path: Path, text: str, parents: tuple[Path, ...]) -> None:
        """Add a file's text. `parents` are the files through which it is included."""
        self._size += len(text)
        try:
            text = self._without_version(_without_comments(without_typography(text)))
            line = 1
            position = 0
            for include in _INCLUDE.finditer(text):
                self._keep(path, line, text[position : include.start()])
                line += text.count("\n", position, include.start())
                self._include(path, line, include[1], (*parents, path.resolve()))
                line += include[0].count("\n")
                position = include.end()
            self._keep(path, line, text[position:].rstrip())
        except LineError as error:
            raise InputError(_located(path, error.line, error.cause)) from None

    def _keep(self, path: Path, line: int, text: str) -> None:
        self.texts.append(text)
        self.pieces.append((self._next_line, path, line))
        self._next_line += text.count("\n") + 1

    def _without_version(self, text: str) -> str:
        match = _VERSION.match(text)
        if not match:
            return text
        major = match[1].partition(".")[0]
        if major not in ("2", "3"):
            raise LineError(line_at(text, match.end()), f"OpenQASM {match[1]} is not supported, only 2 and 3")
        self.version = self.version or int(major)
        return "\n" * match[0].count("\n") + text[match.end() :]

    def _include(self, path: Path, line: int, name: str, parents: tuple[Path, ...]) -> None:
        self._includes += 1
        check_limit(line, self._includes, MAX_INCLUDES, "includes")
        if name in _STANDARD_LIBRARIES:
            self.includes_stdgates |= name == "stdgates.inc"
            return
        included = path.parent / name.replace("\\", "/")
        try:
            found = included.is_file()
        except OSError:
            found = False
        if not found:
            raise LineError(line, f"cannot find the included file {quoted(name)} beside this one")
        if included.resolve() in parents:
            raise LineError(line, f"{name!r} includes itself")
        text = read_text(included, max_bytes=MAX_BYTES)
        check_limit(line, self._size + len(text), MAX_BYTES, "characters with the included files")
        self.add(included, text, parents)


def _without_comments(text: str) -> str:
    def blank(match: re.Match[str]) -> str:
        if match["keyword"]:
            # Without the signs that would pass for statements, comments or includes.
            return match["keyword"] + re.sub(r"[^\w. \t]", "_", match["content"])
        if match["unclosed"]:
            raise LineError(line_at(text, match.start()), "this comment is never closed with */")
        if match["comment"]:
            return " " + "\n" * match["comment"].count("\n")
        return match[0]  # a string, in which nothing starts a comment

    return _SPECIAL_TEXT.sub(blank, text)
