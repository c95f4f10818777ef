"""Playing a circuit gate for gate, on the qubits that its placement names."""

from qga.circuit import kinds
from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate
from qga.device.device import Device
from qga.engine.native import Plan, turn_calls
from qga.errors import InputError
from qga.pulse.ir import Call

_TUNABLE_OPS = {"P": "cphase", "XY": "exchange"}
_WAY_OUT = "take the placement out to have the circuit compiled"


def placed_plan(circuit: Circuit, device: Device) -> Plan:
    """One call for each gate. A SWAP plays nothing, and only changes where its qubits are."""
    assert circuit.placement
    if max(circuit.placement) >= len(device.qubits):
        raise InputError(
            f"the circuit is placed on qubit {max(circuit.placement) + 1}, "
            f"but device {device.name!r} has {len(device.qubits)}; {_WAY_OUT}"
        )
    inputs = tuple(device.qubits[position].name for position in circuit.placement)
    places = list(inputs)
    calls: list[Call] = []
    for gate in circuit:
        if gate.kind is kinds.SWAP and not gate.controls:
            first, second = gate.qubits
            places[first], places[second] = places[second], places[first]
        else:
            calls += _calls(gate, tuple(places[wire] for wire in gate.wires), device)
    return Plan(tuple(calls), inputs, tuple(places))


def _calls(gate: Gate, locus: tuple[str, ...], device: Device) -> list[Call]:
    if len(locus) == 1 and not gate.kind.is_oracle:
        return turn_calls(gate.matrix(), locus[0])
    coupling = next((each for each in device.couplings if set(each.qubits) == set(locus)), None)
    if coupling and gate.kind is kinds.NOT:
        return [Call("cnot", locus)]
    if coupling and coupling.type == "tunable" and (gate.kind is kinds.PHASE or gate.kind.qasm_name == "xy"):
        return [Call(_TUNABLE_OPS[gate.name], locus, {"angle": gate.angles[0]})]
    raise InputError(f"device {device.name!r} has no pulse for {gate} on {', '.join(locus)}; {_WAY_OUT}")
