"""Cutting a schedule into layers of tasks on up to three qubits, and putting their pulses together again.

In a layer every qubit belongs to one task, and all tasks last equally long. Each is to do in the lab frame, whatever
its length, what its gates did. So layers can shrink independently, and no phase outside them changes.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, tau

import numpy as np

from qga.codesign.shaping.aiming import aimed
from qga.codesign.shaping.controls import grain_intervals, knot_samples
from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.objective import Objective, Pulse, Task
from qga.codesign.shaping.rotating_wave import RotatingWaveModel
from qga.physics.dynamics.evolution import LocalMap
from qga.physics.dynamics.fidelity import nearest_isometry
from qga.physics.dynamics.model import DeviceModel
from qga.physics.dynamics.propagator import evolve
from qga.physics.dynamics.segments import Segment, split_into_segments
from qga.physics.dynamics.subsystem import always_on
from qga.pulse.schedule import Schedule, Signal

WIDEST_TASK = 3
FEWEST_INTERVALS = 2  # which leave one knot that may vary

_GroupedGates = dict[tuple[str, ...], list[Segment]]
"""The gates of one layer, by the group of qubits that will be a task."""


def simulated_qubits(schedule: Schedule) -> tuple[str, ...]:
    """The schedule's qubits and all that are always coupled to them, in the device's order."""
    device = schedule.device
    used = set(schedule.input_qubits)
    names = {name for group in device.groups() if not used.isdisjoint(group) for name in group}
    return tuple(qubit.name for qubit in device.qubits if qubit.name in names)


def layering_obstacle(schedule: Schedule) -> str | None:
    """Why the schedule cannot be cut into tasks, if it cannot."""
    qubits = simulated_qubits(schedule)
    if len(qubits) > WIDEST_TASK and always_on(schedule.device.couplings, qubits):
        return f"more than {WIDEST_TASK} qubits can be taken apart only where couplers switch off"
    if any(len(segment.qubits) > WIDEST_TASK for segment in split_into_segments(schedule.signals, qubits)):
        return f"more than {WIDEST_TASK} qubits interact at once"
    return None


@dataclass(frozen=True, eq=False)
class Layer:
    """Tasks side by side, and how the gate schedule did them.

    Attributes:
        tasks: One for each group of qubits.
        signals: For each task, the signals of its gates.
        start: The sample of the gate schedule at which the layer begins.
        intervals: How long the gates take, rounded up to whole grains.
    """

    tasks: Sequence[Task]
    signals: Sequence[Sequence[Signal]]
    start: int
    intervals: int

    def gate_pulses(self) -> list[Pulse]:
        """Each task's gates as knots, which is where the optimisation starts."""
        pulses = []
        for task, signals in zip(self.tasks, self.signals, strict=True):
            knots = task.model.controls.fitted(signals, self.start, self.intervals)
            pulse, _ = Objective(task, self.intervals).with_best_phases(knots)
            pulses.append(pulse)
        return pulses


class Layering:
    """A gate schedule as layers. On up to three qubits, the whole of it is one task.

    Args:
        schedule: The gates' pulses, with no `layering_obstacle`.
        device_model: The physics of the schedule's device.
        inputs: The states that the schedule acts on, as columns on its logical qubits, shape (2ⁿ, cases).
        wanted: What they should become, in the same shape.
        noisy: Whether decoherence counts.
        drifts: Those that a task's error is the mean over.

    Attributes:
        layers: In the order in which they are played.
    """

    def __init__(
        self,
        schedule: Schedule,
        device_model: DeviceModel,
        inputs: np.ndarray,
        wanted: np.ndarray,
        *,
        noisy: bool,
        drifts: Sequence[Drift],
    ) -> None:
        self._schedule = schedule
        self._device_model = device_model
        self._qubits = simulated_qubits(schedule)
        self._noisy = noisy
        self._drifts = drifts
        self._models: dict[tuple[str, ...], RotatingWaveModel] = {}
        # The virtual Z that follow the last layer, besides its own.
        self._final_phase: Mapping[str, float] = {}

        inputs = self._on_physical_qubits(inputs, schedule.input_qubits)
        wanted = self._on_physical_qubits(wanted, schedule.output_qubits)
        if len(self._qubits) <= WIDEST_TASK:
            task = Task(self._model(self._qubits), inputs, wanted, free_phases=True, noisy=noisy, drifts=drifts)
            self.layers = [Layer([task], [schedule.signals], 0, self._intervals(schedule.samples))]
        else:
            self._final_phase = schedule.final_phase
            self.layers = self._aimed(self._gate_layers(), inputs, wanted)

    def assembled(self, pulses: Sequence[Sequence[Pulse]]) -> Schedule:
        """The schedule that plays `pulses[layer][task]`."""
        signals = []
        final_phase = dict(self._final_phase)
        start = 0
        for layer, layer_pulses in zip(self.layers, pulses, strict=True):
            for task, pulse in zip(layer.tasks, layer_pulses, strict=True):
                signals += task.model.controls.signals(pulse.knots, start)
                if task.free_phases:
                    for name, phase in zip(task.model.system.qubits, pulse.phases, strict=True):
                        final_phase[name] = float(final_phase.get(name, 0.0) + phase) % tau
            start += layer_pulses[0].intervals * knot_samples(self._schedule.device)
        return replace(self._schedule, samples=start, signals=tuple(signals), final_phase=final_phase, final_frames={})

    def _gate_layers(self) -> list[Layer]:
        """Layers whose tasks are to do just what their gates do."""
        groupings = list(_group_gates(split_into_segments(self._schedule.signals, self._qubits), self._qubits))
        starts = [min(gate.start for gates in grouped.values() for gate in gates) for grouped in groupings]
        starts[0] = 0  # the first layer also stands for any wait before it
        stops = [*starts[1:], self._schedule.samples]
        return [
            self._layer(grouped, start, stop, is_last=grouped is groupings[-1])
            for grouped, start, stop in zip(groupings, starts, stops, strict=True)
        ]

    def _layer(self, grouped: _GroupedGates, start: int, stop: int, *, is_last: bool) -> Layer:
        """The next layer takes over at sample `stop`, though gates of this one may end later."""
        end = max(gate.stop for gates in grouped.values() for gate in gates)
        tasks = []
        task_signals = []
        for qubits, gates in grouped.items():
            model = self._model(qubits)
            signals = tuple(signal for gate in gates for signal in gate.signals)
            unitary = _unitary_until(model, Segment(qubits, start, end, signals), stop)
            identity = np.eye(len(unitary), dtype=complex)
            tasks.append(Task(model, identity, unitary, free_phases=is_last, noisy=self._noisy, drifts=self._drifts))
            task_signals.append(signals)
        return Layer(tasks, task_signals, start, self._intervals(end - start))

    def _aimed(self, layers: Sequence[Layer], inputs: np.ndarray, wanted: np.ndarray) -> list[Layer]:
        """The layers with tasks that make up for what the gates miss of the target, as far as they can."""
        nbit = len(self._qubits)
        phases = _bit_strings(nbit) @ [self._final_phase.get(name, 0.0) for name in self._qubits]
        before_virtual_z = np.exp(-1j * phases)[:, None] * wanted
        steps = [
            LocalMap(tuple(map(self._qubits.index, task.model.system.qubits)), task.wanted)
            for layer in layers
            for task in layer.tasks
        ]
        shape = (2,) * nbit + (-1,)
        better = iter(aimed(steps, inputs.reshape(shape), before_virtual_z.reshape(shape)))
        return [
            replace(layer, tasks=[replace(task, wanted=next(better).matrix) for task in layer.tasks])
            for layer in layers
        ]

    def _model(self, qubits: tuple[str, ...]) -> RotatingWaveModel:
        if qubits not in self._models:
            self._models[qubits] = RotatingWaveModel(self._device_model, qubits)
        return self._models[qubits]

    def _on_physical_qubits(self, columns: np.ndarray, logical: Sequence[str]) -> np.ndarray:
        """Columns on the logical qubits, with their rows in the device's order and any bystander in 0."""
        nbit = len(self._qubits)
        bit_values = [1 << (nbit - 1 - self._qubits.index(name)) for name in logical]
        physical = np.zeros((1 << nbit, columns.shape[1]), complex)
        physical[_bit_strings(len(logical)) @ bit_values] = columns
        return physical

    def _intervals(self, samples: int) -> int:
        """The length that holds so many samples, in whole grains."""
        device = self._schedule.device
        grain = grain_intervals(device)
        return grain * ceil(max(FEWEST_INTERVALS, samples / knot_samples(device)) / grain)


def _bit_strings(nbit: int) -> np.ndarray:
    """The bits of each basis state, shape (2ⁿ, n)."""
    return np.array(list(np.ndindex((2,) * nbit)))


def _unitary_until(model: RotatingWaveModel, segment: Segment, stop: int) -> np.ndarray:
    """What a segment does in the lab frame, with a wait from its end to sample `stop`. The wait may be negative."""
    system = model.system
    dt_ns = model.controls.dt_ns
    rows = system.computational(segment.qubits)
    columns = system.computational_states(segment.qubits)
    realised = evolve(system, segment, dt_ns, columns, segment.stop - segment.start)[-1, rows]
    waiting = np.exp(-1j * tau * system.energies_ghz[rows] * (stop - segment.stop) * dt_ns)
    return waiting[:, None] * nearest_isometry(realised)


def _group_gates(gates: list[Segment], qubits: tuple[str, ...]) -> Iterator[_GroupedGates]:
    """The gates of one layer after another. A layer takes gates until a group of qubits would grow too wide."""
    while gates:
        group_of = {name: frozenset([name]) for name in qubits}
        taken: list[Segment] = []
        left: list[Segment] = []
        # The qubits on which a gate was left for a later layer, so that all after it must be left too.
        closed: set[str] = set()
        for gate in gates:
            joined = frozenset[str]().union(*(group_of[name] for name in gate.qubits))
            # A gate that would start after all the others have ended would only make the layer wait.
            is_late = bool(closed) and closed.isdisjoint(joined) and gate.start >= max(each.stop for each in taken)
            if len(joined) > WIDEST_TASK or is_late or not closed.isdisjoint(gate.qubits):
                closed.update(gate.qubits)
                left.append(gate)
            else:
                group_of.update(dict.fromkeys(joined, joined))
                taken.append(gate)

        grouped = {}
        for group in dict.fromkeys(group_of.values()):
            in_order = tuple(name for name in qubits if name in group)
            grouped[in_order] = [gate for gate in taken if gate.qubits[0] in group]
        yield grouped
        gates = left
