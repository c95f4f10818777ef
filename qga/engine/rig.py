"""One device with its calibration, and the way from a circuit to its pulses."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from math import pi

from qga.calibration.calibrator import Calibrator
from qga.circuit.circuit import Circuit
from qga.device.device import Device
from qga.dynamics.simulator import Simulator
from qga.engine import sizing
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.compiler.manager import PassManager
from qga.pulse.compiler.pipeline import compile_schedule
from qga.pulse.ir import Block, Call
from qga.pulse.schedule import Schedule

_PRX_ANGLES = {"sx": pi / 2, "x": pi}


class Rig:
    def __init__(self, device: Device, notify: Callable[[str], None]) -> None:
        self.device, self.calibrator = device, Calibrator(device, notify)
        self.builder = ScheduleBuilder(device, calibrator=self.calibrator)

    def _qubits(self, nbit: int) -> list[str]:
        return [qubit.name for qubit in self.device.connected_qubits(nbit)]

    def simulator(self, nbit: int, cases: int | None, *, noisy: bool) -> tuple[Simulator, str]:
        """A simulator for circuits of this width, and the name of its method."""
        spectra = self.calibrator.spectra(self._qubits(nbit))
        full = sizing.affords_leaked_coherence([spectrum.levels for spectrum in spectra.values()], cases)
        method = ("lindblad" if full else "lindblad_incoherent_leakage") if noisy else "schrodinger"
        return Simulator(spectra, self.device.dt_ns, noisy=noisy, leaked_coherence=full), method

    def compile(
        self, circuit: Circuit, context: Hashable, trials: int, passes: PassManager
    ) -> tuple[Schedule, dict[str, int]]:
        """The circuit's pulses, and how many of each native gate they hold."""
        from qga.engine.lowering import lower

        qubits = self._qubits(circuit.nbit)
        couplers = [pair.qubits for pair in self.device.couplings if set(qubits) >= set(pair.qubits)]
        native = lower(circuit, context, qubits, couplers, trials=trials)
        calls = (
            Call("prx", step.qubits, {"angle": _PRX_ANGLES[step.name]})
            if step.name in _PRX_ANGLES
            else Call(step.name, step.qubits, {"angle": step.angle} if step.name == "rz" else {})
            for step in native.operations
        )
        # As late as possible, since a qubit that is still in |0⟩ does not decay.
        schedule = compile_schedule(
            Block(tuple(calls), "right"), self.builder, layout=native.input_qubits, passes=passes
        )
        return replace(schedule, output_qubits=native.output_qubits), native.counts
