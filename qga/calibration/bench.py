"""Playing trial gates on the simulated device."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qga.device.spectrum import Spectrum
from qga.dynamics.fidelity import gate_fidelity
from qga.dynamics.simulator import Simulator
from qga.errors import InputError
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.calibration_data import GateKey
from qga.pulse.compiler.pipeline import compile_schedule, default_passes
from qga.pulse.implementation import GateImplementation
from qga.pulse.ir import Block
from qga.pulse.schedule import Schedule

Values = dict[str, float]
_UNCHECKED = default_passes().remove("validate_timing").remove("validate_limits").remove("share_waveforms")


class Bench:
    """One gate on one locus. The `given` parameters are the user's, and no trial changes them."""

    def __init__(
        self, builder: ScheduleBuilder, key: GateKey, given: Mapping[str, float], spectra: Mapping[str, Spectrum]
    ) -> None:
        self.builder, self.key, self.given, self.spectra = builder, key, dict(given), spectra
        self.device, self.dt_ns = builder.device, builder.device.dt_ns
        self.implementation = builder.operation(key.op).implementation(key.impl_name)
        self.what = f"{key.op} ({key.impl_name}) on {'-'.join(key.locus)} of device {self.device.name!r}"
        self._simulator = Simulator(spectra, self.dt_ns, noisy=False)
        levels = [spectrum.levels for spectrum in spectra.values()]
        self._computational = np.ravel_multi_index(
            tuple(np.indices([2] * len(levels)).reshape(len(levels), -1)), levels
        )

    def seconds(self, samples: float) -> float:
        return samples * self.dt_ns * 1e-9

    def gate(self, values: Values) -> GateImplementation:
        return self.builder.instantiate(self.key, values | self.given)

    def schedule(self, box: Block) -> Schedule:
        schedule = compile_schedule(box, self.builder, passes=_UNCHECKED)
        return replace(schedule, input_qubits=self.key.locus, output_qubits=self.key.locus)

    def play(self, box: Block) -> np.ndarray:
        """Where the box takes each computational state, in the qubits' frames and with every level; shape (d, 2ⁿ)."""
        return self._simulator.propagator(self.schedule(box), self.key.locus)[:, self._computational]

    def projected(self, columns: np.ndarray) -> np.ndarray:
        return columns[self._computational]

    def mismatch(self, columns: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Real residuals, leaked amplitudes among them, that all vanish for `target` up to a global phase."""
        residual = columns * np.exp(-1j * np.angle(np.vdot(target, self.projected(columns))))
        residual[self._computational] -= target
        return np.concatenate([residual.real.ravel(), residual.imag.ravel()])

    def error(self, box: Block, target: np.ndarray) -> float:
        return 1 - gate_fidelity(self.projected(self.play(box)), target)

    def breach(self, boxes: Sequence[Block]) -> str | None:
        """The limit that these boxes breach when played back to back, if any."""
        try:
            compile_schedule(Block(tuple(boxes), "sequential"), self.builder)
        except InputError as error:
            return str(error)
        return None
