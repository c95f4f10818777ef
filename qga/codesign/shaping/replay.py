"""The error of a whole schedule on the device model, which shares no approximation with the optimiser's."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import exp
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.layers import WIDEST_TASK, simulated_qubits
from qga.codesign.shaping.objective import jump_infidelity
from qga.physics.dynamics.evolution import LocalMap, advance
from qga.physics.dynamics.fidelity import channel_fidelity, channel_population, gate_fidelity
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.model import DeviceModel
from qga.physics.dynamics.propagator import evolve
from qga.physics.dynamics.segments import Segment, split_into_segments
from qga.pulse.schedule import Schedule

_DECAY_STEP_NS = 4.0
_CURVE_POINTS = 9
_CURVE_REACH = 2  # in multiples of the stated drift


class _Infidelity(NamedTuple):
    """Without decoherence, and with it."""

    coherent: float
    total: float


class Replay:
    """Finds how well schedules take some states to others.

    Optimisers exploit a truncated spectrum, so each schedule is also played with one more level on every qubit,
    and the worse result counts.

    Args:
        like: A schedule on the same device and qubits as those to come.
        inputs: The states that they act on, as columns on the logical qubits, shape (2ⁿ, 2ⁿ) or (2ⁿ, 1).
        wanted: What those should become up to one global phase, in the same shape.
        noisy: Whether decoherence counts.

    Attributes:
        device_model: The physics of the device.
        qubits: Those that are simulated.
    """

    def __init__(self, like: Schedule, inputs: np.ndarray, wanted: np.ndarray, *, noisy: bool) -> None:
        self.device_model = DeviceModel(like.device)
        self.qubits = simulated_qubits(like)
        self._inputs = inputs.astype(complex)
        self._wanted = wanted.astype(complex)
        self._cases = inputs.shape[1]
        self._noisy = noisy

    def errors(self, schedule: Schedule, drifts: Sequence[Drift]) -> list[float]:
        """The infidelity at each drift.

        Decoherence, and any loss with one more level, are found without drift and added to all.
        """
        integrator = self._integrator(self.device_model, noisy=self._noisy)
        if integrator.is_comoving:
            coherent, total = self._by_master_equation(integrator, schedule)
        else:
            coherent, total = self._to_first_order(integrator, schedule)
        with_more_levels = self._coherent_error(schedule, self.device_model, extra_levels=1)
        added = total - coherent + max(0.0, with_more_levels - coherent)

        errors = []
        for drift in drifts:
            if drift == Drift():
                error = coherent
            else:
                error = self._coherent_error(drift.scaled(schedule), drift.detuned(self.device_model))
            errors.append(min(1.0, max(0.0, error + added)))
        return errors

    def error(self, schedule: Schedule, drifts: Sequence[Drift]) -> float:
        """The mean of `errors`."""
        return fmean(self.errors(schedule, drifts))

    def _integrator(self, device_model: DeviceModel, *, noisy: bool, extra_levels: int = 0) -> Integrator:
        integrator = device_model.integrator(self.qubits, noisy=noisy, extra_levels=extra_levels)
        # Three qubits that never part have no affordable transfer matrix, but their computational states are few.
        # So they are integrated together, and only those states are followed.
        integrator.is_comoving = integrator.is_coupled or len(self.qubits) <= WIDEST_TASK
        return integrator

    def _coherent_error(self, schedule: Schedule, device_model: DeviceModel, *, extra_levels: int = 0) -> float:
        """The error without decoherence. In a wide schedule, what has leaked before a segment of three stays lost."""
        integrator = self._integrator(device_model, noisy=False, extra_levels=extra_levels)
        if integrator.is_comoving:
            return self._by_master_equation(integrator, schedule).coherent
        played = split_into_segments(schedule.signals, self.qubits)
        segments = integrator.with_waits(played, 0, schedule.samples)
        steps = (LocalMap(integrator.axes(each.qubits), _propagator(integrator, each)) for each in segments)
        states = advance(self._initial_states(integrator, schedule), steps)
        return self._final_infidelity(integrator, schedule, states)

    def _by_master_equation(self, integrator: Integrator, schedule: Schedule) -> _Infidelity:
        propagator, channel = integrator.run(schedule)
        coherent = self._infidelity(propagator.apply(self._inputs))
        if channel is None:
            return _Infidelity(coherent, coherent)
        if self._cases == 1:
            fidelity = channel_population(channel, self._inputs[:, 0], self._wanted)
        else:
            fidelity = channel_fidelity(channel, self._wanted @ self._inputs.conj().T)
        return _Infidelity(coherent, 1 - fidelity)

    def _to_first_order(self, integrator: Integrator, schedule: Schedule) -> _Infidelity:
        """For a wide schedule, from the expected number of harmful jumps along the states' coherent path."""
        dt_ns = schedule.device.dt_ns
        stride = max(1, round(_DECAY_STEP_NS / dt_ns))
        samples = [*range(0, schedule.samples, stride), schedule.samples]
        collapse_operators = [integrator.system((name,)).collapse_operators for name in self.qubits]

        states = self._initial_states(integrator, schedule)
        rates_per_ns = [_harmful_jumps_per_ns(collapse_operators, states)]
        for first, last in pairwise(samples):
            states = integrator.advance_amplitudes(states, schedule.signals, first, last)
            rates_per_ns.append(_harmful_jumps_per_ns(collapse_operators, states))

        coherent = self._final_infidelity(integrator, schedule, states)
        jumps = float(np.trapezoid(rates_per_ns, samples)) * dt_ns if self._noisy else 0.0
        chance_of_any = 1 - exp(-jumps)
        harm = max(0.0, jump_infidelity(self._cases) - coherent)
        return _Infidelity(coherent, coherent + harm * chance_of_any)

    def _initial_states(self, integrator: Integrator, schedule: Schedule) -> np.ndarray:
        """The inputs with an axis for each qubit's levels, and one for the cases."""
        return integrator.amplitudes.embed(self._inputs, integrator.axes(schedule.input_qubits))

    def _final_infidelity(self, integrator: Integrator, schedule: Schedule, states: np.ndarray) -> float:
        virtual_z = (LocalMap(axes, piece.unitary) for axes, piece in integrator.frame_pieces(schedule.final_phase))
        outputs = integrator.amplitudes.extract(advance(states, virtual_z), integrator.axes(schedule.output_qubits))
        return self._infidelity(outputs)

    def _infidelity(self, outputs: np.ndarray) -> float:
        return 1 - gate_fidelity(self._wanted.conj().T @ outputs, np.eye(self._cases))


def _propagator(integrator: Integrator, segment: Segment) -> np.ndarray:
    """Of the widest segments only the computational columns, since all of them would take many times as long."""
    if len(segment.qubits) < WIDEST_TASK:
        return integrator.piece(segment).unitary
    system = integrator.system(segment.qubits)
    columns = system.computational_states(segment.qubits)
    final = evolve(system, segment, integrator.device.dt_ns, columns, segment.stop - segment.start)[-1]
    return final @ columns.T


def _harmful_jumps_per_ns(collapse_operators: Sequence[np.ndarray], states: np.ndarray) -> float:
    """Σ ⟨L†L⟩ − |⟨L⟩|² over each qubit's collapse operators, with ⟨⟩ the mean over the cases."""
    cases = states.shape[-1]
    rate_per_ns = 0.0
    for axis, operators in enumerate(collapse_operators):
        by_level = np.moveaxis(states, axis, 0).reshape(states.shape[axis], -1)
        # L·ρ for each operator, where ρ is this qubit's own density matrix.
        products = operators @ (by_level @ by_level.conj().T) / cases
        means = np.trace(products, axis1=1, axis2=2)
        rate_per_ns += np.vdot(operators, products).real - np.sum(np.abs(means) ** 2)
    return rate_per_ns


def drift_curves(
    schedules: Mapping[str, Schedule], inputs: np.ndarray, wanted: np.ndarray, drift: Drift, *, noisy: bool
) -> dict[str, Any]:
    """Each schedule's error against each kind of drift alone, out to twice what is stated.

    Args:
        schedules: By the names that their curves will have.
        inputs: As for `Replay`.
        wanted: As for `Replay`.
        drift: The stated drift. A kind that it leaves at 0 has the single point 0.
        noisy: Whether decoherence counts.

    Returns:
        For `"amplitude"` and for `"frequency_mhz"`: `{"x": the drifts, "curves": {name: the errors}}`.
    """
    amplitudes = _curve_points(drift.amplitude)
    detunings_mhz = _curve_points(drift.frequency_mhz)
    drifts = [Drift(amplitude=each) for each in amplitudes] + [Drift(frequency_mhz=each) for each in detunings_mhz]
    amplitude_curves = {}
    detuning_curves = {}
    for name, schedule in schedules.items():
        errors = Replay(schedule, inputs, wanted, noisy=noisy).errors(schedule, drifts)
        amplitude_curves[name] = errors[: len(amplitudes)]
        detuning_curves[name] = errors[len(amplitudes) :]
    return {
        "amplitude": {"x": amplitudes, "curves": amplitude_curves},
        "frequency_mhz": {"x": detunings_mhz, "curves": detuning_curves},
    }


def _curve_points(stated: float) -> list[float]:
    if not stated:
        return [0.0]
    return (np.linspace(-_CURVE_REACH, _CURVE_REACH, _CURVE_POINTS) * abs(stated)).tolist()
