from dataclasses import replace

import numpy as np
import pytest

from qga.device.presets import line
from qga.device.spectrum import Spectrum
from qga.physics.dynamics import noise
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.model import DeviceModel

QUBIT = Spectrum(np.array([0.0, 5.0]), np.array([[0, 1], [1, 0]], complex), np.zeros((2, 2)), 300.0, 200.0)


@pytest.mark.parametrize("name", noise.CHANNELS)
def test_the_rate_and_variance_of_a_channel_are_those_of_its_collapse_operator(name):
    channel = noise.CHANNELS[name]
    jump = channel.collapse_operator(QUBIT)
    coherence = 0.2 * np.exp(0.7j)
    density = np.array([[0.7, coherence], [coherence.conjugate(), 0.3]])
    expected = np.trace(jump.conj().T @ jump @ density).real - abs(np.trace(jump @ density)) ** 2
    assert sum(channel.rate_terms(QUBIT)) * channel.variance(0.3, 0.2) == pytest.approx(expected)


def test_the_totals_over_the_channels_equal_their_closed_forms_to_the_last_bit():
    """Seeded searches depend on them."""
    generator = np.random.default_rng(0)
    for t1_ns, ratio in generator.uniform([10, 0.01], [1e6, 2], (1000, 2)).tolist():
        qubit = replace(QUBIT, t1_ns=t1_ns, t2_ns=ratio * t1_ns)
        assert noise.idle_error_per_ns(qubit) == 0.25 / qubit.t1_ns + 0.5 / qubit.t2_ns
        assert noise.decoherence_rate_per_ns(qubit, noise.CHANNELS) == 1 / qubit.t2_ns


def test_the_ground_state_keeps_the_excited_state_relaxes_and_a_superposition_dephases():
    model = DeviceModel(line(1))
    qubit = model.spectra(["q1"])["q1"]
    errors = model.state_error_per_ns("q1", np.array([0, 1, 0.5]), np.array([0, 0, 0.5]))
    np.testing.assert_allclose(errors, [0, 1 / qubit.t1_ns, 0.5 / qubit.t2_ns], rtol=1e-12)


def test_a_new_channel_reaches_the_integrator_and_the_estimates(monkeypatch):
    rate_per_ns = 1e-3
    heating = noise.NoiseChannel(
        rate_terms=lambda spectrum: (rate_per_ns,),
        collapse_operator=lambda spectrum: np.diag(np.sqrt(rate_per_ns * np.arange(1, spectrum.levels)), -1),
        variance=lambda excited, coherence: 1 - excited - coherence**2,
    )
    before = noise.idle_error_per_ns(QUBIT)
    monkeypatch.setitem(noise.CHANNELS, "heating", heating)
    assert noise.idle_error_per_ns(QUBIT) == pytest.approx(before + rate_per_ns / 2)
    integrator = Integrator(line(1), {"q1": QUBIT}, noisy=True)
    assert len(integrator.system(("q1",)).collapse_operators) == 3
    (jump,) = integrator.with_noise_of("heating").system(("q1",)).collapse_operators
    np.testing.assert_allclose(jump, heating.collapse_operator(QUBIT))


def test_extra_levels_are_kept_beyond_the_usual_ones():
    model = DeviceModel(line(2))
    assert model.integrator(["q2"], noisy=False, extra_levels=1).amplitudes.shape == (5,)
    assert model.subsystem(["q2", "q1"]).levels == (4, 4)


def test_equal_qubits_share_a_cache_key():
    model = DeviceModel(line(6))
    assert model.cache_key(["q1", "q2"]) == model.cache_key(["q5", "q6"])
    assert model.cache_key(["q1", "q2"]) != model.cache_key(["q2", "q1"])
