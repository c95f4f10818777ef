"""Circuits as targets. Importing this module imports Qiskit."""

import warnings

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, Statevector

from qga.circuit.qasm_reader import is_unitary, without_final_measurements
from qga.errors import InputError, Note
from qga.targets.shapes import Kind, check_qubits


def gates_of(circuit: QuantumCircuit) -> QuantumCircuit:
    """A copy with only the gates. Final measurements, initial resets, barriers and delays are set aside."""
    if circuit.parameters:
        raise InputError(f"the parameter {circuit.parameters[0].name!r} has no value; use assign_parameters")
    rest, _ = without_final_measurements(circuit)
    gates = QuantumCircuit(circuit.qubits, *circuit.qregs, global_phase=circuit.global_phase)
    for step in rest.data:
        if step.name in ("barrier", "delay"):
            continue
        alone = rest.copy_empty_like()
        alone.append(step)
        if step.clbits or not is_unitary(alone):
            qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
            raise InputError(f"not unitary: it has {step.name!r} on qubits {qubits}")
        gates.append(step)
    kept = gates.count_ops()
    nouns = {"measure": "final measurement", "reset": "initial reset"}
    aside = [
        f"{count} {nouns.get(name, name)}{'s' * (count > 1)}"
        for name, count in circuit.count_ops().items()
        if name not in kept
    ]
    if aside:
        warnings.warn(f"the circuit: set aside {', '.join(aside)}", Note, stacklevel=2)
    return gates


def action_of(circuit: QuantumCircuit, kind: Kind) -> np.ndarray:
    """The circuit's matrix, or the state it makes from |0…0⟩, in Qiskit's order."""
    check_qubits(circuit.num_qubits, kind)
    try:
        return (Operator if kind == "unitary" else Statevector)(circuit).data
    except QiskitError as error:
        raise InputError(f"has no matrix: {error.message}") from None
