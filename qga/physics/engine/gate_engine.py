"""Verifying and simulating circuits and pulse programs on a device."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from qga.circuit.circuit import Circuit
from qga.device.device import Device
from qga.device.presets import device_source
from qga.physics.engine import calibrating, simulating, verifying
from qga.physics.engine.calibrating import CalibratedGate
from qga.physics.engine.devices import Devices
from qga.physics.engine.native import Plan
from qga.physics.engine.scheduling import Scheduler
from qga.physics.engine.simulation import ReferenceFrame, Simulation
from qga.physics.engine.solving import ScheduleSolver
from qga.physics.engine.tomography import ProcessTomography
from qga.physics.engine.verification import Case, CaseMetric, Verification
from qga.physics.tuning.calibrator import Calibrator
from qga.physics.tuning.stored import read_calibration
from qga.pulse.builder import LocusLike, ScheduleBuilder
from qga.pulse.compiler.manager import PassManager
from qga.pulse.compiler.pipeline import default_passes
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.pulse.schedule import Schedule
from qga.support.errors import (
    as_flag,
    as_path,
    require_choice,
    require_count,
    require_function,
    require_number,
    wrong_argument,
)

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qga.physics.engine.inputs import CircuitLike

NoiseModel = Literal["realistic", "none"]
Solver = Literal["native", "mesolve"]
DeviceLike: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Device | GateEngine"


class GateEngine:
    """Compiles circuits to calibrated pulses, and integrates the device's Hamiltonian under them.

    A circuit is a `Circuit`, its notation, a Qiskit circuit or the path of an OpenQASM file.
    Matrices and states have the first qubit most significant.

    Args:
        device: A preset's name, the path or the table of a device file, a `Device`, or another
            engine. It is `line` by default, or the device that `calibration` was made on. Another
            engine is copied whole, but for what the further arguments say.
        nbit: The size of `line`, `ring` or `grid`. Without it they take each circuit's size.
        noise_model: `"realistic"`, the default, or `"none"`.
        solver: `"native"`, the default, or `"mesolve"` for QuTiP's solvers.
        drag: False plays plain Gaussians.
        calibration: A calibration file, or the folder of a calibration run, to start from.
        notify: Is given a short phrase before each piece of slow first-time work.

    Attributes:
        noise_model: As it was given.
        solver: As it was given.
        passes: The compiler passes that every circuit and program goes through.

    Example:
        >>> GateEngine("line").verify("X1").fidelity > 0.999
        True
    """

    def __init__(
        self,
        device: DeviceLike | None = None,
        *,
        nbit: int | None = None,
        noise_model: NoiseModel | None = None,
        solver: Solver | None = None,
        drag: bool | None = None,
        calibration: str | os.PathLike[str] | None = None,
        notify: Callable[[str], None] | None = None,
    ) -> None:
        require_number("nbit", nbit, 1, whole=True)
        require_function("notify", notify)
        stored = None if calibration is None else read_calibration(as_path("calibration", calibration))
        drag = None if drag is None else as_flag("drag", drag)

        self.noise_model: NoiseModel = "realistic"
        self.solver: Solver = "native"
        self.passes: PassManager = default_passes()
        self._devices: Devices
        if isinstance(device, GateEngine):
            self.noise_model = device.noise_model
            self.solver = device.solver
            self.passes = PassManager(device.passes.passes)
            self._devices = device._devices.copied(drag=drag, notify=notify)
        elif device is None:
            self._devices = Devices(stored.source if stored else "line", drag=drag, notify=notify)
        else:
            self._devices = Devices(device_source(device), drag=drag, notify=notify)

        if noise_model is not None:
            require_choice("noise model", noise_model, NoiseModel)
            self.noise_model = noise_model
        if solver is not None:
            require_choice("solver", solver, Solver)
            self.solver = solver
        self._devices.set_up(nbit, stored)

    @property
    def device(self) -> Device:
        """The device. A preset that takes each circuit's size is shown with three qubits."""
        return self._devices.main.device

    @property
    def builder(self) -> ScheduleBuilder:
        """The operations and the calibration of `device`, to read and to change.

        On a preset that takes each circuit's size, the changes hold for wider circuits too. Only
        where a wider `ring` or `grid` has another qubit or coupling under the same name are its
        calibrated values left out, with a note. To name a qubit beyond `q3`, give `nbit`.
        """
        return self._devices.editable().builder

    @property
    def calibrator(self) -> Calibrator:
        """What tunes the gates of `device`."""
        return self._devices.main.calibrator

    @property
    def is_noisy(self) -> bool:
        """Whether decoherence and readout error are simulated."""
        return self.noise_model == "realistic"

    def verify(self, circuit: CircuitLike | Plan | Schedule, target: np.ndarray | None = None) -> Verification:
        """The average gate fidelity of a circuit's pulses.

        Final measurements are set aside. A circuit that measures or resets before its end is
        verified by its outcomes instead.

        Args:
            circuit: A circuit on n qubits, or a `Schedule`.
            target: A unitary of shape (2ⁿ, 2ⁿ), or a Qiskit circuit or gate. By default it is the
                circuit's own unitary. A schedule has none, and needs a target.

        Raises:
            InputError: If the device cannot play the circuit, or it is too large to simulate.
        """
        verification = verifying.verify(self._scheduler, self._solver, circuit, target)
        verifying.note_truncation(verification)
        return verification

    def verify_cases(
        self, circuit: CircuitLike | Plan | Schedule, cases: Iterable[Case], *, metric: CaseMetric
    ) -> Verification:
        """The mean over cases of the population that ends in each one's accepted subspace.

        Args:
            circuit: A circuit or a `Schedule`. A circuit is compiled once for each context,
                knowing nothing of the inputs.
            cases: The inputs, and what is accepted for each.
            metric: What the mean is called: `"state_fidelity"` or `"success_probability"`.
        """
        verification = verifying.verify_cases(self._scheduler, self._solver, circuit, cases, metric)
        verifying.note_truncation(verification)
        return verification

    def simulate(
        self,
        source: CircuitLike | Program | Block | Schedule,
        *,
        initial: Any = 0,
        frame: ReferenceFrame = "rotating",
        layout: Sequence[QubitId] | None = None,
    ) -> Simulation:
        """Run pulses from one state.

        Args:
            source: A circuit, a pulse program or a `Schedule`, on n qubits.
            initial: A basis state's number or bits, or amplitudes of shape (2ⁿ,).
            frame: States are given in each qubit's own `"rotating"` frame, or in the `"lab"` frame.
            layout: The device's qubits to play on, by name or by position from 0.

        Example:
            >>> GateEngine(noise_model="none").simulate("X1").counts(10, seed=1)
            {'1': 10}
        """
        return simulating.simulate(self._scheduler, self._solver, source, initial, frame, layout)

    def process_tomography(self, circuit: CircuitLike, target: np.ndarray | None = None) -> ProcessTomography:
        """The channel that a circuit's pulses realise.

        Args:
            circuit: A unitary circuit on up to five qubits.
            target: What to compare the channel with, as in `verify`.
        """
        return simulating.process_tomography(self._scheduler, self._solver, circuit, target)

    def compile(
        self, program: Program | Block, *, layout: Sequence[QubitId] | None = None, passes: PassManager | None = None
    ) -> Schedule:
        """A pulse program as samples.

        Args:
            program: The program, or a block such as a gate's `TimeBox`.
            layout: Virtual qubit k goes to `layout[k]`, and by default to the device's k-th qubit.
            passes: The passes to run in place of the engine's.
        """
        if not isinstance(passes, PassManager | None):
            raise wrong_argument("passes", "a PassManager, such as default_passes()", passes)
        return Scheduler(self._devices, passes or self.passes).compile(program, layout)

    def calibrate_gate(
        self, op: str, locus: LocusLike, impl_name: str | None = None, **arguments: Any
    ) -> CalibratedGate:
        """Calibrate a gate unless the cache has it, and measure its coherent error.

        Args:
            op: The operation's name, such as `"cz"`.
            locus: Its qubit or qubits, by name or by position from 0.
            impl_name: The implementation, by default the locus's own.
            **arguments: The operation's arguments. An `angle` is in radians, and π by default.
        """
        return calibrating.calibrate_gate(self._devices, op, locus, impl_name, arguments)

    def check_size(self, nbit: int, cases: int | None = None) -> None:
        """Raise `InputError` if a simulation would be too large.

        Args:
            nbit: The circuit's number of qubits.
            cases: The number of input states, or None for a whole gate.
        """
        require_count("nbit", nbit, 0)
        require_number("cases", cases, 1, whole=True)
        self._solver.check_size(nbit, cases)

    def check_device(self, nbit: int) -> None:
        """Raise `InputError` if a pair that a circuit on `nbit` qubits would use cannot reach its resonance."""
        require_count("nbit", nbit)
        calibrating.require_resonances(self._devices.simulated(nbit).model, nbit)

    def solve_spectra(self, nbit: int) -> None:
        """Solve the qubits that a circuit on `nbit` qubits would use, ahead of need."""
        self._solver.solve_spectra(nbit)

    def lower(self, circuit: Circuit | QuantumCircuit, nbit: int) -> tuple[Schedule, Plan]:
        """The pulses of a circuit on `nbit` qubits, and the native operations that they play."""
        return self._scheduler.lower(circuit, nbit)

    def sized_for(self, nbit: int) -> GateEngine:
        """This engine if its size is set, or else a twin that has one. Too few qubits are refused."""
        devices = self._devices.sized_for(nbit)
        if devices is self._devices:
            return self
        twin = copy.copy(self)
        twin._devices = devices
        return twin

    # These two are made for each call, since `passes`, `noise_model` and `solver` may be assigned to.

    @property
    def _scheduler(self) -> Scheduler:
        return Scheduler(self._devices, self.passes)

    @property
    def _solver(self) -> ScheduleSolver:
        return ScheduleSolver(self._devices, noisy=self.is_noisy, by_qutip=self.solver == "mesolve")
