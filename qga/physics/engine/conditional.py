"""Gates under a condition, for hardware that can only make a PRX conditional. Importing this module imports Qiskit."""

import cmath
from collections.abc import Iterator
from math import atan2, pi

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Operation, library

_NEGLIGIBLE = 1e-12


def with_cancelling_entanglers(gate: Operation) -> Iterator[tuple[list[int], np.ndarray]]:
    """The wires and matrices of one-qubit gates and CNOTs that make `gate`. The CNOTs alone make the identity."""
    whole = QuantumCircuit(gate.num_qubits)
    whole.append(gate, whole.qubits)
    parts = transpile(whole, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False)
    steps = [([parts.find_bit(qubit).index for qubit in step.qubits], step.matrix) for step in parts.data]
    steps = [(wires, matrix) for wires, matrix in steps if matrix is not None]
    parities = np.eye(gate.num_qubits, dtype=int)
    for wires, _ in steps:
        if len(wires) == 2:
            parities[wires[1]] ^= parities[wires[0]]
    if np.array_equal(parities, np.eye(gate.num_qubits)):
        yield from steps
        return
    hadamard, quarter = library.HGate().to_matrix(), library.SGate().to_matrix()
    for wires, matrix in steps:
        if len(wires) == 1:
            yield wires, matrix
        else:
            # A CNOT is a controlled phase of π between Hadamards, and that takes two CNOTs, which cancel.
            control, target = wires[:1], wires[1:]
            yield from [(control, quarter), (target, quarter @ hadamard), (wires, matrix)]
            yield from [(target, quarter.conj()), (wires, matrix), (target, hadamard)]


def prx_rotations(matrix: np.ndarray) -> list[tuple[float, float]]:
    """The angle and phase of at most two PRX that make a one-qubit gate, up to its global phase.

    In SU(2) a PRX has the first column (cos(angle/2), −i·e^{i·phase}·sin(angle/2)), so its top entry is real. Undoing
    a π pulse swaps the two entries, and the pulse's phase can be chosen to make the new top one real.
    """
    top, bottom = map(complex, matrix[:, 0] / cmath.sqrt(np.linalg.det(matrix)))
    last = []
    if abs(top.imag) > _NEGLIGIBLE:
        phase = cmath.phase(1j * bottom)
        top, bottom = 1j * cmath.exp(-1j * phase) * bottom, 1j * cmath.exp(1j * phase) * top
        last = [(pi, phase)]
    if top.real < 0:
        top, bottom = -top, -bottom
    first = [(2 * atan2(abs(bottom), top.real), cmath.phase(1j * bottom))] if abs(bottom) > _NEGLIGIBLE else []
    return first + last
