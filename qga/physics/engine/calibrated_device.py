"""One device with its calibration."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from qga.device.couplings import Coupling
from qga.device.device import Device
from qga.physics.dynamics.model import DeviceModel
from qga.physics.engine.simulated_device import SimulatedDevice
from qga.physics.tuning.calibrator import Calibrator
from qga.pulse.builder import ScheduleBuilder


@dataclass(frozen=True)
class CalibratedDevice:
    """A device's true physics, and how gates are played on it.

    Attributes:
        simulated: The physics, which no user changes.
        calibrator: What tunes gates on that physics.
        builder: The implementations and the calibration, which a user may change.
    """

    simulated: SimulatedDevice
    calibrator: Calibrator
    builder: ScheduleBuilder

    @classmethod
    def of(cls, device: Device, notify: Callable[[str], None]) -> CalibratedDevice:
        """With the built-in gates, each of which is tuned when it is first needed."""
        model = DeviceModel(device, notify)
        calibrator = Calibrator(model, notify)
        return cls(SimulatedDevice(model), calibrator, ScheduleBuilder(device, calibrator=calibrator))

    @property
    def device(self) -> Device:
        """The device's description."""
        return self.simulated.device

    def with_new_builder(self) -> CalibratedDevice:
        """The same physics, with a builder that nobody has changed."""
        return replace(self, builder=ScheduleBuilder(self.device, calibrator=self.calibrator))

    def with_copied_builder(self) -> CalibratedDevice:
        """The same physics, with a copy of the builder."""
        shared = {id(each): each for each in (self.device, self.calibrator)}
        return replace(self, builder=copy.deepcopy(self.builder, shared))


def qubits_for(device: Device, nbit: int) -> list[str]:
    """The qubits that a circuit of this width uses, unless it is given others."""
    return [qubit.name for qubit in device.connected_qubits(nbit)]


def couplings_among(device: Device, qubits: Sequence[str]) -> list[Coupling]:
    """The couplings that have both ends among these qubits."""
    return [coupling for coupling in device.couplings if set(coupling.qubits) <= set(qubits)]
