"""The search for a schedule's best pulses: shorter and shorter, while the total error falls.

Workers make *attempts*, each of which cuts one layer's best pulses and optimises what is left. Now and then the best
pulses of all layers are put together and replayed, and only that can change the search's result.
"""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from math import inf
from threading import Event, RLock
from typing import Any

import numpy as np

from qga.codesign.shaping import checkpoint
from qga.codesign.shaping.controls import grain_intervals, knot_samples
from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.layers import Layering, layering_obstacle
from qga.codesign.shaping.objective import Pulse
from qga.codesign.shaping.progress import LayerProgress
from qga.codesign.shaping.replay import Replay
from qga.codesign.shaping.shortening import optimised, shortened
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError, Note

_POLL_SECONDS = 0.05
# Replays wait until the search has worked this many times as long as the last one took.
_WORK_PER_REPLAY = 5
# The last replay belongs inside a run's time, but may take no more than this share of it from the work.
_LAST_REPLAY_SHARE = 0.25
# An attempt is given up if at its present pace it needs more legs than this to beat the best.
_LEGS_TO_CATCH_UP = 3


@dataclass(frozen=True)
class PulsePoint:
    """A duration, and the least error that was found at it."""

    duration_ns: float
    error: float


@dataclass(eq=False)
class _Attempt:
    """A worker's current piece of work: cut a layer's `pulses`, then optimise them."""

    layer: int
    pulses: Sequence[Pulse]
    grains_to_cut: int  # 0 once the cut is made
    tolerance: float
    generator: np.random.Generator


class PulseSearch:
    """Shortens a gate schedule and optimises all its ports together, against total error.

    All its errors are infidelities from `Replay`. Any thread may read it while it runs.

    Args:
        schedule: The gates' pulses, with no measurement.
        inputs: The states that it acts on, as columns: shape (2ⁿ, 2ⁿ) for a gate, or (2ⁿ, 1) for a state.
        wanted: What they should become up to one global phase, in the same shape.
        noisy: Whether decoherence counts.
        drift: What to be robust to. An error is then the mean over `Drift.samples`.
        seed: Decides where the pulses are cut.
        workers: The number of threads.
        state: What `state()` gave in a search with the same arguments, to go on from there.

    Attributes:
        best: The best schedule so far. It starts as the given one, and only improves.
        best_error: Its error.

    Raises:
        InputError: If the schedule measures, the shapes are wrong, or `state` does not fit.
    """

    def __init__(
        self,
        schedule: Schedule,
        inputs: np.ndarray,
        wanted: np.ndarray,
        *,
        noisy: bool = True,
        drift: Drift | None = None,
        seed: int = 0,
        workers: int = 1,
        state: Mapping[str, Any] | None = None,
    ) -> None:
        _check(schedule, inputs, wanted)
        self._seed = seed
        self._workers = max(1, workers)
        self._grain = grain_intervals(schedule.device)
        self._knot_samples = knot_samples(schedule.device)
        self._drifts = (drift or Drift()).samples()
        self._replay = Replay(schedule, inputs, wanted, noisy=noisy)

        self._layering: Layering | None = None
        if obstacle := layering_obstacle(schedule):
            warnings.warn(f"the circuit's pulses are left as they are: {obstacle}", Note, stacklevel=2)
        elif schedule.signals:
            device_model = self._replay.device_model
            self._layering = Layering(schedule, device_model, inputs, wanted, noisy=noisy, drifts=self._drifts)
        self._layers = self._layering.layers if self._layering else []

        # The lock guards all that follows.
        self._lock = RLock()
        self._progress = [LayerProgress() for _ in self._layers]
        self._running: list[_Attempt] = []
        self._attempts = 0
        self._replayed_cost = inf  # the layers' total when their best pulses were last replayed
        self._replay_seconds = 0.0
        self._next_replay_time = 0.0
        self._best_pulses: Sequence[Sequence[Pulse]] = ()
        self.best = schedule
        if state is None:
            self.best_error = self._replay.error(schedule, self._drifts)
            self._error_by_samples = {schedule.samples: self.best_error}
        else:
            self._restore(state)

    @property
    def finished(self) -> bool:
        """Whether running it further would change nothing."""
        with self._lock:
            return not self._running and self._are_layers_finished() and not self._awaits_replay()

    @property
    def front(self) -> list[PulsePoint]:
        """The least error at each duration that has been replayed, the shortest first."""
        with self._lock:
            dt_ns = self.best.device.dt_ns
            return [PulsePoint(samples * dt_ns, error) for samples, error in sorted(self._error_by_samples.items())]

    def status(self) -> str:
        """One line on the best schedule and the latest attempt."""
        with self._lock:
            line = f"best {self.best.duration_ns:g} ns, error {self.best_error:.3%}"
            if self._running:
                attempt = self._running[-1]
                intervals = attempt.pulses[0].intervals - attempt.grains_to_cut * self._grain
                line += f"; trying {intervals * self._knot_samples * self.best.device.dt_ns:g} ns"
                if len(self._layers) > 1:
                    line += f" for layer {attempt.layer + 1} of {len(self._layers)}"
            return line

    def run(self, seconds: float, keep_going: Callable[[], bool]) -> None:
        """Optimise until the time is used, the search has finished, or `keep_going`, called here often, says no."""
        deadline = time.monotonic() + seconds
        stop = Event()  # no more optimising
        cancelled = Event()  # no last replay either
        with ThreadPoolExecutor(self._workers) as pool:
            try:
                pending = {pool.submit(self._work, stop, cancelled) for _ in range(self._workers)}
                while pending and keep_going():
                    reserved_seconds = min(self._replay_seconds, _LAST_REPLAY_SHARE * seconds)
                    if time.monotonic() >= deadline - reserved_seconds:
                        stop.set()
                    done, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
                    for worker in done:
                        worker.result()  # which raises what the worker raised
            finally:
                cancelled.set()
                stop.set()

    def state(self) -> dict[str, Any]:
        """All that is needed to go on later, as JSON."""
        with self._lock:
            layers = []
            for layer, progress in enumerate(self._progress):
                running = [each.pulses for each in self._running if each.layer == layer and not each.grains_to_cut]
                layers.append(checkpoint.progress_to_json(progress, running))
            return {
                "attempts": self._attempts,
                "best": [checkpoint.pulses_to_json(each) for each in self._best_pulses],
                "best_error": self.best_error,
                "front": [list(each) for each in self._error_by_samples.items()],
                "layers": layers,
                "replayed_cost": checkpoint.cost_to_json(self._replayed_cost),
            }

    def _restore(self, state: Mapping[str, Any]) -> None:
        try:
            self._progress = [checkpoint.progress_from_json(each) for each in state["layers"]]
            if len(self._progress) != len(self._layers):
                raise ValueError(f"it has {len(self._progress)} layers, expected {len(self._layers)}")
            self._attempts = int(state["attempts"])
            self.best_error = float(state["best_error"])
            self._error_by_samples = {int(samples): float(error) for samples, error in state["front"]}
            self._replayed_cost = checkpoint.cost_from_json(state["replayed_cost"])
            self._best_pulses = [checkpoint.pulses_from_json(each) for each in state["best"]]
            if self._layering and self._best_pulses:
                self.best = self._layering.assembled(self._best_pulses)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the checkpoint does not fit this pulse search: {error}") from None

    def _work(self, stop: Event, cancelled: Event) -> None:
        """What each worker does."""
        while not stop.is_set() and not self._are_layers_finished():
            attempt = self._next_attempt()
            if attempt is None:
                stop.wait(_POLL_SECONDS)
                continue
            try:
                self._carry_out(attempt, stop)
            finally:
                with self._lock:
                    self._running.remove(attempt)
            is_promising = len(self._layers) == 1 or self._total_cost() < self.best_error
            if is_promising and not stop.is_set() and time.monotonic() >= self._next_replay_time:
                self._replay_best()
        if not cancelled.is_set():
            self._replay_best()

    def _next_attempt(self) -> _Attempt | None:
        """Claim a piece of work, if there is one at the moment."""
        with self._lock:
            layer = self._neediest_layer()
            if layer is None:
                return None
            progress = self._progress[layer]
            generator = np.random.default_rng([self._seed, self._attempts])
            grains = 0
            if progress.unfinished:
                pulses = progress.unfinished.pop()
            elif progress.needs_polish or not progress.pulses:
                pulses = progress.pulses or self._layers[layer].gate_pulses()
                progress.needs_polish = False
            else:
                pulses = progress.pulses
                grains = progress.draw_cut(self._grain, generator)
                if not grains:
                    progress.next_tier()
                    return None
            attempt = _Attempt(layer, pulses, grains, progress.tolerance, generator)
            self._attempts += 1
            self._running.append(attempt)
            return attempt

    def _neediest_layer(self) -> int | None:
        """The layer with the fewest workers, among those that can use another."""
        workers = [0] * len(self._layers)
        for attempt in self._running:
            workers[attempt.layer] += 1
        # Until a layer has pulses, a second worker could only repeat what the first does.
        ready = [
            layer
            for layer, progress in enumerate(self._progress)
            if not progress.finished and (progress.pulses or progress.unfinished or not workers[layer])
        ]
        if not ready:
            return None
        return min(ready, key=lambda layer: (workers[layer], self._progress[layer].priority()))

    def _carry_out(self, attempt: _Attempt, stop: Event) -> None:
        progress = self._progress[attempt.layer]
        is_cut = attempt.grains_to_cut > 0
        self._cut(attempt)
        self._optimise(attempt, stop)
        intervals = attempt.pulses[0].intervals
        with self._lock:
            if stop.is_set():
                progress.unfinished.append(attempt.pulses)
                return
            if is_cut:
                progress.record_cut(intervals, self._grain)
            is_too_short = intervals < progress.intervals
            is_new = intervals * self._knot_samples not in self._error_by_samples
        # A pulse that is too short to be the best still shows where the error starts to rise.
        if is_too_short and is_new and len(self._layers) == 1:
            self._replay_pulses([attempt.pulses])

    def _cut(self, attempt: _Attempt) -> None:
        pulses = [
            shortened(task, pulse, attempt.grains_to_cut, self._grain, attempt.generator)
            for task, pulse in zip(self._layers[attempt.layer].tasks, attempt.pulses, strict=True)
        ]
        with self._lock:
            attempt.pulses = pulses
            attempt.grains_to_cut = 0

    def _optimise(self, attempt: _Attempt, stop: Event) -> None:
        tasks = self._layers[attempt.layer].tasks
        progress = self._progress[attempt.layer]
        previous_cost = inf
        for pulses, cost in optimised(tasks, attempt.pulses, attempt.tolerance, stop.is_set):
            with self._lock:
                attempt.pulses = pulses
                progress.offer(pulses, cost)
            gain_per_leg = abs(previous_cost - cost)
            if cost - progress.cost > _LEGS_TO_CATCH_UP * gain_per_leg:
                return
            previous_cost = cost

    def _are_layers_finished(self) -> bool:
        return all(progress.finished for progress in self._progress)

    def _total_cost(self) -> float:
        return sum(progress.cost for progress in self._progress)

    def _awaits_replay(self) -> bool:
        return bool(self._progress) and self._total_cost() < self._replayed_cost

    def _replay_best(self) -> None:
        """Replay the best pulses of all layers, if they have improved since the last time."""
        with self._lock:
            if not self._awaits_replay():
                return
            self._replayed_cost = self._total_cost()
            pulses = [progress.pulses for progress in self._progress]
        self._replay_pulses(pulses)

    def _replay_pulses(self, pulses: Sequence[Sequence[Pulse]]) -> None:
        """Enter the error of `pulses[layer][task]` on the front, and keep them if they are the best."""
        assert self._layering is not None
        started = time.monotonic()
        schedule = self._layering.assembled(pulses)
        error = self._replay.error(schedule, self._drifts)
        with self._lock:
            self._replay_seconds = time.monotonic() - started
            self._next_replay_time = time.monotonic() + _WORK_PER_REPLAY * self._replay_seconds / self._workers
            earlier_error = self._error_by_samples.get(schedule.samples, inf)
            self._error_by_samples[schedule.samples] = min(error, earlier_error)
            if error < self.best_error:
                self.best = schedule
                self.best_error = error
                self._best_pulses = pulses


def _check(schedule: Schedule, inputs: np.ndarray, wanted: np.ndarray) -> None:
    if schedule.acquisitions or any(each.condition or each.line == "measure" for each in schedule.signals):
        raise InputError("pulses can be optimised only for a schedule without measurements")
    size = 2 ** len(schedule.input_qubits)
    if inputs.shape != wanted.shape or inputs.shape not in ((size, size), (size, 1)):
        raise InputError(
            f"inputs and wanted must both have shape ({size}, {size}) or ({size}, 1), "
            f"got {inputs.shape} and {wanted.shape}"
        )
