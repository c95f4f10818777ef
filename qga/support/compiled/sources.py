"""Which of qga's files a module is built from, and a digest of them."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[2]
# Every run looks for imports, and parsing the files would slow its start.
_IMPORT = re.compile(r"^ *(?:from (qga[\w.]*) )?import (\([^)]*\)|.*)", re.MULTILINE)
_COMMENT = re.compile(r"#.*")


def sources(file: Path) -> set[Path]:
    """A file, its packages' files, and every file of qga that they import, directly or through others.

    Imports are followed as they are written, since a value such as a constant does not know where it came from.
    """
    found = {file}
    if file.is_relative_to(PACKAGE):
        found |= _files_run(".".join(["qga", *file.parent.relative_to(PACKAGE).parts]))
    waiting = list(found)
    while waiting:
        new = _imported(waiting.pop()) - found
        found |= new
        waiting += new
    return found


def digest(files: Iterable[Path]) -> str:
    """A hash of the files' contents, in hexadecimal. It does not depend on where they lie, or on their line ends."""
    hashes = sorted(hashlib.sha256(f"{file.name}\n{_text(file)}".encode()).digest() for file in files)
    return hashlib.sha256(b"".join(hashes)).hexdigest()


def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8")


@cache
def _imported(file: Path) -> set[Path]:
    """The files of qga that this file's own import statements run."""
    files = set()
    for module, names in _IMPORT.findall(_COMMENT.sub("", _text(file))):
        for name in re.findall(r"[\w.*]+", names):
            files |= _files_run(f"{module}.{name}" if module else name)
    return files


def _files_run(name: str) -> set[Path]:
    """The files that importing a dotted name runs: its packages', and its module's."""
    package, *parts = name.split(".")
    if package != "qga":
        return set()
    files = set()
    for depth in range(len(parts) + 1):
        files |= _files_at(*parts[:depth])
    return files


@cache
def _files_at(*parts: str) -> set[Path]:
    path = PACKAGE.joinpath(*parts)
    candidates = [path / "__init__.py", path.with_suffix(".py")] if parts else [path / "__init__.py"]
    return {file for file in candidates if file.is_file()}
