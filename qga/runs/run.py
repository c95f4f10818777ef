"""Driving a search: its clock, when it stops, and its checkpoints."""

from __future__ import annotations

import signal
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from functools import cached_property
from typing import Any

from qga.genetic.evolution.candidate import Candidate
from qga.genetic.evolution.checkpoint import state_of
from qga.genetic.evolution.options import options_to_json
from qga.genetic.evolution.search import Horizon, Search
from qga.genetic.evolution.settings import Budget
from qga.genetic.scoring.costs import COSTS
from qga.runs.earlier import EarlierVerdict
from qga.runs.folder import RunFolder
from qga.runs.result import Result, Stop
from qga.runs.signals import noting_signals
from qga.runs.target_copy import target_copy
from qga.support.clock import Stopwatch
from qga.support.errors import InputError, Note

_CHECKPOINT_SECONDS = 5.0
_CHECKPOINT_SHARE = 0.03  # of the run's time at most, since hundreds of islands take seconds to store
_GRACE_SECONDS = 0.2  # past the time budget, for the generation under way to finish
_PATIENCE = 70  # generations without a better solution, on three qubits


class Progress:
    """A search between two generations, as a callback sees it."""

    def __init__(self, search: Search, seconds: float) -> None:
        self._search, self.seconds = search, seconds
        self.generation: int = search.generation
        self.evaluations: int = search.evaluations
        self.best: Candidate = search.best

    @property
    def front(self) -> list[Candidate]:
        return self._search.front

    def __repr__(self) -> str:
        return f"<Progress: generation {self.generation}, error {self.best.error:.3g}>"


class Run:
    def __init__(self, search: Search, budget: Budget, clock: Stopwatch, *, budget_from: float = 0.0) -> None:
        """`clock` has counted what setting up the search took. The time budget began when it showed `budget_from`."""
        self.search, self.budget, self._clock = search, budget, clock
        self.folder: RunFolder | None = None
        self.preferences: dict[str, Any] = {}  # the command line's own, kept for `resume`
        self.pulse_state: dict[str, Any] | None = None
        self.earlier: EarlierVerdict | None = None
        self.signal: int | None = None
        self.stop_requested = False
        self.obstacle = search.problem.obstacle()
        self._budget_from = budget_from
        self._next_save, self._save_failed = time.monotonic() + _CHECKPOINT_SECONDS, False

    @property
    def seconds(self) -> float:
        return self._clock.seconds

    @property
    def _seconds_left(self) -> float:
        default = COSTS[self.search.problem.minimize].default_seconds
        limit = default if self.budget.is_open else self.budget.time
        return float("inf") if limit is None else limit - (self.seconds - self._budget_from)

    @property
    def _horizon(self) -> Horizon:
        return Horizon(self.budget.gen, self._seconds_left)

    def prepare(self) -> None:
        """Load the kernels and start the workers."""
        with self._clock.running():
            self.search.prepare(self._horizon)

    @property
    def save_is_due(self) -> bool:
        return self.folder is not None and time.monotonic() >= self._next_save

    def due(self) -> Stop | None:
        """Why the search should stop now, if it should."""
        search, budget = self.search, self.budget
        if budget.until and search.archive.meets_bounds(search.best):
            return "until" if search.resolves_bounds else "converged"
        if self.stop_requested:
            return "requested"
        if budget.gen is not None and search.generation >= budget.gen:
            return "gen"
        if self._seconds_left <= 0:
            return "default_time" if budget.is_open else "time"
        if search.best._is_solution and not search.best.circuit.gates and not budget.forever:
            return "converged"
        has_answer = search.best._is_solution or search.problem.goal.lowest is None or self.obstacle is not None
        has_answer |= bool(search.problem.costs) and search.best.error < 0.02
        patience = _PATIENCE * search.scale * COSTS[search.problem.minimize].patience
        idle = search.generation - search.improved_at
        if budget.is_open and not budget.until and has_answer and idle >= max(patience, 2 * search.improved_at):
            return "converged"
        return None

    def extend(self) -> None:
        """After a stop, let the search go on: for its time budget again, or else until it stops improving."""
        self.budget, self._budget_from = Budget(time=self.budget.time), self.seconds
        self.search.improved_at = self.search.generation

    def go(
        self,
        *,
        watch: Callable[[], None] = lambda: None,
        callback: Callable[[Progress], object] | None = None,
        stop_on: Sequence[signal.Signals] = (signal.SIGINT,),
    ) -> Stop:
        """Search until a stop is due or one of the signals comes. It can be called again to go on.

        `watch` is called often, while the workers are busy.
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
                    if stop := self.due():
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

    def _leave_result(self, error: BaseException) -> None:
        """The front as it stands, since polishing would call the code that has failed."""
        if self.folder and isinstance(error, InputError) and not self._save_failed:
            self._result("failed", self.search.front)._save_or_warn()
            error.add_note(f"the run so far is saved in {self.folder.path}")

    def noting(self, signals: Sequence[signal.Signals]) -> AbstractContextManager[None]:
        return noting_signals(signals, lambda number: setattr(self, "signal", number))

    @cached_property
    def _target_copy(self) -> dict[str, Any] | None:
        return target_copy(self.search.problem)

    def save(self) -> None:
        if self.folder is None:
            return
        start, search, problem = time.monotonic(), self.search, self.search.problem
        self._next_save = start + _CHECKPOINT_SECONDS
        self.folder.write_checkpoint(
            {
                "problem": {
                    "name": problem.name,
                    "reference": problem.source.reference,
                    "digest": problem.source.digest,
                    "nbit": problem.stated_nbit,
                    "constraints": asdict(problem.constraints),
                    "options": options_to_json(problem.options),
                    "target_copy": self._target_copy,
                },
                "seed": search.seed,
                "evolution": asdict(search.evolution),
                "budget": asdict(self.budget),
                "seconds": self.seconds,
                "budget_from": self._budget_from,
                "preferences": self.preferences,
                "pulses": self.pulse_state,
                "search": state_of(search),
            }
        )
        self._next_save = max(self._next_save, start + (time.monotonic() - start) / _CHECKPOINT_SHARE)

    def save_if_possible(self) -> None:
        """A full disk is no reason to lose the search in memory too."""
        try:
            self.save()
            self._save_failed = False
        except InputError as error:
            if not self._save_failed:
                warnings.warn(f"{error}; the last checkpoint stands", Note, stacklevel=1)
            self._save_failed = True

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
        if stop in ("gen", "time", "default_time") and self.due() == "until":
            stop = "until"  # polishing brought a circuit within the bounds
        return self._result(stop, front)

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
            _bounds=search.bounds,
            _earlier=self.earlier,
        )

    def close(self) -> None:
        self.search.close()
        if self.folder:
            self.folder.close()
