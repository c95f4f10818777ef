"""Which device an engine plays on, at which size."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from pathlib import Path

from qga.device.device import Device
from qga.device.presets import is_sizable, load_device
from qga.physics.engine.calibrated_device import CalibratedDevice
from qga.physics.engine.carrying import carry_changes, note_foreign_pulses, state_of
from qga.physics.engine.inputs import implied_size, size_with
from qga.physics.engine.simulated_device import SimulatedDevice
from qga.physics.tuning.stored import StoredCalibration
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.support.errors import InputError

_MAIN_SIZE = 3


class Devices:
    """One device of a set size, or else a preset that is laid out anew for each circuit.

    Of such a preset, the user sees and edits the *main* layout, which has three qubits. Once that
    has been handed out for editing, it plays all that fits on it, and wider layouts take over its
    changes.

    Args:
        source: What `load_device` takes.
        drag: False plays plain Gaussians.
        notify: Is given a short phrase before each piece of slow first-time work.
    """

    def __init__(self, source: str | Path | Device, *, drag: bool | None, notify: Callable[[str], None] | None) -> None:
        self.notify = notify or (lambda phrase: None)
        self._source = source
        self._drag = True if drag is None else drag
        self._fixed: CalibratedDevice | None = None
        self._layouts: dict[int, CalibratedDevice] = {}
        self._is_edited = False
        # For each wider layout, the state of the main builder that it took over.
        self._carried: dict[int, object] = {}

    def set_up(self, nbit: int | None, stored: StoredCalibration | None) -> None:
        """Set the size if the device, `nbit` or a stored calibration calls for one, and apply that calibration."""
        if not nbit and not stored and is_sizable(self._source):
            return
        needed = int(nbit or 1)
        self._fixed = self.of_size(max(needed, len(stored.device.qubits)) if stored else needed)
        self._fixed.device.connected_qubits(needed)  # refuses too few
        if stored:
            stored.apply(self._fixed.builder)

    def sized_for(self, nbit: int) -> Devices:
        """These if their size is set, or else a twin that keeps to the layout for `nbit` qubits."""
        sized = self if self._fixed else copy.copy(self)
        sized.set_up(nbit, None)
        return sized

    def copied(self, *, drag: bool | None, notify: Callable[[str], None] | None) -> Devices:
        """A copy that later changes to either leave alone. None keeps a setting as it is."""
        twin = Devices(self._source, drag=self._drag if drag is None else drag, notify=notify or self.notify)
        if self._fixed:
            twin._fixed = self._fixed.with_copied_builder()
        elif self._is_edited:
            twin._layouts[_MAIN_SIZE] = self.main.with_copied_builder()
            twin._is_edited = True
        else:
            return twin
        if twin._drag != self._drag:
            twin.main.builder.set_default("prx", "drag" if twin._drag else "gaussian")
        return twin

    @property
    def main(self) -> CalibratedDevice:
        """The device that the engine shows."""
        return self._laid_out(_MAIN_SIZE)

    def editable(self) -> CalibratedDevice:
        """The main device, for someone who may change its builder."""
        self._is_edited = True
        return self.main

    def of_size(self, nbit: int) -> CalibratedDevice:
        """The device that plays on `nbit` qubits, with the user's changes in force."""
        if self._fixed or not self._is_edited:
            return self._laid_out(nbit)
        if nbit <= _MAIN_SIZE:
            return self.main
        state = state_of(self.main.builder)
        if self._carried.get(nbit) != state:
            wider = self._laid_out(nbit).with_new_builder()
            carry_changes(self.main.builder, wider.builder)
            self._layouts[nbit] = wider
            self._carried[nbit] = state
        return self._layouts[nbit]

    def for_gate(self, locus: Sequence[QubitId]) -> CalibratedDevice:
        """The device on which to calibrate a gate: the main one, unless that lacks its qubits."""
        self._is_edited = True  # the gate's parameters join the builder's calibration
        return self.of_size(size_with(locus))

    def for_program(self, program: Program | Block, layout: Sequence[QubitId] | None) -> CalibratedDevice:
        """The device that has all the qubits which a pulse program and its layout name."""
        if self._fixed:
            return self._fixed
        chosen = self.of_size(implied_size(program, layout))
        if self._is_edited and chosen is not self.main:
            note_foreign_pulses(program, self.main.device, chosen.device)
        return chosen

    def simulated(self, nbit: int) -> SimulatedDevice:
        """The physics of the device for `nbit` qubits, which no change to a builder touches."""
        return self._laid_out(nbit).simulated

    def simulated_as(self, device: Device) -> SimulatedDevice:
        """The physics of the device that a schedule was compiled for, if it is one of these."""
        simulated = self.simulated(len(device.qubits))
        if simulated.device is not device and simulated.device != device:
            raise InputError(f"the schedule was compiled for another device, {device.name!r}")
        return simulated

    def _laid_out(self, nbit: int) -> CalibratedDevice:
        if self._fixed:
            return self._fixed
        if nbit not in self._layouts:
            calibrated = CalibratedDevice.of(load_device(self._source, nbit), self.notify)
            if not self._drag:
                calibrated.builder.set_default("prx", "gaussian")
            self._layouts[nbit] = calibrated
        return self._layouts[nbit]
