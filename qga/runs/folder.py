"""A run's folder, and the checkpoint file in it."""

from __future__ import annotations

import hashlib
import json
import tempfile
import time
import warnings
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qga.support.errors import InputError, Note
from qga.support.files import explaining_write_errors, read_json, write_file

CHECKPOINT = "checkpoint.json"
RESULT = "result.json"
QASM = "best.qasm"
PULSES = "pulses.json"
REPORT = "report.html"
CHECKPOINT_FORMAT = "qga-checkpoint/1"
RESULT_FORMAT = "qga-result/1"
DEFAULT_PARENT = Path("qga-runs")

_MAX_CHECKPOINT_BYTES = 1 << 30
_MAX_CHECKPOINT_CONTAINERS = 1 << 26


class RunFolder:
    """A run's folder, which one process holds at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = FileLock(path / ".lock", thread_local=False)
        with explaining_write_errors(path):
            try:
                self._lock.acquire(timeout=0)
            except Timeout:
                raise InputError(f"{path} is in use by a search that is still running") from None

    @classmethod
    def create(cls, path: Path | None, label: str) -> RunFolder:
        """Take a folder that holds no run yet. Without a path, make a new one under qga-runs/."""
        with explaining_write_errors(path or DEFAULT_PARENT):
            path = path or _default_folder(f"{label}-{time.strftime('%Y%m%d-%H%M%S')}")
            path.mkdir(parents=True, exist_ok=True)
        require_unused(path)
        folder = cls(path)
        require_unused(path)  # another run may have come and gone before the lock was ours
        return folder

    @classmethod
    def reopen(cls, path: Path) -> RunFolder:
        """Take the folder of a saved run, given by its own path or its checkpoint's."""
        if path.name == CHECKPOINT:
            path = path.parent
        if not (path / CHECKPOINT).is_file():
            raise InputError(f"{path} holds no {CHECKPOINT}" if path.is_dir() else f"{path}: no such folder")
        return cls(path)

    def close(self) -> None:
        """Let another process take it."""
        self._lock.release()

    def write_checkpoint(self, run: dict[str, Any]) -> None:
        """Replace the checkpoint by this run, with its checksum."""
        text = _canonical(run)
        header = f'{{"format": "{CHECKPOINT_FORMAT}", "sha256": "{_digest(text)}"'
        write_file(self.path / CHECKPOINT, f'{header},\n"run": {text}}}\n')

    def read_checkpoint(self) -> dict[str, Any]:
        """The run that was last written, if its checksum holds."""
        path = self.path / CHECKPOINT
        document = read_json(
            path, CHECKPOINT_FORMAT, max_bytes=_MAX_CHECKPOINT_BYTES, max_containers=_MAX_CHECKPOINT_CONTAINERS
        )
        if _digest(_canonical(document.get("run"))) != document.get("sha256"):
            raise InputError(f"{path} is damaged: its checksum does not match, so it was changed after it was written")
        return document["run"]


def require_unused(path: Path) -> None:
    """Refuse a folder that already holds a run."""
    if any((path / name).exists() for name in (CHECKPOINT, RESULT, QASM, PULSES)):
        raise InputError(f"{path} already holds a run; choose another --out, or go on with: qga resume {path}")


def _default_folder(stem: str) -> Path:
    try:
        return _new_folder(stem)
    except OSError as error:
        path = Path(tempfile.mkdtemp(prefix=f"qga-{stem}-"))
        warnings.warn(f"cannot write {DEFAULT_PARENT}: {error.strerror}; the run is kept in {path}", Note, stacklevel=1)
        return path


def _new_folder(stem: str) -> Path:
    DEFAULT_PARENT.mkdir(exist_ok=True)
    for number in count(1):
        path = DEFAULT_PARENT / (stem if number == 1 else f"{stem}-{number}")
        try:
            path.mkdir()
            break
        except FileExistsError:
            continue
    return path


def _canonical(run: Any) -> str:
    return json.dumps(run, separators=(",", ":"), default=lambda number: number.item())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
