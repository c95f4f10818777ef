from math import pi

import numpy as np
import pytest

from qga import GateEngine, InputError
from qga.device.cache import shared_cache
from qga.device.device import Device
from qga.device.presets import line
from qga.device.spectrum import qubit_spectra
from qga.physics.dynamics.subsystem import Subsystem
from qga.physics.tuning.bench import Bench
from qga.physics.tuning.cz import find_resonance
from qga.pulse.gates.table import prx_unitary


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
def test_gates_keep_to_the_limits_and_hold_with_a_level_they_were_not_tuned_on(device):
    builder, larger = GateEngine(device).builder, qubit_spectra(device.qubits, extra_levels=2)
    gates = [("prx", ("q1",), (angle, 0.4), prx_unitary(angle, 0.4), 1e-5) for angle in (pi, pi / 2, 0.3, -2.4)]
    for op, locus, arguments, ideal, goal in [*gates, ("cz", ("q1", "q2"), (), np.diag([1, 1, 1, -1]), 5e-5)]:
        bench = Bench(builder, builder.key(op, locus), {}, Subsystem({qubit: larger[qubit] for qubit in locus}))
        box = builder.get_implementation(op, locus)(*arguments)
        assert bench.error(box, ideal) < goal
        assert bench.breach([box, box]) is None


@pytest.mark.parametrize(
    ("josephson", "fluxed"), [((15, 18), "q2"), ((18, 15), "q1"), ((15, 14.5), "q2"), ((14.5, 15), "q1")]
)
def test_flux_goes_to_the_lower_qubit_when_the_detuning_is_under_the_anharmonicity(josephson, fluxed):
    device = pair(*map(float, josephson))
    assert find_resonance(device, qubit_spectra(device.qubits)).fluxed == fluxed


def test_a_resonance_out_of_reach_is_an_error():
    device = pair(15.0, 18.0, flux_ghz=0.1)
    with pytest.raises(InputError, match=r"q1-q2 needs q2 lowered by 0\.245 GHz .* limits\.flux_ghz is 0\.1"):
        GateEngine(device).builder.get_implementation("cz", ("q1", "q2"))


def test_a_calibration_is_reused_until_something_it_depends_on_changes():
    def phrases(device):
        said = []
        GateEngine(device, notify=said.append).builder.get_implementation("prx", "q1")
        return said

    assert phrases(pair(15.0, 18.0, drive_ghz=0.09)) == ["calibrating PRX on q1"]
    assert phrases(pair(15.0, 14.5, drive_ghz=0.09)) == []
    assert phrases(pair(14.5, 18.0, drive_ghz=0.09)) == ["calibrating PRX on q1"]
    assert phrases(pair(15.0, 18.0, drive_ghz=0.08)) == ["calibrating PRX on q1"]


@pytest.mark.parametrize(
    ("op", "locus", "impl_name"),
    [
        ("x", 0, None),
        ("y", 0, None),
        ("sx", 1, None),
        ("h", 1, None),
        ("rz", 0, "physical"),
        ("cz", (0, 1), "gaussian"),
        ("cnot", (1, 0), None),
    ],
)
def test_calibrate_gate(op, locus, impl_name):
    gate = GateEngine().calibrate_gate(op, locus, impl_name)
    assert gate.error < 3e-5
    assert gate.duration_ns > 10


def test_a_failed_calibration_says_so_and_is_not_stored():
    builder = GateEngine(pair(15.0, 18.0)).builder
    builder.set_calibration("prx", 0, duration=3e-9)
    builder.get_frequency_ghz(0)
    before = len(shared_cache().entries())
    with pytest.raises(InputError, match=r"cannot calibrate prx \(drag\) on q1 .* amplitude reaches"):
        builder.get_implementation("prx", 0)
    assert len(shared_cache().entries()) == before
