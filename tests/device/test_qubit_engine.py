import numpy as np
import pytest
from scipy.linalg import eigh

from qga.device.presets import line
from qga.device.qubit_engine import QubitEngine
from qga.support.errors import InputError, Note


def sinc_basis(reach, points):
    """Positions, n and n² in a basis that scqubits does not use."""
    positions, step = np.linspace(-reach, reach, points, retstep=True)
    apart = np.subtract.outer(np.arange(points), np.arange(points))
    inverse = np.divide(1, apart, out=np.zeros(apart.shape), where=apart != 0)
    sign = (-1.0) ** apart
    return positions, -1j * sign * inverse / step, (2 * sign * inverse**2 + np.pi**2 / 3 * np.eye(points)) / step**2


def test_a_fluxonium_matches_a_diagonalisation_on_a_grid():
    qubit = QubitEngine.fluxonium(EJ=4.0, EC=0.9, EL=1.1, flux=0.45, levels=5)
    phi, n, n_squared = sinc_basis(15, 151)
    energies, states = eigh(4 * 0.9 * n_squared + np.diag(1.1 * phi**2 / 2 - 4.0 * np.cos(phi + 2 * np.pi * 0.45)))
    states = states[:, :5].astype(complex)
    for level in range(1, 5):
        states[:, level] *= np.exp(-1j * np.angle(states[:, level - 1].conj() @ n @ states[:, level]))
    phase = states.conj().T @ np.diag(phi) @ states
    np.testing.assert_allclose(qubit.energies_ghz, energies[:5] - energies[0], atol=1e-7)
    np.testing.assert_allclose(qubit.charge_matrix, states.conj().T @ n @ states, atol=1e-7)
    np.testing.assert_allclose(qubit.phase_matrix, phase - phase[0, 0] * np.eye(5), atol=1e-7)
    assert qubit.harmonic == ()


def test_a_zero_pi_matches_a_dense_diagonalisation():
    with pytest.warns(Note, match="no dielectric loss"):
        qubit = QubitEngine.zero_pi(EJ=6.0, EL=0.38, ECJ=2.28, EC=0.184, levels=6)
    phi, _, n_squared = sinc_basis(12, 61)
    charges = np.arange(-12.0, 13)
    cos_theta = (np.eye(25, k=1) + np.eye(25, k=-1)) / 2
    hamiltonian = (
        np.kron(2 * 2.28 * n_squared + np.diag(0.38 * phi**2), np.eye(25))
        + np.kron(np.eye(61), np.diag(2 * charges**2 / (1 / 0.184 + 1 / 2.28)))
        - 2 * 6.0 * np.kron(np.diag(np.cos(phi)), cos_theta)
    )
    energies, states = eigh(hamiltonian, subset_by_index=(0, 5))
    np.testing.assert_allclose(qubit.energies_ghz, energies - energies[0], atol=2e-5)
    for ours, diagonal in ((qubit.charge_matrix, np.tile(charges, 61)), (qubit.phase_matrix, np.repeat(phi, 25))):
        np.testing.assert_allclose(abs(ours), abs(states.T * diagonal @ states), atol=1e-4)
    ladder = np.diag(qubit.charge_matrix, 1)
    np.testing.assert_allclose(ladder, abs(ladder), atol=1e-9)
    assert qubit.t2_us <= 2 * qubit.t1_us < np.inf


def test_a_transmons_harmonic_phase_says_so_and_is_conjugate_to_its_charge():
    qubit = QubitEngine.transmon(EJ=15, EC=0.25)
    with pytest.warns(Note, match="harmonic"):
        phase = qubit.phase_matrix
    assert (phase @ qubit.charge_matrix - qubit.charge_matrix @ phase)[0, 0] == pytest.approx(1j, abs=0.03)
    assert qubit.harmonic == ("phase",)
    assert repr(qubit) == repr(QubitEngine(line(1).qubit("q1")))
    assert f"transmon: {qubit.frequency_ghz:.4f} GHz" in repr(qubit)


def test_an_abstract_qubit_is_a_duffing_oscillator():
    with pytest.warns(Note, match="duffing: .* harmonic"):
        qubit = QubitEngine.abstract(frequency_ghz=5, anharmonicity_ghz=-0.3, levels=4, name="duffing")
    np.testing.assert_allclose(qubit.energies_ghz, [0, 5, 9.7, 14.1])
    np.testing.assert_allclose(np.diag(qubit.charge_matrix, 1), np.sqrt([1, 2, 3]))
    assert (qubit.t1_us, qubit.t2_us) == pytest.approx((100 / np.pi, 200 / np.pi))
    table = {"type": "abstract", "name": "duffing", "frequency_ghz": 5, "anharmonicity_ghz": -0.3}
    small = QubitEngine(table | {"levels": 2, "t2_us": 400})
    assert (small.levels, small.anharmonicity_ghz, small.t1_us, small.t2_us) == pytest.approx((2, -0.3, 200, 400))


def test_mistakes_are_input_errors():
    with pytest.raises(InputError, match=r"EC: .* if that is in MHz, write 0\.25"):
        QubitEngine.transmon(EJ=15, EC=250)
    with pytest.raises(InputError, match=r"qubit huge: scqubits cannot solve this zero_pi: it needs .* basis states"):
        QubitEngine.zero_pi(EJ=100, EL=0.001, ECJ=0.1, EC=0.001, name="huge")


def test_a_basis_that_is_too_large_is_refused_before_scqubits_runs(monkeypatch):
    monkeypatch.delattr("qga.device.spectrum._run_worker")
    with pytest.raises(InputError, match="basis states to converge, and the limit is 150,000"):
        QubitEngine.zero_pi(EJ=100, EL=0.001, ECJ=100, EC=0.001)
