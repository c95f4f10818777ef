"""The disk cache of spectra and calibrations: one JSON file, shared safely between processes."""

import hashlib
import json
import os
import warnings
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from qga.errors import Note
from qga.files import write_atomically

FORMAT = "qga-cache/1"
_LOCK_TIMEOUT_S = 10


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


class Cache:
    """JSON values, each keyed by its kind and by a digest of all the inputs it was computed from.

    The file is read once. Trouble with it costs time and raises a `Note`, but never stops a run.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / "calibrations.json"
        self._writable = True
        self._entries, _ = self._read()

    def get(self, kind: str, inputs: Any) -> Any:
        """The value stored for these inputs, or None."""
        entry = self._entries.get(f"{kind}/{_digest(inputs)}")
        return entry["value"] if entry else None

    def put(self, kind: str, inputs: Any, value: Any) -> None:
        """Store a value, keeping what other processes have stored meanwhile."""
        from filelock import FileLock  # slow to import, and a warm run never writes

        key = f"{kind}/{_digest(inputs)}"
        self._entries[key] = {"value": value, "checksum": _digest([key, value])}
        if not self._writable:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(self.path.with_suffix(".lock"), timeout=_LOCK_TIMEOUT_S):
                stored, damaged = self._read()
                if damaged:
                    aside = self.path.replace(self.path.with_suffix(".damaged"))
                    warnings.warn(f"the calibration cache was damaged and is set aside as {aside}", Note, stacklevel=2)
                self._entries = stored | self._entries
                write_atomically(self.path, json.dumps({"format": FORMAT, "entries": self._entries}))
        except OSError as error:
            self._writable = False
            cause = error.strerror or "it stayed locked"
            message = f"cannot write {self.path} ({cause}), so calibrations are not kept; QGA_CACHE_DIR moves the cache"
            warnings.warn(message, Note, stacklevel=2)

    def _read(self) -> tuple[dict[str, Any], bool]:
        """The file's intact entries, and whether anything in it is damaged."""
        try:
            document = json.loads(self.path.read_bytes())
            if document["format"] != FORMAT:
                return {}, False
            entries = document["entries"]
            intact = {
                key: entry for key, entry in entries.items() if entry["checksum"] == _digest([key, entry["value"]])
            }
        except OSError:
            return {}, False
        except (ValueError, KeyError, TypeError, AttributeError):
            return {}, True
        return intact, len(intact) < len(entries)


_cache_in = cache(Cache)


def shared_cache() -> Cache:
    """This process's cache, in `QGA_CACHE_DIR` or else the user's cache folder."""
    return _cache_in(Path(os.environ.get("QGA_CACHE_DIR") or user_cache_path("qga")).absolute())
