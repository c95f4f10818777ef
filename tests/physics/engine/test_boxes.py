"""A box lasts as long as it states."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Duration
from qiskit.circuit.classical import expr

import qga


@pytest.fixture(scope="module")
def engine():
    return qga.GateEngine("line", nbit=3, noise_model="none")


def duration_ns(engine, circuit):
    verification = engine.verify(circuit)
    assert verification.fidelity > 0.999
    return verification.duration_ns


def test_its_qubits_start_together_and_are_held_to_its_end(engine):
    circuit = QuantumCircuit(3)
    circuit.delay(300, 0, unit="ns")
    with circuit.box(duration=1, unit="us"):
        circuit.x(0)
        circuit.noop(1)
    circuit.delay(200, 1, unit="ns")
    circuit.delay(1400, 2, unit="ns")
    assert duration_ns(engine, circuit) == 1500


def test_boxes_on_other_qubits_run_at_once(engine):
    circuit = QuantumCircuit(2)
    for qubit, length in enumerate([400, 600]):
        with circuit.box(duration=expr.lift(Duration.ns(length))):
            circuit.h(qubit)
    assert duration_ns(engine, circuit) == 600


def test_nested_boxes_with_routing_inside(engine):
    circuit = QuantumCircuit(3)
    with circuit.box(duration=2, unit="us"):
        for pair in [(0, 1), (1, 2), (2, 0)]:
            with circuit.box(duration=500, unit="ns"):
                circuit.h(pair[0])
                circuit.cx(*pair)
            circuit.t(pair[1])
    with circuit.box(duration=100, unit="ns"):
        circuit.noop(0)
    assert duration_ns(engine, circuit) == 2100


def test_contents_that_do_not_fit_are_refused(engine):
    circuit = QuantumCircuit(1)
    with circuit.box(duration=900, unit="ns"):
        for _ in range(2):
            with circuit.box(duration=500, unit="ns"):
                circuit.x(0)
    with pytest.raises(qga.InputError, match="box of 900 ns on q1 is too short: its contents take 1000 ns"):
        engine.verify(circuit)


def test_a_box_that_is_too_short_is_refused_with_its_line(engine, tmp_path):
    path = tmp_path / "short.qasm"
    path.write_text("OPENQASM 3;\nqubit q;\nbox[1us] {\n  x q;\n  box[100ns] { delay[150ns] q; }\n}\n")
    with pytest.raises(qga.InputError, match=r"short.qasm: line 5: the box of 100 ns on q1 .* take 150 ns"):
        engine.verify(path)


def test_a_duration_in_samples_is_refused(engine):
    circuit = QuantumCircuit(1)
    with circuit.box(duration=100, unit="dt"):
        circuit.x(0)
    with pytest.raises(qga.InputError, match=r"a box in 'dt' .* give it in ns"):
        engine.verify(circuit)
