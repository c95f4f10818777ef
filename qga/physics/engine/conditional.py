"""Gates under a condition, for hardware that can only make a PRX conditional. Importing this module imports Qiskit."""

import cmath
from collections.abc import Iterator
from math import atan2, pi

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Operation, library

from qga.circuit.qiskit_order import wires_of

_NEGLIGIBLE = 1e-12


def with_cancelling_entanglers(gate: Operation) -> Iterator[tuple[list[int], np.ndarray]]:
    """The wires and matrices of one-qubit gates and CNOTs that make `gate`. The CNOTs alone make the identity."""
    whole = QuantumCircuit(gate.num_qubits)
    whole.append(gate, whole.qubits)
    parts = transpile(whole, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False)
    steps = [(wires_of(parts, step), step.matrix) for step in parts.data]
    steps = [(wires, matrix) for wires, matrix in steps if matrix is not None]
    if _cnots_cancel(steps, gate.num_qubits):
        yield from steps
        return
    hadamard = library.HGate().to_matrix()
    s_gate = library.SGate().to_matrix()
    for wires, matrix in steps:
        if len(wires) == 1:
            yield wires, matrix
            continue
        # A CNOT is a controlled phase of π between Hadamards, and that takes two CNOTs, which cancel.
        control, target = wires
        yield [control], s_gate
        yield [target], s_gate @ hadamard
        yield wires, matrix
        yield [target], s_gate.conj()
        yield wires, matrix
        yield [target], hadamard


def _cnots_cancel(steps: list[tuple[list[int], np.ndarray]], nbit: int) -> bool:
    parities = np.eye(nbit, dtype=int)
    for wires, _ in steps:
        if len(wires) == 2:
            control, target = wires
            parities[target] ^= parities[control]
    return np.array_equal(parities, np.eye(nbit))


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
    if abs(bottom) <= _NEGLIGIBLE:
        return last
    angle = 2 * atan2(abs(bottom), top.real)
    return [(angle, cmath.phase(1j * bottom)), *last]
