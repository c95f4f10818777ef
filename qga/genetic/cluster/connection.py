"""The link to a Dask scheduler. All waiting happens on a thread of its own, so the terminal never freezes."""

from __future__ import annotations

import asyncio
import secrets
import threading
import warnings
from collections import deque
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from itertools import islice
from typing import Any

from distributed import Client

from qga.genetic.cluster import tasks
from qga.support.errors import InputError, Note

_CONNECT_SECONDS = 4
_CLOSE_SECONDS = 1
_ROLL_CALL_SECONDS = 0.5
_ROLL_CALL_BYTES = 50 << 20  # of parcels for new workers
_SILENCE_SECONDS = 60
_LOSSES = 3  # for each worker, before any has opened the problem


class Connection:
    """Follows which workers there are, and has each new one open the problem."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._run = f"{secrets.token_hex(8)}/{tasks.BUILD}"
        self.ready: dict[str, int] = {}  # each worker's threads; replaced and never changed, as two threads use it
        self.loading: dict[str, asyncio.Task[None]] = {}
        self._refusals: dict[str, str] = {}
        self._notes: deque[str] = deque()
        self._has_served = False
        self._losses = 0
        self._watching: Future[None] | None = None
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._serve, name="qga-cluster", daemon=True).start()
        try:
            self._in_background(self._connect()).result()
        except BaseException:
            self.close()
            raise

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop):  # which cancels what is left
            self._loop.run_forever()

    def _in_background(self, coroutine: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop)

    async def _connect(self) -> None:
        try:
            # Dask's own timeout does not cover a port that accepts and then says nothing.
            async with asyncio.timeout(_CONNECT_SECONDS):
                self._client = Client(self.address, asynchronous=True, set_as_default=False, name="qga")
                await self._client
        except OSError:
            raise InputError(f"no Dask scheduler answered at {self.address} within {_CONNECT_SECONDS} s") from None
        except Exception as error:  # Dask has no one class for a bad address or bad credentials
            hint = "give one such as tcp://127.0.0.1:8786, or local"
            raise InputError(f"cannot use the scheduler address {self.address!r}: {error}; {hint}") from None

    async def _call(self, worker: str, function: Callable[[str, bytes], bytes], payload: bytes) -> bytes | None:
        """The function's answer there. Empty if the worker could not be reached, and None if it died meanwhile."""
        task = None
        try:
            # As an argument of the task, the payload would linger in Dask's logs of its last thousand messages.
            sent = await self._client.scatter(payload, workers=[worker], hash=False)
            key = f"qga_{function.__name__}-{secrets.token_hex(16)}"
            task = self._client.submit(function, self._run, sent, key=key, workers=[worker])
            return await task
        except Exception:
            if task is not None and task.status == "error":
                raise
            return b"" if task is None else None
        finally:
            if task is not None:
                task.release()

    def enlist(self, parcel: bytes) -> None:
        """From now on, have every worker that joins open this parcel."""
        self._watching = self._in_background(self._watch(parcel))

    async def _watch(self, parcel: bytes) -> None:
        most = 0
        while True:
            present = await self._roll_call()
            self.ready = {worker: threads for worker, threads in self.ready.items() if worker in present}
            for worker in self.loading.keys() - present.keys():
                self.loading.pop(worker).cancel()
                self._losses += 1
            most = max(most, len(present))
            if not self._has_served and self._losses > _LOSSES * most:
                raise InputError("the workers cannot be reached, or keep dying as they open the problem")
            if present and present.keys() <= self._refusals.keys() and not self._has_served:
                raise InputError(f"no worker can run the search: {self._refusals[next(iter(present))]}")
            new = present.keys() - self.ready.keys() - self.loading.keys() - self._refusals.keys()
            for worker in islice(new, 1 + _ROLL_CALL_BYTES // len(parcel)):
                self.loading[worker] = asyncio.create_task(self._load(worker, present[worker], parcel))
            await asyncio.sleep(_ROLL_CALL_SECONDS)

    async def _roll_call(self) -> dict[str, int]:
        """Each worker's threads."""
        answer = asyncio.ensure_future(self._client.nthreads())
        try:
            for _ in range(int(_SILENCE_SECONDS / _ROLL_CALL_SECONDS)):
                await asyncio.wait([answer], timeout=_ROLL_CALL_SECONDS)
                is_broken = answer.done() and answer.exception()
                if is_broken or self._client.status != "running" or self._client.scheduler_comm.closed():
                    break
                if answer.done():
                    return answer.result()
        finally:
            answer.cancel()
        raise InputError(f"the scheduler at {self.address} has gone")

    async def _load(self, worker: str, threads: int, parcel: bytes) -> None:
        try:
            if await self._call(worker, tasks.load, parcel):
                self.ready = self.ready | {worker: threads}
                self._has_served = True
            elif not self._has_served:
                self._losses += 1
        except Exception as error:
            cause = " ".join(f"{error.__cause__ or error}".split())
            if cause not in self._refusals.values():
                self._notes.append(f"the worker at {worker} is left out: {cause}")
            self._refusals[worker] = cause
        finally:
            self.loading.pop(worker, None)

    def check(self) -> None:
        """Raise what ended the link, and pass on its notes."""
        if self._watching and self._watching.done():
            self._watching.result()
        while self._notes and self._has_served:
            warnings.warn(self._notes.popleft(), Note, stacklevel=1)

    def start_epoch(self, worker: str, orders: bytes) -> Future[bytes | None]:
        """Its result is the pickled outcome, or else as `_call` says. If the worker hangs, it never ends."""
        return self._in_background(self._epoch(worker, orders))

    async def _epoch(self, worker: str, orders: bytes) -> bytes | None:
        outcome = await self._call(worker, tasks.run_epoch, orders)
        if not outcome:
            # It is trusted again once it has opened the problem again.
            self.ready = {other: threads for other, threads in self.ready.items() if other != worker}
        return outcome

    def close(self) -> None:
        """The scheduler then cancels this client's tasks."""
        self._in_background(self._disconnect()).result()
        self._loop.call_soon_threadsafe(self._loop.stop)

    async def _disconnect(self) -> None:
        for task in filter(None, [self._watching, *self.loading.values()]):
            task.cancel()
        if hasattr(self, "_client"):
            with suppress(OSError):
                await self._client.close(_CLOSE_SECONDS)
            self._client.status = "closed"  # or it would try again when it is collected, with no loop left
