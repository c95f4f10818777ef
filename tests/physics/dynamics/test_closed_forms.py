from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import Kraus, Operator, average_gate_fidelity, random_quantum_channel, random_unitary

from qga.device.presets import line
from qga.device.spectrum import Spectrum
from qga.physics.dynamics.evolution import LocalMap, MapChain, Register
from qga.physics.dynamics.fidelity import channel_fidelity, channel_population, gate_fidelity, leakage
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.lindblad import unitary_transfer
from qga.physics.dynamics.operator_basis import operator_basis
from qga.physics.dynamics.propagator import evolve
from qga.physics.dynamics.segments import split_into_segments
from qga.pulse.schedule import Schedule, Signal

TWO_LEVEL = Spectrum(np.array([0.0, 5.0]), np.array([[0, 1], [1, 0]], complex), np.zeros((2, 2)), 300.0, 200.0)
PAULI_X, PAULI_Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])


def run(samples, plays, spectrum=TWO_LEVEL):
    """With 5 GHz and 0.25 ns, the lab frame meets the qubit's own every four samples."""
    schedule = Schedule(line(1), samples, tuple(plays), ("q1",), ("q1",), {"q1": 0.0})
    return Integrator(line(1), {"q1": spectrum}, noisy=True).run(schedule)


@pytest.mark.parametrize("phase", [0, np.pi / 2, -2.0])
def test_a_weak_drive_turns_the_qubit_about_the_axis_of_its_phase(phase):
    propagator, _ = run(1004, [Signal("drive", ("q1",), 3, np.full(1000, 0.001), 5.0, phase)])
    axis = np.cos(phase) * PAULI_X + np.sin(phase) * PAULI_Y
    np.testing.assert_allclose(propagator.apply(np.eye(2, dtype=complex)), (np.eye(2) - 1j * axis) / 2**0.5, atol=2e-4)


def test_flux_gathers_the_phase_of_its_area():
    propagator, _ = run(40, [Signal("flux", ("q1",), 8, np.full(20, -0.03))])
    np.testing.assert_allclose(
        propagator.apply(np.eye(2, dtype=complex)), np.diag([1, np.exp(0.3j * np.pi)]), atol=1e-9
    )


@pytest.mark.parametrize("plays", [[], [Signal("flux", ("q1",), 50, np.zeros(300))]], ids=["wait", "block"])
def test_an_idle_qubit_decays_with_t1_and_t2(plays):
    _, channel = run(400, plays)
    one, plus = np.array([0.0, 1.0]), np.array([1.0, 1.0]) / np.sqrt(2)
    relaxed, dephased = np.exp(-100 / 300), np.exp(-100 / 200)
    assert channel_population(channel, one, one[:, None]) == pytest.approx(relaxed, abs=1e-9)
    assert channel_population(channel, plus, plus[:, None]) == pytest.approx((1 + dephased) / 2, abs=1e-9)
    assert channel_fidelity(channel, np.eye(2)) == pytest.approx((3 + relaxed + 2 * dephased) / 6, abs=1e-9)


def test_leakage_counts_as_error():
    charge = np.diag([1, np.sqrt(2)], 1) + np.diag([1, np.sqrt(2)], -1)
    qutrit = replace(TWO_LEVEL, energies_ghz=np.array([0, 5, 9.0]), charge=charge, t1_ns=1e15, t2_ns=1e15)
    pi_pulse = Signal("drive", ("q1",), 0, np.full(2000, 0.001 / np.sqrt(2)), 4.0)
    propagator, channel = run(2000, [pi_pulse], qutrit)
    realised = propagator.apply(np.eye(2, dtype=complex))
    assert leakage(realised) == pytest.approx(1 / 2, abs=1e-4)
    assert gate_fidelity(realised, np.eye(2)) == pytest.approx(1 / 3, abs=1e-3)
    assert channel_fidelity(channel, np.eye(2)) == pytest.approx(gate_fidelity(realised, np.eye(2)), abs=1e-9)


def test_channel_fidelity_agrees_with_qiskit():
    noise, target = random_quantum_channel(4, seed=1), random_unitary(4, seed=2)
    transfer = sum(unitary_transfer(kraus, operator_basis((2, 2))) for kraus in Kraus(noise).data)
    channel = MapChain((LocalMap((0, 1), transfer),), Register((4, 4), 4), (0, 1), (0, 1))
    assert channel_fidelity(channel, target.data) == pytest.approx(average_gate_fidelity(noise, target), abs=1e-10)


def test_steps_on_distant_axes_and_permuted_ends_agree_with_qiskit():
    single, pair = random_unitary(2, seed=3), random_unitary(4, seed=4)
    evolution = MapChain(
        (LocalMap((2,), single.data), LocalMap((0, 2), pair.data)), Register((2, 2, 2), 2), (1, 2, 0), (1, 2, 0)
    )
    # Axes 0 and 2 hold logical qubits 2 and 1, which in Qiskit's order are 0 and 1.
    expected = Operator(np.eye(8)).compose(single, [1]).compose(pair, [1, 0])
    np.testing.assert_allclose(evolution.apply(np.eye(8, dtype=complex)), expected.data, atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_blocks_hold_every_play_once_and_never_overlap(seed):
    generator, qubits = np.random.default_rng(seed), ("a", "b", "c", "d")
    plays = []
    for _ in range(15):
        first, width, start, length = generator.integers([0, 1, 0, 1], [3, 3, 150, 30])
        plays.append(
            Signal("drive" if width == 1 else "coupler", qubits[first : first + width], start, np.ones(length))
        )
    blocks = split_into_segments(plays, qubits)
    assert sorted(id(play) for block in blocks for play in block.signals) == sorted(map(id, plays))
    for block in blocks:
        assert block.start == min(play.start for play in block.signals)
        assert block.stop == max(play.stop for play in block.signals)
        assert set(block.qubits) == {qubit for play in block.signals for qubit in play.qubits}
    for earlier, later in combinations(blocks, 2):
        assert earlier.stop <= later.start or set(earlier.qubits).isdisjoint(later.qubits)


def test_a_repeated_pulse_from_its_harmonics_equals_one_integrated_by_itself(monkeypatch):
    charge = np.diag([1, np.sqrt(2)], 1) + np.diag([1, np.sqrt(2)], -1)
    qutrit = replace(TWO_LEVEL, energies_ghz=np.array([0, 1.1, 2.0]), charge=charge)
    envelope = 0.1 * np.hanning(24)
    pulses = [Signal("drive", ("q1",), 25 * k, envelope, 1.1, 0.3 * k**2) for k in range(60)]
    # A different sample at the end keeps each from being recognised.
    distinct = [replace(pulse, envelope_ghz=np.append(envelope[:-1], 1e-30 * k)) for k, pulse in enumerate(pulses)]
    integrated = []

    def spy(system, block, *arguments, **options):
        integrated.extend(block.signals)
        return evolve(system, block, *arguments, **options)

    monkeypatch.setattr("qga.physics.dynamics.pieces.evolve", spy)
    from_harmonics = run(1500, pulses, qutrit)
    assert pulses[-1].start not in [signal.start for signal in integrated]
    by_itself = run(1500, distinct, qutrit)
    assert pulses[-1].start in [signal.start for signal in integrated]
    for first, second, size in zip(from_harmonics, by_itself, (2, 4), strict=True):
        columns = np.eye(size, dtype=complex if size == 2 else float)
        np.testing.assert_allclose(first.apply(columns), second.apply(columns), atol=1e-8)
