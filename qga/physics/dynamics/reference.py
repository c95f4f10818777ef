"""The same dynamics by QuTiP's solvers, in the lab frame. Importing this module imports QuTiP."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from math import ceil, tau

import numpy as np
import qutip

from qga.physics.dynamics.evolution import Deferred, Explicit
from qga.physics.dynamics.integrator import Integrator, acting
from qga.physics.dynamics.operator_basis import from_coefficients, to_coefficients
from qga.pulse.schedule import Schedule

_CARRIER_POINTS_PER_CYCLE = 100  # a cubic spline through these is good to 1e-7


@contextmanager
def _default_settings() -> Iterator[None]:
    """Sets the user's QuTiP settings aside for a while. A coarse tidy-up, for one, would drop weak decay."""
    with qutip.CoreOptions():
        yield


class QutipModel:
    """A schedule's Hamiltonian and collapse operators as QuTiP objects, in the eigenbasis of the idle device."""

    @_default_settings()
    def __init__(self, simulator: Integrator, schedule: Schedule, tolerance: float = 1e-9) -> None:
        system, dt_ns = simulator.system(simulator.qubits), schedule.device.dt_ns
        self.duration_ns = schedule.duration_ns
        envelopes: defaultdict[tuple, np.ndarray] = defaultdict(lambda: np.zeros(schedule.samples + 2, complex))
        for signal in acting(schedule):
            envelope = signal.envelope_ghz * np.exp(1j * signal.phase)
            envelopes[signal.line, signal.qubits, signal.frequency_ghz][signal.start : signal.stop] += envelope
        terms = [_sparse(tau * np.diag(system.energies_ghz))]
        for (line, qubits, frequency_ghz), envelope in envelopes.items():
            terms.append(
                [_sparse(tau * system.line_operator(line, qubits)), _coefficient(envelope, frequency_ghz, dt_ns)]
            )
        self.hamiltonian = qutip.QobjEvo(terms)
        self.collapse_operators = [_sparse(operator) for operator in system.collapse_operators]
        identity = np.eye(len(system.energies_ghz))
        self.inputs = identity[:, system.computational(schedule.input_qubits)]
        self.outputs = (identity * system.frame_phases(schedule.final_phase))[
            system.computational(schedule.output_qubits)
        ]
        # Uncapped, a step could pass over a pulse that follows a long idle; and renormalising would hide its error.
        self.options = {
            "method": "vern7",
            "atol": tolerance,
            "rtol": tolerance,
            "max_step": dt_ns,
            "nsteps": 10**9,
            "normalize_output": False,
        }

    def propagator(self) -> Deferred:
        """On the computational states. A density matrix does without it."""
        return Deferred(cache(self._integrated))

    @_default_settings()
    def _integrated(self) -> Explicit:
        if not self.duration_ns:
            return Explicit(self.outputs @ self.inputs)
        whole = qutip.propagator(self.hamiltonian, self.duration_ns, options=self.options)
        return Explicit(self.outputs @ whole.full() @ self.inputs)

    batch_size = 1 << 10

    @_default_settings()
    def apply(self, columns: np.ndarray) -> np.ndarray:
        """Density coefficients through the master equation."""
        solver = qutip.MESolver(self.hamiltonian, self.collapse_operators, options=self.options)
        finals = [
            solver.run(qutip.Qobj(self.inputs @ start @ self.inputs.T), [0, self.duration_ns]).final_state.full()
            for start in from_coefficients(columns)
        ]
        return to_coefficients(self.outputs @ np.array(finals) @ self.outputs.conj().T)


def _sparse(matrix: np.ndarray) -> qutip.Qobj:
    return qutip.Qobj(np.where(np.abs(matrix) > 1e-12, matrix, 0)).to("csr")


def _coefficient(envelope: np.ndarray, frequency_ghz: float, dt_ns: float) -> object:
    """Re[envelope·carrier], with each sample held."""
    times_ns = dt_ns * np.arange(len(envelope))
    real, imag = (qutip.coefficient(part, tlist=times_ns, order=0) for part in (envelope.real, envelope.imag))
    if not frequency_ghz:
        return real
    fine_ns = np.linspace(0, times_ns[-1], 8 + ceil(_CARRIER_POINTS_PER_CYCLE * frequency_ghz * times_ns[-1]))
    cosine, sine = (qutip.coefficient(wave(tau * frequency_ghz * fine_ns), tlist=fine_ns) for wave in (np.cos, np.sin))
    return real * cosine + imag * sine
