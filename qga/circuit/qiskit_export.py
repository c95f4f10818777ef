"""Circuits as Qiskit objects: the one way out to Qiskit. Importing this module imports Qiskit."""

from collections.abc import Hashable, Sequence

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate as QiskitGate, library

from qga.circuit import kinds
from qga.circuit.gate import Angles, Gate
from qga.circuit.qiskit_order import wires_of
from qga.circuit.standard_gates import standard_gate

_QISKIT_GATES = library.get_standard_gate_name_mapping()
# The class of each built-in kind. Every other gate goes as its matrix.
_CLASSES = {
    kind: _QISKIT_GATES[standard.qiskit].base_class
    for kind in kinds.BUILT_IN.values()
    if (standard := standard_gate(kind))
}


def to_qiskit(gates: Sequence[Gate], nbit: int, context: Hashable) -> QuantumCircuit:
    """The same unitary, global phase included. An oracle is bound to `context`, or opaque without one."""
    circuit = QuantumCircuit(nbit)
    for gate in gates:
        qubits = gate.qubits
        if gate.kind is kinds.EULER:
            first, tilt, last = gate.angles
            operation = library.UGate(tilt, last, first)
            # Qiskit's U has a phase that ROT lacks.
            _add_phase(circuit, -(first + last) / 2, gate.controls)
        elif gate.kind in _CLASSES:
            operation = _CLASSES[gate.kind](*gate.angles)
        elif gate.kind.is_oracle and context is None:
            operation = QiskitGate(gate.name, len(qubits), [])
        else:
            operation = _from_matrix(gate, context)
            qubits = qubits[::-1]  # Qiskit's first qubit is the least significant
        circuit.append(_controlled(operation, len(gate.controls)), gate.controls + qubits)
    return circuit


def _add_phase(circuit: QuantumCircuit, phase: float, controls: Sequence[int]) -> None:
    """A gate's global phase, which falls on its controls if it has any."""
    if controls:
        circuit.append(_controlled(library.PhaseGate(phase), len(controls) - 1), controls)
    else:
        circuit.global_phase += phase


def _from_matrix(gate: Gate, context: Hashable) -> QiskitGate:
    matrix = gate.matrix(context)
    diagonal = np.diag(matrix)
    if np.count_nonzero(matrix) == np.count_nonzero(diagonal):
        operation = library.DiagonalGate(list(diagonal))
    else:
        operation = library.UnitaryGate(matrix)
    operation.label = gate.name
    return operation


def _controlled(operation: QiskitGate, controls: int) -> QiskitGate:
    return operation.control(controls, annotated=False) if controls else operation


def decompose(gate: Gate) -> list[tuple[str, Angles, list[int]]]:
    """A gate as (name, angles, qubits) steps of OpenQASM's `u3` and `cx`."""
    whole = to_qiskit([gate], max(gate.wires) + 1, None)
    steps = transpile(whole, basis_gates=["u3", "cx"], optimization_level=1, qubits_initially_zero=False)
    return [(step.name, tuple(map(float, step.params)), wires_of(steps, step)) for step in steps]
