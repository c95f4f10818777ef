"""The disk cache of spectra and calibrations: one JSON file, shared safely between processes."""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from qga.support.errors import InputError, Note, printable
from qga.support.files import write_atomically

_VERSION = 1
FORMAT = f"qga-cache/{_VERSION}"
_LOCK_TIMEOUT_S = 10
# Every run reads the whole file, and every new entry rewrites it.
MAX_BYTES = 4 << 20


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def _key(kind: str, inputs: Any) -> str:
    return f"{kind}/{_digest(inputs)}"


def _without(entries: dict[str, Any], unwanted: str | None) -> dict[str, Any]:
    return {key: entry for key, entry in entries.items() if key != unwanted}


def _text(entries: dict[str, Any]) -> str:
    """The file's contents. When it is full, the older half of its entries goes."""
    while True:
        text = json.dumps({"format": FORMAT, "entries": entries})
        if len(text) <= MAX_BYTES:
            return text
        older_half = (len(entries) + 1) // 2
        entries = dict(list(entries.items())[older_half:])


def _checksum(key: str, value: Any) -> str:
    return _digest([key, value])


class _NewerFormatError(OSError):
    """The file belongs to a later release, so it is as good as read-only."""


def _cause(error: OSError) -> str:
    if isinstance(error, TimeoutError):
        return "it stayed locked"
    return error.strerror or str(error)


@dataclass(frozen=True)
class CacheListing:
    """What a listing shows of a stored value. `error` is the value's field of that name, if it has one."""

    kind: str
    label: str
    error: float | None


class Cache:
    """JSON values, each keyed by its kind and by a digest of all the inputs it was computed from.

    Lookups read the file once. Trouble with it costs time and raises a `Note`, but never stops a run.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / "calibrations.json"
        self._writable = True
        self._entries: dict[str, Any] = {}
        try:
            self._entries, damaged = self._read()
        except OSError as error:
            self._give_up(f"cannot read {self.path}", error)
            return
        if damaged:
            self._store({}, trouble=f"cannot set aside the damaged {self.path}")

    def get(self, kind: str, inputs: Any) -> Any:
        """The value stored for these inputs, or None."""
        entry = self._entries.get(_key(kind, inputs))
        return entry["value"] if entry else None

    def put(self, kind: str, inputs: Any, value: Any, label: str = "", *, replaces: Any = None) -> None:
        """Store a value, keeping what other processes have stored meanwhile.

        Args:
            kind: What the value is, such as "spectrum".
            inputs: All that it was computed from, as JSON.
            value: The value, as JSON.
            label: Describes it in listings.
            replaces: The inputs of an outdated entry of the same kind, which is removed.
        """
        key = _key(kind, inputs)
        outdated = None if replaces is None else _key(kind, replaces)
        self._entries = _without(self._entries, outdated)
        entry = {"value": value, "label": label, "checksum": _checksum(key, value)}
        self._entries[key] = entry
        if self._writable:
            self._store({key: entry}, removed=outdated, trouble=f"cannot write {self.path}")

    def entries(self) -> list[CacheListing]:
        """All that is stored, by kind and label."""
        listing = []
        for key, entry in self._entries.items():
            kind, _, _ = key.rpartition("/")
            label = printable(str(entry.get("label", "")))
            error = entry["value"].get("error") if isinstance(entry["value"], dict) else None
            listing.append(CacheListing(kind, label, error if isinstance(error, int | float) else None))
        return sorted(listing, key=lambda entry: (entry.kind, entry.label))

    def clear(self) -> int:
        """Remove every entry, and say how many there were.

        Raises:
            InputError: The file cannot be removed.
        """
        if not os.path.lexists(self.path):
            self._entries = {}
            return 0
        try:
            with self._locked():
                stored, _ = self._read()
                self.path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot clear {self.path}: {_cause(error)}") from None
        self._entries = {}
        return len(stored)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        from filelock import FileLock  # slow to import, and a warm run never writes

        self.path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self.path.with_suffix(".lock"), timeout=_LOCK_TIMEOUT_S):
            yield

    def _store(self, added: dict[str, Any], *, removed: str | None = None, trouble: str) -> None:
        """Add to the file as it is now, so that neither another process's entries nor a clearing is undone."""
        try:
            with self._locked():
                stored, damaged = self._read()
                aside = self.path.replace(self.path.with_suffix(".damaged")) if damaged else None
                entries = _without(stored, removed) | added
                try:
                    write_atomically(self.path, _text(entries))
                    self._entries.update(entries)
                finally:
                    # After the writing, since the user's filters may turn the note into an exception.
                    if aside:
                        message = f"the calibration cache was damaged and is set aside as {aside}"
                        warnings.warn(message, Note, stacklevel=3)
        except OSError as error:
            self._give_up(trouble, error)

    def _give_up(self, trouble: str, error: OSError) -> None:
        self._writable = False
        message = f"{trouble} ({_cause(error)}), so calibrations are not kept; QGA_CACHE_DIR moves the cache"
        warnings.warn(message, Note, stacklevel=3)

    def _read(self) -> tuple[dict[str, Any], bool]:
        """The file's intact entries, and whether anything in it is damaged."""
        try:
            with self.path.open("rb") as file:
                # Twice what is written, for a file that an editor has indented or recoded.
                content = file.read(2 * MAX_BYTES)
            # Found without parsing, since a later release may allow a larger file.
            numbered = re.search(rb'"format":\s*"(qga-cache/(\d{1,9}))"', content)
            if numbered and int(numbered[2]) > _VERSION:
                raise _NewerFormatError(f"its format {numbered[1].decode()} is from a newer qga")
            document = json.loads(content)
            if document["format"] != FORMAT:
                return {}, True
            entries = document["entries"]
            intact = {key: each for key, each in entries.items() if each["checksum"] == _checksum(key, each["value"])}
        except (FileNotFoundError, NotADirectoryError):
            return {}, False
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return {}, True
        return intact, len(intact) < len(entries)


_cache_in = cache(Cache)


def shared_cache() -> Cache:
    """This process's cache, in `QGA_CACHE_DIR` or else the user's cache folder."""
    folder = os.environ.get("QGA_CACHE_DIR") or user_cache_path("qga")
    return _cache_in(Path(folder).absolute())
