"""The protocols find what the device really has."""

from math import pi

import numpy as np
import pytest
import yaml

from qga import GateEngine, QubitEngine
from qga.physics.tuning.stored import write_calibration
from qga.protocols import calibrate
from qga.protocols.bundled.cliffords import one_qubit_group

DEVICE = """dt_ns = 0.25
limits = {drive_ghz = 0.1, flux_ghz = 0.4, rise_ns = 2.0}
qubit = [{name = "q1", type = "transmon", EJ = 15.0, EC = 0.25, t1_us = 4.0, t2_us = 3.0},
         {name = "q2", type = "transmon", EJ = 18.0, EC = 0.25, t1_us = 4.0, t2_us = 3.0}]
coupling = [{qubits = ["q1", "q2"], type = "tunable", g_max_ghz = 0.04}]
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "short.toml").write_text(DEVICE)

    def run(operation, parameters=None, qubits=(0,), **card):
        action = {"id": "a", "operation": operation, "parameters": parameters}
        (tmp_path / "card.yaml").write_text(
            yaml.safe_dump({"platform": "dummy", "qubits": list(qubits), "actions": [action]} | card)
        )
        record = calibrate(tmp_path / "card.yaml", tmp_path / "out")["a"]
        assert record.succeeded, record
        return next(iter(record.estimates.values()))

    return run


def agrees(estimate, truth):
    return abs(estimate.value - truth) < 3 * estimate.error


@pytest.mark.parametrize(("planted", "detuning"), [(1, 5), (-1, 5), (1, -4)])
def test_ramsey_finds_a_planted_error(run, planted, detuning):
    found = run("ramsey", {"detuning_mhz": detuning}, miscalibration={"frequency_mhz": planted})["frequency_ghz"]
    assert found.value == pytest.approx(QubitEngine.transmon(EJ=15, EC=0.25).frequency_ghz, abs=20e-6)
    assert found.error < 5e-6


def test_spectroscopy(run):
    assert run("qubit_spectroscopy", miscalibration={"frequency_mhz": -7})["shift_mhz"].value == pytest.approx(
        7, abs=0.1
    )


@pytest.mark.parametrize(("operation", "name", "truth"), [("t1", "t1_us", 4.0), ("echo", "t2_us", 3.0)])
def test_coherence_times(run, operation, name, truth):
    found = run(operation, platform="short.toml")[name]
    assert found.value == pytest.approx(truth, rel=0.05)
    assert agrees(found, truth)


def test_rotation(run):
    assert run("rotation", miscalibration={"amplitude": -0.05})["angle_ratio"].value == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(
    ("operation", "planted", "tolerance"),
    [("rabi_amplitude", -0.2, 0.015), ("flipping", 0.02, 1e-3), ("flipping", -0.002, 1e-3)],
)
def test_amplitudes(run, operation, planted, tolerance):
    truth = GateEngine().builder.get_calibration("prx", 0)["amplitude"]
    assert run(operation, miscalibration={"amplitude": planted})["pi_amplitude"].value == pytest.approx(
        truth, rel=tolerance
    )


def test_the_rabi_rate_is_amplitude_times_the_charge_element(run):
    expected_mhz = 0.1 * 100 * abs(QubitEngine.transmon(EJ=15, EC=0.25).charge_matrix[0, 1])
    assert run("rabi_length")["rabi_rate_mhz"].value == pytest.approx(expected_mhz, rel=0.005)


def test_drag_is_found_from_a_wrong_start(run, tmp_path):
    builder = GateEngine(nbit=1).builder
    right = builder.get_calibration("prx", 0)
    with builder.without_retuning():
        builder.set_calibration("prx", 0, drag=right["drag"] + 0.1)
    write_calibration(tmp_path / "off.json", builder)
    assert run("drag", calibration="off.json")["drag"].value == pytest.approx(right["drag"], abs=0.02)


def test_the_chevron_is_at_the_resonance(run):
    low, high = (QubitEngine.transmon(EJ=josephson, EC=0.25) for josephson in (15, 18))
    found = run("cz_chevron", qubits=(0, 1))
    assert 0.4 * found["flux_amplitude"].value == pytest.approx(
        low.frequency_ghz - high.frequency_ghz - high.anharmonicity_ghz, abs=0.006
    )


def test_benchmarking_agrees_with_the_computed_errors(run, tmp_path):
    found = run(
        "randomized_benchmarking", {"interleaved": "x", "lengths": [1, 30, 80, 200, 400]}, platform="short.toml"
    )
    engine = GateEngine(tmp_path / "short.toml")
    x_error, sx_error = (1 - engine.verify(text).fidelity for text in ("X1", "RX1(1/2)"))
    angles = [call.arguments["angle"] for each in one_qubit_group() for call in each.block.children if call.op == "prx"]
    assert (angles.count(pytest.approx(pi)), len(angles)) == (4, 20)
    assert agrees(found["error_per_clifford"], (4 * x_error + 16 * sx_error) / 24)
    assert agrees(found["gate_error"], x_error)
    assert found["gate_error"].error < 0.15 * x_error


def test_interleaved_benchmarking_of_a_cz(run, tmp_path):
    parameters = {"interleaved": "cz", "lengths": [1, 6, 15, 30]}
    found = run("two_qubit_benchmarking", parameters, qubits=(0, 1), platform="short.toml")["gate_error"]
    assert agrees(found, 1 - GateEngine(tmp_path / "short.toml").verify("P12(1)").fidelity)
    assert found.error < 0.4 * found.value


def test_the_tune_up_makes_a_bell_state(qga_cli):
    run = qga_cli("calibrate tuneup --out tuned")
    assert "7 of 7 actions succeeded" in run.out
    assert "[3/7] measuring fine frequency" in run.out
    before, after = (
        qga_cli("verify 'H1 NOT2[1]' --json --calibration", file).json for file in ("tuned/start.json", "tuned")
    )
    assert before["coherent_fidelity"] < 0.96
    assert after["coherent_fidelity"] > 0.999
    state = GateEngine(calibration="tuned").simulate("H1 NOT2[1]").state
    assert abs(np.trace(state[:2, :2])) ** 2 / 2 > 0.995
    assert "differ from this device" in qga_cli("verify H1 --device cross-resonance2 --calibration tuned").err
