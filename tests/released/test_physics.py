"""Devices, QubitEngine and GateEngine, as the released manual shows them."""

from math import exp, pi, sqrt

import numpy as np
import pytest
from plotly.graph_objects import Figure
from qiskit import QuantumCircuit

import qga
from qga import GateEngine, QubitEngine
from qga.pulse import Program

BELL = "H1 NOT2[1]"
BELL_STATE = np.array([1, 0, 0, 1]) / sqrt(2)
X = np.array([[0, 1], [1, 0]])

DEVICE = """
format = "qga-device/1"
name = "lone"
dt_ns = 0.25

[limits]
drive_ghz = 0.1
flux_ghz = 0.4
rise_ns = 2.0
granularity = 1
alignment = 1
spare_ports = 1

[[qubit]]
name = "a"
type = "transmon"
EJ = 15.0
EC = 0.25
ng = 0
levels = 3
t1_us = 10
t2_us = 15
readout_ghz = 7
readout_error = 0.05
"""


@pytest.fixture(scope="module")
def engine():
    return GateEngine("line", nbit=2)


def test_a_transmon_follows_its_asymptotic_formulas(engine):
    transmon = QubitEngine.transmon(EJ=15.0, EC=0.25)
    assert transmon.levels == 3
    assert transmon.frequency_ghz == pytest.approx(sqrt(8 * 15 * 0.25) - 0.25, abs=0.02)
    assert transmon.anharmonicity_ghz == pytest.approx(-0.25, abs=0.04)
    assert transmon.energies_ghz[1] == transmon.frequency_ghz
    assert transmon.charge_matrix[0, 1] == pytest.approx((15 / 8 / 0.25) ** 0.25 / sqrt(2), rel=0.03)
    assert 29 <= transmon.t1_us <= 35
    assert transmon.t2_us <= 2 * transmon.t1_us
    assert set(transmon.harmonic) == {"phase"}
    assert QubitEngine(engine.device.qubit("q1")).frequency_ghz == transmon.frequency_ghz
    assert QubitEngine(transmon.qubit).frequency_ghz == transmon.frequency_ghz


def test_a_fluxonium_obeys_the_commutator_of_charge_and_phase():
    fluxonium = QubitEngine.fluxonium(EJ=4.0, EC=1.0, EL=1.0, flux=0.5, levels=4)
    charge = abs(fluxonium.charge_matrix[0, 1])
    phase = abs(fluxonium.phase_matrix[0, 1])
    assert len(fluxonium.energies_ghz) == 4
    assert 8 * charge == pytest.approx(fluxonium.frequency_ghz * phase, rel=1e-4)


@pytest.mark.filterwarnings("ignore::qga.Note")
def test_an_abstract_qubit():
    fields = {"frequency_ghz": 5.0, "anharmonicity_ghz": -0.3}
    for qubit in (QubitEngine.abstract(**fields), QubitEngine({"name": "a", "type": "abstract", **fields})):
        np.testing.assert_allclose(qubit.energies_ghz, [0, 5, 9.7])
        assert qubit.t1_us == pytest.approx(1e3 / (2 * pi * 5))
        assert qubit.t2_us == pytest.approx(2 * qubit.t1_us)
        assert set(qubit.harmonic) == {"charge", "phase"}


@pytest.mark.parametrize("preset", ["line", "ring", "grid", "line3"])
def test_the_presets_start_with_the_same_transmon(preset):
    qubit = QubitEngine(GateEngine(preset, nbit=3).device.qubit("q1"))
    assert qubit.frequency_ghz == QubitEngine.transmon(EJ=15.0, EC=0.25).frequency_ghz


def test_a_device_file_sets_the_decay_and_the_readout_error(tmp_path):
    path = tmp_path / "device.toml"
    path.write_text(DEVICE)
    with Program() as wait:
        wait.gate("delay", 0, duration_ns=1000)
    excited = exp(-1 / 10)
    simulation = GateEngine(path).simulate(wait, initial=1)
    assert simulation.density_matrix[1, 1].real == pytest.approx(excited, abs=1e-6)
    assert simulation.probabilities["1"] == pytest.approx(0.95 * excited + 0.05 * (1 - excited), abs=1e-6)

    path.write_text(DEVICE.replace("EC = 0.25", "EC = 250"))
    with pytest.raises(qga.InputError):
        GateEngine(path)


def test_a_verdict(engine):
    verdict = engine.verify(BELL)
    assert isinstance(verdict, qga.Verification)
    assert (engine.noise_model, engine.solver) == ("realistic", "native")
    assert (verdict.device, verdict.metric, verdict.method) == ("line", "average_gate_fidelity", "lindblad")
    assert 0.998 < verdict.fidelity < verdict.coherent_fidelity
    assert verdict.coherent_fidelity > 0.9999
    assert 0 < verdict.leakage < 1e-4
    assert abs(verdict.level_change) < 1e-4
    assert set(verdict.error_budget) >= {"coherent", "leakage", "relaxation", "dephasing"}
    assert sum(verdict.error_budget.values()) == pytest.approx(1 - verdict.fidelity)
    assert verdict.native_counts["cz"] == 1
    assert verdict.duration_ns == verdict.pulses.duration_ns
    assert verdict.worst_fidelity is None
    assert verdict.outcomes is None
    assert verdict.to_json()["fidelity"] == verdict.fidelity


def test_every_form_of_a_circuit_is_verified(engine, tmp_path):
    from_qiskit = QuantumCircuit(1)
    from_qiskit.x(0)
    path = tmp_path / "flip.qasm"
    path.write_text("OPENQASM 3.0; qubit q; x q;")
    for circuit in ("X1", qga.Circuit.parse("X1"), from_qiskit, path, str(path)):
        assert engine.verify(circuit, X).fidelity > 0.999
    assert engine.verify("X1", target=np.eye(2)).fidelity == pytest.approx(1 / 3, abs=1e-3)


@pytest.mark.parametrize("metric", ["state_fidelity", "success_probability"])
def test_a_verdict_on_cases(engine, metric):
    zero, one = np.eye(2)
    cases = [qga.Case(zero, one[:, None]), qga.Case(input=one, accepted=one[:, None])]
    verdict = engine.verify_cases("RX1(1/3)", cases, metric=metric)
    assert verdict.metric == metric
    assert verdict.fidelity == pytest.approx(0.5, abs=0.003)
    assert verdict.worst_fidelity == pytest.approx(0.25, abs=0.003)


def test_a_simulation(engine):
    run = engine.simulate(BELL)
    assert isinstance(run, qga.Simulation)
    assert abs(run.state[0, 0] + run.state[1, 1]) ** 2 / 2 > 0.9999
    np.testing.assert_allclose(run.density_matrix, np.outer(BELL_STATE, BELL_STATE), atol=0.005)
    np.testing.assert_allclose(abs(engine.simulate(BELL, frame="lab").state), abs(run.state), atol=1e-9)

    assert len(run.keys) == 2
    assert run.probabilities["01"] == pytest.approx(0.01, abs=0.002)
    assert run.counts(1000, seed=1) == run.counts(1000, seed=1)
    assert sum(run.counts(1000).values()) == 1000

    tomography = run.tomography()
    assert 0.998 < tomography.fidelity < 1
    assert 0.995 < tomography.purity < 1
    assert 0 < tomography.trace_distance < 0.01
    assert tomography.leakage < 1e-4
    assert run.tomography(ideal=np.eye(4)[0]).fidelity == pytest.approx(0.5, abs=0.005)
    assert isinstance(tomography.figure(), Figure)

    populations = run.populations(points=20)
    assert populations.times_ns[-1] == pytest.approx(run.schedule.duration_ns)
    assert populations.of_state("11")[-1] == pytest.approx(0.5, abs=0.005)
    assert populations.of_qubit("q1")[-1, 1] == pytest.approx(0.5, abs=0.005)
    assert isinstance(populations.figure(), Figure)


def test_process_tomography_agrees_with_the_verdict(engine):
    process = engine.process_tomography(BELL)
    assert process.choi.shape == (16, 16)
    assert process.leakage < 1e-4
    assert process.average_gate_fidelity == pytest.approx(engine.verify(BELL).fidelity, abs=1e-6)
    assert process.average_gate_fidelity == pytest.approx((4 * process.process_fidelity + 1) / 5, abs=1e-4)
    assert isinstance(process.figure(), Figure)


def test_calibrated_gates(engine):
    cz = engine.calibrate_gate("cz", ("q1", "q2"), "flat_top")
    assert cz.error < 5e-5
    assert cz.duration_ns == pytest.approx(cz.parameters["duration"] * 1e9)
    assert engine.calibrate_gate("cphase", ("q1", "q2"), angle=pi / 2).error < 8e-5
    assert engine.calibrate_gate("exchange", ("q1", "q2"), angle=pi / 2).error < 4e-4


def test_sizes_are_checked_ahead(engine):
    engine.check_size(2)
    engine.check_device(2)
    with pytest.raises(qga.InputError):
        GateEngine().check_size(40, cases=1)


def test_slow_work_is_announced(tmp_path):
    path = tmp_path / "device.toml"
    path.write_text(DEVICE.replace("drive_ghz = 0.1", "drive_ghz = 0.0875"))
    phrases = []
    quiet = GateEngine(path, noise_model="none", notify=phrases.append)
    assert quiet.verify("X1").fidelity > 0.9999
    assert phrases
    assert all(isinstance(phrase, str) for phrase in phrases)
