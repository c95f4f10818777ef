import numpy as np
import pytest
import qutip

from qga.device.presets import line
from qga.device.spectrum import Spectrum
from qga.physics.dynamics.fidelity import channel_population
from qga.physics.dynamics.integrator import Integrator
from qga.physics.dynamics.reference import QutipModel
from qga.pulse.schedule import Schedule, Signal

T1_NS = 3000.0
QUBIT = Spectrum(np.array([0.0, 1.0]), np.array([[0, 1], [1, 0]], complex), np.zeros((2, 2)), T1_NS, 2 * T1_NS)


def test_the_users_settings_change_nothing_and_are_kept():
    settings = {"auto_tidyup_atol": 1e-2, "auto_tidyup_dims": False, "default_dtype": "dia", "atol": 0.1, "rtol": 0.1}
    flux = Signal("flux", ("q1",), 8, np.full(20, -0.03))
    schedule = Schedule(line(1), 40, (flux,), ("q1",), ("q1",), {"q1": 0.0})
    with qutip.CoreOptions(**settings):
        model = QutipModel(Integrator(line(1), {"q1": QUBIT}, noisy=True), schedule)
        unitary = model.propagator().apply(np.eye(2, dtype=complex))
        excited = np.array([0.0, 1.0])
        population = channel_population(model, excited, excited[:, None])
        assert {name: qutip.settings.core[name] for name in settings} == settings
    np.testing.assert_allclose(unitary, np.diag([1, np.exp(0.3j * np.pi)]), atol=1e-6)
    assert population == pytest.approx(np.exp(-10 / T1_NS), abs=1e-8)
