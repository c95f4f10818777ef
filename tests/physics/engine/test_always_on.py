"""Fixed couplings: dressed states, cross-resonance, and the methods for qubits that never decouple."""

import numpy as np
import pytest
import qutip

from qga import GateEngine, InputError, QubitEngine
from qga.device.device import Device
from qga.device.presets import line, load_device
from qga.physics.dynamics import integrator as simulator
from qga.pulse import IQPulse, Program, Qubit, SineSquared


def changed(preset, **qubit_fields):
    table = load_device(preset, 2).to_json()
    table["qubit"] = [qubit | qubit_fields for qubit in table["qubit"]]
    return Device.model_validate(table)


@pytest.mark.parametrize(("preset", "goal"), [("cross-resonance2", 5e-3), ("fluxonium2", 1e-2)])
def test_cnot_by_cross_resonance(preset, goal):
    engine = GateEngine(preset)
    for text in ("NOT2[1]", "NOT1[2]"):
        verification = engine.verify(text)
        assert verification.native_counts["cx"] == 1
        assert 1 - verification.coherent_fidelity < goal
        assert verification.fidelity < verification.coherent_fidelity
    assert 1 - engine.verify("X1").coherent_fidelity < 1e-3
    assert engine.calibrate_gate("cz", (0, 1)).error < goal


def test_a_drive_on_coupled_fluxoniums_against_sesolve_in_the_bare_basis():
    verification = GateEngine("fluxonium2", noise_model="none").verify("RY1(0.5) X2")
    document = verification.pulses.to_json()
    qubits = [QubitEngine.fluxonium(EJ=4.0, EC=1.0, EL=inductive, flux=0.5, levels=5) for inductive in (1.0, 1.2)]

    def on(index, matrix):
        return qutip.tensor([qutip.Qobj(matrix) if k == index else qutip.qeye(5) for k in range(2)])

    idle = sum(on(k, np.diag(qubit.energies_ghz)) for k, qubit in enumerate(qubits))
    idle += 0.002 * on(0, qubits[0].phase_matrix) * on(1, qubits[1].phase_matrix)
    terms, times = [2 * np.pi * idle], 0.25 * np.arange(document["samples"] + 1)
    for play in document["plays"]:
        samples = np.zeros(len(times) + 1, complex)
        samples[play["start"] : play["start"] + len(play["i"])] = np.array(play["i"]) + 1j * np.array(play["q"])

        def signal(t, samples=samples, play=play):
            return (
                samples[min(int(t / 0.25), len(times))]
                * np.exp(1j * (play["phase"] - 2 * np.pi * play["frequency_ghz"] * t))
            ).real

        index = int(play["qubits"][0][1]) - 1
        terms.append(
            [2 * np.pi * on(index, qubits[index].charge_matrix), qutip.coefficient(signal, function_style="pythonic")]
        )
    vectors = np.linalg.eigh(idle.full())[1]
    dressed = vectors[:, abs(vectors[[0, 1, 5, 6]]).argmax(axis=1)]
    dressed = dressed * np.exp(-1j * np.angle(dressed[[0, 1, 5, 6], range(4)]))
    options = {"method": "vern7", "atol": 1e-9, "rtol": 1e-9, "max_step": 0.1, "normalize_output": False}
    final = qutip.sesolve(terms, qutip.Qobj(dressed[:, 1], dims=[[5, 5], [1]]), times, options=options).final_state
    first, second = (np.exp(1j * document["final_phase"][name] * np.arange(2)) for name in ("q1", "q2"))
    expected = np.kron(first, second) * (dressed.conj().T @ final.full())[:, 0]
    ours = (
        GateEngine("fluxonium2", noise_model="none")
        .simulate(verification.pulses, initial=document["input_qubits"].index("q1") + 1)
        .state
    )
    ours = (ours if document["output_qubits"][0] == "q1" else ours.T)[:2, :2].ravel()
    assert abs(np.vdot(expected, ours)) == pytest.approx(np.linalg.norm(expected) ** 2, abs=1e-7)


def test_a_noisy_drive_on_coupled_qubits_is_that_of_mesolve():
    # QuTiP's time goes with the length of the pulse, so this one is short and the decay fast.
    device = changed("fluxonium2", t1_us=2.0, t2_us=1.6)
    with Program() as program:
        program.play(IQPulse(SineSquared(40), 0.9), Qubit(1))
    ours, theirs = (
        GateEngine(device, solver=solver).simulate(program, initial=np.ones(4) / 2, layout=[0, 1]).density_matrix
        for solver in ("native", "mesolve")
    )
    np.testing.assert_allclose(ours, theirs, atol=2e-5)
    assert np.trace(ours @ ours).real < 0.995


def test_the_noisy_methods_agree(monkeypatch):
    device = changed("fluxonium2", t1_us=10.0, t2_us=8.0)
    full = GateEngine(device).verify("H1 NOT2[1]")
    monkeypatch.setattr(simulator, "LARGEST_TRANSFER", 0)
    comoving = GateEngine(device).verify("H1 NOT2[1]")
    assert (full.method, comoving.method) == ("lindblad", "lindblad_comoving")
    assert full.fidelity < 0.98
    assert comoving.fidelity == pytest.approx(full.fidelity, abs=1e-4)


def test_static_zz_shows_while_idle():
    with Program() as idle:
        idle.gate("delay", 0, 1, duration_ns=1000)
    state = GateEngine("cross-resonance2").simulate(idle, initial=np.ones(4) / 2).state
    first, second = (QubitEngine.transmon(EJ=josephson, EC=0.3) for josephson in (12.6, 12.1))
    detuning = first.frequency_ghz - second.frequency_ghz
    to_02 = (0.003 * abs(first.charge_matrix[0, 1] * second.charge_matrix[1, 2])) ** 2 / (
        detuning - second.anharmonicity_ghz
    )
    to_20 = (0.003 * abs(first.charge_matrix[1, 2] * second.charge_matrix[0, 1])) ** 2 / (
        -detuning - first.anharmonicity_ghz
    )
    assert np.angle(state[0, 1] / state[0, 0]) == pytest.approx(0, abs=1e-9)
    assert -np.angle(state[1, 1] / state[0, 0]) == pytest.approx(2 * np.pi * 1000 * (to_02 + to_20), rel=0.02)


def with_residual_coupling(size):
    table = line(size).to_json()
    table["coupling"] = [coupling | {"g_ghz": 0.0005} for coupling in table["coupling"]]
    return Device.model_validate(table)


def test_a_bystander_is_simulated_too():
    engine = GateEngine(with_residual_coupling(3))
    verification = engine.verify("H1 NOT2[1]")
    assert verification.method == "lindblad_comoving"
    assert 0.995 < verification.fidelity < verification.coherent_fidelity
    chances = engine.simulate("H1 NOT2[1]").probabilities
    assert chances["00"] + chances["11"] == pytest.approx(0.98, abs=0.005)


def test_too_many_coupled_qubits_are_refused_with_their_size():
    with pytest.raises(InputError, match=r"8 always-coupled qubits have 65,536 levels .* 68 GB"):
        GateEngine(with_residual_coupling(8)).verify("X1")
