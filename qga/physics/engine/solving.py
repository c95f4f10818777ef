"""Integrating a schedule on its device, natively or with QuTiP, unless it is too large."""

from dataclasses import dataclass

from qga.physics.dynamics.evolution import LogicalMap
from qga.physics.dynamics.integrator import Integrator
from qga.physics.engine import sizing
from qga.physics.engine.calibrated_device import qubits_for
from qga.physics.engine.devices import Devices
from qga.pulse.schedule import Schedule


@dataclass(frozen=True)
class ScheduleSolver:
    """Integrates schedules on an engine's devices.

    Throughout, `cases` is a number of input states, or None for a whole gate.
    """

    devices: Devices
    noisy: bool
    by_qutip: bool

    def check_size(self, nbit: int, cases: int | None) -> None:
        """Raise `InputError` if a circuit on `nbit` qubits would be too large, however short it is."""
        sizing.check_qubit_count(nbit)
        simulated = self.devices.simulated(nbit)
        self._check(simulated.job(qubits_for(simulated.device, nbit), nbit, cases), samples=0)

    def solve_spectra(self, nbit: int) -> None:
        """Solve the qubits that a circuit on `nbit` qubits would use."""
        sizing.check_qubit_count(nbit)
        simulated = self.devices.simulated(nbit)
        simulated.model.spectra(qubits_for(simulated.device, nbit))

    def integrator(self, schedule: Schedule, cases: int | None, *, extra_levels: int = 0) -> Integrator:
        """An integrator for the schedule's qubits. With `extra_levels` it checks the truncation, and has no noise.

        Raises:
            InputError: If the schedule is for another device, or too large.
        """
        simulated = self.devices.simulated_as(schedule.device)
        qubits = schedule.qubits
        nbit = len(schedule.input_qubits)
        sizing.check_qubit_count(nbit)
        sizing.check_qubit_count(len(qubits))
        job = simulated.job(qubits, nbit, cases)
        self._check(job, schedule.samples)
        return simulated.integrator(qubits, job, noisy=self.noisy and not extra_levels, extra_levels=extra_levels)

    def solve(self, integrator: Integrator, schedule: Schedule) -> tuple[LogicalMap, LogicalMap | None]:
        """What a schedule does to amplitudes and, if there is noise, to density matrices."""
        if not self.by_qutip:
            return integrator.run(schedule)
        from qga.physics.dynamics.reference import QutipModel

        model = QutipModel(integrator, schedule)
        return model.propagator(), model if integrator.noisy else None

    def method(self, integrator: Integrator, schedule: Schedule) -> str:
        """The name of the method by which `solve` treats the noise."""
        if self.by_qutip:
            return "mesolve"
        return "lindblad_comoving" if integrator.outgrows_transfers(schedule) else integrator.method

    def _check(self, job: sizing.Job, samples: int) -> None:
        job.check(noisy=self.noisy)
        job.check_length(samples)
        if self.by_qutip:
            job.check_for_mesolve(samples)
