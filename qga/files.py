"""Reading users' text files, and writing ours so that a crash leaves the old one whole."""

import codecs
import hashlib
import json
import linecache
import os
import re
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from qga.errors import InputError, blaming_user_code

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, max_bytes: int = 64 << 20) -> str:
    """The text of a file in UTF-8, or in UTF-16 or UTF-32 with a byte-order mark, with plain newlines."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / (1 << 20):g} MB")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: holds NUL bytes, so it is not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step. On an OSError, such as a full disk, what was there is untouched."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def explaining_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError | NotADirectoryError) else error.strerror
        raise InputError(f"cannot write {path}: {cause}") from None


def write_file(path: Path, content: str | bytes) -> None:
    """`write_atomically`, for a path that a user chose."""
    with explaining_write_errors(path):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        write_atomically(path, content)


def read_json(path: Path, format_name: str, *, max_bytes: int = 64 << 20) -> dict[str, Any]:
    """A JSON document whose `format` is `format_name`, such as `qga-result/1`, or an earlier version of it."""
    try:
        document = json.loads(read_text(path, max_bytes=max_bytes))
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is damaged: not JSON at line {error.lineno}, column {error.colno}") from None
    except RecursionError:
        raise InputError(f"{path} is damaged: its JSON is nested too deeply") from None
    family, _, newest = format_name.partition("/")
    found = document.get("format") if isinstance(document, dict) else None
    match = re.fullmatch(rf"{family}/([1-9][0-9]{{0,8}})", found) if isinstance(found, str) else None
    if not match:
        raise InputError(f"{path} is not a {family} file: its format is {found!r}")
    if int(match[1]) > int(newest):
        raise InputError(f"{path} has format {found}, from a newer qga; this one reads up to {format_name}")
    return document


def load_python(path: Path, name: str | None = None) -> ModuleType:
    """Run a user's Python file as a module. Its `__source__` is the text that ran."""
    text, resolved = read_text(path), path.resolve()
    module = ModuleType(name or f"qga_user_{hashlib.sha256(text.encode()).hexdigest()[:12]}")
    sys.modules[module.__name__], module.__file__, module.__dict__["__source__"] = module, str(resolved), text
    linecache.cache[module.__file__] = (len(text), None, text.splitlines(keepends=True), module.__file__)
    if name is None and str(resolved.parent) not in sys.path:
        sys.path.append(str(resolved.parent))  # for helper modules beside it; last, so that it shadows nothing
    with blaming_user_code(where=str(path)):
        exec(compile(text, module.__file__, "exec", dont_inherit=True), module.__dict__)
    return module
