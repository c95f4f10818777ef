"""Playing trial gates on the simulated device."""

from collections.abc import Mapping, Sequence

import numpy as np

from qga.physics.dynamics import blocks
from qga.physics.dynamics.fidelity import gate_fidelity
from qga.physics.dynamics.propagator import evolve
from qga.physics.dynamics.subsystem import Subsystem
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.calibration_data import GateKey
from qga.pulse.compiler.pipeline import compile_schedule, default_passes
from qga.pulse.implementation import GateImplementation
from qga.pulse.ir import Block
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError

Values = dict[str, float]
_UNCHECKED = default_passes().remove("validate_timing").remove("validate_limits").remove("share_waveforms")


class Bench:
    """One gate on one locus. The `given` parameters are the user's, and no trial changes them.

    `system` has the locus's qubits first. Any after them are bystanders, which the gate should leave alone.
    """

    def __init__(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float], system: Subsystem) -> None:
        self.builder, self.key, self.given, self.system, self.spectra = (
            builder,
            key,
            dict(given),
            system,
            system.spectra,
        )
        self.device, self.dt_ns = builder.device, builder.device.dt_ns
        self.implementation = builder.operation(key.op).implementation(key.impl_name)
        self.what = f"{key.op} ({key.impl_name}) on {'-'.join(key.locus)} of device {self.device.name!r}"
        self._computational = system.computational(system.qubits)
        self._columns = np.eye(len(system.energies_ghz), dtype=complex)[:, self._computational]

    def seconds(self, samples: float) -> float:
        return samples * self.dt_ns * 1e-9

    def given_samples(self, name: str) -> int:
        """A time that the user has set, or 0."""
        return round(self.given.get(name, 0) / self.seconds(1))

    def gate(self, values: Values) -> GateImplementation:
        return self.builder.instantiate(self.key, values | self.given)

    def schedule(self, box: Block) -> Schedule:
        return compile_schedule(box, self.builder, layout=self.system.qubits, passes=_UNCHECKED)

    def play(self, box: Block) -> np.ndarray:
        """Where the box takes each computational state, in the qubits' frames and with every level; shape (d, 2ⁿ)."""
        schedule = self.schedule(box)
        block = blocks.Segment(self.system.qubits, 0, schedule.samples, schedule.signals)
        final = evolve(self.system, block, self.dt_ns, self._columns, max(1, schedule.samples))[-1]
        return self.system.frame_phases(schedule.final_phase)[:, None] * final

    def projected(self, columns: np.ndarray) -> np.ndarray:
        return columns[self._computational]

    def _widened(self, target: np.ndarray) -> np.ndarray:
        size = len(self._computational)
        return target if len(target) == size else np.kron(target, np.eye(size // len(target)))

    def mismatch(self, columns: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Real residuals, leaked amplitudes among them, that all vanish for `target` up to a global phase."""
        target = self._widened(target)
        residual = columns * np.exp(-1j * np.angle(np.vdot(target, self.projected(columns))))
        residual[self._computational] -= target
        return np.concatenate([residual.real.ravel(), residual.imag.ravel()])

    def error(self, box: Block, target: np.ndarray) -> float:
        return 1 - gate_fidelity(self.projected(self.play(box)), self._widened(target))

    def breach(self, boxes: Sequence[Block]) -> str | None:
        """The limit that these boxes breach when played back to back, if any."""
        try:
            compile_schedule(Block(tuple(boxes), "sequential"), self.builder)
        except InputError as error:
            return str(error)
        return None
