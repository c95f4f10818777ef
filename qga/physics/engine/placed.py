"""Playing a circuit gate for gate, on the qubits that its placement names."""

from dataclasses import replace

from qga.circuit import kinds
from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, Matrix
from qga.device.device import Device
from qga.physics.engine.native import Plan, rotation_calls
from qga.physics.engine.overrides import Overrides, calls_for, overrides_on
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.ir import Call
from qga.support.errors import InputError

_TUNABLE_OPS = {"P": "cphase", "XY": "exchange"}
_WAY_OUT = "take the placement out to have the circuit compiled"


def placed_plan(circuit: Circuit, builder: ScheduleBuilder) -> Plan:
    """One call for each gate. A SWAP plays nothing, and only changes where its qubits are."""
    assert circuit.placement
    device = builder.device
    if max(circuit.placement) >= len(device.qubits):
        raise InputError(
            f"the circuit is placed on qubit {max(circuit.placement) + 1}, "
            f"but device {device.name!r} has {len(device.qubits)}; {_WAY_OUT}"
        )
    inputs = tuple(device.qubits[position].name for position in circuit.placement)
    coupled = (coupling.qubits for coupling in device.couplings)
    pairs = [(first, second) for first, second in coupled if first in inputs and second in inputs]
    overrides = overrides_on(builder, inputs, pairs)
    places = list(inputs)
    calls: list[Call] = []
    for gate in circuit:
        if gate.kind is kinds.SWAP and not gate.controls:
            first, second = gate.qubits
            places[first], places[second] = places[second], places[first]
        else:
            locus = tuple(places[wire] for wire in gate.wires)
            calls += _overridden(gate, locus, overrides) or _calls(gate, locus, device)
    return Plan(tuple(calls), inputs, tuple(places))


def _overridden(gate: Gate, locus: tuple[str, ...], overrides: Overrides) -> list[Call]:
    """The call of the user's own implementation that plays the gate, if there is one."""
    ops = {op for op, where in overrides if where == locus}
    if not ops or gate.kind.is_oracle:
        return []
    from qiskit.circuit.library import CPhaseGate, UnitaryGate

    if gate.kind is kinds.PHASE and len(locus) == 2:
        twin = CPhaseGate(gate.angles[0])
    else:
        twin = UnitaryGate(_in_qiskit_order(gate))
    for call in calls_for(twin, range(len(locus))):
        if call.op in ops:
            return [replace(call, qubits=locus)]
    return []


def _in_qiskit_order(gate: Gate) -> Matrix:
    """The gate's matrix on its own wires, the first of them least significant."""
    backwards = gate.wires[::-1]
    qubits = tuple(map(backwards.index, gate.qubits))
    controls = tuple(map(backwards.index, gate.controls))
    return Circuit(len(backwards), (Gate(gate.kind, qubits, gate.angles, controls),)).unitary()


def _calls(gate: Gate, locus: tuple[str, ...], device: Device) -> list[Call]:
    """The built-in operations that play the gate."""
    if len(locus) == 1 and not gate.kind.is_oracle:
        return rotation_calls(gate.matrix(), locus[0])
    coupling = next((each for each in device.couplings if set(each.qubits) == set(locus)), None)
    if coupling and gate.kind is kinds.NOT:
        return [Call("cnot", locus)]
    if coupling and coupling.type == "tunable" and (gate.kind is kinds.PHASE or gate.kind.qasm_name == "xy"):
        return [Call(_TUNABLE_OPS[gate.name], locus, {"angle": gate.angles[0]})]
    raise InputError(f"device {device.name!r} has no pulse for {gate} on {', '.join(locus)}; {_WAY_OUT}")
