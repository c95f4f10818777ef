import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from qga.device.presets import line
from qga.device.scqubits_worker import gauge
from qga.device.spectrum import qubit_spectra
from qga.support.errors import InputError, Note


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
        # Dielectric loss at a quality factor of 10⁶·(6 GHz/f)^0.7. At 15 mK, nothing is thermally excited.
        quality = 1e6 * (6 / spectrum.frequency_ghz) ** 0.7
        rate_per_ns = 2 * np.pi * 16 * qubit.EC * abs(spectrum.charge[0, 1]) ** 2 / quality
        assert spectrum.t1_ns == pytest.approx(1 / rate_per_ns, rel=1e-6)


def test_stated_coherence_times_win_and_t2_stays_physical():
    qubit = line(1).qubits[0]
    (both,) = qubit_spectra([qubit.model_copy(update={"t1_us": 5.0, "t2_us": 3.0})]).values()
    (only_t1,) = qubit_spectra([qubit.model_copy(update={"t1_us": 5.0})]).values()
    assert (both.t1_ns, both.t2_ns) == (5000, 3000)
    assert (only_t1.t1_ns, only_t1.t2_ns) == (5000, 10000)


def test_a_stated_t2_that_the_computed_t1_forbids_is_cut_with_a_note():
    with pytest.warns(Note, match="t2_us is cut"):
        (spectrum,) = qubit_spectra([line(1).qubits[0].model_copy(update={"t2_us": 900.0})]).values()
    assert spectrum.t2_ns == 2 * spectrum.t1_ns


def test_more_levels_need_no_second_run_of_scqubits(monkeypatch):
    qubits = line(1).qubits
    (small,) = qubit_spectra(qubits).values()
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: pytest.fail("scqubits was started"))
    (large,) = qubit_spectra([qubits[0].model_copy(update={"levels": 6})], extra_levels=2).values()
    assert large.levels == 8
    assert large.truncated(small.levels).fingerprint() == small.fingerprint()
    assert replace(small, phase=2 * small.phase).fingerprint() != small.fingerprint()


def test_a_warm_run_neither_starts_nor_imports_scqubits():
    qubit_spectra(line(1).qubits)
    script = (
        "import sys; from qga.device import presets, spectrum;"
        "spectrum.qubit_spectra(presets.line(1).qubits, notify=print); print('scqubits' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["False"]


def test_a_crash_of_scqubits_names_the_qubit(tmp_path, monkeypatch):
    (tmp_path / "worker.py").write_text("raise SystemExit('out of memory')")
    monkeypatch.setattr("qga.device.scqubits_worker.__file__", str(tmp_path / "worker.py"))
    monkeypatch.setenv("QGA_CACHE_DIR", str(tmp_path))
    with pytest.raises(InputError, match="qubit q1: scqubits ended with status 1: out of memory"):
        qubit_spectra(line(1).qubits)


def test_the_gauge_forgets_the_solvers_phases_where_the_ladder_is_broken():
    charge, phase = np.zeros((2, 4, 4))
    charge[1, 2], charge[0, 2], phase[1, 3] = 0.3, 0.7, 2.0
    random = np.random.default_rng(0)
    scramble = np.exp(2j * np.pi * random.random(4))
    wanted = [operator + operator.T for operator in (charge, phase)]
    found = [np.outer(scramble.conj(), scramble) * operator + 1e-13 * random.random((4, 4)) for operator in wanted]
    turns = gauge(found)
    np.testing.assert_allclose(np.outer(turns.conj(), turns) * found, wanted, atol=1e-10)
