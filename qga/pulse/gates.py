"""The native gates as pulses: their calibration parameters, and the plays those give."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from qga.pulse.schedule import Play
from qga.pulse.waveforms import FlatTop, Gaussian, GaussianDerivative, SineSquared


@dataclass(frozen=True, eq=False)
class TimeBox:
    """The plays of one gate, timed from its start, during which it has its qubits to itself.

    `virtual_z` holds the Z rotation that completes the gate on each qubit, in radians.
    """

    qubits: tuple[str, ...]
    plays: tuple[Play, ...] = ()
    virtual_z: Mapping[str, float] = field(default_factory=dict)

    @property
    def samples(self) -> int:
        return max((play.stop for play in self.plays), default=0)


def virtual_z(qubit: str, angle: float) -> TimeBox:
    """RZ(angle), which takes no time: it turns the axes of all later drives."""
    return TimeBox((qubit,), virtual_z={qubit: angle})


@dataclass(frozen=True)
class DragRotation:
    """A rotation about X: a Gaussian, with its derivative in quadrature to keep level 2 empty.

    The envelope is detuned from the carrier by `detuning_ghz` to follow the qubit's Stark shift.
    """

    samples: int
    frequency_ghz: float
    amplitude_ghz: float
    drag_ns: float
    detuning_ghz: float

    def box(self, qubit: str, dt_ns: float) -> TimeBox:
        gaussian = Gaussian(self.samples)
        shape = gaussian.sample() + 1j * self.drag_ns / dt_ns * GaussianDerivative(self.samples).sample()
        envelope_ghz = self.amplitude_ghz * shape * np.exp(-2j * np.pi * self.detuning_ghz * dt_ns * gaussian.times())
        return TimeBox((qubit,), (Play("drive", (qubit,), 0, envelope_ghz, self.frequency_ghz),))


@dataclass(frozen=True)
class FluxCZ:
    """A CZ: flux lowers the first qubit until |11⟩ meets |02⟩ or |20⟩, and the coupler takes it there and back.

    The coupler starts `delay_samples` after the flux and ends as long before it.
    Virtual Z undoes the phase that each qubit gathers by itself.
    """

    samples: int
    ramp_samples: int
    delay_samples: int
    flux_ghz: float
    coupling_ghz: float
    first_z: float = 0.0
    second_z: float = 0.0

    def box(self, first: str, second: str) -> TimeBox:
        flux_ghz = self.flux_ghz * FlatTop(self.samples, self.ramp_samples).sample()
        coupling_ghz = self.coupling_ghz * SineSquared(self.samples - 2 * self.delay_samples).sample()
        plays = (
            Play("flux", (first,), 0, flux_ghz),
            Play("coupler", (first, second), self.delay_samples, coupling_ghz),
        )
        return TimeBox((first, second), plays, {first: self.first_z, second: self.second_z})
