"""A changed calibration leaves nothing stale."""

from math import pi

import numpy as np
import pytest

from qga import GateEngine, InputError, Note
from qga.device.presets import load_device
from qga.physics.dynamics.model import DeviceModel
from qga.physics.tuning.calibrator import Calibrator
from qga.physics.tuning.stored import write_calibration
from qga.pulse import Block, Delay, GateImplementation, PulsedPRX, QuantumOp, Qubit, ScheduleBuilder, ShiftPhase
from qga.pulse.frames import QubitFrame

pytestmark = pytest.mark.filterwarnings("error::qga.Note")

PAIR = ("q1", "q2")


@pytest.fixture
def engine():
    return GateEngine(nbit=2, noise_model="none")


def saved(builder, folder):
    write_calibration(folder / "calibration.json", builder)
    return folder


@pytest.mark.parametrize(
    ("op", "locus", "values", "circuit"),
    [
        ("prx", "q1", {"duration": 40e-9}, "H1 X1"),
        ("prx", "q1", {"wave_i_sigma": 3e-9}, "H1 X1"),
        ("prx", "q1", {"drag": 0.0}, "H1 X1"),
        ("cz", PAIR, {"duration": 30e-9}, "NOT2[1]"),
        ("cz", PAIR, {"coupler_duration": 29e-9}, "NOT2[1]"),
        ("cz", PAIR, {"qubit_wave_ramp": 6e-9}, "NOT2[1]"),
    ],
)
def test_a_new_shape_retunes_a_used_gate_as_it_would_a_fresh_one(engine, op, locus, values, circuit):
    engine.verify(circuit)
    engine.builder.set_calibration(op, locus, **values)
    assert engine.verify(circuit).fidelity > 0.9999
    fresh = GateEngine(nbit=2).builder
    fresh.set_calibration(op, locus, **values)
    assert engine.builder.get_calibration(op, locus) == fresh.get_calibration(op, locus)
    assert values.items() <= fresh.get_calibration(op, locus).items()


def test_a_new_amplitude_is_played_as_it_is_and_stays_held(engine):
    builder = engine.builder
    tuned = builder.get_calibration("prx", 0)
    builder.set_calibration("prx", 0, amplitude=0.9 * tuned["amplitude"])
    # Turning by 0.9π for π costs (2/3)·sin²(0.05π) = 0.016.
    with pytest.warns(Note, match=r"error of 0\.01[5-7] with the amplitude"):
        assert builder.get_calibration("prx", 0) == tuned | {"amplitude": 0.9 * tuned["amplitude"]}
    builder.set_calibration("prx", 0, duration=40e-9)
    with pytest.warns(Note, match="amplitude, duration that you set"):
        assert builder.get_calibration("prx", 0)["amplitude"] == 0.9 * tuned["amplitude"]


def test_setting_every_value_plays_even_a_shape_that_cannot_be_tuned(engine):
    values = engine.builder.get_calibration("prx", 0) | {"duration": 3e-9}
    engine.builder.set_calibration("prx", 0, **values)
    with pytest.warns(Note, match="coherent error"):
        assert engine.builder.get_calibration("prx", 0) == values


def test_a_measured_value_changes_nothing_else(engine):
    tuned = engine.builder.get_calibration("prx", 0)
    with engine.builder.without_retuning():
        engine.builder.set_calibration("prx", 0, drag=0.1)
    assert engine.builder.get_calibration("prx", 0) == tuned | {"drag": 0.1}


def test_the_z_corrections_follow_the_flux(engine):
    tuned = engine.builder.get_calibration("cz", PAIR)
    engine.builder.set_calibration("cz", PAIR, flux_amplitude=tuned["flux_amplitude"] * 1.002)
    retuned = engine.builder.get_calibration("cz", PAIR)
    assert {name for name in tuned if retuned[name] != tuned[name]} == {"flux_amplitude", "first_z", "second_z"}
    assert engine.verify("P12(1)").fidelity > 0.9998


@pytest.mark.parametrize(("op", "duration_ns"), [("cphase", 14), ("exchange", 50)])
def test_what_is_set_for_a_gate_of_any_angle_reaches_each_angle(engine, tmp_path, op, duration_ns):
    engine.calibrate_gate(op, PAIR, angle=1.0)
    engine.builder.set_calibration(op, PAIR, duration=duration_ns * 1e-9)
    for each in (engine, GateEngine(calibration=saved(engine.builder, tmp_path))):
        gate = each.calibrate_gate(op, PAIR, angle=1.0)
        assert gate.duration_ns == duration_ns
        assert gate.error < 2e-4
    with pytest.raises(InputError, match="the angle is an argument"):
        engine.builder.set_calibration(op, PAIR, angle=1.0)


def test_values_stored_for_one_angle_reach_a_cached_box(engine):
    builder = engine.builder
    before = engine.compile(builder.get_implementation("cphase", PAIR)(1.0))
    builder.store(builder.angle_key(builder.key("cphase", PAIR), 1.0), {"duration": 50e-9})
    assert before.duration_ns < engine.compile(builder.get_implementation("cphase", PAIR)(1.0)).duration_ns == 50


def test_a_member_is_retuned_within_its_composite_gate_only(engine, tmp_path):
    builder = engine.builder
    usual = builder.get_calibration("prx", 0)
    builder.set_calibration("prx", 0, within=builder.get_implementation("x", 0), duration=40e-9)
    for each in (engine, GateEngine(calibration=saved(builder, tmp_path))):
        flip = each.simulate(each.builder.get_implementation("x", 0)())
        assert flip.schedule.duration_ns == 40
        assert abs(flip.state[1]) ** 2 > 0.9999
        assert each.builder.get_calibration("prx", 0) == usual


def test_any_implementation_follows_what_it_reads_from_the_builder(engine):
    class OnePeriod(GateImplementation):
        def _call(self):
            return Block([Delay(round(100 / self.builder.get_frequency_ghz(0)), Qubit(self.locus[0]))])

    engine.builder.register_implementation(QuantumOp("period"), "plain", OnePeriod)
    for frequency_ghz, samples in [(5.0, 20), (4.0, 25)]:
        engine.builder.set_frequency_ghz(0, frequency_ghz)
        assert engine.compile(engine.builder.get_implementation("period", 0)()).samples == samples


def test_an_outdated_implementation_says_so(engine):
    old = engine.builder.get_implementation("prx", 0)
    samples = engine.compile(old(pi)).samples
    engine.builder.set_calibration("prx", 0, duration=40e-9)
    with pytest.warns(Note, match="plays the old values"):
        assert engine.compile(old(pi)).samples == samples


def test_a_gates_measured_error_shows_a_mistuned_frequency(engine):
    engine.builder.set_frequency_ghz(0, engine.builder.get_frequency_ghz(0) + 0.005)
    error = engine.calibrate_gate("prx", 0).error
    assert error > 1e-3
    assert error == pytest.approx(1 - engine.verify("X1").fidelity, rel=0.02)


def test_values_from_a_file_are_retuned_with_a_remark(engine, tmp_path):
    engine.verify("X1")
    loaded = GateEngine(calibration=saved(engine.builder, tmp_path), noise_model="none")
    loaded.builder.set_calibration("prx", 0, duration=40e-9)
    with pytest.warns(Note, match="retuned .*amplitude.* for the new duration"):
        assert loaded.verify("X1").fidelity > 0.9999


class Turned(PulsedPRX):
    """The samples of `PulsedPRX`, after a virtual Z."""

    def _call(self, angle, phase=0.0):
        return Block([ShiftPhase(0.01, QubitFrame(self.locus[0])), super()._call(angle, phase)])


def test_the_disk_cache_tells_apart_gates_with_equal_samples():
    said = []
    builder = GateEngine(nbit=1, notify=said.append).builder
    for name, cls in [("plain", type("Plain", (PulsedPRX,), {})), ("turned", Turned)]:
        builder.register_implementation("prx", name, cls)
        builder.set_calibration("prx", 0, name, duration=21e-9)
        builder.get_calibration("prx", 0, name)
    assert said.count("calibrating PRX on q1") == 2


def test_a_file_opens_with_retuned_values_and_with_a_users_implementation(engine, tmp_path):
    builder = engine.builder
    builder.register_implementation("prx", "turned", Turned)
    builder.set_calibration("prx", 1, "turned", duration=21e-9)
    builder.get_calibration("prx", 0)
    builder.set_calibration("prx", 0, duration=40e-9)
    builder.set_frequency_ghz(0, np.pi + 2)
    written = (saved(builder, tmp_path) / "calibration.json").read_text()
    with pytest.warns(Note, match=r"prx\.turned\.q2 are not used until"):
        loaded = GateEngine(calibration=tmp_path, noise_model="none").builder
    assert (saved(loaded, tmp_path) / "calibration.json").read_text() == written
    assert loaded.get_calibration("prx", 0) == builder.get_calibration("prx", 0)
    loaded.register_implementation("prx", "turned", Turned)
    assert loaded.get_calibration("prx", 1, "turned") == builder.get_calibration("prx", 1, "turned")


class QuickCalibrator(Calibrator):
    """Tuning a cross-resonance gate takes seconds. This one records the π pulse that it would be tuned with."""

    def gate(self, builder, key, given):
        if key.op != "cnot":
            return super().gate(builder, key, given)
        flip = self.bench(builder, key, given).builder.get_calibration("prx", key.locus[0])
        self.flips.append(flip)
        return {"duration": 100e-9, "amplitude": 0.1, **given}

    def poor_error(self, builder, key, values):
        return None


def test_cross_resonance_is_retuned_for_a_new_pi_pulse_but_not_for_a_planted_error():
    device = load_device("cross-resonance2", 2)
    calibrator = QuickCalibrator(DeviceModel(device))
    calibrator.flips = []
    builder = ScheduleBuilder(device, calibrator=calibrator)
    builder.get_implementation("cnot", PAIR)
    usual = builder.get_calibration("prx", "q1")
    builder.set_calibration("prx", "q1", duration=30e-9)
    builder.get_implementation("cnot", PAIR)
    retuned = builder.get_calibration("prx", "q1")
    builder.set_calibration("prx", "q1", amplitude=0.1)
    builder.get_implementation("cnot", PAIR)
    assert calibrator.flips == [usual, retuned]
    assert retuned["duration"] == 30e-9
