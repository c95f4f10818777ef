import numpy as np
import pytest

from qga.calibration.calibrator import Calibrator
from qga.calibration.cz import find_resonance
from qga.calibration.tuning import Bench
from qga.device.device import Device
from qga.device.presets import line
from qga.device.spectrum import qubit_spectra
from qga.dynamics.fidelity import gate_fidelity
from qga.dynamics.subsystem import Subsystem
from qga.errors import InputError
from qga.pulse.limits import limit_breach

IDEAL = {
    "sx": np.array([[1, -1j], [-1j, 1]]) / np.sqrt(2),
    "x": np.array([[0, 1], [1, 0]]),
    "cz": np.diag([1, 1, 1, -1]),
}


def pair(first_ej, second_ej, **limits):
    table = line(2).to_json()
    table["qubit"][0]["EJ"], table["qubit"][1]["EJ"] = first_ej, second_ej
    table["limits"] |= limits
    return Device.model_validate(table)


@pytest.fixture(scope="module", autouse=True)
def spectra_in_one_go(private_cache):
    for extra_levels in (1, 2):
        qubit_spectra(line(4).qubits, extra_levels=extra_levels)


@pytest.mark.parametrize(
    "device",
    [
        pair(15.0, 18.0),
        pair(18.0, 14.5),
        pair(15.0, 14.5),
        pair(15.0, 15.0),
        pair(15.0, 17.5, drive_ghz=0.02, rise_ns=8.0),
    ],
    ids=["rising", "falling", "straddling", "identical", "slow electronics"],
)
@pytest.mark.parametrize(("name", "goal"), [("sx", 1e-5), ("x", 1e-5), ("cz", 5e-5)])
def test_gates_keep_to_the_limits_and_hold_with_a_level_they_were_not_tuned_on(device, name, goal):
    box = Calibrator(device, qubit_spectra(device.qubits), print).box(name, ("q1", "q2") if name == "cz" else ("q1",))
    larger = qubit_spectra(device.qubits, extra_levels=2)
    bench = Bench(device, Subsystem({qubit: larger[qubit] for qubit in box.qubits}))
    phases = np.ones(1)
    for qubit in box.qubits:
        phases = np.kron(phases, [1, np.exp(1j * box.virtual_z.get(qubit, 0))])
    assert 1 - gate_fidelity(phases[:, None] * bench.play(box)[bench.computational], IDEAL[name]) < goal
    assert [limit_breach(play, device) for play in box.plays] == [None] * len(box.plays)


def test_flux_goes_to_the_lower_qubit_when_the_detuning_is_under_the_anharmonicity():
    wide, narrow = pair(15.0, 18.0), pair(15.0, 14.5)
    assert find_resonance(wide, qubit_spectra(wide.qubits)).fluxed == "q2"
    assert find_resonance(narrow, qubit_spectra(narrow.qubits)).fluxed == "q2"


def test_a_resonance_out_of_reach_is_an_error():
    device = pair(15.0, 18.0, flux_ghz=0.1)
    with pytest.raises(InputError, match=r"q1-q2 needs q2 lowered by 0\.245 GHz .* limits\.flux_ghz is 0\.1"):
        Calibrator(device, qubit_spectra(device.qubits), print).box("cz", ("q1", "q2"))


def test_a_calibration_is_reused_until_something_it_depends_on_changes():
    def phrases(device):
        said = []
        Calibrator(device, qubit_spectra(device.qubits), said.append).box("x", ("q1",))
        return said

    assert phrases(pair(15.0, 18.0, drive_ghz=0.09)) == ["calibrating X on q1"]
    assert phrases(pair(15.0, 14.5, drive_ghz=0.09)) == []
    assert phrases(pair(14.5, 18.0, drive_ghz=0.09)) == ["calibrating X on q1"]
    assert phrases(pair(15.0, 18.0, drive_ghz=0.08)) == ["calibrating X on q1"]
