"""Random circuits, and their matrices by a road that shares nothing with qga's."""

import math

import numpy as np
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import library
from qiskit.quantum_info import Operator

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate
from qga.circuit.kinds import BUILT_IN

angles = st.one_of(st.integers(-16, 16).map(lambda k: k * math.pi / 4), st.floats(-13, 13))


@st.composite
def gates(draw, nbit, kinds=None):
    kind = draw(st.sampled_from([kind for kind in kinds or BUILT_IN.values() if kind.arity <= nbit]))
    order = draw(st.permutations(range(nbit))) if kind.arity else range(nbit)
    arity = kind.arity or nbit
    controls = min(draw(st.sampled_from([0, 0, 0, 1, 1, 2, 3])), nbit - arity)
    values = tuple(draw(angles) for _ in range(kind.parameters))
    return Gate(kind, tuple(order[:arity]), values, tuple(order[arity : arity + controls]))


@st.composite
def circuits(draw, min_qubits=1, max_qubits=4, max_gates=12):
    nbit = draw(st.integers(min_qubits, max_qubits))
    # Few kinds at a time, so that neighbours often merge.
    kinds = draw(st.lists(st.sampled_from([k for k in BUILT_IN.values() if k.arity <= nbit]), min_size=1, max_size=4))
    return Circuit(nbit, tuple(draw(st.lists(gates(nbit, kinds), min_size=2, max_size=max_gates))))


def operator(qiskit_circuit):
    """Qiskit's matrix with the first qubit most significant."""
    return Operator(qiskit_circuit).reverse_qargs().data


def qiskit_matrix(circuit):
    return operator(circuit.to_qiskit())


def distance_up_to_phase(first, second):
    overlap = np.vdot(second, first)
    return np.abs(first - np.exp(1j * np.angle(overlap)) * second).max()


def fourier(nbit):
    # In its own bit order, Qiskit's matrix is the textbook one.
    return Operator(library.QFTGate(nbit)).data


def grover_error(circuit):
    """The largest 1 − P(mark), with Qiskit's matrices."""
    marks = range(2**circuit.nbit)
    return max(1 - abs(operator(circuit.to_qiskit(mark))[mark, 0]) ** 2 for mark in marks)


def unitary_error(matrix, target):
    return 1 - abs(np.vdot(target, matrix)) / len(target)


def qasm_matrix(text):
    return operator(qasm2.loads(text))


def teleport(angle, phase=0.0):
    """Sends a tilted state to the last qubit, and measures it along X there."""
    circuit = QuantumCircuit(3, 3)
    circuit.u(angle, phase, 0, 0)
    circuit.h(1)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((1, 1)):
        circuit.x(2)
    with circuit.if_test((0, 1)):
        circuit.z(2)
    circuit.h(2)
    circuit.measure(2, 2)
    return circuit
