import numpy as np
import pytest
from qiskit import qasm2
from scipy.stats import unitary_group

import qga
from qga import Circuit

from references import distance_up_to_phase, operator

ONE_QUBIT = "RX(0.3) RY(0.3) RZ(0.3) ROT(0.1,0.2,0.3) P(0.3) I H X Y Z S Si T Ti NOT SX SXi"
TWO_QUBITS = "SWAP ISWAP ISWAPi ECR RXX(0.3) RYY(0.3) RZZ(0.3) RZX(0.3) XY(0.3)"
GATES = [
    (gate, qubits)
    for gates, qubits in ((ONE_QUBIT, "2"), (TWO_QUBITS, "31"), ("CCX CCZ CSWAP", "312"))
    for gate in gates.split()
]


def written(gate, qubits, controls):
    name, bracket, angles = gate.partition("(")
    return f"{name}{qubits}{controls}{bracket}{angles}"


class Anything(qga.Candidate):
    gates = qga.RY

    @classmethod
    def goal(cls, nbit):
        return qga.Goal.unitary(unitary_group.rvs(2**nbit, random_state=1))


@pytest.mark.parametrize("controls", ["", "[4]", "[45]"])
def test_every_gate_inverts_and_its_inverse_reads_back(controls):
    for gate, qubits in GATES:
        circuit = Circuit.parse(written(gate, qubits, controls), 5)
        inverse = Circuit.parse(str(circuit.invert()), 5)
        assert inverse == circuit.invert()
        assert np.allclose(inverse.unitary(), circuit.unitary().conj().T), gate
        assert np.allclose(inverse.invert().unitary(), circuit.unitary()), gate


@pytest.mark.parametrize("controls", ["", "[4]", "[45]"])
def test_every_gate_is_scored_whatever_the_problems_own(controls):
    text = " ".join(written(gate, qubits, controls) for gate, qubits in GATES)
    candidate = qga.evaluate(Anything, text, nbit=5)
    unitary = Circuit.parse(text, 5).unitary()
    assert np.allclose(candidate.outputs.T, unitary)
    target = unitary_group.rvs(32, random_state=1)
    assert candidate.error == pytest.approx(1 - abs(np.vdot(target, unitary)) / 32)
    assert candidate.scores["RY"] == (controls == "")


def test_the_command_line_scores_them_too(qga_cli):
    assert qga_cli("eval unitary iswap ISWAPi12 ISWAPi12 ISWAPi12 --json").json["error"] == 0


def test_an_inverse_is_exported():
    circuit = Circuit.parse("ISWAP12 SX1 ISWAP13[2]").invert()
    assert str(circuit) == "ISWAPi13[2] SXi1 ISWAPi12"
    assert distance_up_to_phase(operator(qasm2.loads(circuit.qasm)), circuit.unitary()) < 1e-9
    assert "ISWAPi" in circuit.draw()


def test_a_custom_matrix_inverts():
    matrix = unitary_group.rvs(4, random_state=2)
    gate = qga.matrix_gate("Mix", matrix, text="M")
    inverse = Circuit.parse("M12", gates=gate).invert()
    assert str(inverse) == "Mi12"
    assert np.allclose(Circuit.parse("Mi12", gates=gate).unitary(), matrix.conj().T)
    assert str(inverse.invert()) == "M12"


def test_a_gate_that_undoes_itself_only_up_to_a_phase_is_inverted_exactly_under_a_control():
    gate = qga.matrix_gate("V", [[0, 1j], [1j, 0]], self_inverse=True)
    circuit = Circuit.parse("V1[2]", gates=gate)
    assert np.allclose(circuit.invert().unitary() @ circuit.unitary(), np.eye(4))


def test_a_gate_with_an_inverses_name_keeps_it_with_a_note():
    gates = [qga.matrix_gate("V", np.diag([1, 1j])), qga.matrix_gate("Vi", np.diag([1, -1]))]
    with pytest.warns(qga.Note, match="not the inverse of V"):
        assert np.allclose(Circuit.parse("Vi1", gates=gates).unitary(), np.diag([1, -1]))
