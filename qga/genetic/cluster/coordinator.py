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
# An epoch grows to whichever of these is more, which bounds the coordinator's load.
_LONGEST_EPOCH = 100
_GENERATIONS_PER_ISLAND = 4
_MERGE_SECONDS = 0.01  # to take in one epoch
_LEAST_PATIENCE_SECONDS = 10.0  # for a first worker to join
_STRAGGLER_SECONDS = 3.0  # for the others to open the problem
_SILENT_SECONDS = 3.0  # without a worker, before a note says so
_SILENT_LOADING_SECONDS = 12.0  # the same while workers are loading
_MOST_IMMIGRANTS = 16
_MOST_LOSSES = 5  # workers that die in a row under one island


@dataclass(frozen=True)
class _Flight:
    """An epoch under way."""

    worker: str
    orders: bytes
    future: Future[bytes | None]


class Coordinator(Search):
    """A search that sends its islands to Dask workers.

    Each island starts its next epoch as soon as it is back. To end on a set generation, they keep in step instead,
    and then the result does not depend on the workers' timing. Without `workers`, there is an island for every
    thread of the cluster.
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
        self._most_threads = workers or MAX_WORKERS
        # All of these are by the island's number.
        self._unsent: dict[int, bytes] = {}
        self._flights: dict[int, _Flight] = {}
        self._landed: dict[int, EpochResult] = {}
        self._immigrants: defaultdict[int, list[Genes]] = defaultdict(list)
        self._losses: Counter[int] = Counter()

        self._part_generation = 0.0
        self._is_prepared = False
        self._staffed_at = time.monotonic()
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
        return min(sum(self._connection.ready.values()), self._most_threads)

    @off_the_clock()
    def prepare(self, horizon: Horizon = UNBOUNDED) -> None:
        """Wait until a worker has opened the problem, and a little longer for the others."""
        if self._is_prepared:
            return
        connection = self._connection
        started_at = time.monotonic()
        patience = max(horizon.seconds, _LEAST_PATIENCE_SECONDS)
        while not connection.ready:
            self._check()
            if not connection.loading and time.monotonic() - started_at > patience:
                raise InputError(f"no worker joined the scheduler at {connection.address} within {patience:.0f} s")
            time.sleep(_POLL_SECONDS)
        end = time.monotonic() + _STRAGGLER_SECONDS
        while connection.loading and time.monotonic() < end:
            time.sleep(_POLL_SECONDS)
        self._is_prepared = True

    def step(self, keep_waiting: Callable[[], bool] = lambda: True, horizon: Horizon = UNBOUNDED) -> bool:
        """Take in the epochs that end next. Those that `keep_waiting` gives up on go on, for a later step."""
        in_step = horizon.generation is not None
        end = time.monotonic() + horizon.seconds
        if self.injected:
            for number in range(len(self.islands)):
                self._immigrants[number] += self.injected
            self.injected = []
        while keep_waiting():
            self._check()
            if not (in_step and self._busy_islands()):
                self._give_orders(Horizon(horizon.generation, end - time.monotonic()))
            self._send()
            # Every epoch ends with the time budget, and none of them should be lost to a quicker one.
            wants_all = in_step or end - time.monotonic() < 2 * _POLL_SECONDS
            self._receive(wants_all)
            is_complete = not (self._flights or self._unsent)
            if self._landed and (is_complete or not wants_all):
                return self._merge(in_step)
            if not self._flights and time.monotonic() > end:
                break
        # Islands that keep in step are taken in one by one only when the time is up.
        if self._landed and (not in_step or time.monotonic() > end):
            return self._merge(in_step=False)
        return False

    def restart(self) -> None:
        self._recall()
        super().restart()

    def close(self) -> None:
        self._recall()
        self._resources.close()

    def _check(self) -> None:
        """Raise what ended the link, and say once if there has been no worker for a while."""
        connection = self._connection
        connection.check()
        silent_seconds = _SILENT_LOADING_SECONDS if connection.loading else _SILENT_SECONDS
        if connection.ready:
            self._staffed_at = time.monotonic()
        elif time.monotonic() - self._staffed_at > silent_seconds:
            self._staffed_at = math.inf
            wait_for = "its workers to load, or compile, the kernels" if connection.loading else "a worker to join"
            warnings.warn(f"the scheduler at {connection.address} is waiting for {wait_for}", Note, stacklevel=1)

    def _recall(self) -> None:
        for flight in self._flights.values():
            flight.future.cancel()
        self._unsent = {}
        self._flights = {}
        self._landed = {}

    def _busy_islands(self) -> set[int]:
        return {*self._unsent, *self._flights, *self._landed}

    def _give_orders(self, horizon: Horizon) -> None:
        threads = self.cluster_threads
        in_step = horizon.generation is not None
        self.add_islands(threads)
        # With fewer threads than islands, the last islands rest until more workers join.
        running = len(self.islands) if in_step else threads
        idle = sorted(set(range(running)) - self._busy_islands())
        if not idle or horizon.seconds <= 0:
            return
        # Short at first, so that an easy problem is soon answered.
        longest = max(_LONGEST_EPOCH, _GENERATIONS_PER_ISLAND * running)
        length = min(max(longest // 20, self.generation // 2), longest)
        if horizon.generation is not None:
            generations: float = min(length, horizon.generation - self.generation)
            seconds = math.inf
            deadline = horizon.seconds
        else:
            generations = math.inf
            seconds = length * _GENERATION_SECONDS
            # Many epochs that ended with the time budget could not all be taken in.
            deadline = horizon.seconds - min(horizon.seconds / 2, max(running - 10, 0) * _MERGE_SECONDS)
        migrants = self.archive.migrants(self.max_gates)
        for number in idle:
            orders = Orders(
                island=self.islands[number],
                immigrants=self._immigrants.pop(number, []),
                migrants=migrants,
                rivals=self.archive.objectives,
                max_gates=self.max_gates,
                islands=running,
                generations=generations,
                seconds=seconds,
                deadline=deadline,
                ends_at_bounds=not in_step and not self.archive.meets_bounds(self.best),
            )
            self._unsent[number] = pickle.dumps(orders, pickle.HIGHEST_PROTOCOL)

    def _send(self) -> None:
        if not self._unsent:
            return
        free_threads = Counter(self._connection.ready) - Counter(flight.worker for flight in self._flights.values())
        room = max(0, self.cluster_threads - len(self._flights))
        for number, worker in zip(list(self._unsent)[:room], free_threads.elements(), strict=False):
            orders = self._unsent.pop(number)
            self._flights[number] = _Flight(worker, orders, self._connection.start_epoch(worker, orders))

    def _receive(self, wants_all: bool) -> None:
        futures = [flight.future for flight in self._flights.values()]
        if futures:
            wait(futures, _POLL_SECONDS, ALL_COMPLETED if wants_all and not self._unsent else FIRST_COMPLETED)
        else:
            time.sleep(_POLL_SECONDS)
        for number, flight in list(self._flights.items()):
            if flight.future.done() or flight.worker not in self._connection.ready:
                del self._flights[number]
                self._land(number, flight)

    def _land(self, number: int, flight: _Flight) -> None:
        """An epoch whose worker has gone is sent again as it was."""
        answer = None
        if not flight.future.cancel():
            error = flight.future.exception()
            if error:
                raise InputError(f"the worker at {flight.worker} failed: {type(error).__name__}: {error}") from error
            answer = flight.future.result()
        if answer:
            self._landed[number] = pickle.loads(answer)
            self._losses[number] = 0
            return
        self._unsent[number] = flight.orders
        if answer is None:  # an empty one means that the worker could not be reached, and not that it died
            self._losses[number] += 1
        if self._losses[number] >= _MOST_LOSSES:
            raise InputError(f"{_MOST_LOSSES} workers in a row died under one island; their logs may say why")

    def _merge(self, in_step: bool) -> bool:
        """Take in the epochs that have landed. Returns whether they bred any generation."""
        results = dict(sorted(self._landed.items()))
        self._landed = {}
        before = self.archive.best
        running = len(self.islands) if in_step else max(len(results) + len(self._flights), 1)
        finds = [find for result in results.values() for find in result.finds]
        self.archive.take([find._replace(generation=self.generation + find.generation) for find in finds])

        # A generation has passed when the islands have bred one on average.
        generations = sum(result.generations for result in results.values())
        whole, self._part_generation = divmod(self._part_generation + generations / running, 1)
        self.generation += int(whole)
        for number, result in results.items():
            self.islands[number] = result.island
            self.evaluations += result.evaluations
            self.operators.tries.update(result.tries)
            self.operators.successes.update(result.successes)
            neighbours_immigrants = self._immigrants[(number + 1) % running]
            if len(neighbours_immigrants) < _MOST_IMMIGRANTS:
                neighbours_immigrants += result.translations
        self.note_progress(before)
        for result in results.values():
            if result.failure:
                raise UserCodeError(result.failure)
        return generations > 0
