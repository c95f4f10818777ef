"""Qiskit's qubits as we count them. Importing this module imports Qiskit.

Qiskit's first qubit is the least significant bit of a matrix's index, and ours is the most significant.
"""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.quantum_info import Operator

from qga.circuit.gate import Matrix


def matrix_of(source: Any) -> Matrix:
    """The matrix of a Qiskit circuit, gate or operator, with its first qubit most significant."""
    operator = Operator(source)
    if operator.num_qubits != 1:
        operator = operator.reverse_qargs()
    return np.asarray(operator.data)


def wires_of(circuit: QuantumCircuit, step: CircuitInstruction) -> list[int]:
    """The positions in `circuit` of the step's qubits."""
    return [circuit.find_bit(qubit).index for qubit in step.qubits]
