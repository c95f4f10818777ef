import json
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, GateKind
from qga.device.device import Device
from qga.device.presets import line
from qga.engine import sizing
from qga.engine.gate_engine import GateEngine
from qga.engine.lowering import lower
from qga.engine.verification import Case
from qga.errors import InputError

FOURIER = Circuit.parse("H1 P12(1/2) P13(1/4) H2 P23(1/2) H3 SWAP13")
LINE = ["q1", "q2", "q3"], [("q1", "q2"), ("q2", "q3")]


class Marker(GateKind):
    name, arity, is_oracle = "Marker", 0, True

    def matrix(self, angles, width, context=None):
        return np.diag(np.where(np.arange(2**width) == context, -1, 1)).astype(complex)


def grover(nbit, rounds):
    def layer(angle):
        return Circuit.parse(" ".join(f"RY{qubit + 1}({angle})" for qubit in range(nbit))).gates

    oracle = Gate(Marker(), tuple(range(nbit)))
    reflection = Circuit.parse(f"P{'123456'[:nbit]}(1)").gates
    return Circuit(nbit, layer(0.5) + (oracle, *layer(0.5), *reflection, *layer(-0.5)) * rounds)


def marks(nbit):
    states = np.eye(2**nbit)
    return [Case(states[0], states[:, [mark]], mark) for mark in range(2**nbit)]


@pytest.mark.parametrize("text", [str(FOURIER), "SWAP12 RY3[12](0.3) SWAP23 P13(0.001) ROT2(0.1,0.2,0.3) P123(0.4)"])
def test_lowering_keeps_the_unitary_and_uses_only_couplers(text):
    circuit = Circuit.parse(text, 3)
    native = lower(circuit, None, *LINE, trials=4)
    assert native == lower(circuit, None, *LINE, trials=4)
    rebuilt = QuantumCircuit(3)
    for step in native.operations:
        assert len(step.qubits) == 1 or tuple(sorted(step.qubits)) in LINE[1]
        angles = [step.angle] if step.name == "rz" else []
        getattr(rebuilt, step.name)(*angles, *map(LINE[0].index, step.qubits))
    tensor = Operator(rebuilt.reverse_bits()).data.reshape([2] * 6)
    axes = [LINE[0].index(name) for name in native.output_qubits] + [
        3 + LINE[0].index(name) for name in native.input_qubits
    ]
    assert Operator(tensor.transpose(axes).reshape(8, 8)).equiv(circuit.unitary())


def test_an_oracle_is_never_cancelled():
    oracle = Gate(Marker(), (0, 1))
    circuit = Circuit(2, (oracle, *Circuit.parse("P12(1)").gates))
    np.testing.assert_allclose(circuit.unitary(3), np.eye(4), atol=1e-12)
    assert lower(circuit, 3, ["q1", "q2"], [("q1", "q2")], trials=2).counts["cz"] >= 2


def test_fourier_on_the_default_device():
    target = np.fft.ifft(np.eye(8), norm="ortho")
    verification = GateEngine(nbit=3).verify(FOURIER, target)
    assert verification.coherent_fidelity > 0.9995
    assert 0.98 < verification.fidelity < 0.995
    assert verification.native_counts["cz"] <= 7
    document = json.loads(json.dumps(verification.to_json()))
    assert (document["device"], document["metric"], document["method"]) == ("line", "average_gate_fidelity", "lindblad")
    assert f"{verification.fidelity:.5f}" in str(verification)


def test_a_wrong_target_scores_what_the_ideal_circuit_would():
    verification = GateEngine(noise_model="none").verify(Circuit.parse("RX1(1/3)"), np.eye(2))
    assert verification.coherent_fidelity == pytest.approx((4 * np.cos(np.pi / 6) ** 2 + 2) / 6, abs=1e-3)
    assert verification.fidelity == verification.coherent_fidelity


@pytest.mark.parametrize("text", ["[Id]", "T1 RZ2(0.3) SWAP12"])
def test_phases_and_swaps_need_no_pulse(text):
    verification = GateEngine().verify(Circuit.parse(text, 2))
    assert verification.duration_ns == 0
    assert verification.fidelity == pytest.approx(1)


def test_search_is_judged_over_all_marks():
    verification = GateEngine().verify_cases(grover(3, 1), marks(3), metric="success_probability")
    assert verification.coherent_fidelity == pytest.approx(25 / 32, abs=3e-3)
    assert 0.7 < verification.worst_fidelity < verification.fidelity < verification.coherent_fidelity
    assert verification.pulses.to_json()["context"] == 0


def test_dropping_leaked_coherence_barely_moves_the_verdict(monkeypatch):
    full = GateEngine().verify(FOURIER)
    monkeypatch.setattr(sizing, "_FULL_DENSITY_LIMIT", 0)
    reduced = GateEngine().verify(FOURIER)
    assert (full.method, reduced.method) == ("lindblad", "lindblad_incoherent_leakage")
    assert reduced.fidelity == pytest.approx(full.fidelity, abs=1e-4)


def test_a_larger_device_with_a_star_of_couplers():
    table = line(4).to_json()
    table["coupling"] = [
        coupling | {"qubits": [name, "q4"]} for coupling, name in zip(table["coupling"], ["q1", "q3"], strict=False)
    ]
    verification = GateEngine(Device.model_validate(table), nbit=3).verify(FOURIER)
    document = verification.pulses.to_json()
    assert verification.coherent_fidelity > 0.9995
    assert sorted(document["input_qubits"]) == ["q1", "q3", "q4"]
    assert len(document["device"]["qubit"]) == 4


def test_a_warm_run_needs_neither_scqubits_nor_qutip_nor_calibration():
    GateEngine().verify(FOURIER)
    script = (
        "import sys\n"
        "from qga.circuit.circuit import Circuit\n"
        "from qga.engine.gate_engine import GateEngine\n"
        "GateEngine(notify=print).verify(Circuit.parse(sys.argv[1]))\n"
        "print([name for name in ('scqubits', 'qutip') if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", script, str(FOURIER)], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["[]"]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: GateEngine("line3", nbit=4), "has 3 of the 4 qubits needed"),
        (lambda: GateEngine(noise_model="real"), "did you mean 'realistic'"),
        (lambda: GateEngine(nbit=0), "at least 1"),
        (lambda: GateEngine().check_size(7), r"7 qubits needs 4\.6e\+09 numbers .* without noise it fits"),
        (lambda: GateEngine().check_size(7, 128), "128 cases on 7 qubits"),
        (lambda: GateEngine(nbit=10**6).check_size(10**6), "too large to simulate"),
        (lambda: GateEngine().verify(FOURIER, np.eye(4)), r"shape \(4, 4\), expected \(8, 8\)"),
        (lambda: GateEngine().verify(FOURIER, np.ones((8, 8))), "not orthonormal"),
        (lambda: GateEngine().verify(grover(2, 1)), "Marker reads a context"),
        (lambda: GateEngine().verify_cases(FOURIER, [], metric="state_fidelity"), "no cases"),
        (lambda: GateEngine().verify_cases(FOURIER, marks(2), metric="state_fidelity"), "input of case 1 has shape"),
        (lambda: GateEngine().verify_cases(FOURIER, marks(3), metric="fidelity"), "unknown metric"),
    ],
)
def test_bad_requests_are_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
