import json

import numpy as np
import pytest
from qiskit.circuit import library

import qga
from qga.device.device import Device
from qga.device.presets import load_device
from qga.physics.engine.native import Plan
from qga.pulse.ir import Call

from references import distance_up_to_phase, fourier, operator, qasm_matrix, qiskit_matrix


def altered(preset, size, table, row, **values):
    document = load_device(preset, size).to_json()
    document[table][row].update(values)
    return Device.model_validate(document)


def physical(problem="fourier", **settings):
    return qga.search(problem, **{"minimize": "physical", "seed": 1, "workers": 2, "gen": 40} | settings)


@pytest.fixture(scope="module")
def fourier3():
    return physical(nbit=3, gen=120)


@pytest.mark.parametrize("turns", [0.25, -0.5, 1, 2.5])
@pytest.mark.parametrize("op", ["cphase", "exchange"])
def test_gates_at_any_angle_are_qiskits(op, turns):
    angle, pair = turns * np.pi, ("q1", "q2")
    wanted = library.CPhaseGate(angle) if op == "cphase" else library.XXPlusYYGate(angle)
    plan = Plan((Call(op, pair, {"angle": angle}),), pair, pair)
    assert qga.GateEngine("line", nbit=2).verify(plan, operator(wanted.definition)).coherent_fidelity > 0.998


@pytest.mark.parametrize("op", ["cphase", "exchange"])
def test_a_smaller_angle_is_shorter(op):
    engine = qga.GateEngine("line", nbit=2)
    small, whole = (engine.calibrate_gate(op, (0, 1), angle=angle).duration_ns for angle in (np.pi / 4, np.pi))
    assert small < 0.8 * whole


def test_it_halves_the_baselines_error(fourier3):
    baseline, found = fourier3.comparison
    assert fourier3.best.error < 1e-9
    assert baseline["native_counts"]["cz"] == 9
    assert found["error"] == 1 - fourier3.verification.fidelity < min(baseline["error"] / 2, 0.012)


def test_the_prediction_agrees_with_the_pulses(fourier3):
    found = fourier3.comparison[1]
    assert found["predicted_error"] == pytest.approx(found["error"], rel=0.2)


def test_each_written_form_is_the_target(fourier3):
    entry = fourier3.to_json()["best"]
    assert "XY" in entry["native_circuit"]
    assert "XY" not in entry["circuit"]
    for matrix in (
        qiskit_matrix(qga.Circuit.parse(entry["circuit"])),
        *map(qasm_matrix, (entry["qasm"], fourier3.qasm)),
    ):
        assert distance_up_to_phase(matrix, fourier(3)) < 1e-6


def test_a_poor_qubit_is_avoided():
    pulses = physical(nbit=2, device=altered("line", 3, "qubit", 0, t1_us=3, t2_us=3)).verification.pulses
    assert set(pulses.input_qubits) == {"q2", "q3"}


def test_a_poor_coupler_is_avoided():
    pulses = physical(nbit=2, device=altered("line", 3, "coupling", 0, g_max_ghz=0.005)).verification.pulses
    assert set(pulses.input_qubits) == {"q2", "q3"}


def test_a_gate_that_costs_more_than_it_gains_is_left_out():
    result = physical("unitary", options={"target": np.diag([1, 1, 1, np.exp(0.01j)])})
    baseline, found = result.comparison
    assert found["ideal_error"] > found["error"] - found["ideal_error"]
    assert found["error"] < baseline["same_gates"]["error"]
    assert result.solved
    assert not result.best.solved
    assert set(result.verification.native_counts) <= {"rz"}


@pytest.mark.parametrize("target", ["ghz:3", "w:3", "w:4"])
def test_a_state_is_judged_and_predicted_as_a_state(target):
    result = physical("state", options={"target": target})
    baseline, found = result.comparison
    assert result.verification.metric == "state_fidelity"
    assert found["error"] < baseline["error"]
    assert found["predicted_error"] == pytest.approx(found["error"], rel=0.2)


def test_a_bound_on_physical_error_minimizes_it():
    result = qga.search("fourier", nbit=2, seed=1, until="physical<=0.003")
    assert 1 - result.verification.fidelity < 0.003


def test_oracles_are_refused(qga_cli):
    for flag in ("--minimize physical", "--evolve-pulses"):
        run = qga_cli(f"search -b 2 {flag}")
        assert run.status == 2
        assert "oracle" in run.err


def test_drift_needs_a_pulse_search(qga_cli):
    run = qga_cli("fourier -b 2 --drift-mhz 1")
    assert run.status == 2
    assert "--evolve-pulses" in run.err


def test_evolved_pulses_are_reported_stored_and_resumed(qga_cli, tmp_path):
    first = qga_cli(
        "fourier -b 2 --minimize physical --gen 20 --seed 1 --out run --json --report "
        "--evolve-pulses --pulse-time 4 --drift-amplitude 0.01"
    ).json
    assert [row["name"] for row in first["comparison"]] == ["Qiskit baseline", "circuit search", "pulse search"]
    assert first["comparison"][2]["error"] < first["comparison"][1]["error"]
    assert first["pulse_front"]
    assert first["drift"]
    assert "pulse search" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    stored = json.loads((tmp_path / "run/pulses.json").read_text(encoding="utf-8"))
    assert stored["samples"] * stored["device"]["dt_ns"] == first["verification"]["duration_ns"]

    second = qga_cli("resume run --json --pulse-time 0").json
    assert second["pulse_front"] == first["pulse_front"]
