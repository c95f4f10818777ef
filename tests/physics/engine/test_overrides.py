"""A user's default implementation of an operation is what circuits play."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from qiskit_examples import holding, unitary_of

import qga
from qga.codesign.baselines import usual_plan
from qga.physics.engine.lowering import lower
from qga.pulse import CompositeGate

pytestmark = pytest.mark.filterwarnings("error::qga.Note")

QUBITS = ["q1", "q2", "q3"]
DEVICES = [
    {("q1", "q2"): "cz", ("q2", "q3"): "cz"},
    {("q2", "q1"): "cx", ("q2", "q3"): "cx"},
    {("q1", "q2"): "cz", ("q3", "q2"): "cx"},
]


def engine_with(op, usual, locus=None):
    """Its `op` waits 500 ns and then plays as usual. Also gives the list of loci where that was asked for."""
    played = []

    class Late(CompositeGate):
        def _call(self, *arguments, **named):
            played.append(self.locus)
            return self.build("delay", self.locus)(500) + self.build(op, self.locus, usual)(*arguments, **named)

    engine = qga.GateEngine("line", nbit=2, noise_model="none")
    engine.builder.register_implementation(op, "late", Late)
    engine.builder.set_default(op, "late", locus)
    return engine, played


@pytest.mark.parametrize(
    ("op", "usual", "text", "counts"),
    [
        ("x", "prx", "X1 X1", {"x": 2}),
        ("y", "prx", "Y1 Y1", {"y": 2}),
        ("sx", "prx", "SX1 SX1", {"sx": 2}),
        ("h", "prx", "H1 H1", {"h": 2}),
        ("rz", "virtual", "RZ1(0.3) T1", {"rz": 2}),
        ("cnot", "by_cz", "NOT2[1] NOT1[2]", {"cx": 2}),
        ("cz", "flat_top", "Z2[1] P12(1)", {"cz": 2}),
        ("cphase", "flat_top", "P12(0.5) S1[2]", {"cphase": 2}),
        ("exchange", "modulated", "XY12(0.5) XY12(0.5)", {"exchange": 2}),
    ],
)
def test_each_gate_reaches_its_override(op, usual, text, counts):
    verification = engine_with(op, usual)[0].verify(text)
    assert verification.native_counts == counts
    assert 1000 <= verification.duration_ns < 1400
    assert verification.fidelity > 0.995


@pytest.mark.parametrize(("op", "usual"), [("measure", "constant"), ("reset", "active")])
def test_measurements_and_resets_reach_their_override(op, usual):
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    circuit.reset(0)
    circuit.measure(0, 0)
    engine, played = engine_with(op, usual)
    assert engine.verify(circuit).fidelity > 0.999
    assert played


def test_an_override_on_one_qubit_leaves_the_other_to_the_optimiser():
    engine, played = engine_with("h", "prx", "q2")
    assert engine.verify("H1 H1 I2").native_counts == {}
    verification = engine.verify("H1 H1 H2 NOT1[2]")
    assert (verification.native_counts["h"], played, verification.pulses.input_qubits) == (1, [("q2",)], ("q1", "q2"))
    assert verification.fidelity > 0.999


def test_the_compilers_own_gates_reach_an_override_too():
    verification = engine_with("sx", "prx")[0].verify("H1")
    assert verification.native_counts["sx"] == 1
    assert verification.duration_ns > 500


def test_gates_within_a_sub_circuit_reach_an_override_whatever_it_is_called():
    inner = QuantumCircuit(2, name="x")
    inner.h(0)
    inner.x(1)
    inner.append(library.UnitaryGate(library.XGate().to_matrix()), [1])
    native = lower(holding(inner.to_gate()), None, QUBITS[:2], {}, trials=1, overrides=frozenset({("x", ("q2",))}))
    assert [call.qubits for call in native.calls if call.op == "x"] == [("q2",)] * 2


@pytest.mark.parametrize("entanglers", DEVICES)
@pytest.mark.parametrize("seed", range(3))
def test_routing_keeps_the_unitary_and_calls_overrides_only_where_they_are(entanglers, seed):
    circuit = random_circuit(3, 4, seed=seed)
    for control, target in [(0, 1), (1, 0), (0, 2), (2, 1)]:
        circuit.h(control)
        circuit.cx(control, target)
        circuit.cp(0.3, control, target)
        circuit.iswap(control, target)
    pair = [("q2", "q3"), ("q3", "q2")]
    overrides = frozenset(
        {("h", ("q1",)), ("cnot", ("q1", "q2"))} | {(op, locus) for op in ("cphase", "exchange") for locus in pair}
    )
    native = lower(circuit, None, QUBITS, entanglers, trials=2, overrides=overrides)
    assert unitary_of(native).equiv(Operator(circuit), atol=1e-7)
    called = {(call.op, call.qubits) for call in native.calls if call.op not in ("rz", "prx")}
    own = {("cnot" if gate == "cx" else gate, locus) for locus, gate in entanglers.items()}
    own |= {(op, locus[::-1]) for op, locus in own if op == "cz"}
    assert called <= own | overrides
    assert {"h", "cphase", "exchange"} <= {op for op, _ in called}


@pytest.mark.parametrize(
    ("op", "usual", "text"),
    [("x", "prx", "X1"), ("h", "prx", "H2"), ("cz", "flat_top", "P12(1)"), ("cnot", "by_cz", "NOT1[2]")],
)
def test_a_placed_circuit_plays_it_too(op, usual, text):
    engine, played = engine_with(op, usual)
    verification = engine.verify(f"[on:2,1] RY1(0.3) {text} RY2(0.3)")
    assert played
    assert 500 < verification.duration_ns < 600
    assert verification.fidelity > 0.999


def test_qiskits_baseline_plays_it_too():
    engine, played = engine_with("sx", "prx")
    hadamard = QuantumCircuit(1)
    hadamard.h(0)
    plan = usual_plan(hadamard, engine.device, ["q1"], engine.builder)
    assert engine.verify(plan, hadamard).fidelity > 0.999
    assert played == [("q1",)]
