"""The search for a schedule's best pulses: shorter and shorter, while the total error falls."""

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
from qga.codesign.shaping.controls import grain_knots
from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.layers import WIDEST_TASK, Layering
from qga.codesign.shaping.objective import Pulse
from qga.codesign.shaping.replay import Replay
from qga.codesign.shaping.shortening import TOLERANCES, LayerProgress, optimised, shortened
from qga.physics.dynamics.blocks import split_into_blocks
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError, Note

_POLL_SECONDS = 0.05
# Replays wait until the search has worked this many times as long as the last one took.
_WORK_PER_REPLAY = 5
# An attempt is given up if at its present pace it needs more legs than this to beat the best.
_LEGS_TO_CATCH_UP = 3


@dataclass(frozen=True)
class PulsePoint:
    duration_ns: float
    error: float


@dataclass(eq=False)
class _Attempt:
    """A worker's current piece of work: cut `grains` from a layer's `pulses`, then optimise them."""

    layer: int
    pulses: Sequence[Pulse]
    grains: int
    tolerance: float
    generator: np.random.Generator


class PulseSearch:
    """Shortens a gate schedule and optimises all its ports together, against total error.

    The schedule is to take the columns of `inputs` to those of `wanted`, up to one global phase: all 2ⁿ of them for
    a gate, or one for a state. `best` starts as the given schedule and only improves. All errors are from the engine's
    replay, the worse of two truncations, and with `drift` their mean over `Drift.samples`. `state` is what `state()`
    gave in a search with the same arguments.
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
        self._seed, self._workers, self._grain = seed, max(1, workers), grain_knots(schedule.device)
        self._drifts, self._replay = (drift or Drift()).samples(), Replay(schedule, inputs, wanted, noisy=noisy)
        self._layering: Layering | None = None
        if obstacle := _obstacle(schedule, tuple(self._replay.spectra)):
            warnings.warn(f"the circuit's pulses are left as they are: {obstacle}", Note, stacklevel=2)
        elif schedule.signals:
            self._layering = Layering(schedule, self._replay.spectra, inputs, wanted, noisy=noisy, drifts=self._drifts)
        self._layers = self._layering.layers if self._layering else []
        self._lock = RLock()
        self._running: list[_Attempt] = []
        self._next_replay = self._replay_seconds = 0.0
        self._best_pulses: Sequence[Sequence[Pulse]] = ()
        self.best = schedule
        if state is None:
            self.best_error = self._replay.error(schedule, self._drifts)
            self._errors = {schedule.samples: self.best_error}
            self._progress, self._attempts, self._replayed_cost = [LayerProgress() for _ in self._layers], 0, inf
        else:
            self._restore(state)

    @property
    def finished(self) -> bool:
        with self._lock:
            return not self._running and all(each.finished for each in self._progress) and not self._awaits_replay()

    @property
    def front(self) -> list[PulsePoint]:
        """The least error at each duration that has been replayed, the shortest first."""
        with self._lock:
            dt_ns = self.best.device.dt_ns
            return [PulsePoint(samples * dt_ns, error) for samples, error in sorted(self._errors.items())]

    def status(self) -> str:
        with self._lock:
            line = f"best {self.best.duration_ns:g} ns, error {self.best_error:.3%}"
            if not self._running:
                return line
            attempt = self._running[-1]
            knot_ns = self._layers[attempt.layer].tasks[0].model.controls.knot_ns
            duration_ns = (attempt.pulses[0].intervals - attempt.grains * self._grain) * knot_ns
            where = f" for layer {attempt.layer + 1} of {len(self._layers)}" * (len(self._layers) > 1)
            return f"{line}; trying {duration_ns:g} ns{where}"

    def run(self, seconds: float, keep_going: Callable[[], bool]) -> None:
        """Optimise until the time is used, the search has finished, or `keep_going`, called here often, says no."""
        deadline, stop, cancelled = time.monotonic() + seconds, Event(), Event()
        with ThreadPoolExecutor(self._workers) as pool:
            try:
                pending = {pool.submit(self._work, stop, cancelled) for _ in range(self._workers)}
                while pending and keep_going():
                    # The last replay belongs inside the time, unless it would crowd out the work.
                    if time.monotonic() >= deadline - min(self._replay_seconds, seconds / 4):
                        stop.set()
                    done, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
                    for each in done:
                        each.result()
            finally:
                cancelled.set()
                stop.set()

    def state(self) -> dict[str, Any]:
        with self._lock:
            running = [
                [each.pulses for each in self._running if each.layer == layer and not each.grains]
                for layer in range(len(self._layers))
            ]
            return {
                "attempts": self._attempts,
                "best": [checkpoint.pulses_to_json(each) for each in self._best_pulses],
                "best_error": self.best_error,
                "front": [list(each) for each in self._errors.items()],
                "layers": list(map(checkpoint.progress_to_json, self._progress, running)),
                "replayed_cost": self._replayed_cost if self._replayed_cost < inf else None,
            }

    def _restore(self, state: Mapping[str, Any]) -> None:
        try:
            self._progress = [checkpoint.progress_from_json(each) for each in state["layers"]]
            if len(self._progress) != len(self._layers):
                raise ValueError(f"it has {len(self._progress)} layers, expected {len(self._layers)}")
            self._attempts, self.best_error = int(state["attempts"]), float(state["best_error"])
            self._errors = {int(samples): float(error) for samples, error in state["front"]}
            self._replayed_cost = inf if state["replayed_cost"] is None else float(state["replayed_cost"])
            self._best_pulses = [checkpoint.pulses_from_json(each) for each in state["best"]]
            if self._layering and self._best_pulses:
                self.best = self._layering.assembled(self._best_pulses)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the checkpoint does not fit this pulse search: {error}") from None

    def _work(self, stop: Event, cancelled: Event) -> None:
        while not stop.is_set() and not all(each.finished for each in self._progress):
            if (attempt := self._take()) is None:
                stop.wait(_POLL_SECONDS)
                continue
            try:
                self._make(attempt, stop)
            finally:
                with self._lock:
                    self._running.remove(attempt)
            is_promising = len(self._layers) == 1 or sum(each.cost for each in self._progress) < self.best_error
            if is_promising and not stop.is_set() and time.monotonic() >= self._next_replay:
                self._replay_best()
        if not cancelled.is_set():
            self._replay_best()

    def _take(self) -> _Attempt | None:
        """Work on the layer that has had least, if any can use another worker."""
        with self._lock:
            busy = [sum(each.layer == layer for each in self._running) for layer in range(len(self._layers))]
            ready = [
                layer
                for layer, each in enumerate(self._progress)
                if not each.finished and (each.pulses or each.unfinished or not busy[layer])
            ]
            if not ready:
                return None
            layer = min(ready, key=lambda each: (busy[each], self._urgency(each)))
            progress, generator = self._progress[layer], np.random.default_rng([self._seed, self._attempts])
            pulses, grains = progress.pulses, 0
            if progress.unfinished:
                pulses = progress.unfinished.pop()
            elif progress.needs_polish or not pulses:
                pulses, progress.needs_polish = pulses or self._layers[layer].gate_pulses(), False
            elif (spare := (pulses[0].intervals - 2) // self._grain) > 0:
                share = progress.stride * generator.uniform(0.6, 1.4)
                grains = min(spare, max(1, round(share * pulses[0].intervals / self._grain)))
            else:
                progress.tier, progress.needs_polish = progress.tier + 1, True
                return None
            self._attempts += 1
            self._running.append(_Attempt(layer, pulses, grains, TOLERANCES[progress.tier], generator))
            return self._running[-1]

    def _urgency(self, layer: int) -> tuple[bool, int, float]:
        """Least for a layer with no pulses yet, then for the one with the most to gain from its next cut."""
        progress = self._progress[layer]
        gain = progress.stride * progress.pulses[0].intervals if progress.pulses else 0.0
        return bool(progress.pulses), progress.tier, -gain

    def _make(self, attempt: _Attempt, stop: Event) -> None:
        tasks, progress = self._layers[attempt.layer].tasks, self._progress[attempt.layer]
        is_cut = attempt.grains > 0
        pulses = [
            shortened(task, pulse, attempt.grains, self._grain, attempt.generator)
            for task, pulse in zip(tasks, attempt.pulses, strict=True)
        ]
        with self._lock:
            attempt.pulses, attempt.grains = pulses, 0
        previous = inf
        for improved, cost in optimised(tasks, pulses, attempt.tolerance, stop.is_set):
            with self._lock:
                attempt.pulses = improved
                progress.offer(improved, cost)
            if cost - progress.cost > _LEGS_TO_CATCH_UP * abs(previous - cost):
                break
            previous = cost
        with self._lock:
            if stop.is_set():
                progress.unfinished.append(attempt.pulses)
                return
            if is_cut:
                progress.record(pulses[0].intervals, self._grain)
            is_too_short = pulses[0].intervals < progress.pulses[0].intervals
            is_new = pulses[0].intervals * tasks[0].model.controls.spacing not in self._errors
        # A pulse that is too short to be the best still shows where the front turns up.
        if is_too_short and is_new and len(self._layers) == 1:
            self._judge([attempt.pulses])

    def _awaits_replay(self) -> bool:
        return bool(self._progress) and sum(each.cost for each in self._progress) < self._replayed_cost

    def _replay_best(self) -> None:
        with self._lock:
            if not self._awaits_replay():
                return
            self._replayed_cost = sum(each.cost for each in self._progress)
            pulses = [each.pulses for each in self._progress]
        self._judge(pulses)

    def _judge(self, pulses: Sequence[Sequence[Pulse]]) -> None:
        assert self._layering is not None
        started, schedule = time.monotonic(), self._layering.assembled(pulses)
        error = self._replay.error(schedule, self._drifts)
        with self._lock:
            self._replay_seconds = time.monotonic() - started
            self._next_replay = time.monotonic() + _WORK_PER_REPLAY * self._replay_seconds / self._workers
            self._errors[schedule.samples] = min(error, self._errors.get(schedule.samples, inf))
            if error < self.best_error:
                self.best, self.best_error, self._best_pulses = schedule, error, pulses


def _check(schedule: Schedule, inputs: np.ndarray, wanted: np.ndarray) -> None:
    if schedule.acquisitions or any(each.condition or each.line == "measure" for each in schedule.signals):
        raise InputError("pulses can be optimised only for a schedule without measurements")
    size = 2 ** len(schedule.input_qubits)
    if inputs.shape != wanted.shape or inputs.shape not in ((size, size), (size, 1)):
        raise InputError(
            f"inputs and wanted must both have shape ({size}, {size}) or ({size}, 1), "
            f"got {inputs.shape} and {wanted.shape}"
        )


def _obstacle(schedule: Schedule, qubits: tuple[str, ...]) -> str | None:
    """Why these qubits' pulses cannot be optimised, if they cannot."""
    if len(qubits) > WIDEST_TASK and any(
        each.g_ghz and set(each.qubits) <= set(qubits) for each in schedule.device.couplings
    ):
        return f"more than {WIDEST_TASK} qubits can be taken apart only where couplers switch off"
    if any(len(block.qubits) > WIDEST_TASK for block in split_into_blocks(schedule.signals, qubits)):
        return f"more than {WIDEST_TASK} qubits interact at once"
    return None
