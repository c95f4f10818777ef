"""States, tomography, populations and measurement."""

from math import pi

import numpy as np
import pytest
import qutip
from qiskit.quantum_info import Choi, Operator

from qga import Circuit, GateEngine, InputError
from qga.device.device import Device
from qga.device.presets import line
from qga.pulse import Program

from references import teleport

BELL = "H1 NOT2[1]"


def device(size, **fields):
    table = line(size).to_json()
    table["qubit"] = [qubit | fields for qubit in table["qubit"]]
    return Device.model_validate(table)


def test_state_tomography_agrees_with_qutips_measures():
    tomography = GateEngine(device(2, t1_us=0.5, t2_us=0.4)).simulate(BELL).tomography()
    rho, bell = qutip.Qobj(tomography.density_matrix), qutip.Qobj(np.array([1, 0, 0, 1]) / 2**0.5)
    assert 0.8 < tomography.fidelity < 0.97
    assert tomography.fidelity == pytest.approx(qutip.fidelity(rho, bell) ** 2, abs=1e-7)
    assert tomography.trace_distance == pytest.approx(qutip.tracedist(rho, bell.proj()), abs=1e-3)
    assert tomography.purity == pytest.approx(rho.purity())
    assert len(tomography.figure().data) == 3


@pytest.mark.parametrize("noise_model", ["realistic", "none"])
def test_process_tomography(noise_model):
    engine, circuit = GateEngine(noise_model=noise_model), Circuit.parse("RY1(0.3) NOT2[1] T2")
    process = engine.process_tomography(circuit)
    np.testing.assert_allclose(process.choi, Choi(Operator(circuit.unitary())).data, atol=0.015)
    assert process.average_gate_fidelity == pytest.approx(engine.verify(circuit).fidelity, abs=1e-9)
    assert np.linalg.eigvalsh(process.choi).min() > -1e-7
    assert process.figure().data[0].z.shape == (16, 16)


def test_the_lab_frame_precesses():
    engine = GateEngine(nbit=1, noise_model="none")
    with Program() as idle:
        idle.gate("delay", 0, duration_ns=3)
    rotating, lab = (engine.simulate(idle, initial=[0.6, 0.8], frame=frame).state for frame in ("rotating", "lab"))
    assert rotating[1] / rotating[0] == pytest.approx(4 / 3)
    assert lab[1] / lab[0] == pytest.approx(4 / 3 * np.exp(-2j * pi * 3 * engine.builder.get_frequency_ghz(0)))


def test_populations_decay_with_t1():
    with Program() as idle:
        idle.gate("delay", 0, duration_ns=1000)
    populations = GateEngine(device(1, t1_us=2.0)).simulate(idle, initial=1).populations(21)
    np.testing.assert_allclose(populations.of_qubit("q1")[:, 1], np.exp(-populations.times_ns / 2000), atol=1e-9)


def test_a_cz_visits_the_second_level_and_returns():
    populations = GateEngine().simulate("P12(1)", initial="11").populations(30)
    assert populations.of_state("02").max() > 0.95
    assert populations.of_state("11")[[0, -1]] == pytest.approx(1, abs=2e-3)
    assert len(populations.figure().data) == 4


def test_shots_with_readout_error():
    simulation = GateEngine(device(2, readout_error=0.1, t1_us=1e6, t2_us=1e6)).simulate("X1 I2")
    assert simulation.probabilities == pytest.approx({"00": 0.09, "01": 0.01, "10": 0.81, "11": 0.09}, abs=1e-4)
    counts = simulation.counts(10_000, seed=1)
    assert counts == simulation.counts(10_000, seed=1) != simulation.counts(10_000, seed=2)
    assert sum(counts.values()) == 10_000
    assert counts["10"] == pytest.approx(8100, abs=200)


def test_measurement_collapses_and_reset_empties():
    with Program() as program:
        for key in "ab":
            program.gate("h", 0)
            program.gate("measure", 0, key=key)
        program.gate("reset", 0)
        program.gate("measure", 0, key="c")
    simulation = GateEngine(noise_model="none").simulate(program)
    assert simulation.keys == ("a", "b", "c")
    assert [simulation.probabilities[bits + "0"] for bits in ("00", "01", "10", "11")] == pytest.approx(
        [0.25] * 4, abs=2e-3
    )
    with pytest.raises(InputError, match="no single final state"):
        simulation.state  # noqa: B018


def test_teleportation_is_verified_by_its_outcomes():
    verification = GateEngine().verify(teleport(1.0))
    ideal, measured = verification.outcomes["ideal"], verification.outcomes["measured"]
    assert verification.metric == "outcome_fidelity"
    assert ideal["101"] == pytest.approx((1 - np.sin(1.0)) / 8)
    assert verification.fidelity == pytest.approx(sum((ideal[bits] * measured[bits]) ** 0.5 for bits in ideal) ** 2)
    assert 0.98 < verification.fidelity < 0.9999 < verification.coherent_fidelity
    assert verification.error_budget["readout"] > 0


def test_feedback_on_always_coupled_qubits():
    with Program() as program:
        program.gate("h", 0)
        program.gate("measure", 0, key="a")
        program.gate("conditional_prx", 1, angle=pi, condition="a")
        program.gate("measure", 1, key="b")
    chances = GateEngine("fluxonium2", noise_model="none").simulate(program).probabilities
    assert (chances["00"], chances["11"]) == pytest.approx((0.5, 0.5), abs=0.01)
