"""A device's model, with the integrators that have been made of it."""

from collections.abc import Hashable, Iterable, Sequence

from qga.device.spectrum import EXTRA_LEVELS
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.model import DeviceModel
from qga.physics.engine.sizing import Job


class SimulatedDevice:
    """Knows which qubits must be integrated together, and how large that is."""

    def __init__(self, model: DeviceModel) -> None:
        self.model = model
        self.device = model.device
        self._groups = model.device.groups()
        # They are kept, since each remembers the segments that it has integrated.
        self._integrators: dict[Hashable, Integrator] = {}

    def job(self, qubits: Sequence[str], nbit: int, cases: int | None) -> Job:
        """The size of simulating `nbit` logical qubits on these: for so many input states, or as a whole gate."""
        simulated = self._with_bystanders(qubits)
        levels = [self.device.qubit(name).levels + EXTRA_LEVELS for name in simulated]
        is_coupled = any(len(group) > 1 for group in self._groups_of(qubits))
        return Job(nbit, levels, cases, is_coupled)

    def integrator(self, qubits: Sequence[str], job: Job, *, noisy: bool, extra_levels: int) -> Integrator:
        """An integrator for these qubits and their bystanders, as exact as the job's size allows."""
        simulated = self._with_bystanders(qubits)
        leaked_coherence = job.affords_leaked_coherence
        key = (simulated, leaked_coherence, noisy, extra_levels)
        if key not in self._integrators:
            self._integrators[key] = self.model.integrator(
                simulated, noisy=noisy, leaked_coherence=leaked_coherence, extra_levels=extra_levels
            )
        return self._integrators[key]

    def _groups_of(self, qubits: Iterable[str]) -> list[tuple[str, ...]]:
        wanted = set(qubits)
        return [group for group in self._groups if not wanted.isdisjoint(group)]

    def _with_bystanders(self, qubits: Iterable[str]) -> tuple[str, ...]:
        """These qubits and all that are always coupled to them, in the device's order."""
        joined = {name for group in self._groups_of(qubits) for name in group}
        return tuple(qubit.name for qubit in self.device.qubits if qubit.name in joined)
