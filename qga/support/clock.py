"""The stopwatch behind `search_seconds` and `--time`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Stopwatch:
    """Adds up the wall time spent inside its `running` blocks."""

    def __init__(self, seconds: float = 0.0) -> None:
        self._seconds = seconds
        self._started_at: float | None = None

    @property
    def seconds(self) -> float:
        if self._started_at is None:
            return self._seconds
        return self._seconds + time.perf_counter() - self._started_at

    @contextmanager
    def running(self) -> Iterator[None]:
        token = _running.set(self)
        self._start()
        try:
            yield
        finally:
            self._stop()
            _running.reset(token)

    def _start(self) -> None:
        self._started_at = time.perf_counter()

    def _stop(self) -> None:
        self._seconds = self.seconds
        self._started_at = None


_running: ContextVar[Stopwatch | None] = ContextVar("running stopwatch", default=None)


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Pause this thread's stopwatch, if one runs, for work that no target is to blame for.

    That is importing, loading kernels, starting workers and calibrating.
    """
    stopwatch = _running.get()
    if stopwatch is None:
        yield
        return
    token = _running.set(None)
    stopwatch._stop()
    try:
        yield
    finally:
        stopwatch._start()
        _running.reset(token)
