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


class LineError(Exception):
    """A fault at a line of `Source.text`, which `Source.error` traces back to its file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line, self.cause = line, cause


def check_limit(line: int, amount: float, limit: int, what: str) -> None:
    if amount > limit:
        raise LineError(line, f"more than the limit of {limit:,} {what}")


def check_gates(line: int, count: int) -> None:
    check_limit(line, count, MAX_GATES, "operations once gate definitions and loops are expanded")


@dataclass(frozen=True)
class ProgramText:
    """A program without its comments, version line and standard includes, and with other includes pasted in.

    Each of `pieces` is a line of `text`, and the file and line that the text continues from there.
    """

    path: Path
    text: str
    version: int
    pieces: tuple[tuple[int, Path, int], ...]

    def error(self, line: int, cause: str) -> InputError:
        return InputError(self.located(line, cause))

    def located(self, line: int, cause: str) -> str:
        """A message that starts with the file and the line that a line of `text` came from."""
        start, path, first = next((piece for piece in reversed(self.pieces) if piece[0] <= line), self.pieces[0])
        cause = " ".join((cause if len(cause) <= 300 else f"{cause[:150]}…{cause[-150:]}").split())
        return f"{path}: line {first + max(line - start, 0)}: {cause}"


def read_source(path: Path, text: str | None = None) -> ProgramText:
    """`text` is the file's content if the caller has it already, since a pipe can be read only once."""
    if text is None:
        text = read_text(path, max_bytes=MAX_BYTES)
    elif len(text) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MB for OpenQASM")
    assembly = _Assembly()
    assembly.add(path, text, ())
    text = "\n".join(assembly.texts)
    version = assembly.version or (3 if assembly.includes_stdgates or _ONLY_IN_VERSION_3.search(text) else 2)
    return ProgramText(path, text, version, tuple(assembly.pieces))


class _Assembly:
    def __init__(self) -> None:
        self.texts: list[str] = []
        self.pieces: list[tuple[int, Path, int]] = []
        self.version: int | None = None
        self.includes_stdgates = False
        self._next_line, self._size, self._includes = 1, 0, 0

    def add(self, path: Path, text: str, parents: tuple[Path, ...]) -> None:
        self._size += len(text)
        try:
            text = self._without_version(_without_comments(without_typography(text)))
            line, position = 1, 0
            for include in _INCLUDE.finditer(text):
                self._keep(path, line, text[position : include.start()])
                line += text.count("\n", position, include.start())
                self._include(path, line, include[1], (*parents, path.resolve()))
                line, position = line + include[0].count("\n"), include.end()
            self._keep(path, line, text[position:].rstrip())
        except LineError as error:
            raise ProgramText(path, "", 0, ((1, path, 1),)).error(error.line, error.cause) from None

    def _keep(self, path: Path, line: int, text: str) -> None:
        self.texts.append(text)
        self.pieces.append((self._next_line, path, line))
        self._next_line += text.count("\n") + 1

    def _without_version(self, text: str) -> str:
        if not (match := _VERSION.match(text)):
            return text
        major = match[1].partition(".")[0]
        if major not in ("2", "3"):
            raise LineError(match[0].count("\n") + 1, f"OpenQASM {match[1]} is not supported, only 2 and 3")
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
            raise LineError(text.count("\n", 0, match.start()) + 1, "this comment is never closed with */")
        return " " + "\n" * match["comment"].count("\n") if match["comment"] else match[0]

    return _SPECIAL_TEXT.sub(blank, text)
