"""Circuits, gates, the notation and OpenQASM, as the released manual shows them."""

from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm

import qga
from qga import Circuit, Controls, Fixed, Gate
from qga.circuit.qasm_reader import is_unitary, read_qasm, read_unitary_qasm, without_final_measurements
from qga.engine.outcomes import ideal_distribution

ONE = np.eye(2)
X = np.array([[0, 1], [1, 0]])
Y = np.array([[0, -1j], [1j, 0]])
Z = np.diag([1, -1])
H = (X + Z) / np.sqrt(2)
SX = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
SWAP = np.eye(4)[[0, 2, 1, 3]]
CNOT = block_diag(ONE, X)
BELL = CNOT @ np.kron(H, ONE)


def rotation(generator, turns):
    return expm(-0.5j * pi * turns * generator)


def phase(turns):
    return np.diag([1, np.exp(1j * pi * turns)])


def assert_same_up_to_phase(actual, expected):
    assert abs(np.vdot(expected, actual)) / len(expected) == pytest.approx(1, abs=1e-10)


def matrix_of(qiskit_circuit):
    return Operator(qiskit_circuit).reverse_qargs().data


NOTATION = {
    "RX1(0.3π)": rotation(X, 0.3),
    "RY1(pi/4)": rotation(Y, 0.25),
    "RZ1(1/4)": rotation(Z, 0.25),
    "ROT1(0.1,0.2,0.3)": rotation(Z, 0.3) @ rotation(Y, 0.2) @ rotation(Z, 0.1),
    "P12(0.25)": block_diag(ONE, phase(0.25)),
    "I1": ONE,
    "H1": H,
    "X1": X,
    "Y1": Y,
    "Z1": Z,
    "S1": phase(0.5),
    "Si1": phase(-0.5),
    "T1": phase(0.25),
    "Ti1": phase(-0.25),
    "SX1": SX,
    "SXi1": SX.conj().T,
    "H1, NOT2[1];": BELL,
    "RY3[12](0.5π)": block_diag(np.eye(6), rotation(Y, 0.5)),
    "SWAP12": SWAP,
    "ISWAP12": block_diag(1, 1j * X, 1),
    "ECR12": (np.kron(X, ONE) - np.kron(Y, X)) / np.sqrt(2),
    "CCX123": block_diag(np.eye(6), X),
    "CCZ123": block_diag(np.eye(6), Z),
    "CSWAP123": block_diag(np.eye(4), SWAP),
    "RXX12(0.3)": rotation(np.kron(X, X), 0.3),
    "RYY12(0.3)": rotation(np.kron(Y, Y), 0.3),
    "RZZ12(0.3)": rotation(np.kron(Z, Z), 0.3),
    "RZX12(0.3)": rotation(np.kron(Z, X), 0.3),
    "XY12(0.3)": rotation((np.kron(X, X) + np.kron(Y, Y)) / 2, 0.3),
}


@pytest.mark.parametrize("text", NOTATION)
def test_the_notation_and_its_exports_mean_the_documented_matrix(text):
    circuit = Circuit.parse(text)
    expected = NOTATION[text]
    np.testing.assert_allclose(circuit.unitary(), expected, atol=1e-12)
    assert_same_up_to_phase(Circuit.parse(str(circuit), circuit.nbit).unitary(), expected)
    assert_same_up_to_phase(matrix_of(circuit.to_qiskit()), expected)
    assert_same_up_to_phase(matrix_of(qasm2.loads(circuit.qasm)), expected)


def test_the_empty_circuit_and_wide_circuits():
    np.testing.assert_allclose(Circuit.parse("[Id]", nbit=2).unitary(), np.eye(4))
    (gate,) = Circuit.parse("P1,12(0.5π)", nbit=12).gates
    assert sorted(gate.wires) == [0, 11]


def test_the_spelling_of_quantum_ga_is_read_with_a_note():
    with pytest.warns(qga.Note):
        circuit = Circuit.parse("X1(0.5π)")
    assert_same_up_to_phase(circuit.unitary(), rotation(X, -0.5))


def test_bad_notation_is_an_input_error():
    assert issubclass(qga.InputError, ValueError)
    with pytest.raises(qga.InputError):
        Circuit.parse("SWP12")


def test_a_circuit_is_built_from_gates():
    turn = Gate(qga.RY, (1,), angles=(pi / 2,), controls=(0,))
    circuit = Circuit(2, [Gate(Fixed.with_gates("H"), (0,)), turn, Gate(qga.RZ, (0,), (pi,))])
    expected = np.kron(rotation(Z, 1), ONE) @ block_diag(ONE, rotation(Y, 0.5)) @ np.kron(H, ONE)
    np.testing.assert_allclose(circuit.unitary(), expected, atol=1e-12)
    assert len(circuit) == 3
    assert circuit.depth == 3
    assert circuit.counts["H"] == 1
    assert circuit.gates[1] == turn
    assert turn.name == "RY"
    assert turn.qubits == (1,)
    assert turn.controls == (0,)
    assert sorted(turn.wires) == [0, 1]
    assert turn.with_angles(0.25).angles == (0.25,)
    assert "H" in circuit.draw(width=60)
    assert "quantikz" in circuit.latex


def test_gate_types_chain():
    phases = Fixed.with_gates("H").with_controls(Controls.ANY).with_gates("T", "Ti")
    assert isinstance(phases, qga.GateType)
    assert [kind.name for kind in phases.kinds] == ["T", "Ti"]
    assert [kind.name for kind in qga.RXYZ.kinds] == ["RX", "RY", "RZ"]
    assert len({Controls.NONE, Controls.ONE, Controls.ANY, Controls.LEAST1}) == 4


def test_the_rules_of_gates():
    first, second, flip = Circuit.parse("RZ1(0.25) RZ1(0.5) RX1(0.5)", 2).gates
    (merged,) = first.merge(second)
    assert merged.angles == pytest.approx((0.75 * pi,))
    assert first.invert().angles == pytest.approx((-0.25 * pi,))
    assert first.with_angles(0).is_trivial()
    assert not first.is_trivial()
    assert first.with_angles(pi / 4 + 1e-13).simplify().angles == (pi / 4,)
    assert first.swap_qubits(0, 1).qubits == (1,)
    assert first.commutes_with(second)
    assert not first.commutes_with(flip)


def test_the_rules_of_circuits():
    circuit = Circuit.parse("T1 NOT2[1] T1 RX2(0.2500000000001)")
    assert str(circuit.simplify()) == "S1 NOT2[1] RX2(0.25π)"
    assert len(circuit.merge()) == 3
    assert_same_up_to_phase(circuit.merge().unitary(), circuit.unitary())
    assert_same_up_to_phase(circuit.invert().unitary(), circuit.unitary().conj().T)


def test_custom_gates_from_a_matrix_and_a_generator():
    flip = qga.matrix_gate("Flip", CNOT, self_inverse=True, text="Fl", label="flip")
    coupling = qga.generator_gate("MS", np.kron(X, X))
    circuit = Circuit.parse("Fl12 MS12(0.3)", gates=[flip, coupling])
    np.testing.assert_allclose(circuit.unitary(), rotation(np.kron(X, X), 0.3) @ CNOT, atol=1e-12)
    assert "flip" in circuit.draw()
    assert len(Circuit.parse("Fl12 Fl12", gates=[flip]).simplify()) == 0
    with pytest.raises(qga.InputError):
        qga.matrix_gate("Lossy", [[1, 0], [0, 0.5]])


def test_a_custom_gate_from_a_function_obeys_its_rules():
    twist = qga.function_gate(
        "Twist",
        lambda angle: [[1, 0], [0, np.exp(1j * angle)]],
        merge=lambda first, second: (first[0] + second[0],),
        invert=lambda angle: (-angle,),
        simplify=lambda angle: (angle % (2 * pi),),
        trivial=lambda angle: abs(angle) < 1e-12,
        label=lambda angle: "twisted",
    )
    circuit = Circuit.parse("Twist1(1.5) Twist1(0.75)", gates=[twist])
    (merged,) = circuit.simplify().gates
    assert merged.angles == pytest.approx((pi / 4,))
    np.testing.assert_allclose(circuit.invert().unitary(), phase(-0.25), atol=1e-12)
    assert "twisted" in circuit.draw()


def test_an_oracle_reads_its_context():
    def mark(state, context):
        state[context] *= -1

    circuit = Circuit.parse("Mark", 2, gates=[qga.oracle_gate("Mark", mark)])
    np.testing.assert_allclose(circuit.unitary(context=2), np.diag([1, 1, -1, 1]))
    assert_same_up_to_phase(matrix_of(circuit.to_qiskit(context=1)), np.diag([1, -1, 1, 1]))
    assert "opaque" in circuit.qasm


@pytest.mark.parametrize(
    "text",
    [
        "OPENQASM 2.0; qreg q[2]; creg c[2]; gate pair a, b { h a; cx a, b; } pair q[0], q[1]; measure q -> c;",
        "OPENQASM 3.0; qubit[2] q; bit[2] c; for int k in [0:2] { h q[0]; } ctrl @ x q[0], q[-1]; c = measure q;",
    ],
    ids=["version 2", "version 3"],
)
def test_openqasm_files_are_read(tmp_path, text):
    path = tmp_path / "bell.qasm"
    path.write_text(text)
    circuit = read_qasm(path)
    assert not is_unitary(circuit)
    assert ideal_distribution(circuit) == pytest.approx({"00": 0.5, "11": 0.5})

    gates, measurements = without_final_measurements(circuit)
    assert measurements == 2
    assert is_unitary(gates)
    assert_same_up_to_phase(matrix_of(gates), BELL)

    with pytest.warns(qga.Note):
        assert_same_up_to_phase(matrix_of(read_unitary_qasm(path)), BELL)


def test_a_distribution_has_its_first_bit_leftmost():
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    circuit.measure([0, 1], [0, 1])
    assert ideal_distribution(circuit) == pytest.approx({"10": 1})
