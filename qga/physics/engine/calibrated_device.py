"""One device with its calibration, and the way from a circuit to its pulses."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from qga.circuit.circuit import Circuit
from qga.device.couplings import Coupling
from qga.device.device import Device
from qga.device.spectrum import EXTRA_LEVELS, qubit_spectra
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.model import DeviceModel
from qga.physics.engine import sizing
from qga.physics.engine.native import Plan, as_block, contents_of
from qga.physics.engine.placed import placed_plan
from qga.physics.tuning.calibrator import Calibrator
from qga.physics.tuning.cz import find_resonance
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.compiler.manager import PassManager
from qga.pulse.compiler.pipeline import compile_schedule
from qga.pulse.frames import QubitId
from qga.pulse.gates.measure import delay_samples
from qga.pulse.schedule import Schedule
from qga.support.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class CalibratedDevice:
    def __init__(self, device: Device, notify: Callable[[str], None], *, drag: bool) -> None:
        self.device, self.calibrator = device, Calibrator(DeviceModel(device, notify), notify)
        self.builder = ScheduleBuilder(device, calibrator=self.calibrator)
        if not drag:
            self.builder.set_default("prx", "gaussian")
        self._groups = device.groups()
        self._simulators: dict[Hashable, Integrator] = {}

    def qubits_for(self, nbit: int) -> list[str]:
        return [qubit.name for qubit in self.device.connected_qubits(nbit)]

    def _with_bystanders(self, qubits: Iterable[str]) -> tuple[tuple[str, ...], bool]:
        """These qubits and all that are always coupled to them, and whether any are."""
        wanted = set(qubits)
        groups = [group for group in self._groups if not wanted.isdisjoint(group)]
        simulated = self.builder.topology.in_order(name for group in groups for name in group)
        return simulated, len(simulated) > len(groups)

    def size(self, qubits: Sequence[str], nbit: int, cases: int | None) -> sizing.Job:
        """For `nbit` logical qubits on these."""
        simulated, coupled = self._with_bystanders(qubits)
        return sizing.Job(nbit, [self.device.qubit(name).levels + EXTRA_LEVELS for name in simulated], cases, coupled)

    def simulator(self, qubits: Sequence[str], job: sizing.Job, *, noisy: bool, more_levels: int = 0) -> Integrator:
        """They are kept, since each remembers the blocks it has integrated."""
        simulated, full = self._with_bystanders(qubits)[0], job.affords_leaked_coherence
        if (key := (simulated, full, noisy, more_levels)) not in self._simulators:
            spectra = self.calibrator.spectra(simulated)
            if more_levels:
                spectra = qubit_spectra(
                    list(map(self.device.qubit, simulated)), extra_levels=EXTRA_LEVELS + more_levels
                )
            self._simulators[key] = Integrator(self.device, spectra, noisy=noisy, leaked_coherence=full)
        return self._simulators[key]

    def _couplings(self, qubits: list[str]) -> list[Coupling]:
        return [each for each in self.device.couplings if set(qubits) >= set(each.qubits)]

    def require_resonances(self, nbit: int) -> None:
        for coupling in self._couplings(self.qubits_for(nbit)):
            if coupling.type == "tunable":
                find_resonance(self.device, self.calibrator.spectra(coupling.qubits))

    def compile(
        self,
        circuit: Circuit | QuantumCircuit,
        nbit: int,
        context: Hashable,
        trials: int,
        passes: PassManager,
        layout: Sequence[QubitId] | None,
    ) -> tuple[Schedule, Plan]:
        steps = circuit.gates if isinstance(circuit, Circuit) else circuit.data
        if len(steps) > sizing.MAX_GATES:
            raise InputError(f"the circuit has {len(steps):,} gates; the limit on pulses is {sizing.MAX_GATES:,}")
        if not (isinstance(circuit, Circuit) and circuit.placement):
            native = self._lowered(circuit, nbit, context, trials, layout)
        elif layout is None:
            native = placed_plan(circuit, self.builder)
        else:
            raise InputError("the circuit has a placement, so it takes no layout")
        # Before the gates are calibrated, which may take long.
        delays_ns = [call.arguments["duration_ns"] for call in native.calls if call.op == "delay"]
        delays_ns += [box.duration_ns for box in native.boxes]
        longest = delay_samples(max(delays_ns, default=0), self.device.dt_ns)
        self.size(native.input_qubits, nbit, 1).check_length(longest)
        block = as_block(native.calls, native.boxes, self.device.dt_ns)
        try:
            schedule = compile_schedule(block, self.builder, layout=native.input_qubits, passes=passes)
        except InputError:
            self._check_boxes(native, passes)
            raise
        return replace(schedule, output_qubits=native.output_qubits), native

    def _check_boxes(self, plan: Plan, passes: PassManager) -> None:
        """Refuse the first box that is too short, in the circuit's own terms."""
        dt_ns = self.device.dt_ns
        for index, box in enumerate(plan.boxes):
            block = contents_of(plan, index, dt_ns)
            needed = compile_schedule(block, self.builder, layout=plan.input_qubits, passes=passes)
            if needed.samples > delay_samples(box.duration_ns, dt_ns):
                raise InputError(f"{box} is too short: its contents take {needed.duration_ns:g} ns") from None

    def _lowered(
        self,
        circuit: Circuit | QuantumCircuit,
        nbit: int,
        context: Hashable,
        trials: int,
        layout: Sequence[QubitId] | None,
    ) -> Plan:
        from qga.physics.engine.lowering import lower
        from qga.physics.engine.overrides import overrides_on

        qubits = self.qubits_for(nbit) if layout is None else list(map(self.builder.topology.name, layout))
        if len(set(qubits)) != nbit or len(self.device.restricted(qubits).connected_qubits(nbit)) != nbit:
            raise InputError(f"the circuit has {nbit} qubits, but its layout is {', '.join(qubits)}")
        steps = circuit.gates if isinstance(circuit, Circuit) else circuit.data
        entangles = any(len(getattr(step, "wires", step.qubits)) > 1 for step in steps)
        entanglers: dict[tuple[str, str], Literal["cz", "cx"]] = {}
        for coupling in self._couplings(qubits):
            # Finding the better direction takes a calibration, which a circuit of one-qubit gates can do without.
            is_directed = coupling.type != "tunable" and entangles
            first, second = self.builder.cnot_direction(coupling.qubits) if is_directed else coupling.qubits
            entanglers[first, second] = "cz" if coupling.type == "tunable" else "cx"
        overrides = overrides_on(self.builder, qubits, entanglers)
        return lower(circuit, context, qubits, entanglers, trials=trials, overrides=overrides)
