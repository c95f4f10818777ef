"""Driving a search: its clock, its signals and its checkpoints."""

from __future__ import annotations

import signal
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import Any

from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.checkpoint import state_of
from qga.genetic.evolution.search import Horizon, Search
from qga.genetic.evolution.settings import Budget
from qga.genetic.evolution.stopping import Stop, allowed_seconds, reason_to_stop
from qga.runs.earlier import EarlierResult
from qga.runs.folder import RunFolder
from qga.runs.request import SearchRequest
from qga.runs.result import Result
from qga.runs.signals import noting_signals
from qga.runs.target_copy import target_copy
from qga.support.clock import Stopwatch
from qga.support.errors import InputError, Note

_CHECKPOINT_SECONDS = 5.0
_CHECKPOINT_SHARE = 0.03  # of the run's time at most, since hundreds of islands take seconds to store
_GRACE_SECONDS = 0.2  # past the time budget, for the generation under way to finish


class Progress:
    """A search between two generations, as a callback sees it.

    Attributes:
        generation: How many generations have been bred.
        seconds: The search's time so far.
        evaluations: How many children have been bred.
        best: The best circuit so far.
    """

    def __init__(self, search: Search, seconds: float) -> None:
        self._search = search
        self.generation: int = search.generation
        self.seconds = seconds
        self.evaluations: int = search.evaluations
        self.best: Candidate = search.best

    @property
    def front(self) -> list[Candidate]:
        """The Pareto-optimal circuits so far, the best first."""
        return self._search.front

    def __repr__(self) -> str:
        return f"<Progress: generation {self.generation}, error {self.best.error:.3g}>"


class Run:
    """A search with its request, its clock and perhaps a folder.

    Args:
        request: As a checkpoint should hold it, with its seed chosen.
        search: Ready for its next generation.
        clock: Has counted what setting up the search took.
        budget_from: What the clock showed when the time budget began.

    Attributes:
        pulse_state: The stored state of a pulse search.
        earlier: What the run reported before it was resumed.
        signal: The signal that interrupted the last `go`.
        obstacle: Why the gates cannot reach the goal, if that is plain.
    """

    def __init__(self, request: SearchRequest, search: Search, clock: Stopwatch, *, budget_from: float = 0.0) -> None:
        self.request = request
        self.search = search
        self.folder: RunFolder | None = None
        self.pulse_state: dict[str, Any] | None = None
        self.earlier: EarlierResult | None = None
        self.signal: int | None = None
        self.stop_requested = False
        self.obstacle = search.problem.obstacle()
        self._clock = clock
        self._budget_from = budget_from
        self._next_save = time.monotonic() + _CHECKPOINT_SECONDS
        self._save_failed = False

    @property
    def budget(self) -> Budget:
        """The request's."""
        return self.request.budget

    @property
    def seconds(self) -> float:
        """The search's time so far."""
        return self._clock.seconds

    @property
    def save_is_due(self) -> bool:
        """Whether it is time for a checkpoint."""
        return self.folder is not None and time.monotonic() >= self._next_save

    def prepare(self) -> None:
        """Load the kernels and start the workers."""
        with self._clock.running():
            self.search.prepare(self._horizon)

    def go(
        self,
        *,
        watch: Callable[[], None] = lambda: None,
        callback: Callable[[Progress], object] | None = None,
        stop_on: Sequence[signal.Signals] = (signal.SIGINT,),
    ) -> Stop:
        """Search until a stop is due or one of the signals comes. It can be called again to go on.

        Args:
            watch: Is called often, while the workers are busy.
            callback: Is called after each generation, and stops the search by returning true.
            stop_on: The signals that interrupt it.
        """

        def keep_waiting() -> bool:
            watch()
            if self.save_is_due:
                self.save_if_possible()
            return self.signal is None and self._seconds_left > -_GRACE_SECONDS

        self.prepare()
        self.signal = None
        try:
            with self.noting(stop_on), self._clock.running():
                while self.signal is None:
                    stop = self._reason_to_stop()
                    if stop:
                        return stop
                    has_advanced = self.search.step(keep_waiting, self._horizon)
                    if has_advanced and callback and callback(Progress(self.search, self.seconds)):
                        self.stop_requested = True
                return "interrupted"
        except BaseException as error:
            self.save_if_possible()
            self._leave_result(error)
            raise
        finally:
            self.search.rest()

    def extend(self) -> None:
        """After a stop, let the search go on: for its time budget again, or else until it stops improving."""
        self.request = replace(self.request, budget=Budget(time=self.budget.time))
        self._budget_from = self.seconds
        self.search.improved_at = self.search.generation

    def finish(self, stop: Stop) -> Result:
        """Polish the front and checkpoint. The result's own files are not written yet."""
        try:
            with self._clock.running():
                front = self.search.polished_front()
        except InputError as error:
            self._leave_result(error)
            raise
        finally:
            self.save_if_possible()
            self.search.close()
        if stop in ("gen", "time", "default_time") and self._reason_to_stop() == "until":
            stop = "until"  # polishing brought a circuit within the bounds
        return self._result(stop, front)

    def noting(self, signals: Sequence[signal.Signals]) -> AbstractContextManager[None]:
        """Within this, those signals only set `signal`."""
        return noting_signals(signals, lambda number: setattr(self, "signal", number))

    def save(self) -> None:
        """Write the checkpoint, if the run has a folder."""
        if self.folder is None:
            return
        started_at = time.monotonic()
        self._next_save = started_at + _CHECKPOINT_SECONDS
        checkpoint: dict[str, Any] = self.request.to_json() | {
            "seconds": self.seconds,
            "budget_from": self._budget_from,
            "pulses": self.pulse_state,
            "search": state_of(self.search),
        }
        checkpoint["problem"]["target_copy"] = self._target_copy
        self.folder.write_checkpoint(checkpoint)
        took_seconds = time.monotonic() - started_at
        self._next_save = max(self._next_save, started_at + took_seconds / _CHECKPOINT_SHARE)

    def save_if_possible(self) -> None:
        """A full disk is no reason to lose the search in memory too."""
        try:
            self.save()
            self._save_failed = False
        except InputError as error:
            if not self._save_failed:
                warnings.warn(f"{error}; the last checkpoint stands", Note, stacklevel=1)
            self._save_failed = True

    def close(self) -> None:
        """End the workers, and let go of the folder."""
        self.search.close()
        if self.folder:
            self.folder.close()

    @property
    def _seconds_left(self) -> float:
        return allowed_seconds(self.budget, self.search.problem) - (self.seconds - self._budget_from)

    @property
    def _horizon(self) -> Horizon:
        return Horizon(self.budget.gen, self._seconds_left)

    @cached_property
    def _target_copy(self) -> dict[str, Any] | None:
        return target_copy(self.search.problem)

    def _reason_to_stop(self) -> Stop | None:
        return reason_to_stop(
            self.search,
            self.budget,
            self._seconds_left,
            is_requested=self.stop_requested,
            is_hopeless=self.obstacle is not None,
        )

    def _leave_result(self, error: BaseException) -> None:
        """The front as it stands, since polishing would call the code that has failed."""
        if self.folder and isinstance(error, InputError) and not self._save_failed:
            self._result("failed", self.search.front).save_or_warn()
            error.add_note(f"the run so far is saved in {self.folder.path}")

    def _result(self, stop: Stop, front: list[Candidate]) -> Result:
        search = self.search
        return Result(
            problem=search.problem.name,
            seed=search.seed,
            front=front,
            stop=stop,
            search_seconds=self.seconds,
            generations=search.generation,
            evaluations=search.evaluations,
            operators=search.operators.statistics(),
            history=list(search.history),
            folder=self.folder.path if self.folder else None,
            bounds=search.bounds,
            earlier=self.earlier,
        )
