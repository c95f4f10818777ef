"""A circuit as Qiskit is given it to compile. Importing this module imports Qiskit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, BoxOp, CircuitInstruction, Delay, Measure, Operation, Reset, library
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator

from qga.formats.qasm.reader import is_unitary, without_final_measurements
from qga.formats.qiskit.control_flow import ALWAYS, BitCondition, Step, straighten
from qga.formats.qiskit.opening import Composite
from qga.formats.qiskit.unrolling import number, wires_of
from qga.physics.engine.conditional import prx_rotations, with_cancelling_entanglers
from qga.physics.engine.overrides import Overrides, calls_for
from qga.physics.engine.transpiled import BoxEdge, Markers, held_index
from qga.pulse.ir import Call
from qga.support.errors import InputError

_NANOSECONDS = {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1.0, "ps": 1e-3}


class Draft:
    """A circuit without control flow, for Qiskit to compile.

    Calls that must come through unchanged are held aside. An opaque instruction keeps the place of
    each, on its qubits and on the bits that it reads. A gate is held too if it is an operation that
    has an override anywhere, since only routing tells on which qubits it will play.

    Attributes:
        circuit: What Qiskit compiles.
        markers: What its opaque instructions and labelled barriers stand for.
        held_ops: The operations whose gates are held.
    """

    def __init__(self, source: QuantumCircuit, overrides: Overrides) -> None:
        self.circuit = QuantumCircuit(source.num_qubits, source.num_clbits)
        self.markers = Markers(_keys(source))
        self.held_ops: set[str] = set()
        self._overrides = overrides
        self._overridden = {op for op, _ in overrides}
        self._held_gates: dict[int, Operation] = {}
        self._has_final_state = bool(source.num_clbits) and is_unitary(without_final_measurements(source)[0])
        for step in straighten(source):
            self._add(step)

    def gate_of(self, step: CircuitInstruction) -> Operation | None:
        """The gate that a step of the draft or of its compilation stands for, if it is one."""
        index = held_index(step)
        if index is not None:
            return self._held_gates.get(index)
        return None if step.name in ("barrier", "measure") else step.operation

    def released(self, routed: QuantumCircuit, qubits: Sequence[str]) -> QuantumCircuit | None:
        """With the held gates put back wherever they met no override, or None if each of them met one."""
        result = QuantumCircuit(routed.num_qubits, routed.num_clbits)
        is_changed = False
        for step in routed.data:
            operation = step.operation
            wires = wires_of(routed, step)
            locus = tuple(qubits[wire] for wire in wires)
            index = held_index(step)
            call = None if index is None else self.markers.held[index]
            if call and call.op in self.held_ops and (call.op, locus) not in self._overrides:
                operation = self.gate_of(step)
                is_changed = True
            bits = [routed.find_bit(bit).index for bit in step.clbits]
            result.append(operation, wires, bits, copy=False)
        return result if is_changed else None

    def _add(self, step: Step) -> None:
        operation = step.operation
        if isinstance(operation, library.UnitaryGate) and not Operator(operation).is_unitary():
            raise InputError("the matrix of a UnitaryGate is not unitary")
        if step.condition != ALWAYS:
            self._add_conditional(step)
        elif isinstance(operation, BoxOp):
            self._add_box_edge(step)
        elif isinstance(operation, Reset):
            self._hold(Call("reset", step.qubits))
        elif isinstance(operation, Delay):
            self._hold(Call("delay", step.qubits, {"duration_ns": _duration_ns(operation, "delay")}))
        elif isinstance(operation, Measure):
            if self._has_final_state:
                # Qiskit drops a diagonal gate that a measurement follows.
                # No outcome shows that, but the state does.
                self._keep_place(None, step.qubits)
            self.circuit.measure(step.qubits, step.clbits)
        elif isinstance(operation, Barrier):
            self.circuit.barrier(*step.qubits)
        elif step.qubits:
            self._add_gate(operation, step.qubits)

    def _add_gate(self, gate: Operation, qubits: Sequence[int]) -> None:
        calls = calls_for(gate, qubits) if self._overridden else ()
        call = next((call for call in calls if call.op in self._overridden), None)
        if call:
            self.held_ops.add(call.op)
            self._held_gates[len(self.markers.held)] = gate
            self._hold(call)
        elif self._overridden and isinstance(gate, Composite):
            for step in gate.definition.data:
                self._add_gate(step.operation, [qubits[wire] for wire in wires_of(gate.definition, step)])
        else:
            self.circuit.append(gate, qubits, copy=False)

    def _add_box_edge(self, step: Step) -> None:
        """A barrier across all qubits, the box's own first: routing may bring any qubit into the box."""
        others = [qubit for qubit in range(self.circuit.num_qubits) if qubit not in step.qubits]
        name = step.operation.label or "the box"
        edge = BoxEdge(step.closes, len(step.qubits), _duration_ns(step.operation, "box"), name)
        self.circuit.barrier(*step.qubits, *others, label=self.markers.label(edge))

    def _hold(self, call: Call, bits: Sequence[int] = ()) -> None:
        self._keep_place(call, call.qubits, bits)

    def _keep_place(self, call: Call | None, qubits: Sequence[Any], bits: Sequence[int] = ()) -> None:
        self.circuit.append(self.markers.hold(call, len(qubits), len(bits)), qubits, bits)

    def _add_conditional(self, step: Step) -> None:
        """The CNOTs always play, and each run of one-qubit gates between them plays under the condition."""
        pending = {qubit: np.eye(2) for qubit in step.qubits}
        for wires, matrix in with_cancelling_entanglers(step.operation):
            qubits = [step.qubits[wire] for wire in wires]
            if len(qubits) == 1:
                pending[qubits[0]] = matrix @ pending[qubits[0]]
                continue
            for qubit in qubits:
                self._rotate_if(step.condition, qubit, pending[qubit])
                pending[qubit] = np.eye(2)
            self.circuit.cx(*qubits)
        for qubit, matrix in pending.items():
            self._rotate_if(step.condition, qubit, matrix)

    def _rotate_if(self, condition: BitCondition, qubit: int, matrix: np.ndarray) -> None:
        for angle, phase in prx_rotations(matrix):
            for bits in condition:
                keyed = {self.markers.keys[bit]: digit for bit, digit in bits.items()}
                arguments = {"angle": angle, "phase": phase, "condition": keyed}
                self._hold(Call("conditional_prx", (qubit,), arguments), list(bits))


def _duration_ns(operation: Delay | BoxOp, noun: str) -> float:
    duration = operation.duration
    unit = operation.unit
    if isinstance(duration, expr.Value):
        unit = duration.value.unit()
        duration = duration.value.value()
    if unit not in _NANOSECONDS:
        raise InputError(f"a {noun} in {unit!r} depends on the hardware; give it in ns")
    duration_ns = number(duration) * _NANOSECONDS[unit]
    if not 0 <= duration_ns < math.inf:
        raise InputError(f"a {noun} must last a finite time of at least 0, got {duration_ns:g} ns")
    return duration_ns


def _keys(circuit: QuantumCircuit) -> tuple[str, ...]:
    """`c[0]` for a bit of a register, else `bit0`. Keys that start with an underscore are the pulse compiler's."""
    keys = []
    for position, bit in enumerate(circuit.clbits):
        names = (f"{register.name}[{index}]" for register, index in circuit.find_bit(bit).registers)
        keys.append(next((name for name in names if not name.startswith("_")), f"bit{position}"))
    return tuple(keys)
