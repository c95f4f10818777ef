"""Judging a schedule by the engine, which shares no approximation with the model that pulses are tuned on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import exp
from statistics import fmean
from typing import Any

import numpy as np

from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.layers import WIDEST_TASK
from qga.device.spectrum import EXTRA_LEVELS, Spectrum, qubit_spectra
from qga.physics.dynamics.blocks import Segment, split_into_blocks
from qga.physics.dynamics.evolution import LocalMap, advance
from qga.physics.dynamics.fidelity import channel_fidelity, channel_population, gate_fidelity
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.propagator import evolve
from qga.pulse.schedule import Schedule

_DECAY_STEP_NS = 4.0
_CURVE_POINTS = 9


def spectra_of(schedule: Schedule, more_levels: int = 0) -> dict[str, Spectrum]:
    """Of the schedule's qubits and of all that are always coupled to them, in the device's order."""
    device = schedule.device
    names = {name for group in device.groups() if set(group) & set(schedule.input_qubits) for name in group}
    return qubit_spectra(
        [each for each in device.qubits if each.name in names], extra_levels=EXTRA_LEVELS + more_levels
    )


class Replay:
    """The error with which schedules on the qubits of `like` take `inputs` to `wanted`."""

    def __init__(self, like: Schedule, inputs: np.ndarray, wanted: np.ndarray, *, noisy: bool) -> None:
        self._inputs, self._wanted, self._noisy = inputs.astype(complex), wanted.astype(complex), noisy
        self.spectra, self._larger = spectra_of(like), spectra_of(like, 1)

    def errors(self, schedule: Schedule, drifts: Sequence[Drift]) -> list[float]:
        """At each drift. Decoherence, and any loss with one more level, are found without drift and added to all."""
        simulator = self._simulator(schedule, self.spectra, noisy=self._noisy)
        coherent, total = (self._comoving if simulator.is_comoving else self._first_order)(simulator, schedule)
        added = total - coherent + max(0.0, self._coherent(schedule, self._larger) - coherent)
        drifted = (coherent if each == Drift() else self._drifted(schedule, each) for each in drifts)
        return [min(1.0, max(0.0, error + added)) for error in drifted]

    def error(self, schedule: Schedule, drifts: Sequence[Drift]) -> float:
        return fmean(self.errors(schedule, drifts))

    def _drifted(self, schedule: Schedule, drift: Drift) -> float:
        signals = tuple(
            replace(each, envelope_ghz=each.envelope_ghz * (1 + drift.amplitude)) if each.line == "drive" else each
            for each in schedule.signals
        )
        spectra = {
            name: replace(each, energies_ghz=each.energies_ghz + 1e-3 * drift.frequency_mhz * np.arange(each.levels))
            for name, each in self.spectra.items()
        }
        return self._coherent(replace(schedule, signals=signals), spectra)

    def _simulator(self, schedule: Schedule, spectra: Mapping[str, Spectrum], *, noisy: bool) -> Integrator:
        simulator = Integrator(schedule.device, spectra, noisy=noisy)
        # Three qubits that never part have no affordable transfer matrix, but their computational states are few.
        simulator.is_comoving = simulator.is_coupled or len(spectra) <= WIDEST_TASK
        return simulator

    def _infidelity(self, outputs: np.ndarray) -> float:
        return 1 - gate_fidelity(self._wanted.conj().T @ outputs, np.eye(outputs.shape[1]))

    def _coherent(self, schedule: Schedule, spectra: Mapping[str, Spectrum]) -> float:
        """The error without decoherence. In a wide schedule, what has leaked before a block of three stays lost."""
        simulator = self._simulator(schedule, spectra, noisy=False)
        if simulator.is_comoving:
            return self._comoving(simulator, schedule)[0]
        blocks = simulator.with_waits(split_into_blocks(schedule.signals, simulator.qubits), 0, schedule.samples)
        steps = (LocalMap(simulator.axes(block.qubits), _propagator(simulator, block)) for block in blocks)
        return self._final_infidelity(simulator, schedule, advance(self._embedded(simulator, schedule), steps))

    def _comoving(self, simulator: Integrator, schedule: Schedule) -> tuple[float, float]:
        """The errors without and with decoherence, from the Lindblad equation."""
        propagator, channel = simulator.run(schedule)
        coherent = self._infidelity(propagator.apply(self._inputs))
        if channel is None:
            return coherent, coherent
        if self._inputs.shape[1] == 1:
            return coherent, 1 - channel_population(channel, self._inputs[:, 0], self._wanted)
        return coherent, 1 - channel_fidelity(channel, self._wanted @ self._inputs.conj().T)

    def _first_order(self, simulator: Integrator, schedule: Schedule) -> tuple[float, float]:
        """The same from the expected number of harmful jumps, ∫ Σ ⟨L†L⟩ − |⟨L⟩|² dt along the replayed states."""
        tensor, dt_ns, cases = self._embedded(simulator, schedule), schedule.device.dt_ns, self._inputs.shape[1]
        jumps = [simulator.system((name,)).collapse_operators for name in simulator.qubits]
        edges = [*range(0, schedule.samples, max(1, round(_DECAY_STEP_NS / dt_ns))), schedule.samples]
        rates = [_jump_rate(jumps, tensor)]
        for first, last in pairwise(edges):
            tensor = simulator.advance_amplitudes(tensor, schedule.signals, first, last)
            rates.append(_jump_rate(jumps, tensor))
        decay = self._noisy * float(np.trapezoid(rates, edges)) * dt_ns
        coherent, worst = self._final_infidelity(simulator, schedule, tensor), cases / (cases + 1) if cases > 1 else 1
        return coherent, coherent + max(0.0, worst - coherent) * (1 - exp(-decay))

    def _embedded(self, simulator: Integrator, schedule: Schedule) -> np.ndarray:
        return simulator.amplitudes.embed(self._inputs, simulator.axes(schedule.input_qubits))

    def _final_infidelity(self, simulator: Integrator, schedule: Schedule, tensor: np.ndarray) -> float:
        turns = (LocalMap(axes, piece.unitary) for axes, piece in simulator.frame_pieces(schedule.final_phase))
        return self._infidelity(
            simulator.amplitudes.extract(advance(tensor, turns), simulator.axes(schedule.output_qubits))
        )


def _propagator(simulator: Integrator, block: Segment) -> np.ndarray:
    """Of the widest blocks only the computational columns, since all of them would take many times as long."""
    if len(block.qubits) < WIDEST_TASK:
        return simulator.piece(block).unitary
    system = simulator.system(block.qubits)
    columns = np.eye(len(system.energies_ghz), dtype=complex)[:, system.computational(block.qubits)]
    return evolve(system, block, simulator.device.dt_ns, columns, block.stop - block.start)[-1] @ columns.T


def _jump_rate(jumps: Sequence[np.ndarray], tensor: np.ndarray) -> float:
    """Σ ⟨L†L⟩ − |⟨L⟩|² over each axis's collapse operators, with ⟨⟩ the mean over the tensor's columns."""
    rate = 0.0
    for axis, local in enumerate(jumps):
        flat = np.moveaxis(tensor, axis, 0).reshape(tensor.shape[axis], -1)
        moved = local @ (flat @ flat.conj().T) / tensor.shape[-1]
        rate += np.vdot(local, moved).real - np.sum(np.abs(np.trace(moved, axis1=1, axis2=2)) ** 2)
    return rate


def drift_curves(
    schedules: Mapping[str, Schedule], inputs: np.ndarray, wanted: np.ndarray, drift: Drift, *, noisy: bool
) -> dict[str, Any]:
    """Each schedule's error against each kind of drift alone, out to twice what is stated.

    A kind that is not stated has the single point 0.
    """
    spans = {
        kind: np.linspace(-2, 2, _CURVE_POINTS) * abs(size) if size else np.zeros(1)
        for kind, size in (("amplitude", drift.amplitude), ("frequency_mhz", drift.frequency_mhz))
    }
    result: dict[str, Any] = {kind: {"x": span.tolist(), "curves": {}} for kind, span in spans.items()}
    drifts = [Drift(**{kind: float(size)}) for kind, span in spans.items() for size in span]
    for name, schedule in schedules.items():
        errors = iter(Replay(schedule, inputs, wanted, noisy=noisy).errors(schedule, drifts))
        for kind, span in spans.items():
            result[kind]["curves"][name] = [next(errors) for _ in span]
    return result
