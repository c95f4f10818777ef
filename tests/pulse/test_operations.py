"""Operations, their implementations, and the builder."""

from math import pi
from typing import ClassVar

import numpy as np
import pytest

from qga import Circuit, GateEngine, InputError
from qga.device.presets import line
from qga.pulse import (
    Block,
    CompositeGate,
    Cosine,
    FluxCZ,
    GateImplementation,
    Gaussian,
    IQPulse,
    Parameter,
    Play,
    PulsedMeasure,
    PulsedPRX,
    QuantumOp,
    Qubit,
    ScheduleBuilder,
    SineSquared,
    TimeBox,
    Waveform,
)

FOURIER = Circuit.parse("H1 P12(1/2) P13(1/4) H2 P23(1/2) H3 SWAP13")


class Bump(Waveform):
    power: float
    units: ClassVar = {"power": ""}

    def shape(self, time):
        return np.cos(pi * time / self.samples) ** self.power


class BumpPRX(PulsedPRX, wave_i=Bump): ...


class Hadamard(CompositeGate):
    members = ("prx",)

    def _call(self):
        prx = self.build("prx", self.locus)
        return prx(pi / 2, pi / 2) + prx(pi)


@pytest.fixture
def engine():
    return GateEngine(nbit=3)


def amplitudes(box):
    return [play.pulse.scale_i for play in box.instructions()]


def test_a_users_waveform_is_calibrated_and_changes_the_fidelity(engine):
    builder = engine.builder
    before = engine.verify(FOURIER)
    builder.register_implementation("prx", "bump", BumpPRX)
    builder.set_default("prx", "bump", "q2")
    with pytest.raises(InputError, match=r"prx\.bump\.q2 lacks .*wave_i_power"):
        engine.verify(FOURIER)
    builder.set_calibration("prx", "q2", wave_i_power=2.0, duration=30e-9)
    after = engine.verify(FOURIER)
    assert [builder.get_implementation("prx", qubit).name for qubit in range(3)] == ["drag", "bump", "drag"]
    assert after.coherent_fidelity > 0.999
    assert after.duration_ns > before.duration_ns + 50
    assert after.fidelity < before.fidelity - 1e-3
    played = [signal for signal in after.pulses.signals if signal.port == "drive.q2"]
    np.testing.assert_allclose(
        abs(played[0].envelope_ghz) / abs(played[0].envelope_ghz).max(), SineSquared(120).values, atol=1e-3
    )


def test_a_cz_and_a_measurement_with_other_waveforms(engine):
    class CosineCZ(FluxCZ, coupler_wave=Cosine): ...

    class SoftMeasure(PulsedMeasure, wave_i=Gaussian): ...

    assert CosineCZ.all_parameters()["coupler_wave_frequency"].unit == "Hz"
    engine.builder.register_implementation("cz", "cosine", CosineCZ, default=True)
    assert engine.verify(Circuit.parse("P12(1)")).coherent_fidelity > 0.9999
    engine.builder.register_implementation("measure", "soft", SoftMeasure)
    engine.builder.set_calibration("measure", 0, "soft", wave_i_sigma=50e-9)
    tone, _ = engine.builder.get_implementation("measure", 0, "soft")().instructions()
    assert tone.pulse.wave_i == Gaussian(1200, sigma=200)


def test_seconds_and_hertz_become_samples():
    class Tone(GateImplementation):
        parameters: ClassVar = {"length": Parameter("s"), "offset": Parameter("Hz"), "size": Parameter("", default=0.1)}

        def _call(self):
            pulse = IQPulse(SineSquared(round(self.calibration["length"])), self.calibration["size"])
            return TimeBox([Play(pulse, Qubit(self.locus[0]))])

    builder = ScheduleBuilder(line(1))
    builder.register_implementation(QuantumOp("tone"), "plain", Tone)
    builder.set_calibration("tone", "q1", length=10e-9, offset=4e6)
    assert builder.get_implementation("tone", "q1").calibration == pytest.approx(
        {"length": 40, "offset": 1e-3, "size": 0.1}
    )


def test_caching_and_a_changed_calibration(engine):
    builder = engine.builder
    prx = builder.get_implementation("prx", "q1")
    other = builder.get_implementation("prx", "q2")
    assert builder.get_implementation("prx", (0,), "drag") is prx
    assert prx(pi, 0.5) is prx(pi, 0.5) is not prx(pi, 0.6)
    assert builder.get_implementation("cz", ("q2", "q1")) is builder.get_implementation("cz", ("q1", "q2"))
    builder.set_calibration("prx", "q1", amplitude=builder.get_calibration("prx", "q1")["amplitude"] / 2)
    assert builder.get_implementation("prx", "q2") is other
    assert engine.verify(Circuit.parse("X1"), Circuit.parse("RX1(1/2)").unitary()).coherent_fidelity > 0.99


def test_a_composites_members_can_have_their_own_calibration(engine):
    builder = engine.builder
    builder.register_implementation(QuantumOp("h"), "two_pulses", Hadamard)
    hadamard = builder.get_implementation("h", "q1", "two_pulses")
    state = engine.simulate(hadamard()).state
    assert state[1] / state[0] == pytest.approx(1, abs=0.01)
    plain = amplitudes(builder.get_implementation("prx", "q1")(pi))
    builder.set_calibration("prx", "q1", within=hadamard, amplitude=0.5)
    assert amplitudes(builder.get_implementation("h", "q1", "two_pulses")())[1] == 0.5
    assert amplitudes(builder.get_implementation("prx", "q1")(pi)) == plain


def test_boxes_compose(engine):
    first, second = (engine.builder.get_implementation("prx", qubit)(pi) for qubit in range(2))
    length = engine.compile(first).samples
    assert [signal.start for signal in engine.compile(first + second).signals] == [0, length]
    assert [signal.start for signal in engine.compile(first | second).signals] == [0, 0]
    barrier = engine.builder.get_implementation("barrier", (0, 1))()
    assert engine.compile(Block([first, barrier, second])).signals[1].start == length
    assert engine.compile(sum([first] * 300, Block())).samples == 300 * length
    with pytest.raises(InputError, match="both use qubit q1"):
        first | (second + first)


def test_gates_on_neighbours_run_at_once(engine):
    prx = engine.builder.get_implementation("prx", 2)
    cz = engine.builder.get_implementation("cz", (0, 1))
    other = engine.builder.get_implementation("cz", (1, 2))
    assert {signal.start for signal in engine.compile(Block([cz(), prx(pi), other()])).signals[:3]} == {0}


def test_custom_locus_mappings():
    class Ordered(CompositeGate):
        mapping_name = "ends"

        def _call(self):
            return Block(duration=4)

    class Triple(Ordered):
        @classmethod
        def loci(cls, op, topology):
            return [frozenset(topology.qubits)]

    builder = ScheduleBuilder(line(3))
    builder.topology.add_mapping("ends", {("q1", "q3"): ["q2"]})
    builder.register_implementation(QuantumOp("far", 2), "bridge", Ordered)
    builder.register_implementation(QuantumOp("all", 3, symmetric=True), "whole", Triple)
    assert builder.get_implementation("far", ("q1", "q3"))().locus == ("q1", "q3", "q2")
    assert builder.get_implementation("all", (2, 0, 1)).locus == ("q1", "q2", "q3")
    with pytest.raises(InputError, match=r"far cannot act on q3-q1 .* it can on q1-q3"):
        builder.get_implementation("far", ("q3", "q1"))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda b: b.get_implementation("cz", ("q1", "q3")), "cz cannot act on q1-q3 .* it can on q1-q2, q2-q3"),
        (lambda b: b.get_implementation("cz", "q1"), "acts on 2 different qubits, got q1"),
        (lambda b: b.get_implementation("prz", "q1"), "did you mean"),
        (lambda b: b.get_implementation("prx", "q1", "darg"), "did you mean 'drag'"),
        (lambda b: b.get_implementation("prx", "q1")(theta=1), "prx on q1: .* it takes angle, phase"),
        (lambda b: b.register_implementation("prx", "drag", BumpPRX), "'drag' is a built-in implementation"),
        (lambda b: b.register_implementation("swap", "mine", Hadamard), "unknown operation 'swap'"),
        (lambda b: b.register_implementation(QuantumOp("cz", 3), "mine", Hadamard), "already an operation 'cz'"),
        (lambda b: b.set_calibration("prx", "q1", amplitud=1), "did you mean 'amplitude'"),
        (lambda b: b.set_calibration("prx", "q1", duration=20), "duration is in seconds"),
        (lambda b: type("Bad", (PulsedPRX,), {}, wave=Bump), "there is no waveform 'wave'"),
    ],
)
def test_mistakes_are_named(engine, attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(engine.builder)
