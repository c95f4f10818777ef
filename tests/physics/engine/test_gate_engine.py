import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, GateKind
from qga.device.device import Device
from qga.device.presets import line
from qga.physics.engine import sizing
from qga.physics.engine.gate_engine import GateEngine
from qga.physics.engine.verification import Case
from qga.pulse import Coupler, Program, RealPulse, SineSquared
from qga.support.errors import InputError, Note

FOURIER = Circuit.parse("H1 P12(1/2) P13(1/4) H2 P23(1/2) H3 SWAP13")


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


def test_an_oracle_is_never_cancelled():
    circuit = Circuit(2, (Gate(Marker(), (0, 1)), *Circuit.parse("P12(1)").gates))
    np.testing.assert_allclose(circuit.unitary(3), np.eye(4), atol=1e-12)
    assert GateEngine().verify_cases(circuit, marks(2)[3:], metric="state_fidelity").native_counts["cz"] >= 2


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


def test_search_is_verified_over_all_marks():
    verification = GateEngine().verify_cases(grover(3, 1), marks(3), metric="success_probability")
    assert verification.coherent_fidelity == pytest.approx(25 / 32, abs=3e-3)
    assert 0.7 < verification.worst_fidelity < verification.fidelity < verification.coherent_fidelity
    assert verification.pulses.to_json()["context"] == 0


def test_dropping_leaked_coherence_barely_moves_the_fidelity(monkeypatch):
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
        "from qga.physics.engine.gate_engine import GateEngine\n"
        "GateEngine(notify=print).verify(Circuit.parse(sys.argv[1]))\n"
        "print([name for name in ('scqubits', 'qutip') if name in sys.modules])"
    )
    # From there the child imports this very copy of qga, whose kernels are warm.
    command, folder = [sys.executable, "-c", script, str(FOURIER)], Path(sizing.__file__).parents[3]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["[]"]


def idle(seconds):
    circuit = QuantumCircuit(1)
    circuit.delay(seconds, unit="s")
    return circuit


def coupled(nbit, samples):
    """Every coupler of a line at once."""
    with Program() as program:
        for first in range(nbit - 1):
            program.play(RealPulse(SineSquared(samples), 0.1), Coupler(first, first + 1))
    return program


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: GateEngine("line3", nbit=4), "has 3 of the 4 qubits needed"),
        (lambda: GateEngine(noise_model="real"), "did you mean 'realistic'"),
        (lambda: GateEngine(nbit=0), "at least 1"),
        (lambda: GateEngine().check_size(7), r"7 qubits needs 4\.6e\+09 numbers .* without noise it fits"),
        (lambda: GateEngine().check_size(7, 128), "128 cases on 7 qubits"),
        (lambda: GateEngine().check_size(10**6), "too large to simulate"),
        (lambda: GateEngine(solver="mesolve").check_size(5), "mesolve solver: 1,024 levels"),
        (lambda: GateEngine().verify(idle(1)), "a delay of 1000 ms is longer than the limit"),
        (lambda: GateEngine("cross-resonance2").verify(idle(0.01)), "on always-coupled qubits the limit"),
        (lambda: GateEngine(solver="mesolve").verify(idle(0.001)), "too long for the mesolve solver"),
        (lambda: GateEngine().verify(Circuit(1, Circuit.parse("X1").gates * 100_001)), "100,000"),
        (lambda: GateEngine().simulate(coupled(2, 200_000)).state, "numbers at once"),
        (lambda: GateEngine().simulate(coupled(4, 64)).density_matrix, "numbers at once"),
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


def test_the_error_budget_of_an_idle_qubit():
    table = line(1).to_json()
    table["qubit"][0] |= {"t1_us": 10.0, "t2_us": 4.0}
    circuit = QuantumCircuit(1)
    circuit.delay(500, 0, "ns")
    verification = GateEngine(Device.model_validate(table)).verify(circuit)

    def error(t2_us):
        return 1 - (3 + np.exp(-0.5 / 10) + 2 * np.exp(-0.5 / t2_us)) / 6

    expected = {"coherent": 0, "leakage": 0, "relaxation": error(20), "dephasing": error(4) - error(20)}
    assert verification.error_budget == pytest.approx(expected, abs=1e-9)


def test_without_drag_more_leaks():
    with_drag, without = (GateEngine(drag=drag).verify("X1") for drag in (True, False))
    assert without.duration_ns == with_drag.duration_ns
    assert without.leakage > 30 * with_drag.leakage
    assert sum(without.error_budget.values()) == pytest.approx(1 - without.fidelity)


def test_too_few_levels_are_noticed():
    table = line(1).to_json()
    table["qubit"][0]["levels"], table["limits"] = 2, {"drive_ghz": 1, "flux_ghz": 0, "rise_ns": 0.3}
    engine = GateEngine(Device.model_validate(table), noise_model="none")
    engine.builder.set_calibration("prx", 0, duration=6e-9)
    with pytest.warns(Note, match="one more level in each qubit changes"):
        engine.verify("X1")


def test_looking_at_the_device_changes_nothing_and_cases_take_the_notation():
    engine, basis = GateEngine(noise_model="none"), np.eye(16)
    assert len(engine.device.qubits) == 3
    verification = engine.verify_cases("X4", [Case(basis[0], basis[:, 1:2])], metric="state_fidelity")
    assert (verification.fidelity, verification.native_counts) == (pytest.approx(1, abs=1e-4), {"x": 1})
