"""Computed coherence times against the formulas of their loss channels, whatever scqubits has been told."""

import json
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from scipy import constants
from scipy.special import k0

import qga
from qga.device.cache import Cache

EJ, EC, EL, FLUX = 4.0, 0.9, 1.1, 0.45
THERMAL_GHZ = constants.k * 0.015 / constants.h / 1e9
GAP_GHZ = 3.4e-4 * constants.e / constants.h / 1e9

USERS_PROGRAM = f"""
import json, os, pathlib
import scqubits
import qga

scqubits.set_units("MHz")
scqubits.core.noise.NOISE_PARAMS["t_exp"] = 1.0
os.environ.update(PYTHONWARNINGS="error", MPLBACKEND="absent")
pathlib.Path("sympy.py").write_text("raise SystemExit('the wrong module was imported')")

qubit = qga.QubitEngine.fluxonium(EJ={EJ}, EC={EC}, EL={EL}, flux={FLUX})
print(json.dumps([qubit.t1_us, qubit.t2_us, scqubits.get_units(), scqubits.settings.T1_DEFAULT_WARNING]))
"""


@pytest.fixture(scope="module")
def fluxonium():
    """Away from half flux, where quasiparticles count too."""
    return qga.QubitEngine.fluxonium(EJ=EJ, EC=EC, EL=EL, flux=FLUX)


def thermal_shape(frequency_ghz):
    half = frequency_ghz / THERMAL_GHZ / 2
    return k0(half) * np.sinh(half)


def test_a_fluxoniums_t1_is_that_of_its_four_loss_channels(fluxonium):
    # Plane waves on a ring so wide that the wave functions vanish at its seam.
    phi, step = np.linspace(-15, 15, 150, endpoint=False, retstep=True)
    waves = np.fft.fft(np.eye(len(phi)), norm="ortho")
    charge = waves.conj().T @ np.diag(2 * np.pi * np.fft.fftfreq(len(phi), step)) @ waves
    junction = phi + 2 * np.pi * FLUX
    energies, states = np.linalg.eigh(4 * EC * charge @ charge + np.diag(EL * phi**2 / 2 - EJ * np.cos(junction)))
    frequency = energies[1] - energies[0]
    omega = 2 * np.pi * frequency

    def strength(operator):
        return abs(states[:, 0].conj() @ operator @ states[:, 1]) ** 2

    dielectric_quality = 1e6 * (6 / frequency) ** 0.7
    inductive_quality = 500e6 * thermal_shape(0.5) / thermal_shape(frequency)
    # In units of the conductance quantum e²/h, for a quasiparticle density of 3e-6.
    admittance = 8 * EJ / GAP_GHZ * (2 * GAP_GHZ / frequency) ** 1.5 * 3e-6
    admittance *= np.sqrt(frequency / THERMAL_GHZ / np.pi) * thermal_shape(frequency)
    # A line of 50 Ω, at 400 flux quanta per ampere.
    line_noise = 2 * (2 * np.pi * 400e9) ** 2 * constants.hbar * omega / 50
    rates_per_ns = [
        2 * np.pi * 16 * EC / dielectric_quality * strength(charge),
        2 * np.pi * 2 * EL / inductive_quality * strength(np.diag(phi)),
        2 * frequency * admittance * strength(np.diag(np.sin(junction / 2))),
        line_noise * strength(np.diag(2 * np.pi * EJ * np.sin(junction))),
    ]
    t1_ns = np.tanh(frequency / THERMAL_GHZ / 2) / sum(rates_per_ns)
    assert fluxonium.t1_us == pytest.approx(t1_ns / 1e3, rel=1e-6)


def test_the_users_scqubits_changes_nothing_and_what_it_spoilt_is_discarded(fluxonium, tmp_path):
    # As the first release stored a spectrum.
    parameters = {"type": "fluxonium", "EJ": EJ, "EC": EC, "EL": EL, "flux": FLUX}
    inputs = {"scqubits": version("scqubits"), "revision": 2, "parameters": parameters, "levels": 8}
    Cache(tmp_path).put("spectrum", inputs, {"t1_rate_per_ns": 1.0}, label="spoilt")
    Cache(tmp_path).put("prx", 1, {"error": 1e-6}, label="sound")
    # In this order, the program gets the same scqubits as the test.
    folders = [*map(os.path.abspath, sys.path), str(Path(qga.__file__).parents[1])]
    environment = os.environ | {"QGA_CACHE_DIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(folders)}
    output = subprocess.check_output([sys.executable, "-c", USERS_PROGRAM], cwd=tmp_path, env=environment)
    t1_us, t2_us, *settings = json.loads(output)
    assert (t1_us, t2_us) == pytest.approx((fluxonium.t1_us, fluxonium.t2_us), rel=1e-9)
    assert settings == ["MHz", True]
    assert [entry.label.split()[0] for entry in Cache(tmp_path).entries()] == ["sound", "fluxonium"]
