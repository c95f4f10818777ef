"""The total error of a pulse on up to three qubits, with its gradient."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import pi, tau

import numpy as np

from qga.codesign.shaping.drift import Drift
from qga.codesign.shaping.kernels.limits import limit_penalty
from qga.codesign.shaping.kernels.propagate import Tables, backward, forward
from qga.codesign.shaping.model import Model
from qga.physics.dynamics.blocks import Segment
from qga.physics.dynamics.propagator import evolve
from qga.support.compiled.cells import aligned_cells

_PHASE_SWEEPS = 4
_NEGLIGIBLE_PHASE = 0.005


@dataclass(frozen=True, eq=False)
class Task:
    """Take the columns of `inputs` to those of `wanted` in the lab frame. Rows are computational states.

    Unless it has `free_phases`, later pulses rely on its qubits' phases, so no virtual Z may follow.
    """

    model: Model
    inputs: np.ndarray
    wanted: np.ndarray
    free_phases: bool
    noisy: bool
    drifts: Sequence[Drift]

    @cached_property
    def tables(self) -> Tables:
        # Of the errors that strike a gate on d states, the average fidelity forgives one in d + 1.
        cases = self.inputs.shape[1]
        return self.model.tables(self.noisy * (cases / (cases + 1) if cases > 1 else 1.0))


@dataclass(frozen=True, eq=False)
class Pulse:
    """`knots` (see `controls`), and the virtual Z on each qubit after them."""

    knots: np.ndarray
    phases: np.ndarray

    @property
    def intervals(self) -> int:
        return len(self.knots) - 1


class Objective:
    """A task's cost for pulses of one length, as a function of a flat position. One thread may use it at a time.

    The cost is the mean over drifts of infidelity and first-order decoherence, plus the penalties.
    """

    def __init__(self, task: Task, intervals: int) -> None:
        self._task, self._model, self._controls = task, task.model, task.model.controls
        self._cases, self._bits = task.inputs.shape[1], task.model.levels[task.model.computational]
        self._free, self._carriers = self._controls.free(intervals), task.model.carriers(intervals)
        self._shape = intervals + 1, len(self._controls.ports)
        self._fields = np.zeros_like(self._carriers)
        self._turns = np.zeros(len(task.model.rows) + self._shape[1], complex)
        self._start, self._state, self._costate = (aligned_cells(len(task.model.rows)) for _ in range(3))
        self._addresses = self._state.ctypes.data, self._costate.ctypes.data
        self._write(self._start, task.model.computational, task.inputs)

    def position(self, pulse: Pulse) -> np.ndarray:
        return np.concatenate([pulse.knots.view(float).ravel()[self._free], pulse.phases])

    def pulse(self, position: np.ndarray) -> Pulse:
        parts = np.zeros(2 * self._shape[0] * self._shape[1])
        parts[self._free] = position[: len(self._free)]
        return Pulse(parts.view(complex).reshape(self._shape), position[len(self._free) :])

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        pulse, controls, drifts = self.pulse(position), self._controls, self._task.drifts
        wanted = self._task.wanted * np.exp(-1j * (self._bits @ pulse.phases))[:, None]
        scale, identity = 1 / (self._cases * (self._cases + 1)), np.eye(self._cases)
        cost, knot_slopes, phase_slopes = 0.0, np.zeros(self._shape, complex), np.zeros(controls.nbit)
        for drift in drifts:
            final = self.final_states(self._drifted(pulse.knots, drift))
            overlaps = wanted.conj().T @ final
            weights = scale * (overlaps + overlaps.trace() * identity)
            costate = -wanted @ weights
            self._write(self._costate, self._model.computational, costate)
            slopes = np.zeros(self._shape, complex)
            cost += 1 - np.vdot(weights, overlaps).real + self._backward(slopes)
            slopes[:, : controls.nbit] *= 1 + drift.amplitude
            knot_slopes += slopes / len(drifts)
            phase_slopes -= 2 / len(drifts) * (costate.conj() * final).imag.sum(axis=1) @ self._bits
        cost /= len(drifts)
        cost += limit_penalty(pulse.knots, controls.amplitudes, controls.slews, controls.first_flux, knot_slopes)
        if not self._task.free_phases:
            # This is the error of leaving the virtual Z out, but it stays steep where the overlap would vanish.
            cost += pulse.phases @ pulse.phases / 4
            phase_slopes += pulse.phases / 2
        return float(cost), self.position(Pulse(knot_slopes, phase_slopes))

    def with_best_phases(self, knots: np.ndarray) -> tuple[Pulse, float]:
        """The pulse with the virtual Z that suit it, and its process infidelity then."""
        overlaps = (self._task.wanted.conj() * self.final_states(knots)).sum(axis=1)
        phases = np.zeros(self._controls.nbit)
        for _ in range(_PHASE_SWEEPS):
            for qubit, excited in enumerate(self._bits.T):
                turn = np.angle((overlaps @ (1 - excited)) * np.conj(overlaps @ excited))
                overlaps = overlaps * np.exp(1j * turn * excited)
                phases[qubit] += turn
        # Flux can take over a positive phase, and a negative one only as far as there is flux to remove.
        removable = -knots[:, self._controls.first_flux :].real.sum(axis=0)
        lowest = -np.minimum(pi / 2, removable / 2 + _NEGLIGIBLE_PHASE)
        return Pulse(knots, (phases - lowest) % tau + lowest), 1 - abs(overlaps.sum() / self._cases) ** 2

    def correct(self, knots: np.ndarray) -> None:
        """Make the model exact for these knots, and so nearly exact for any close to them.

        The engine integrates the pulse with no approximation. Its final states, taken back through the model,
        become the model's inputs.
        """
        model, controls = self._model, self._controls
        columns = np.zeros((len(model.system.energies_ghz), self._cases), complex)
        columns[model.rows[model.computational]] = self._task.inputs
        samples = (len(knots) - 1) * controls.spacing
        block = Segment(model.system.qubits, 0, samples, tuple(controls.signals(knots)))
        exact = evolve(model.system, block, controls.dt_ns, columns, samples)[-1]
        self.final_states(knots)
        self._write(self._state, slice(None), exact[model.rows])
        self._backward(np.zeros(self._shape, complex))
        self._start[:] = self._state

    def _drifted(self, knots: np.ndarray, drift: Drift) -> np.ndarray:
        controls, knots = self._controls, knots.copy()
        if drift.amplitude:
            knots[:, : controls.nbit] *= 1 + drift.amplitude
        if drift.frequency_mhz:
            knots[:, controls.first_flux :] += 1e-3 * drift.frequency_mhz / controls.units_ghz[-1]
        return knots

    def _write(self, cells: np.ndarray, rows: np.ndarray | slice, values: np.ndarray) -> None:
        cells.fill(0)
        cells[rows, 0, : self._cases], cells[rows, 1, : self._cases] = values.real, values.imag

    def final_states(self, knots: np.ndarray) -> np.ndarray:
        """Their computational rows, before any virtual Z."""
        self._state[:] = self._start
        forward(self._task.tables, self._addresses[0], knots, self._carriers, self._fields, self._turns)
        cells = self._state[self._model.computational, :, : self._cases]
        return cells[:, 0] + 1j * cells[:, 1]

    def _backward(self, slopes: np.ndarray) -> float:
        buffers = self._carriers, self._fields, self._turns
        return backward(self._task.tables, *self._addresses, self._cases, self._controls.knot_ns, *buffers, slopes)
