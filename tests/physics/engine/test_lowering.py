from collections import Counter
from math import cos, pi, sin

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate as QiskitGate, Parameter, library
from qiskit.circuit.classical import expr
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_unitary
from qiskit_examples import gate_of, holds, unitary_of

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, GateKind
from qga.formats.qiskit.outcomes import ideal_distribution
from qga.physics.engine.lowering import lower
from qga.support.errors import InputError

from references import teleport

QUBITS = ["q1", "q2", "q3"]
LINE = {("q1", "q2"): "cz", ("q2", "q3"): "cz"}
DEVICES = [LINE, {("q2", "q1"): "cx", ("q2", "q3"): "cx"}, {("q1", "q2"): "cz", ("q3", "q2"): "cx"}]


class Marker(GateKind):
    name, arity, is_oracle = "Marker", 0, True

    def matrix(self, angles, width, context=None):
        return np.diag(np.where(np.arange(2**width) == context, -1, 1)).astype(complex)


def outcomes_of(native):
    """Follow every history of the calls."""
    histories = [({}, Statevector.from_label("0" * len(native.input_qubits)))]
    for call in native.calls:
        wires = [native.input_qubits.index(qubit) for qubit in call.qubits]
        if call.op in ("measure", "reset"):
            histories = [
                (record | {call.arguments.get("key"): bit}, part)
                for record, state in histories
                for bit in (0, 1)
                for part in [state.evolve(np.outer(np.eye(2)[bit * (call.op == "measure")], np.eye(2)[bit]), wires)]
                if part.trace() > 1e-14
            ]
        elif call.op != "barrier":
            histories = [(r, state.evolve(gate_of(call), wires) if holds(call, r) else state) for r, state in histories]
    outcomes = Counter()
    for record, state in histories:
        outcomes["".join(str(record.get(key, 0)) for key in native.keys)] += state.trace()
    return dict(outcomes)


@pytest.mark.parametrize("entanglers", DEVICES)
@pytest.mark.parametrize("seed", range(3))
def test_lowering_keeps_the_unitary_and_uses_only_the_entanglers(entanglers, seed):
    circuit = random_circuit(3, 8, seed=seed)
    native = lower(circuit, None, QUBITS, entanglers, trials=2)
    assert unitary_of(native).equiv(Operator(circuit), atol=1e-7)
    for call in native.calls:
        if call.op == "cnot":
            assert entanglers[call.qubits] == "cx"
        elif call.op == "cz":
            assert entanglers[tuple(sorted(call.qubits))] == "cz"


def test_a_genotype_is_lowered_the_same_every_time_with_its_small_angles():
    circuit = Circuit.parse("SWAP12 RY3[12](0.3) SWAP23 P13(0.001) ROT2(0.1,0.2,0.3) P123(0.4)", 3)
    native = lower(circuit, None, QUBITS, LINE, trials=4)
    assert native == lower(circuit, None, QUBITS, LINE, trials=4)
    assert unitary_of(native).reverse_qargs().equiv(circuit.unitary())


def test_an_oracle_is_never_cancelled_and_its_fence_is_not_played():
    circuit = Circuit(2, (Gate(Marker(), (0, 1)), *Circuit.parse("P12(1)").gates))
    np.testing.assert_allclose(circuit.unitary(3), np.eye(4), atol=1e-12)
    native = lower(circuit, 3, QUBITS[:2], {("q1", "q2"): "cz"}, trials=2)
    assert native.counts["cz"] >= 2
    assert "barrier" not in {call.op for call in native.calls}


@pytest.mark.parametrize("entanglers", DEVICES)
def test_teleportation(entanglers):
    circuit = teleport(0.7, 0.4)
    along_x = sin(0.7) * cos(0.4)
    expected = {f"{k:03b}": (1 + (-1) ** k * along_x) / 8 for k in range(8)}
    native = lower(circuit, None, QUBITS, entanglers, trials=2)
    assert outcomes_of(native) == pytest.approx(expected)
    assert ideal_distribution(circuit) == pytest.approx(expected)
    assert (native.keys, native.counts["conditional"]) == (("c[0]", "c[1]", "c[2]"), 3)


def test_iterative_phase_estimation_reads_the_binary_digits():
    circuit = QuantumCircuit(2, 4)
    circuit.x(1)
    for digit in range(4):
        circuit.reset(0)
        circuit.h(0)
        circuit.cp(2 * pi * 11 / 16 * 2 ** (3 - digit), 0, 1)
        for value in range(1, 2**digit):
            with circuit.if_test((circuit.cregs[0], value)):
                circuit.p(-pi * value / 2**digit, 0)
        circuit.h(0)
        circuit.measure(0, digit)
    assert outcomes_of(lower(circuit, None, QUBITS[:2], {("q2", "q1"): "cx"}, trials=2)) == pytest.approx({"1101": 1})
    assert ideal_distribution(circuit) == pytest.approx({"1101": 1})


@pytest.mark.parametrize(
    "gate",
    [
        library.ZGate(),
        library.HGate(),
        library.UGate(0.3, 1.1, -2.0),
        library.CXGate(),
        library.CPhaseGate(0.4),
        library.SwapGate(),
        library.CCXGate(),
        library.UnitaryGate(random_unitary(4, seed=0)),
    ],
    ids=lambda gate: gate.name,
)
def test_an_else_branch_acts_for_every_other_value_of_the_register(gate):
    circuit, alone = QuantumCircuit(3, 2), QuantumCircuit(3)
    wires = [2, 0, 1][: gate.num_qubits]
    alone.append(gate, wires)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((circuit.cregs[0], 2)) as otherwise:
        pass
    with otherwise:
        circuit.append(gate, wires)
    native = lower(circuit, None, QUBITS, LINE, trials=1)
    for value in range(4):
        played = unitary_of(native, {"c[0]": value & 1, "c[1]": value >> 1})
        assert played.equiv(np.eye(8) if value == 2 else Operator(alone), atol=1e-7)


def test_logic_in_a_condition():
    circuit = QuantumCircuit(3, 3)
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test(expr.logic_or(circuit.clbits[0], expr.not_equal(circuit.cregs[0], 2))):
        circuit.x(2)
    circuit.measure(2, 2)
    expected = dict.fromkeys(["001", "010", "101", "111"], 0.25)
    assert outcomes_of(lower(circuit, None, QUBITS, LINE, trials=1)) == pytest.approx(expected)


def test_loops_barriers_delays_and_bits_not_yet_measured():
    circuit = QuantumCircuit(QuantumRegister(1), ClassicalRegister(1, "_c"))
    with circuit.for_loop(range(2)), circuit.if_test((0, 0)):
        circuit.x(0)
        circuit.barrier()
    with circuit.if_test((0, 1)):
        circuit.h(0)
    circuit.delay(2, 0, unit="us")
    circuit.measure(0, 0)
    native = lower(circuit, None, ["q1"], {}, trials=3)
    assert [call.op for call in native.calls] == ["prx", "barrier", "prx", "barrier", "delay", "measure"]
    assert [call.arguments for call in native.calls[-2:]] == [{"duration_ns": 2000}, {"key": "bit0"}]
    assert native.counts == {"x": 2, "measure": 1}


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda c: c.while_loop((c.clbits[0], 1), c.copy(), [0], [0]), "while loop"),
        (lambda c: c.if_test((c.clbits[0], 1), c.copy(), [0], [0]), "conditional measure"),
        (lambda c: c.rx(Parameter("theta"), 0), "'theta' has no value"),
        (lambda c: c.delay(10, 0), "give it in ns"),
        (lambda c: c.append(QiskitGate("magic", 1, []), [0]), "magic"),
    ],
)
def test_what_the_hardware_cannot_do_is_refused(add, message):
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    add(circuit)
    with pytest.raises(InputError, match=message):
        lower(circuit, None, ["q1"], {}, trials=1)
