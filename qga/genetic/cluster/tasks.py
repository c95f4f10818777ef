"""The tasks that workers run. This module stays light, because the scheduler imports it too."""

from __future__ import annotations

import pickle
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from distributed import get_worker

from qga import __version__
from qga.support.compiled.sources import PACKAGE, digest

if TYPE_CHECKING:
    from qga.genetic.cluster.epoch import Outpost

_KEEP_SECONDS = 60.0


def _is_library(path: Path) -> bool:
    """An editor's backups, which cannot be imported, are no part of it."""
    names = path.with_suffix("").parts
    return names[0] != "problems" and all(name.isidentifier() for name in names)


def _build() -> str:
    """Genes and a user's compiled functions mean the same only to the same code and Python.

    All of qga counts, since a problem may call any of it. The bundled problems do not: they travel by value.
    """
    files = [path for path in PACKAGE.rglob("*.py") if _is_library(path.relative_to(PACKAGE))]
    return f"qga {__version__} ({digest(files)[:7]}) on Python {sys.version_info.major}.{sys.version_info.minor}"


BUILD = _build()


@dataclass
class _ServedRun:
    """A run that this worker serves, with an outpost for each thread that has served it."""

    parcel: bytes
    idle: list[Outpost] = field(default_factory=list)
    used_at: float = field(default_factory=time.monotonic)

    def outpost(self) -> Outpost:
        from qga.genetic.cluster.epoch import Outpost
        from qga.genetic.cluster.parcel import unpack

        self.used_at = time.monotonic()
        try:
            return self.idle.pop()
        except IndexError:
            problem, evolution, bounds = unpack(self.parcel)
            return Outpost(problem, evolution, bounds, seed=0, workers=1)


_served: dict[str, _ServedRun] = {}


def load(run: str, parcel: bytes) -> bytes:
    """Open a run's problem and load the kernels. `run` is `token/build`. Runs that have gone quiet are forgotten."""
    _, _, build = run.partition("/")
    if build != BUILD:
        raise RuntimeError(f"it has {BUILD}, but this is {build}")
    for name, old in list(_served.items()):
        if old.idle and time.monotonic() - old.used_at > _KEEP_SECONDS:
            _served.pop(name, None)
    served = _ServedRun(parcel)
    outpost = served.outpost()
    outpost.prepare()
    served.idle.append(outpost)
    served.used_at = time.monotonic()
    _served[run] = served
    return b"ready"


def run_epoch(run: str, orders: bytes) -> bytes:
    """The pickled outcome, or nothing if this worker has to load the run again."""
    served = _served.get(run)
    if served is None:
        return b""
    worker = get_worker()
    outpost = served.outpost()
    task = worker.state.tasks[worker.get_current_task()]
    # Dask cannot stop a thread, so an epoch looks whether it has been cancelled.
    outcome = outpost.run(pickle.loads(orders), lambda: task.state != "cancelled")
    served.idle.append(outpost)
    return pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL)
