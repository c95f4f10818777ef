"""Judging a schedule by the engine, which shares no approximation with the model that pulses are tuned on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import exp
from statistics import fmean
from typing import Any

import numpy as np

from qga.codesign.pulses.drift import Drift
from qga.codesign.pulses.layers import WIDEST_TASK
from qga.device.spectrum import EXTRA_LEVELS, Spectrum, qubit_spectra
from qga.dynamics.evolution import LogicalMap
from qga.dynamics.fidelity import channel_fidelity, channel_population, gate_fidelity
from qga.dynamics.simulator import Simulator
from qga.dynamics.subsystem import Subsystem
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
        coherent, total = self._errors(schedule, self.spectra, noisy=self._noisy)
        added = total - coherent + max(0.0, self._errors(schedule, self._larger, noisy=False)[0] - coherent)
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
        return self._errors(replace(schedule, signals=signals), spectra, noisy=False)[0]

    def _errors(self, schedule: Schedule, spectra: Mapping[str, Spectrum], *, noisy: bool) -> tuple[float, float]:
        """Without decoherence, and with it if `noisy`."""
        simulator = Simulator(schedule.device, spectra, noisy=False)
        if simulator.is_coupled or len(spectra) <= WIDEST_TASK:
            # Three qubits that never part have no affordable transfer matrix, but their computational states are few.
            simulator = Simulator(schedule.device, spectra, noisy=noisy)
            simulator.is_comoving = True
        propagator, channel = simulator.run(schedule)
        cases = self._inputs.shape[1]
        coherent = gate_fidelity(self._wanted.conj().T @ propagator.apply(self._inputs), np.eye(cases))
        if channel:
            return 1 - coherent, 1 - self._channel_fidelity(channel)
        decay = self._decay(simulator, schedule) if noisy else 0.0
        floor = 1 / (cases + 1) if cases > 1 else 0.0
        return 1 - coherent, 1 - coherent + max(0.0, coherent - floor) * (1 - exp(-decay))

    def _channel_fidelity(self, channel: LogicalMap) -> float:
        if self._inputs.shape[1] == 1:
            return channel_population(channel, self._inputs[:, 0], self._wanted)
        return channel_fidelity(channel, self._wanted @ self._inputs.conj().T)

    def _decay(self, simulator: Simulator, schedule: Schedule) -> float:
        """∫ Σ ⟨L†L⟩ − |⟨L⟩|² dt along the replayed states: the expected number of harmful jumps."""
        tensor = simulator.amplitudes.embed(self._inputs, simulator.axes(schedule.input_qubits))
        jumps = [Subsystem({name: each}).collapse_operators for name, each in simulator.spectra.items()]

        def rate(states: np.ndarray) -> float:
            result = 0.0
            for axis, local in enumerate(jumps):
                flat = np.moveaxis(states, axis, 0).reshape(states.shape[axis], -1)
                moved = local @ (flat @ flat.conj().T) / states.shape[-1]
                result += np.vdot(local, moved).real - np.sum(np.abs(np.trace(moved, axis1=1, axis2=2)) ** 2)
            return result

        dt_ns = schedule.device.dt_ns
        edges, rates = [*range(0, schedule.samples, max(1, round(_DECAY_STEP_NS / dt_ns))), schedule.samples], []
        for first, last in pairwise(edges):
            rates.append(rate(tensor))
            tensor = simulator.advance_amplitudes(tensor, schedule.signals, first, last)
        return float(np.trapezoid([*rates, rate(tensor)], edges)) * dt_ns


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
