"""Circuits as Qiskit objects. Importing this module imports Qiskit."""

from collections.abc import Hashable, Sequence

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate as QiskitGate, library

from qga.circuit import kinds
from qga.circuit.gate import Gate

_STANDARD = {
    "RX": library.RXGate,
    "RY": library.RYGate,
    "RZ": library.RZGate,
    "P": library.PhaseGate,
    "I": library.IGate,
    "H": library.HGate,
    "X": library.XGate,
    "NOT": library.XGate,
    "Y": library.YGate,
    "Z": library.ZGate,
    "S": library.SGate,
    "Si": library.SdgGate,
    "T": library.TGate,
    "Ti": library.TdgGate,
    "SWAP": library.SwapGate,
}


def to_qiskit(gates: Sequence[Gate], nbit: int, context: Hashable) -> QuantumCircuit:
    """The same unitary, global phase included."""
    circuit = QuantumCircuit(nbit)
    for gate in gates:
        qubits = gate.qubits
        if gate.kind is kinds.EULER:
            a, b, c = gate.angles
            operation = library.UGate(b, c, a)
            # Qiskit's U carries a phase of (a + c)/2, which falls on the controls if there are any.
            if gate.controls:
                circuit.append(_controlled(library.PhaseGate(-(a + c) / 2), len(gate.controls) - 1), gate.controls)
            else:
                circuit.global_phase -= (a + c) / 2
        elif gate.name in _STANDARD:
            operation = _STANDARD[gate.name](*gate.angles)
        elif gate.kind.is_oracle and context is None:
            operation = QiskitGate(gate.name, len(qubits), [])
        else:
            matrix = gate.matrix(context)
            is_diagonal = np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix))
            operation = library.DiagonalGate(list(np.diag(matrix))) if is_diagonal else library.UnitaryGate(matrix)
            operation.label = gate.name
            qubits = qubits[::-1]  # Qiskit's first qubit is the least significant
        circuit.append(_controlled(operation, len(gate.controls)), gate.controls + qubits)
    return circuit


def _controlled(operation: QiskitGate, controls: int) -> QiskitGate:
    return operation.control(controls, annotated=False) if controls else operation


def decompose(gate: Gate) -> list[tuple[str, tuple[float, ...], tuple[int, ...]]]:
    """A gate as (name, angles, qubits) steps of OpenQASM's `u3` and `cx`."""
    whole = to_qiskit([gate], max(gate.wires) + 1, None)
    steps = transpile(whole, basis_gates=["u3", "cx"], optimization_level=1, qubits_initially_zero=False)
    return [
        (step.name, tuple(map(float, step.params)), tuple(steps.find_bit(qubit).index for qubit in step.qubits))
        for step in steps
    ]
