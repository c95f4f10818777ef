"""Playing trial gates on the simulated device."""

from collections.abc import Mapping, Sequence

import numpy as np

from qga.physics.dynamics.fidelity import gate_fidelity
from qga.physics.dynamics.lines import delivered
from qga.physics.dynamics.propagator import evolve
from qga.physics.dynamics.segments import Segment
from qga.physics.dynamics.subsystem import Subsystem
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.calibration_data import GateKey, Values
from qga.pulse.compiler.pipeline import compile_schedule, default_passes
from qga.pulse.implementation import GateImplementation
from qga.pulse.ir import Block
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError

# A trial may breach the limits on its way to a pulse that keeps to them.
_UNCHECKED = default_passes().remove("validate_timing").remove("validate_limits").remove("share_waveforms")


class Bench:
    """One gate on one locus, played without noise.

    Args:
        builder: Makes the trial gates.
        key: The gate and its locus.
        given: The parameters that the user has set, which no trial changes.
        system: The locus's qubits, and then any bystanders, which the gate should leave alone.

    Attributes:
        implementation: The class of the gate.
        what: The gate, its locus and its device, as messages name them.
    """

    def __init__(self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float], system: Subsystem) -> None:
        self.builder = builder
        self.key = key
        self.given = dict(given)
        self.system = system
        self.spectra = system.spectra
        self.device = builder.device
        self.dt_ns = builder.device.dt_ns
        self.implementation = builder.operation(key.op).implementation(key.impl_name)
        self.what = f"{key.op} ({key.impl_name}) on {'-'.join(key.locus)} of device {self.device.name!r}"
        self._computational = system.computational(system.qubits)
        self._inputs = system.computational_states(system.qubits)

    def seconds(self, samples: float) -> float:
        """How long so many samples last."""
        return samples * self.dt_ns * 1e-9

    def samples(self, seconds: float) -> int:
        """The whole number of samples that is nearest to a time."""
        return round(seconds / self.seconds(1))

    def given_samples(self, name: str) -> int:
        """A time that the user has set, or 0."""
        return self.samples(self.given.get(name, 0))

    def gate(self, values: Values) -> GateImplementation:
        """The gate with these parameters, except where the user has set others."""
        return self.builder.instantiate(self.key, values | self.given)

    def schedule(self, block: Block) -> Schedule:
        """A block compiled for the bench's qubits, with no check of timing or limits."""
        return compile_schedule(block, self.builder, layout=self.system.qubits, passes=_UNCHECKED)

    def play(self, block: Block) -> np.ndarray:
        """Where a block takes each computational state.

        Returns:
            The states as columns, in the qubits' frames and with every level, shape (d, 2ⁿ).
        """
        schedule = self.schedule(block)
        segment = Segment(self.system.qubits, 0, schedule.samples, tuple(delivered(schedule)))
        history = evolve(self.system, segment, self.dt_ns, self._inputs, stride=max(1, schedule.samples))
        return self.system.frame_phases(schedule.final_phase)[:, None] * history[-1]

    def projected(self, columns: np.ndarray) -> np.ndarray:
        """The computational rows of what `play` returns, shape (2ⁿ, 2ⁿ)."""
        return columns[self._computational]

    def _with_bystanders(self, target: np.ndarray) -> np.ndarray:
        size = len(self._computational)
        if len(target) == size:
            return target
        return np.kron(target, np.eye(size // len(target)))

    def mismatch(self, columns: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Real residuals that all vanish if `play` gave `target`, up to a global phase.

        The leaked amplitudes are among them.
        """
        target = self._with_bystanders(target)
        global_phase = np.angle(np.vdot(target, self.projected(columns)))
        residual = columns * np.exp(-1j * global_phase)
        residual[self._computational] -= target
        return np.concatenate([residual.real.ravel(), residual.imag.ravel()])

    def error(self, block: Block, target: np.ndarray) -> float:
        """One minus the average gate fidelity of a block to a unitary on the locus."""
        return 1 - gate_fidelity(self.projected(self.play(block)), self._with_bystanders(target))

    def breach(self, blocks: Sequence[Block]) -> str | None:
        """The limit that these blocks breach when played back to back, if any."""
        try:
            compile_schedule(Block(tuple(blocks), "sequential"), self.builder)
        except InputError as error:
            return str(error)
        return None

    def failure(self, cause: str) -> InputError:
        """The error to raise when the gate cannot be calibrated."""
        return InputError(f"cannot calibrate {self.what}: {cause}")
