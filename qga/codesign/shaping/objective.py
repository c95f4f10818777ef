"""The total error of a pulse on up to three qubits, with its gradient."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import pi, tau

import numpy as np

from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.kernels.limits import limit_penalty
from qga.codesign.shaping.kernels.propagate import Tables, backward, forward
from qga.codesign.shaping.rotating_wave import RotatingWaveModel
from qga.physics.dynamics.propagator import evolve
from qga.physics.dynamics.segments import Segment
from qga.support.compiled.cells import aligned_cells

_PHASE_SWEEPS = 4
_NEGLIGIBLE_PHASE = 0.005


def jump_infidelity(cases: int) -> float:
    """The infidelity after one harmful jump. On a gate of d states, the average fidelity forgives one in d + 1."""
    return cases / (cases + 1) if cases > 1 else 1.0


@dataclass(frozen=True, eq=False)
class Task:
    """What the pulses on up to three qubits are to do, in the lab frame.

    Attributes:
        model: The qubits.
        inputs: The states to start from, as columns in the computational basis, shape (2ⁿ, cases).
        wanted: What they should become up to one global phase, in the same shape.
        free_phases: Whether a virtual Z may follow on each qubit. It may not if later pulses rely on their phases.
        noisy: Whether decoherence counts.
        drifts: Those that the error is the mean over.
    """

    model: RotatingWaveModel
    inputs: np.ndarray
    wanted: np.ndarray
    free_phases: bool
    noisy: bool
    drifts: Sequence[Drift]

    @cached_property
    def tables(self) -> Tables:
        """The model as the kernels take it, with decoherence weighted as this task feels it."""
        cases = self.inputs.shape[1]
        return self.model.tables(jump_infidelity(cases) if self.noisy else 0.0)


@dataclass(frozen=True, eq=False)
class Pulse:
    """All that is played for one task.

    Attributes:
        knots: The controls (see `controls`), shape (intervals + 1, ports).
        phases: The virtual Z on each qubit after them, in radians.
    """

    knots: np.ndarray
    phases: np.ndarray

    @property
    def intervals(self) -> int:
        """The pulse's length, in intervals between knots."""
        return len(self.knots) - 1


class Objective:
    """A task's cost for pulses of one length. One thread may use it at a time.

    The cost is the mean over drifts of infidelity and first-order decoherence, plus the penalties. It is a function
    of a *position*: the real numbers of a pulse that may vary, as one vector.
    """

    def __init__(self, task: Task, intervals: int) -> None:
        model = task.model
        self._task = task
        self._model = model
        self._controls = model.controls
        self._cases = task.inputs.shape[1]
        self._bits = model.levels[model.computational]  # [computational state, qubit]
        self._knots_shape = (intervals + 1, len(model.controls.ports))
        self._free = model.controls.free(intervals)

        # The kernels' arrays.
        rows = len(model.rows)
        self._carriers = model.carriers(intervals)
        self._angles = np.zeros_like(self._carriers)
        self._flux_terms = np.zeros(rows + len(model.controls.ports), complex)
        self._start = aligned_cells(rows)
        self._state = aligned_cells(rows)
        self._costate = aligned_cells(rows)
        self._state_address = self._state.ctypes.data
        self._costate_address = self._costate.ctypes.data
        self._write(self._start, model.computational, task.inputs)

    def position(self, pulse: Pulse) -> np.ndarray:
        """The free parts of the knots, followed by the phases."""
        return np.concatenate([pulse.knots.view(float).ravel()[self._free], pulse.phases])

    def pulse(self, position: np.ndarray) -> Pulse:
        """The inverse of `position`."""
        knots = np.zeros(self._knots_shape, complex)
        knots.view(float).ravel()[self._free] = position[: len(self._free)]
        return Pulse(knots, position[len(self._free) :])

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """The cost at a position, and its gradient."""
        controls = self._controls
        drifts = self._task.drifts
        pulse = self.pulse(position)
        # What the knots alone must reach, for the virtual Z to do the rest.
        wanted = self._task.wanted * np.exp(-1j * (self._bits @ pulse.phases))[:, None]

        cost = 0.0
        knot_slopes = np.zeros(self._knots_shape, complex)
        phase_slopes = np.zeros(controls.nbit)
        for drift in drifts:
            final = self.final_states(self._drifted(pulse.knots, drift))
            infidelity, costate = self._infidelity(final, wanted)
            self._write(self._costate, self._model.computational, costate)
            decoherence, slopes = self._backward()
            slopes[:, controls.drives] *= 1 + drift.amplitude
            cost += infidelity + decoherence
            knot_slopes += slopes / len(drifts)
            phase_slopes -= 2 / len(drifts) * (costate.conj() * final).imag.sum(axis=1) @ self._bits
        cost /= len(drifts)

        first_flux = controls.fluxes.start
        cost += limit_penalty(pulse.knots, controls.max_amplitudes, controls.max_slews, first_flux, knot_slopes)
        if not self._task.free_phases:
            # This is the error of leaving the virtual Z out, but it stays steep where the overlap would vanish.
            cost += pulse.phases @ pulse.phases / 4
            phase_slopes += pulse.phases / 2
        return float(cost), self.position(Pulse(knot_slopes, phase_slopes))

    def final_states(self, knots: np.ndarray) -> np.ndarray:
        """The computational part of what the knots make of the inputs, before any virtual Z; shape (2ⁿ, cases)."""
        self._state[:] = self._start
        forward(self._task.tables, self._state_address, knots, self._carriers, self._angles, self._flux_terms)
        cells = self._state[self._model.computational, :, : self._cases]
        return cells[:, 0] + 1j * cells[:, 1]

    def with_best_phases(self, knots: np.ndarray) -> tuple[Pulse, float]:
        """The pulse with the virtual Z that suit it, and its process infidelity then."""
        overlaps = (self._task.wanted.conj() * self.final_states(knots)).sum(axis=1)
        phases = np.zeros(self._controls.nbit)
        for _ in range(_PHASE_SWEEPS):
            # One qubit at a time, bring the overlap where it is in |1⟩ into phase with that where it is in |0⟩.
            for qubit, excited in enumerate(self._bits.T):
                shift = np.angle((overlaps @ (1 - excited)) * np.conj(overlaps @ excited))
                overlaps = overlaps * np.exp(1j * shift * excited)
                phases[qubit] += shift
        # Flux can take over a positive phase, and a negative one only as far as there is flux to remove.
        removable = -knots[:, self._controls.fluxes].real.sum(axis=0)
        lowest = -np.minimum(pi / 2, removable / 2 + _NEGLIGIBLE_PHASE)
        phases = (phases - lowest) % tau + lowest
        return Pulse(knots, phases), 1 - abs(overlaps.sum() / self._cases) ** 2

    def correct(self, knots: np.ndarray) -> None:
        """Make the model exact for these knots, and so nearly exact for any close to them.

        The pulse is integrated with no approximation. Its final states, taken back through the rotating-wave
        model, become that model's inputs.
        """
        exact = self._exact_final_states(knots)
        self.final_states(knots)  # which fills in the angles for the way back
        self._write(self._state, slice(None), exact[self._model.rows])
        self._backward()
        self._start[:] = self._state

    def _exact_final_states(self, knots: np.ndarray) -> np.ndarray:
        model = self._model
        system = model.system
        inputs = np.zeros((len(system.energies_ghz), self._cases), complex)
        inputs[model.rows[model.computational]] = self._task.inputs
        samples = (len(knots) - 1) * self._controls.spacing
        segment = Segment(system.qubits, 0, samples, tuple(self._controls.signals(knots)))
        return evolve(system, segment, self._controls.dt_ns, inputs, samples)[-1]

    def _infidelity(self, final: np.ndarray, wanted: np.ndarray) -> tuple[float, np.ndarray]:
        """1 − (Tr M†M + |Tr M|²)/(d(d + 1)) for the d × d overlaps M, and the costate ∂/∂final* of that."""
        overlaps = wanted.conj().T @ final
        scale = 1 / (self._cases * (self._cases + 1))
        weights = scale * (overlaps + overlaps.trace() * np.eye(self._cases))
        return 1 - np.vdot(weights, overlaps).real, -wanted @ weights

    def _backward(self) -> tuple[float, np.ndarray]:
        """Take the state and the costate back to the start. Gives the cost of decoherence, and the knots' gradient."""
        slopes = np.zeros(self._knots_shape, complex)
        decoherence = backward(
            self._task.tables,
            self._state_address,
            self._costate_address,
            self._cases,
            self._controls.knot_ns,
            self._carriers,
            self._angles,
            self._flux_terms,
            slopes,
        )
        return decoherence, slopes

    def _drifted(self, knots: np.ndarray, drift: Drift) -> np.ndarray:
        """A detuning acts as a steady flux."""
        controls = self._controls
        knots = knots.copy()
        if drift.amplitude:
            knots[:, controls.drives] *= 1 + drift.amplitude
        if drift.frequency_mhz:
            knots[:, controls.fluxes] += drift.frequency_ghz / controls.units_ghz[controls.fluxes]
        return knots

    def _write(self, cells: np.ndarray, rows: np.ndarray | slice, values: np.ndarray) -> None:
        """Put values[row, case] into these rows, and zeros into the others."""
        cells.fill(0)
        cells[rows, 0, : self._cases] = values.real
        cells[rows, 1, : self._cases] = values.imag
