"""Qiskit objects as what a circuit's pulses are verified against."""

import pytest
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Operator, Statevector

import qga


@pytest.fixture(scope="module")
def engine():
    return qga.GateEngine("line", nbit=2, noise_model="none")


def test_a_gate_is_taken_for_what_it_does(engine):
    assert engine.verify("NOT2[1]", target=CXGate()).fidelity > 0.999
    # |Tr U†V| is 1 for the two directions of a CNOT, which gives (1 + 4) / 20.
    assert engine.verify("NOT1[2]", target=CXGate()).fidelity == pytest.approx(0.25, abs=0.01)


def test_a_note_gives_the_order_in_which_an_array_is_read(engine):
    with pytest.warns(qga.Note, match="the target .* not Qiskit's order"):
        engine.verify("NOT2[1]", target=Operator(CXGate()))
    with pytest.warns(qga.Note, match="the initial state .* not Qiskit's order"):
        engine.simulate("NOT2[1]", initial=Statevector.from_label("01"))
