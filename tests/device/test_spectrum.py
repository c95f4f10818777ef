import numpy as np
import pytest

from qga.device.presets import line
from qga.device.spectrum import qubit_spectra


def test_spectra_match_the_transmon_expansion():
    qubits = line(4).qubits
    for qubit, spectrum in zip(qubits, qubit_spectra(qubits).values(), strict=True):
        xi = np.sqrt(2 * qubit.EC / qubit.EJ)
        plasma_ghz = np.sqrt(8 * qubit.EJ * qubit.EC)
        assert spectrum.levels == qubit.levels + 1
        assert spectrum.frequency_ghz == pytest.approx(plasma_ghz - qubit.EC * (1 + xi / 4), abs=2e-3)
        assert spectrum.anharmonicity_ghz == pytest.approx(-qubit.EC * (1 + 9 * xi / 16 + 81 * xi**2 / 128), abs=3e-3)
        ladder = np.sqrt([1, 2, 3]) * (qubit.EJ / (8 * qubit.EC)) ** 0.25 / np.sqrt(2)
        np.testing.assert_allclose(np.diag(spectrum.charge, 1), ladder, rtol=0.1)
        np.testing.assert_allclose(spectrum.charge, spectrum.charge.conj().T, atol=1e-12)
        assert 1e4 < spectrum.t1_ns < 1e5


def test_stated_coherence_times_win_and_t2_stays_physical():
    qubit = line(1).qubits[0]
    (both,) = qubit_spectra([qubit.model_copy(update={"t1_us": 5.0, "t2_us": 3.0})]).values()
    (only_t1,) = qubit_spectra([qubit.model_copy(update={"t1_us": 5.0})]).values()
    assert (both.t1_ns, both.t2_ns) == (5000, 3000)
    assert (only_t1.t1_ns, only_t1.t2_ns) == (5000, 10000)
