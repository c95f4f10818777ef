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
from qga.physics.dynamics.subsystem import Subsystem
from qga.pulse.schedule import Schedule

_CARRIER_POINTS_PER_CYCLE = 100  # a cubic spline through these is good to 1e-7
_FEWEST_CARRIER_POINTS = 8
_NEGLIGIBLE_ELEMENT = 1e-12


@contextmanager
def _default_settings() -> Iterator[None]:
    """Sets the user's QuTiP settings aside. A coarse tidy-up, for one, would drop weak decay."""
    with qutip.CoreOptions():
        yield


class QutipModel:
    """A schedule as QuTiP objects, in the eigenbasis of the idle device.

    It is itself the logical map on density coefficients.

    Args:
        integrator: Gives the qubits, their operators and their noise.
        schedule: None of its signals may depend on a measurement.
        tolerance: The solver's absolute and relative tolerance.

    Attributes:
        hamiltonian: In radians per nanosecond.
        collapse_operators: In 1/√ns.
        inputs: Takes computational states into the full space, shape (d, 2ⁿ).
        outputs: Takes them back, into the qubits' frames, shape (2ⁿ, d).
    """

    batch_size = Explicit.batch_size

    @_default_settings()
    def __init__(self, integrator: Integrator, schedule: Schedule, tolerance: float = 1e-9) -> None:
        system = integrator.system(integrator.qubits)
        self.duration_ns = schedule.duration_ns
        self.hamiltonian = _hamiltonian(system, schedule)
        self.collapse_operators = [_sparse(operator) for operator in system.collapse_operators]
        identity = np.eye(len(system.energies_ghz))
        into_frames = identity * system.frame_phases(schedule.final_phase)
        self.inputs = identity[:, system.computational(schedule.input_qubits)]
        self.outputs = into_frames[system.computational(schedule.output_qubits)]
        self.options = {
            "method": "vern7",
            "atol": tolerance,
            "rtol": tolerance,
            # Uncapped, a step could pass over a pulse that follows a long idle.
            "max_step": schedule.device.dt_ns,
            "nsteps": 10**9,
            # Renormalising would hide the solver's error.
            "normalize_output": False,
        }

    def propagator(self) -> Deferred:
        """The logical map on amplitudes. It is integrated only if it is applied."""
        return Deferred(cache(self._integrated))

    @_default_settings()
    def _integrated(self) -> Explicit:
        if not self.duration_ns:
            return Explicit(self.outputs @ self.inputs)
        whole = qutip.propagator(self.hamiltonian, self.duration_ns, options=self.options)
        return Explicit(self.outputs @ whole.full() @ self.inputs)

    @_default_settings()
    def apply(self, columns: np.ndarray) -> np.ndarray:
        """Density coefficients through the master equation, shape (4ⁿ, count)."""
        solver = qutip.MESolver(self.hamiltonian, self.collapse_operators, options=self.options)
        finals = []
        for density in from_coefficients(columns):
            initial = qutip.Qobj(self.inputs @ density @ self.inputs.T)
            finals.append(solver.run(initial, [0, self.duration_ns]).final_state.full())
        return to_coefficients(self.outputs @ np.array(finals) @ self.outputs.conj().T)


def _hamiltonian(system: Subsystem, schedule: Schedule) -> qutip.QobjEvo:
    # Two samples of silence close each envelope, so that it is defined up to and past the end.
    envelopes: defaultdict[tuple, np.ndarray] = defaultdict(lambda: np.zeros(schedule.samples + 2, complex))
    for signal in acting(schedule):
        envelope = envelopes[signal.line, signal.qubits, signal.frequency_ghz]
        envelope[signal.start : signal.stop] += signal.envelope_ghz * np.exp(1j * signal.phase)
    terms = [_sparse(tau * np.diag(system.energies_ghz))]
    for (line, qubits, frequency_ghz), envelope in envelopes.items():
        operator = _sparse(tau * system.line_operator(line, qubits))
        terms.append([operator, _coefficient(envelope, frequency_ghz, schedule.device.dt_ns)])
    return qutip.QobjEvo(terms)


def _sparse(matrix: np.ndarray) -> qutip.Qobj:
    return qutip.Qobj(np.where(np.abs(matrix) > _NEGLIGIBLE_ELEMENT, matrix, 0)).to("csr")


def _coefficient(envelope: np.ndarray, frequency_ghz: float, dt_ns: float) -> object:
    """Re[envelope·carrier], with each sample held."""
    times_ns = dt_ns * np.arange(len(envelope))
    real = qutip.coefficient(envelope.real, tlist=times_ns, order=0)
    imaginary = qutip.coefficient(envelope.imag, tlist=times_ns, order=0)
    if not frequency_ghz:
        return real
    points = _FEWEST_CARRIER_POINTS + ceil(_CARRIER_POINTS_PER_CYCLE * frequency_ghz * times_ns[-1])
    fine_ns = np.linspace(0, times_ns[-1], points)
    cosine = qutip.coefficient(np.cos(tau * frequency_ghz * fine_ns), tlist=fine_ns)
    sine = qutip.coefficient(np.sin(tau * frequency_ghz * fine_ns), tlist=fine_ns)
    return real * cosine + imaginary * sine
