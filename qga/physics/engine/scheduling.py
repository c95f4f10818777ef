"""From a circuit, a plan or a pulse program to a schedule."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from qga.circuit.circuit import Circuit
from qga.physics.dynamics.kernels.schrodinger import integrate
from qga.physics.engine import inputs, sizing
from qga.physics.engine.calibrated_device import couplings_among, qubits_for
from qga.physics.engine.devices import Devices
from qga.physics.engine.native import Entanglers, Plan, as_block, contents_of
from qga.physics.engine.overrides import overrides_on
from qga.physics.engine.placed import placed_plan
from qga.physics.engine.simulated_device import SimulatedDevice
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.compiler.manager import PassManager
from qga.pulse.compiler.pipeline import compile_schedule
from qga.pulse.frames import QubitId
from qga.pulse.gates.measure import delay_samples
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.pulse.schedule import Schedule
from qga.support.compiled.jit import cache_state
from qga.support.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

ROUTING_TRIALS = 24
"""The compilations to choose from. The contexts of one verification share them."""


@dataclass(frozen=True)
class Scheduler:
    """Makes schedules for an engine's devices, through its compiler passes."""

    devices: Devices
    passes: PassManager

    def compile(self, program: Program | Block, layout: Sequence[QubitId] | None) -> Schedule:
        """A pulse program as samples. Virtual qubit k goes to `layout[k]`."""
        layout = None if layout is None else inputs.qubit_list("layout", layout)
        builder = self.devices.for_program(program, layout).builder
        return compile_schedule(program, builder, layout=layout, passes=self.passes)

    def play(self, plan: Plan) -> Schedule:
        """A plan without boxes as samples, call for call."""
        schedule = self.compile(Block(plan.calls, "right"), plan.input_qubits)
        return replace(schedule, output_qubits=plan.output_qubits)

    def lower(
        self,
        circuit: Circuit | QuantumCircuit,
        nbit: int,
        *,
        context: Hashable = None,
        trials: int = ROUTING_TRIALS,
        layout: Sequence[QubitId] | None = None,
    ) -> tuple[Schedule, Plan]:
        """A circuit's pulses, and the native operations that they play.

        Args:
            circuit: It is played gate for gate if it has a placement, and is otherwise routed.
            nbit: Its number of qubits.
            context: What its oracles read.
            trials: The most compilations to choose from.
            layout: The device's qubits to route it on.
        """
        if cache_state(integrate) != "ready":
            self.devices.notify("compiling the pulse integrator")
        calibrated = self.devices.of_size(inputs.device_size(circuit, nbit))
        builder = calibrated.builder
        gates = len(circuit.gates if isinstance(circuit, Circuit) else circuit.data)
        if gates > sizing.MAX_GATES:
            raise InputError(f"the circuit has {gates:,} gates; the limit on pulses is {sizing.MAX_GATES:,}")

        if isinstance(circuit, Circuit) and circuit.placement:
            if layout is not None:
                raise InputError("the circuit has a placement, so it takes no layout")
            plan = placed_plan(circuit, builder)
        else:
            plan = _routed_plan(circuit, builder, _chosen_qubits(builder, nbit, layout), context, trials)
        _check_waits(plan, calibrated.simulated, nbit)
        return self._scheduled(plan, builder), plan

    def _scheduled(self, plan: Plan, builder: ScheduleBuilder) -> Schedule:
        block = as_block(plan.calls, plan.boxes, builder.device.dt_ns)
        try:
            schedule = compile_schedule(block, builder, layout=plan.input_qubits, passes=self.passes)
        except InputError:
            self._check_boxes(plan, builder)
            raise
        return replace(schedule, output_qubits=plan.output_qubits)

    def _check_boxes(self, plan: Plan, builder: ScheduleBuilder) -> None:
        """Refuse the first box that is too short, in the circuit's own terms."""
        dt_ns = builder.device.dt_ns
        for index, box in enumerate(plan.boxes):
            block = contents_of(plan, index, dt_ns)
            needed = compile_schedule(block, builder, layout=plan.input_qubits, passes=self.passes)
            if needed.samples > delay_samples(box.duration_ns, dt_ns):
                raise InputError(f"{box} is too short: its contents take {needed.duration_ns:g} ns") from None


def _check_waits(plan: Plan, simulated: SimulatedDevice, nbit: int) -> None:
    """Refuse a wait that is too long to simulate before the gates are calibrated, which may take long."""
    waits_ns = [call.arguments["duration_ns"] for call in plan.calls if call.op == "delay"]
    waits_ns += [box.duration_ns for box in plan.boxes]
    longest = delay_samples(max(waits_ns, default=0), simulated.device.dt_ns)
    simulated.job(plan.input_qubits, nbit, cases=1).check_length(longest)


def _chosen_qubits(builder: ScheduleBuilder, nbit: int, layout: Sequence[QubitId] | None) -> list[str]:
    device = builder.device
    qubits = qubits_for(device, nbit) if layout is None else [builder.topology.name(qubit) for qubit in layout]
    if len(set(qubits)) != nbit or len(device.restricted(qubits).connected_qubits(nbit)) != nbit:
        raise InputError(f"the circuit has {nbit} qubits, but its layout is {', '.join(qubits)}")
    return qubits


def _routed_plan(
    circuit: Circuit | QuantumCircuit, builder: ScheduleBuilder, qubits: list[str], context: Hashable, trials: int
) -> Plan:
    from qga.physics.engine.lowering import lower

    entanglers = _entanglers(builder, qubits, are_played=_entangles(circuit))
    overrides = overrides_on(builder, qubits, entanglers)
    return lower(circuit, context, qubits, entanglers, trials=trials, overrides=overrides)


def _entangles(circuit: Circuit | QuantumCircuit) -> bool:
    if isinstance(circuit, Circuit):
        return any(len(gate.wires) > 1 for gate in circuit.gates)
    return any(len(step.qubits) > 1 for step in circuit.data)


def _entanglers(builder: ScheduleBuilder, qubits: list[str], *, are_played: bool) -> Entanglers:
    entanglers: Entanglers = {}
    for coupling in couplings_among(builder.device, qubits):
        first, second = coupling.qubits
        if coupling.type == "tunable":
            entanglers[first, second] = "cz"
            continue
        # Finding the better direction takes a calibration, which one-qubit gates can do without.
        if are_played:
            first, second = builder.cnot_direction(coupling.qubits)
        entanglers[first, second] = "cx"
    return entanglers
