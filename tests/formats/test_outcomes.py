from math import cos, pi, sin

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr, types
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

from qga.formats.qiskit.outcomes import ideal_distribution
from qga.support.errors import InputError


def test_final_measurements_match_qiskit_with_the_first_bit_leftmost():
    circuit = random_circuit(4, 6, seed=1)
    expected = {bits[::-1]: weight for bits, weight in Statevector(circuit).probabilities_dict().items()}
    circuit.measure_all()
    found = ideal_distribution(circuit)
    assert {bits: found.get(bits, 0) for bits in expected} == pytest.approx(expected)


def test_bits_never_measured_are_zero_and_the_last_measurement_wins():
    circuit = QuantumCircuit(2, 3)
    assert ideal_distribution(circuit) == {"000": 1}
    circuit.x(1)
    circuit.measure([0, 1, 1, 0], [1, 1, 2, 2])
    assert ideal_distribution(circuit) == pytest.approx({"010": 1})


def test_a_reset_leaves_the_partner_mixed():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.reset(0)
    circuit.h(1)
    circuit.measure([0, 1], [0, 1])
    assert ideal_distribution(circuit) == pytest.approx({"00": 0.5, "01": 0.5})


def test_hundreds_of_measurements_and_resets_follow_the_markov_chain():
    rounds, angle = 200, 0.1
    circuit = QuantumCircuit(2, 1)
    for _ in range(rounds):
        circuit.rx(angle, 0)
        circuit.measure(0, 0)
        circuit.h(1)
        circuit.reset(1)
    assert ideal_distribution(circuit)["0"] == pytest.approx((1 + cos(angle) ** rounds) / 2)


def test_both_branches_of_a_condition():
    circuit = QuantumCircuit(2, 2)
    circuit.ry(0.8, 0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.x(1)
    with otherwise:
        circuit.ry(pi / 2, 1)
    circuit.measure(1, 1)
    half = cos(0.4) ** 2 / 2
    assert ideal_distribution(circuit) == pytest.approx({"00": half, "01": half, "11": sin(0.4) ** 2})


def test_too_many_qubits_are_refused():
    with pytest.raises(InputError, match="limit"):
        ideal_distribution(QuantumCircuit(60, 1))


@pytest.mark.parametrize(
    ("test", "holds"),
    [
        (lambda c: expr.bit_xor(c[0], c[2]), lambda n: n in (1, 3, 4, 6)),
        (lambda c: expr.equal(c[0], c[1]), lambda n: n in (0, 3, 4, 7)),
        (lambda c: expr.less(c, 3), lambda n: n < 3),
        (lambda c: expr.equal(expr.bit_and(c, 5), 4), lambda n: n in (4, 6)),
        (lambda c: expr.greater(expr.bit_not(c), 13), lambda n: n < 2),
        (lambda c: expr.equal(expr.shift_left(c, 2), 4), lambda n: n in (1, 5)),
        (lambda c: expr.index(c, 1), lambda n: n in (2, 3, 6, 7)),
        (lambda c: expr.cast(expr.cast(c, types.Uint(2)), types.Bool()), lambda n: n not in (0, 4)),
    ],
)
def test_a_condition_is_any_expression_of_bits(test, holds):
    circuit = QuantumCircuit(4, 4)
    circuit.h(range(3))
    circuit.measure(range(3), range(3))
    with circuit.if_test(test(circuit.cregs[0])):
        circuit.x(3)
    circuit.measure(3, 3)
    expected = {f"{number:03b}"[::-1] + str(int(holds(number))): 1 / 8 for number in range(8)}
    assert ideal_distribution(circuit) == pytest.approx(expected)
