"""Cutting a schedule into layers of tasks on up to three qubits, and putting their pulses together again.

In a layer every qubit belongs to one task, and all tasks last equally long. Each is to do in the lab frame, whatever
its length, what its gates did. So layers can shrink independently, and no phase outside them changes.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, tau

import numpy as np

from qga.codesign.shaping.aiming import aimed
from qga.codesign.shaping.controls import grain_knots, knot_samples
from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.model import Model
from qga.codesign.shaping.objective import Objective, Pulse, Task
from qga.device.spectrum import Spectrum
from qga.physics.dynamics.blocks import Segment, split_into_blocks
from qga.physics.dynamics.evolution import LocalMap
from qga.physics.dynamics.fidelity import nearest_isometry
from qga.physics.dynamics.propagator import evolve
from qga.pulse.schedule import Schedule, Signal

WIDEST_TASK = 3


@dataclass(frozen=True, eq=False)
class Layer:
    """Tasks side by side, with the signals that did each of them between two samples of the gate schedule."""

    tasks: Sequence[Task]
    signals: Sequence[Sequence[Signal]]
    start: int
    intervals: int

    def gate_pulses(self) -> list[Pulse]:
        return [
            Objective(task, self.intervals).with_best_phases(
                task.model.controls.fitted(signals, self.start, self.intervals)
            )[0]
            for task, signals in zip(self.tasks, self.signals, strict=True)
        ]


class Layering:
    """A schedule as `layers`. Up to three qubits are one task."""

    def __init__(
        self,
        schedule: Schedule,
        spectra: Mapping[str, Spectrum],
        inputs: np.ndarray,
        wanted: np.ndarray,
        *,
        noisy: bool,
        drifts: Sequence[Drift],
    ) -> None:
        self._schedule, self._spectra, self._noisy, self._drifts = schedule, spectra, noisy, drifts
        self._models: dict[tuple[str, ...], Model] = {}
        ends = self._physical(inputs, schedule.input_qubits), self._physical(wanted, schedule.output_qubits)
        if len(spectra) <= WIDEST_TASK:
            task = Task(self._model(tuple(spectra)), *ends, True, noisy, drifts)
            self.layers = [Layer([task], [schedule.signals], 0, self._intervals(schedule.samples))]
            self._final_phase: Mapping[str, float] = {}
            return
        stages = list(_stages(split_into_blocks(schedule.signals, spectra), tuple(spectra)))
        starts = [min(block.start for blocks in stage.values() for block in blocks) for stage in stages]
        stops = [*starts[1:], schedule.samples]
        self.layers = [
            self._layer(stage, start, stop, is_last=stage is stages[-1])
            for stage, start, stop in zip(stages, starts, stops, strict=True)
        ]
        self._final_phase = schedule.final_phase
        self._aim(*ends)

    def _aim(self, inputs: np.ndarray, wanted: np.ndarray) -> None:
        """Let the tasks make up for what the gates miss of the target, as far as they can."""
        names, shape = list(self._spectra), (*[2] * len(self._spectra), -1)
        phases = np.array(list(np.ndindex(*shape[:-1]))) @ [self._final_phase.get(name, 0.0) for name in names]
        tasks = [task for layer in self.layers for task in layer.tasks]
        steps = [LocalMap(tuple(map(names.index, task.model.system.qubits)), task.wanted) for task in tasks]
        better = iter(aimed(steps, inputs.reshape(shape), (np.exp(-1j * phases)[:, None] * wanted).reshape(shape)))
        self.layers = [
            replace(layer, tasks=[replace(task, wanted=next(better).matrix) for task in layer.tasks])
            for layer in self.layers
        ]

    def _model(self, qubits: tuple[str, ...]) -> Model:
        if qubits not in self._models:
            self._models[qubits] = Model(self._schedule.device, {name: self._spectra[name] for name in qubits})
        return self._models[qubits]

    def _physical(self, columns: np.ndarray, logical: Sequence[str]) -> np.ndarray:
        """Columns on the logical qubits, with their rows in the device's order and any bystander in 0."""
        places = 1 << (len(self._spectra) - 1 - np.array([list(self._spectra).index(name) for name in logical]))
        physical = np.zeros((1 << len(self._spectra), columns.shape[1]), complex)
        physical[np.array(list(np.ndindex(*[2] * len(logical)))) @ places] = columns
        return physical

    def _intervals(self, samples: int) -> int:
        grain = grain_knots(self._schedule.device)
        return grain * ceil(max(2, samples / knot_samples(self._schedule.device)) / grain)

    def _layer(self, stage: Mapping[tuple[str, ...], list[Segment]], start: int, stop: int, *, is_last: bool) -> Layer:
        """The next layer takes over at `stop`, though gates of this one may end later."""
        end, dt_ns = max(block.stop for blocks in stage.values() for block in blocks), self._schedule.device.dt_ns
        # The first layer also stands for any wait before it.
        origin = start if self._models else 0
        tasks, played = [], []
        for qubits, blocks in stage.items():
            model, signals = self._model(qubits), tuple(signal for block in blocks for signal in block.signals)
            rows = model.system.computational(qubits)
            columns = np.eye(len(model.system.energies_ghz), dtype=complex)[:, rows]
            realised = evolve(model.system, Segment(qubits, origin, end, signals), dt_ns, columns, end - origin)[
                -1, rows
            ]
            waiting = np.exp(-1j * tau * model.system.energies_ghz[rows] * (stop - end) * dt_ns)
            wanted = waiting[:, None] * nearest_isometry(realised)
            tasks.append(Task(model, np.eye(len(rows), dtype=complex), wanted, is_last, self._noisy, self._drifts))
            played.append(signals)
        return Layer(tasks, played, origin, self._intervals(end - origin))

    def assembled(self, pulses: Sequence[Sequence[Pulse]]) -> Schedule:
        """The schedule that plays `pulses[layer][task]`."""
        signals, start, final_phase = [], 0, dict(self._final_phase)
        for layer, chosen in zip(self.layers, pulses, strict=True):
            for task, pulse in zip(layer.tasks, chosen, strict=True):
                signals += task.model.controls.signals(pulse.knots, start)
                if task.free_phases:
                    for name, phase in zip(task.model.system.qubits, pulse.phases, strict=True):
                        final_phase[name] = float(final_phase.get(name, 0.0) + phase) % tau
            start += chosen[0].intervals * knot_samples(self._schedule.device)
        return replace(self._schedule, samples=start, signals=tuple(signals), final_phase=final_phase, final_frames={})


def _stages(blocks: list[Segment], qubits: tuple[str, ...]) -> Iterator[dict[tuple[str, ...], list[Segment]]]:
    """The gates by layer and by group of qubits. A layer takes gates until a group would grow too wide."""
    while blocks:
        groups = {name: frozenset([name]) for name in qubits}
        taken: list[Segment] = []
        closed: set[str] = set()
        for block in blocks:
            joined = frozenset[str]().union(*(groups[name] for name in block.qubits))
            # A gate that would start after all the others have ended would only make the layer wait.
            is_late = bool(closed) and block.start >= max(each.stop for each in taken) and closed.isdisjoint(joined)
            if len(joined) > WIDEST_TASK or is_late or not closed.isdisjoint(block.qubits):
                closed.update(block.qubits)
            else:
                groups.update(dict.fromkeys(joined, joined))
                taken.append(block)
        blocks = [block for block in blocks if block not in taken]
        yield {
            tuple(name for name in qubits if name in group): [each for each in taken if each.qubits[0] in group]
            for group in dict.fromkeys(groups.values())
        }
