"""Qiskit's gates and circuits are taken for what they do, wherever they come in."""

import re
import warnings
from itertools import pairwise

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp, Statevector, random_clifford, random_unitary
from qiskit.transpiler import CouplingMap
from qiskit_examples import NAMES, block, example, holding, unitary_of

import qga
from qga.circuit.hardware import read_gate_set
from qga.formats.qasm.reader import is_unitary, without_final_measurements
from qga.formats.qiskit.outcomes import ideal_distribution
from qga.formats.qiskit.translation import translations
from qga.formats.targets.reading import read_state, read_unitary
from qga.physics.engine.inputs import as_circuit, ideal_unitary
from qga.physics.engine.lowering import lower

from references import distance_up_to_phase, operator, unitary_error

pytestmark = pytest.mark.filterwarnings(
    "error::qga.Note", "ignore::DeprecationWarning", "ignore::scipy.sparse.SparseEfficiencyWarning"
)

MISLEADING = [
    *("swap", "cz", "cx", "x", "id", "rz", "measure", "barrier", "delay", "reset", "box", "if_else", "for_loop"),
    *("unitary", "held_call", "held_pair", "composite_0", "qft", "mcx", "clifford", "annotated", "permutation"),
    *("PauliEvolution", "initialize"),
]


@pytest.fixture(scope="module")
def engine():
    return qga.GateEngine("line", nbit=3, noise_model="none")


def lowered(circuit):
    qubits = [f"q{k + 1}" for k in range(circuit.num_qubits)]
    return lower(circuit, None, qubits, dict.fromkeys(pairwise(qubits), "cz"), trials=1)


def check_everywhere(source, wanted):
    """As a target, as a state, as the ideal of a verification, and as the gates that are played."""
    matrix = wanted.reverse_qargs().data
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*set aside . barrier")
        target = read_unitary(source)
        state = read_state(source)
    np.testing.assert_allclose(target.values, matrix, atol=1e-8)
    np.testing.assert_allclose(state.values, matrix[:, 0], atol=1e-8)
    circuit, _ = as_circuit(source)
    assert is_unitary(circuit)
    np.testing.assert_allclose(ideal_unitary(circuit), matrix, atol=1e-8)
    assert distance_up_to_phase(unitary_of(lowered(circuit)).data, wanted.data) < 1e-6
    return target


@pytest.mark.parametrize("name", NAMES)
def test_everything_in_the_library(name):
    check_everywhere(example(name), Operator(example(name)))


@pytest.mark.parametrize("name", ["QFT", "StatePreparation", "PermutationGate", "UCGate", "GraphStateGate", "CUGate"])
def test_a_sample_of_the_library_on_pulses(engine, name):
    source = example(name)
    assert engine.verify(source, operator(source)).fidelity > 0.999


@pytest.mark.parametrize("name", MISLEADING)
@pytest.mark.parametrize("convert", [QuantumCircuit.to_gate, QuantumCircuit.to_instruction])
def test_a_name_means_nothing(name, convert):
    def circuit_with(name):
        other = QuantumCircuit(2, name=name)
        other.rzx(0.6, 0, 1)
        other.h(0)
        single = QuantumCircuit(1, name=name)
        single.ry(0.9, 0)
        circuit = QuantumCircuit(3)
        circuit.append(convert(single), [2])
        circuit.append(convert(block(name)), [0, 1])
        circuit.append(convert(other), [0, 1])
        circuit.append(block(name).to_gate().control(1, ctrl_state=0, annotated=True), [1, 2, 0])
        circuit.append(convert(single), [0])
        return circuit

    circuit = circuit_with(name)
    wanted = Operator(circuit_with("harmless"))
    target = check_everywhere(circuit, wanted)
    assert Operator(transpile(target.circuit, basis_gates=["u", "cx"], optimization_level=0)).equiv(wanted)
    assert is_unitary(circuit)
    rest, removed = without_final_measurements(circuit.measure_all(inplace=False))
    assert (len(rest.data), removed) == (5, 3)
    chances = {bits[::-1]: chance for bits, chance in Statevector(wanted.data[:, 0]).probabilities_dict().items()}
    assert ideal_distribution(circuit.measure_all(inplace=False)) == pytest.approx(chances)


def test_a_misnamed_sub_circuit_seeds_a_search_and_is_played(engine):
    circuit = holding(block("swap").to_gate())
    circuit.append(block("barrier").to_instruction(), [1, 0])
    seeds = translations(circuit, 2, read_gate_set("cx+u3"), None)
    assert seeds
    assert all(unitary_error(seed.unitary(), operator(circuit)) < 1e-12 for seed in seeds)
    assert engine.verify(circuit, operator(circuit)).fidelity > 0.999
    assert engine.process_tomography(circuit).process_fidelity > 0.999
    assert engine.simulate(circuit).tomography().fidelity > 0.999


def test_a_controlled_sub_circuit_is_what_qiskit_defines():
    gate = block("swap").to_gate().control(1, annotated=False)
    check_everywhere(gate, Operator(block().to_gate().control(1, annotated=True)))
    # Qiskit itself takes this one for a CCZ.
    gate = block("cz").to_gate().control(1, annotated=False)
    with pytest.warns(qga.Note, match="differs from 'cz' under a control"):
        check_everywhere(gate, Operator(gate))


STANDARD = [name for name in NAMES if getattr(getattr(library, name), "_standard_gate", None) is not None]


@pytest.mark.parametrize("name", STANDARD)
def test_every_standard_gate_under_modifiers(name):
    gate = AnnotatedOperation(example(name), [ControlModifier(1, 0), InverseModifier(), ControlModifier(1)])
    np.testing.assert_allclose(read_unitary(gate).values, operator(gate), atol=1e-8)


class OnlyAMatrix(Gate):
    def __init__(self, matrix):
        super().__init__("cx", len(matrix).bit_length() - 1, [])
        self.matrix = matrix

    def __array__(self, dtype=None, copy=None):
        return self.matrix


def renamed(gate, name):
    gate = gate.to_mutable()
    gate.name = name
    return gate


def with_phase_and_expression():
    angle = Parameter("angle")
    circuit = QuantumCircuit(2, global_phase=angle / 3)
    circuit.append(library.GlobalPhaseGate(angle), [])
    circuit.crx(2 * angle.sin(), 0, 1)
    circuit.ry(1, 0)
    return circuit.assign_parameters([0.9])


OTHERS = {
    "Clifford": random_clifford(3, seed=1),
    "Pauli": Pauli("-iXYZ"),
    "only a matrix": OnlyAMatrix(random_unitary(4, seed=2).data),
    "only a matrix, controlled": OnlyAMatrix(random_unitary(4, seed=2).data).control(1, annotated=True),
    "renamed": renamed(library.RXXGate(0.4), "swap"),
    "renamed matrix": renamed(library.UnitaryGate(random_unitary(4, seed=3)), "cz"),
    "open controls": library.MCXGate(3, ctrl_state=2),
    "open CU": library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
    "wider full adder": library.FullAdderGate(2),
    "wider modular adder": library.ModularAdderGate(3),
    "inverse": library.CSXGate().inverse(),
    "root": block().to_gate().power(0.5, annotated=True),
    "root of an inverse": AnnotatedOperation(library.XGate(), [InverseModifier(), PowerModifier(0.5)]),
    "negative power": AnnotatedOperation(block().to_gate(), [PowerModifier(-3), ControlModifier(2, 1)]),
    "high power": library.RZZGate(0.01).power(1000, annotated=True),
    "controlled Clifford": AnnotatedOperation(random_clifford(2, seed=4), ControlModifier(1)),
    "phases and expressions": with_phase_and_expression(),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_operations(name):
    check_everywhere(OTHERS[name], Operator(OTHERS[name]))


def test_a_weighted_sum_adds_to_its_register():
    matrix = np.zeros((32, 32))
    for total, second, first in np.ndindex(8, 2, 2):
        state = first + 2 * second
        matrix[state + 4 * ((total + 3 * first + 2 * second) % 8), state + 4 * total] = 1
    check_everywhere(library.WeightedSumGate(2, [3, 2]), Operator(matrix))


def test_nested_loops_with_variables_and_boxes():
    looped = QuantumCircuit(2)
    with looped.for_loop(range(1, 3)) as outer, looped.box():
        with looped.for_loop([2, 5]) as inner:
            looped.rx(0.1 * outer * inner, 1)
            looped.cx(1, 0)
        with looped.box(duration=1, unit="us"):
            looped.ry(outer, 0)
    plain = QuantumCircuit(2)
    for outer in (1, 2):
        for inner in (2, 5):
            plain.rx(0.1 * outer * inner, 1)
            plain.cx(1, 0)
        plain.ry(outer, 0)
    assert is_unitary(looped)
    check_everywhere(looped, Operator(plain))


def test_initialize_is_a_state_and_resets_where_it_is_not_first(engine):
    amplitudes = np.array([0.6, 0, 0.48j, -0.64])
    circuit = QuantumCircuit(2)
    circuit.initialize(amplitudes)
    with pytest.warns(qga.Note, match="2 initial resets"):
        np.testing.assert_allclose(read_state(circuit).values, amplitudes[[0, 2, 1, 3]], atol=1e-9)
    assert engine.verify(circuit).fidelity > 0.999
    circuit.initialize([0, 1], 0)
    assert ideal_distribution(circuit.measure_all(inplace=False)) == pytest.approx({"10": 0.36, "11": 0.64})
    with pytest.raises(qga.InputError, match="not unitary: it has 'reset'"):
        read_state(circuit)


def test_measurements_and_conditions_within_sub_circuits():
    reading = QuantumCircuit(1, 1, name="h")
    reading.measure(0, 0)
    circuit = QuantumCircuit(2, 2)
    circuit.x(1)
    circuit.append(reading.to_instruction(), [1], [1])
    assert not is_unitary(circuit)
    assert without_final_measurements(circuit)[1] == 1
    body = QuantumCircuit(QuantumRegister(1), ClassicalRegister(2))
    with body.if_test((body.cregs[0], 1)):
        body.x(0)
    circuit.for_loop(range(1), None, body, [0], [1, 0])
    circuit.measure(0, 0)
    assert ideal_distribution(circuit) == pytest.approx({"11": 1})


def test_switch():
    circuit = QuantumCircuit(QuantumRegister(3), ClassicalRegister(2), ClassicalRegister(1))
    circuit.measure([0, 1], [0, 1])
    with circuit.switch(circuit.cregs[0]) as case:
        with case(0, 3):
            circuit.x(2)
        with case(1):
            circuit.h(2)
        with case(case.DEFAULT):
            circuit.s(2)
    with circuit.switch(circuit.clbits[1]) as case, case(False):
        circuit.y(0)
    native = lowered(circuit)
    for value, label in enumerate(["XIY", "HIY", "SII", "XII"]):
        record = dict(zip(native.keys, [value & 1, value >> 1], strict=False))
        assert unitary_of(native, record).equiv(Operator.from_label(label))


def test_a_transpiled_circuit_is_taken_on_its_physical_qubits():
    routed = transpile(block(), coupling_map=CouplingMap.from_line(3), initial_layout=[2, 0], seed_transpiler=0)
    with pytest.warns(qga.Note, match="layout is not undone"):
        check_everywhere(routed, Operator(routed))


def size_in(caught):
    return float(re.search(r"error of (\S+)", str(caught[0].message))[1])


def test_a_product_formula_is_verified_as_compiled_and_a_target_is_exact(engine):
    gate = library.PauliEvolutionGate(SparsePauliOp(["XX", "ZI", "IY"]), 0.8)
    exact = operator(library.HamiltonianGate(gate.operator.to_matrix(), 0.8))
    with pytest.warns(qga.Note, match="product formula") as caught:
        assert engine.verify(holding(gate)).fidelity > 0.999
    assert size_in(caught) == pytest.approx(unitary_error(operator(gate.definition), exact), rel=0.05)
    target = read_unitary(gate)
    np.testing.assert_allclose(target.values, exact, atol=1e-9)
    assert translations(target.circuit, 2, read_gate_set("cx+u3"), None)


@pytest.mark.parametrize("measures", [False, True])
def test_rotations_that_the_optimiser_drops_are_noted(measures):
    circuit = QuantumCircuit(2, 1)
    if measures:
        circuit.measure(1, 0)
        circuit.h(1)
    for _ in range(300):
        circuit.rx(1e-6, 0)
    with pytest.warns(qga.Note, match="optimiser approximated") as caught:
        native = lowered(circuit)
    assert not [call for call in native.calls if call.qubits == native.input_qubits[:1]]
    assert size_in(caught) == pytest.approx(1 - np.cos(300e-6 / 2), rel=0.05)


def test_a_diagonal_gate_before_a_final_measurement_stays_in_the_state(engine):
    circuit = QuantumCircuit(2)
    circuit.h([0, 1])
    circuit.cz(0, 1)
    circuit.measure_all(add_bits=True)
    del circuit.data[3]  # the barrier
    state = engine.simulate(circuit).state[:2, :2].ravel()
    assert abs(np.vdot([0.5, 0.5, 0.5, -0.5], state)) > 0.999


def looping(add):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(10**7)):
        add(circuit)
    return circuit


def with_a_variable():
    circuit = QuantumCircuit(1)
    circuit.add_var("flag", True)
    return circuit


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (Gate("magic", 1, []), "'magic' is opaque"),
        (OnlyAMatrix(np.ones((2, 2))), "not unitary"),
        (library.RXGate(float("nan")), "not a finite number"),
        (library.PauliEvolutionGate(Pauli("X"), Parameter("time")), "'time' has no value"),
        (QuantumCircuit(1, global_phase=Parameter("phase")), "'phase' has no value"),
        (with_a_variable(), "store"),
        (looping(QuantumCircuit.break_loop), "'break'"),
        (library.QFTGate(4).power(10**6, annotated=True), "more than the limit"),
        (looping(lambda circuit: circuit.x(0)), "more than the limit"),
    ],
)
def test_what_has_no_matrix_is_refused(engine, source, cause):
    for call in (read_unitary, engine.verify):
        with pytest.raises(qga.InputError, match=cause):
            call(source)
