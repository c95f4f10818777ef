"""Circuits as targets. Importing this module imports Qiskit."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, Statevector

from qga.formats.targets.shapes import Kind
from qga.support.errors import InputError


def action_of(circuit: QuantumCircuit, kind: Kind) -> np.ndarray:
    """The circuit's matrix, or the state it makes from |0…0⟩, in Qiskit's order."""
    try:
        action = Operator(circuit) if kind == "unitary" else Statevector(circuit)
    except QiskitError as error:
        raise InputError(f"has no matrix: {error.message}") from None
    return action.data
