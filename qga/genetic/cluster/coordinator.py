"""A search whose islands breed on a cluster. The archive and every island's last state stay here."""

from __future__ import annotations

import math
import pickle
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ALL_COMPLETED, FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass

from qga.genetic.cluster.connection import Connection
from qga.genetic.cluster.epoch import EpochResult, Orders
from qga.genetic.cluster.local import local_cluster
from qga.genetic.cluster.parcel import pack
from qga.genetic.evolution.problem import Problem
from qga.genetic.evolution.search import UNBOUNDED, Horizon, Search
from qga.genetic.evolution.settings import MAX_WORKERS, Evolution, available_cores
from qga.genetic.scoring.kernels.layout import Genes
from qga.support.clock import off_the_clock
from qga.support.errors import InputError, Note, UserCodeError

_POLL_SECONDS = 0.04
_GENERATION_SECONDS = 0.01
_LONGEST_EPOCH, _GENERATIONS_PER_ISLAND = 100, 4  # whichever is more, which bounds the coordinator's load
_MERGE_SECONDS = 0.01  # to take in one epoch
_LEAST_PATIENCE_SECONDS, _STRAGGLER_SECONDS, _SILENT_SECONDS = 10.0, 3.0, 3.0
_MOST_GUESTS = 16
_MOST_LOSSES = 5  # workers that die in a row under one island


@dataclass(frozen=True)
class _Flight:
    """An epoch under way."""

    worker: str
    orders: bytes
    future: Future[bytes | None]


class Coordinator(Search):
    """Each island starts its next epoch as soon as it is back. To end on a set generation, they keep in step instead,
    and then the result does not depend on the workers' timing.
    """

    def __init__(
        self,
        problem: Problem,
        evolution: Evolution,
        bounds: Mapping[str, float],
        seed: int,
        workers: int | None,
        scheduler: str,
    ) -> None:
        """Without `workers`, there is an island for every thread of the cluster."""
        self._workers = workers
        self._flights: dict[int, _Flight] = {}
        self._unsent: dict[int, bytes] = {}  # orders by island
        self._landed: dict[int, EpochResult] = {}
        self._guests: defaultdict[int, list[Genes]] = defaultdict(list)
        self._losses: Counter[int] = Counter()
        self._part_generation, self._is_prepared, self._staffed_at = 0.0, False, time.monotonic()
        with ExitStack() as stack:
            with off_the_clock():
                if scheduler == "local":
                    scheduler = stack.enter_context(local_cluster(workers or available_cores()))
                self._connection = stack.enter_context(closing(Connection(scheduler)))
            super().__init__(problem, evolution, bounds, seed, workers or 1)
            self._connection.enlist(pack(problem, evolution, dict(bounds)))
            self._resources = stack.pop_all()

    @property
    def cluster_threads(self) -> int:
        return min(sum(self._connection.ready.values()), self._workers or MAX_WORKERS)

    @off_the_clock()
    def prepare(self, horizon: Horizon = UNBOUNDED) -> None:
        """Wait until a worker has opened the problem, and a little longer for the others."""
        if self._is_prepared:
            return
        connection, start = self._connection, time.monotonic()
        patience = max(horizon.seconds, _LEAST_PATIENCE_SECONDS)
        while not connection.ready:
            self._check()
            if not connection.loading and time.monotonic() - start > patience:
                raise InputError(f"no worker joined the scheduler at {connection.address} within {patience:.0f} s")
            time.sleep(_POLL_SECONDS)
        end = time.monotonic() + _STRAGGLER_SECONDS
        while connection.loading and time.monotonic() < end:
            time.sleep(_POLL_SECONDS)
        self._is_prepared = True

    def _check(self) -> None:
        connection = self._connection
        connection.check()
        if connection.ready:
            self._staffed_at = time.monotonic()
        elif time.monotonic() - self._staffed_at > _SILENT_SECONDS * (1 + 3 * bool(connection.loading)):
            self._staffed_at = math.inf
            wait_for = "its workers to load, or compile, the kernels" if connection.loading else "a worker to join"
            warnings.warn(f"the scheduler at {connection.address} is waiting for {wait_for}", Note, stacklevel=1)

    def close(self) -> None:
        self._recall()
        self._resources.close()

    def restart(self) -> None:
        self._recall()
        super().restart()

    def _recall(self) -> None:
        for flight in self._flights.values():
            flight.future.cancel()
        self._flights, self._unsent, self._landed = {}, {}, {}

    def step(self, keep_waiting: Callable[[], bool] = lambda: True, horizon: Horizon = UNBOUNDED) -> bool:
        """Take in the epochs that end next. Those that `keep_waiting` gives up on go on, for a later step."""
        in_step, end = horizon.generation is not None, time.monotonic() + horizon.seconds
        for number in range(len(self.islands)) if self.injected else ():
            self._guests[number] += self.injected
        self.injected = []
        while keep_waiting():
            self._check()
            if not (in_step and (self._flights or self._unsent or self._landed)):
                self._give_orders(Horizon(horizon.generation, end - time.monotonic()))
            self._send()
            # Every epoch ends with the time budget, and none of them should be lost to a quicker one.
            wants_all = in_step or end - time.monotonic() < 2 * _POLL_SECONDS
            self._receive(wants_all)
            if self._landed and not (wants_all and (self._flights or self._unsent)):
                return self._merge(in_step)
            if not self._flights and time.monotonic() > end:
                break
        return bool(self._landed) and (not in_step or time.monotonic() > end) and self._merge(in_step=False)

    def _give_orders(self, horizon: Horizon) -> None:
        threads, in_step = self.cluster_threads, horizon.generation is not None
        self.add_islands(threads)
        busy = {*self._flights, *self._unsent, *self._landed}
        # With fewer threads than islands, the last islands rest until more workers join.
        running = len(self.islands) if in_step else threads
        idle = [number for number in range(running) if number not in busy]
        if not idle or horizon.seconds <= 0:
            return
        # Short at first, so that an easy problem is soon answered.
        longest = max(_LONGEST_EPOCH, _GENERATIONS_PER_ISLAND * running)
        length = min(max(longest // 20, self.generation // 2), longest)
        # Many epochs that ended with the time budget could not all be taken in.
        spare = 0 if in_step else min(horizon.seconds / 2, max(running - 10, 0) * _MERGE_SECONDS)
        migrants = self.archive.migrants(self.max_gates)
        for number in idle:
            orders = Orders(
                self.islands[number],
                self._guests.pop(number, []),
                migrants,
                self.archive.objectives,
                self.max_gates,
                running,
                generations=math.inf
                if horizon.generation is None
                else min(length, horizon.generation - self.generation),
                seconds=math.inf if in_step else length * _GENERATION_SECONDS,
                deadline=horizon.seconds - spare,
                ends_at_bounds=not in_step and not self.archive.meets_bounds(self.best),
            )
            self._unsent[number] = pickle.dumps(orders, pickle.HIGHEST_PROTOCOL)

    def _send(self) -> None:
        if not self._unsent:
            return
        free = Counter(self._connection.ready) - Counter(flight.worker for flight in self._flights.values())
        room = max(0, self.cluster_threads - len(self._flights))
        for number, worker in zip(list(self._unsent)[:room], free.elements(), strict=False):
            orders = self._unsent.pop(number)
            self._flights[number] = _Flight(worker, orders, self._connection.start_epoch(worker, orders))

    def _receive(self, wants_all: bool) -> None:
        """An epoch whose worker has gone is sent again as it was."""
        if futures := [flight.future for flight in self._flights.values()]:
            wait(futures, _POLL_SECONDS, ALL_COMPLETED if wants_all and not self._unsent else FIRST_COMPLETED)
        else:
            time.sleep(_POLL_SECONDS)
        for number, flight in list(self._flights.items()):
            if not flight.future.done() and flight.worker in self._connection.ready:
                continue
            del self._flights[number]
            if not flight.future.cancel() and (error := flight.future.exception()):
                raise InputError(f"the worker at {flight.worker} failed: {type(error).__name__}: {error}") from error
            if outcome := None if flight.future.cancelled() else flight.future.result():
                self._landed[number], self._losses[number] = pickle.loads(outcome), 0
                continue
            self._unsent[number] = flight.orders
            self._losses[number] += outcome is None
            if self._losses[number] >= _MOST_LOSSES:
                raise InputError(f"{_MOST_LOSSES} workers in a row died under one island; their logs may say why")

    def _merge(self, in_step: bool) -> bool:
        outcomes, self._landed = sorted(self._landed.items()), {}
        before = self.archive.best
        running = len(self.islands) if in_step else max(len(outcomes) + len(self._flights), 1)
        generations = sum(outcome.generations for _, outcome in outcomes)
        finds = [
            find._replace(generation=self.generation + find.generation)
            for _, outcome in outcomes
            for find in outcome.finds
        ]
        self.archive.take(finds)
        # A generation has passed when the islands have bred one on average.
        whole, self._part_generation = divmod(self._part_generation + generations / running, 1)
        self.generation += int(whole)
        for number, outcome in outcomes:
            self.islands[number] = outcome.island
            self.evaluations += outcome.evaluations
            self.operators.tries.update(outcome.tries)
            self.operators.successes.update(outcome.successes)
            if len(guests := self._guests[(number + 1) % running]) < _MOST_GUESTS:
                guests += outcome.translations
        self._note_progress(before)
        if failure := next((outcome.failure for _, outcome in outcomes if outcome.failure), None):
            raise UserCodeError(failure)
        return generations > 0
