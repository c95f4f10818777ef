import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit, qasm2

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate
from qga.circuit.hardware import GATE_NAMES, read_gate_set

from references import circuits, distance_up_to_phase, operator

GATE_TYPES = [gate_type for name in GATE_NAMES for gate_type in read_gate_set(name)]
EVERY_KIND = list(dict.fromkeys(kind for each in GATE_TYPES for kind in each.kinds if not kind.is_oracle))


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


@pytest.mark.parametrize("controls", range(3))
@pytest.mark.parametrize("kind", EVERY_KIND, ids=lambda kind: kind.name)
def test_qiskit_has_the_same_matrix_with_its_global_phase(kind, controls):
    wires = np.roll(np.arange(kind.arity + controls), 1).tolist()
    angles = (0.7, -4.1, 8.3)[: kind.parameters]
    gate = Gate(kind, tuple(wires[: kind.arity]), angles, tuple(wires[kind.arity :]))
    circuit = Circuit(len(wires), (gate,))
    np.testing.assert_allclose(operator(circuit.to_qiskit()), circuit.unitary(), rtol=0, atol=1e-9)
