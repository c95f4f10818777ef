import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit, qasm2

from qga.circuit.circuit import Circuit

from support import circuits, distance_up_to_phase, operator


@settings(max_examples=150)
@given(circuits(max_qubits=5, max_gates=6))
def test_qasm_is_the_same_unitary(circuit):
    for loaded in (qasm2.loads(circuit.qasm, strict=True), QuantumCircuit.from_qasm_str(circuit.qasm)):
        assert distance_up_to_phase(operator(loaded), circuit.unitary()) < 1e-9


def test_drawing():
    assert Circuit.parse("H1 T3 NOT3[1] P12(1/2) SWAP23").draw().splitlines() == [
        "q1 ─H─●───●──────",
        "      │   │",
        "q2 ───┼─P(π/2)─×─",
        "      │        │",
        "q3 ─T─⊕────────×─",
    ]


@pytest.mark.parametrize("width", [30, 60])
def test_drawing_folds_and_loses_nothing(width):
    text = Circuit.parse("RX1(0.123) NOT2[1] " * 20).draw(width)
    assert max(map(len, text.splitlines())) <= width
    assert text.count("RX(0.123π)") == text.count("⊕") == 20


KNOWN = "SX1 SXi2 ISWAP12 ECR21 RXX12(.3) RYY12(.3) RZZ12(.3) RZX21(.3) XY12(.3) CCX312 CCZ123 CSWAP213"


@pytest.mark.parametrize("text", KNOWN.split())
def test_well_known_gates_keep_their_names(text):
    circuit = Circuit.parse(text, 3)
    for loaded in (qasm2.loads(circuit.qasm, strict=True), QuantumCircuit.from_qasm_str(circuit.qasm)):
        assert list(loaded.count_ops()) == [circuit.gates[0].name.lower().replace("sxi", "sxdg")]
        assert distance_up_to_phase(operator(loaded), circuit.unitary()) < 1e-9
