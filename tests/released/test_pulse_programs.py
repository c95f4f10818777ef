"""Pulse programs, implementations and passes, as the released manual shows them."""

from math import pi

import numpy as np
import openpulse
import pytest
from plotly.graph_objects import Figure

import qga
from qga import pulse
from qga.pulse import Constant, IQPulse, Program, Qubit, RealPulse, SineSquared
from qga.reports.page import Section, Table, write_page

PASSES = """
    map_qubits expand_gates canonicalise collect_frames broadcast apply_granularity schedule validate_timing
    validate_limits map_ports sample share_waveforms
"""
BLIP = IQPulse(SineSquared(40), 0.1)


@pytest.fixture
def engine():
    return qga.GateEngine(nbit=2, noise_model="none")


@pytest.fixture
def bell():
    with Program() as program:
        program.gate("prx", 0, angle=pi / 2, phase=pi / 2)
        program.gate("prx", 1, angle=-pi / 2, phase=pi / 2)
        program.gate("cz", 0, 1)
        program.gate("prx", 1, angle=pi / 2, phase=pi / 2)
    return program


def document_of(program, device="line"):
    return qga.compile(program, device, target="qga-pulses/1")


def excited(engine, program):
    return abs(engine.simulate(program).state[1]) ** 2


def test_a_template_compiles_to_every_target(engine, bell):
    schedule = qga.compile(bell, engine, target="simulator", layout=["q2", "q1"])
    state = engine.simulate(schedule).state
    assert isinstance(schedule, pulse.Schedule)
    assert abs(state[0, 0] + state[1, 1]) ** 2 / 2 > 0.9999
    assert list(schedule.qubits) == ["q2", "q1"]
    assert "q1" in schedule.draw(60)
    assert isinstance(schedule.figure(), Figure)
    assert len(document_of(bell)["plays"]) == len(engine.compile(bell).signals)
    assert openpulse.parse(qga.compile(bell, target="openpulse")).statements


def test_a_page_of_ones_own(engine, bell, tmp_path):
    inner = Section("Inner part", [engine.compile(bell).figure()])
    parts = ["A paragraph on <quinces>.", Table(["fruit"], [["medlar"]]), inner]
    write_page(tmp_path / "mine.html", "My title", [Section("Outer part", parts)])
    page = (tmp_path / "mine.html").read_text(encoding="utf-8")
    for text in ("My title", "Outer part", "Inner part", "medlar", "&lt;quinces&gt;", "drive.q1"):
        assert text in page


def test_a_frame_of_ones_own_reaches_the_second_transition(engine):
    with Program() as climb:
        climb.gate("prx", 0, angle=pi)
        climb.play(IQPulse(SineSquared(160), 0.158), Qubit(0), pulse.GenericFrame("f12", 4.9305))
    assert abs(engine.simulate(climb).state[2]) ** 2 > 0.99


def test_frame_instructions_set_the_carrier():
    frame = pulse.QubitFrame(0)
    with Program() as program:
        program.set_frequency(5.0, frame)
        program.shift_frequency(0.125, frame)
        program.set_phase(0.25, frame)
        program.shift_phase(0.5, pulse.MixedFrame(Qubit(0), frame))
        program.play(BLIP, Qubit(0))
    (play,) = document_of(program)["plays"]
    assert play["frequency_ghz"] == pytest.approx(5.125)
    assert play["phase"] == pytest.approx(0.75)


def test_elements_and_channels_reach_their_ports():
    with Program() as program, program.sequential():
        program.play(BLIP, pulse.DriveChannel(0))
        program.play(BLIP, pulse.ControlChannel(1))
        program.play(RealPulse(SineSquared(40), -0.1), Qubit(1), pulse.Baseband())
        program.play(RealPulse(SineSquared(40), 0.1), pulse.Coupler(0, 1))
        program.play(BLIP, pulse.MeasureChannel(0))
        program.play(BLIP, Qubit(1), pulse.MeasurementFrame(1))
        program.acquire(40, pulse.AcquireChannel(0), "first")
        program.acquire(40, Qubit(1), "second")
    document = document_of(program)
    plays = sorted(document["plays"], key=lambda play: play["start"])
    ports = [(play["port"], *play["qubits"]) for play in plays]
    assert ports == [("drive", "q1"), ("drive", "q2"), ("flux", "q2"), ("coupler", "q1", "q2")]
    assert plays[1]["frequency_ghz"] == plays[0]["frequency_ghz"]
    assert [probe["frequency_ghz"] for probe in document["probes"]] == [7, 7]
    assert [(each["qubit"], each["key"]) for each in document["acquisitions"]] == [("q1", "first"), ("q2", "second")]


@pytest.mark.parametrize(
    ("alignment", "arguments", "starts"),
    [("left", (), [0, 0]), ("right", (), [40, 0]), ("sequential", (), [0, 40]), ("equispaced", (200,), [0, 120])],
)
def test_alignments(alignment, arguments, starts):
    with Program() as inner, getattr(inner, alignment)(*arguments):
        inner.play(BLIP, Qubit(0))
        inner.play(IQPulse(SineSquared(80), 0.1), Qubit(1))
    with Program() as outer:
        outer.delay(8, Qubit(0))
        outer.delay(8, Qubit(1))
        outer.add(inner)
    found = {play["qubits"][0]: play["start"] - 8 for play in document_of(outer)["plays"]}
    assert [found["q1"], found["q2"]] == starts


TIME = np.arange(40) - 19.5


@pytest.mark.parametrize(
    ("wave", "heights"),
    [
        (Constant(40), np.ones(40)),
        (SineSquared(40), np.cos(pi * TIME / 40) ** 2),
        (pulse.Cosine(40), np.cos(pi * TIME / 40)),
        (pulse.Cosine(40, frequency=0.05, phase=0), np.cos(2 * pi * 0.05 * TIME)),
        (pulse.Gaussian(40, sigma=3), np.exp(-(TIME**2) / 18)),
        (pulse.FlatTop(40, ramp=20), np.cos(pi * TIME / 40) ** 2),
        (pulse.Samples.of([0.25, 1, 0.5]), np.array([0.25, 1, 0.5])),
    ],
    ids=lambda value: type(value).__name__,
)
def test_waveforms_are_scaled_to_the_limit_of_their_port(wave, heights):
    with Program() as program:
        program.play(IQPulse(wave, 0.1, wave, -0.05).scaled(0.5), Qubit(0))
    (play,) = document_of(program)["plays"]
    limit_ghz = 0.1
    np.testing.assert_allclose(play["i"], 0.05 * limit_ghz * heights, atol=1e-8)
    np.testing.assert_allclose(play["q"], -0.025 * limit_ghz * heights, atol=1e-8)


def test_a_pulse_past_the_limit_is_refused():
    with pytest.raises(qga.InputError), Program() as program:
        program.play(IQPulse(SineSquared(40), 1.5), Qubit(0))
        qga.compile(program)


@pytest.mark.parametrize(
    ("op", "arguments", "implementation", "matrix"),
    [
        ("prx", {"angle": pi, "phase": pi / 2}, "drag", [[0, -1], [1, 0]]),
        ("rz", {"angle": pi / 2}, "virtual", np.diag([1, 1j])),
        ("rz", {"angle": pi / 2}, "physical", np.diag([1, 1j])),
        ("x", {}, "prx", [[0, 1], [1, 0]]),
        ("y", {}, "prx", [[0, -1j], [1j, 0]]),
        ("sx", {}, "prx", np.array([[1, -1j], [-1j, 1]]) / np.sqrt(2)),
        ("h", {}, "prx", np.array([[1, 1], [1, -1]]) / np.sqrt(2)),
        ("cz", {}, "flat_top", np.diag([1, 1, 1, -1])),
        ("cnot", {}, "by_cz", np.eye(4)[[0, 1, 3, 2]]),
    ],
)
def test_operations_play_their_matrices(engine, op, arguments, implementation, matrix):
    locus = ("q1", "q2") if len(matrix) == 4 else "q1"
    with Program() as program:
        program.add(engine.builder.get_implementation(op, locus, implementation)(**arguments))
    assert engine.verify(engine.compile(program), np.array(matrix)).fidelity > 0.9999


def test_measurement_feedback_and_reset(engine):
    with Program() as program:
        program.gate("x", 0)
        program.gate("measure", 0, key="first")
        program.gate("barrier", 0, 1)
        program.gate("conditional_prx", 1, angle=pi, phase=0, condition="first")
        program.gate("reset", 0)
        program.gate("measure", 0, key="emptied")
        program.gate("measure", 1, key="copied")
    run = engine.simulate(program)
    likeliest = max(run.probabilities, key=run.probabilities.get)
    bits = dict(zip(run.keys, likeliest, strict=True))
    assert [bits[key] for key in ("first", "emptied", "copied")] == ["1", "0", "1"]
    assert run.probabilities[likeliest] > 0.999


def test_time_boxes_play_in_sequence_or_at_once(engine):
    assert isinstance(engine.builder, pulse.ScheduleBuilder)
    first = engine.builder.get_implementation("prx", 0)(pi)
    second = engine.builder.get_implementation("prx", "q2")(pi)
    assert isinstance(first, pulse.TimeBox)
    assert engine.builder.get_implementation("prx", "q1")(pi) is first
    durations = [engine.compile(box).duration_ns for box in (first, second)]
    assert engine.compile(first | second).duration_ns == max(durations)
    assert engine.compile(first + first).duration_ns == 2 * durations[0]


def test_a_gate_with_a_waveform_of_ones_own(engine):
    class Bump(pulse.Waveform):
        power: float
        units = {"power": ""}  # noqa: RUF012

        def shape(self, time):
            return np.cos(pi * time / self.samples) ** self.power

    class BumpPRX(pulse.PulsedPRX, wave_i=Bump): ...

    engine.builder.register_implementation("prx", "bump", BumpPRX)
    engine.builder.set_default("prx", "bump", "q1")
    engine.builder.set_calibration("prx", "q1", wave_i_power=2, duration=30e-9)
    verdict = engine.verify("X1")
    assert verdict.duration_ns == 30
    assert verdict.fidelity > 0.999
    assert engine.builder.get_calibration("prx", "q1")["wave_i_power"] == 2


def test_other_waveforms_for_a_cz_and_a_measurement(engine):
    class SoftCZ(pulse.FluxCZ, qubit_wave=pulse.FlatTop, coupler_wave=pulse.Gaussian): ...

    class SoftMeasure(pulse.PulsedMeasure, wave_i=SineSquared, wave_q=SineSquared): ...

    engine.builder.register_implementation("cz", "soft", SoftCZ)
    engine.builder.register_implementation("measure", "soft", SoftMeasure, default=True)
    assert engine.calibrate_gate("cz", ("q1", "q2"), "soft").error < 1e-3
    with Program() as program:
        program.gate("measure", 0, key="bit")
    (probe,) = document_of(program, engine)["probes"]
    assert probe["i"][len(probe["i"]) // 4] == pytest.approx(max(probe["i"]) / 2, rel=0.01)


def test_an_implementation_gets_its_parameters_in_samples(engine):
    seen = {}

    class Pause(pulse.GateImplementation):
        parameters = {  # noqa: RUF012
            "length": pulse.Parameter("s", "how long it waits", 50e-9),
            "rate": pulse.Parameter("Hz", "how fast it turns"),
        }
        mapping_name = "first only"

        def _call(self):
            seen.update(self.calibration)
            return pulse.Block((pulse.Delay(round(self.calibration["length"]), Qubit(self.locus[0])),))

    engine.builder.topology.add_mapping("first only", [("q1",)])
    engine.builder.register_implementation(pulse.QuantumOp("pause", 1), "plain", Pause)
    engine.builder.set_calibration("pause", "q1", rate=1e8)
    assert engine.compile(engine.builder.get_implementation("pause", "q1")()).duration_ns == 50
    assert seen == pytest.approx({"length": 200, "rate": 0.025})
    with pytest.raises(qga.InputError):
        engine.builder.get_implementation("pause", "q2")


def test_the_members_of_a_composite_gate_are_calibrated_apart(engine):
    class Flip(pulse.CompositeGate):
        members = ("prx",)

        def _call(self):
            half = self.build("prx", self.locus)(pi / 2)
            return half + half

    builder = engine.builder
    builder.register_implementation(pulse.QuantumOp("flip"), "two_halves", Flip)
    assert excited(engine, builder.get_implementation("flip", "q1")()) > 0.9999

    amplitude = builder.get_calibration("prx", "q1")["amplitude"]
    builder.set_calibration("prx", "q1", within=builder.get_implementation("flip", "q1"), amplitude=amplitude / 2)
    assert excited(engine, builder.get_implementation("flip", "q1")()) == pytest.approx(0.5, abs=0.05)
    assert excited(engine, builder.get_implementation("x", "q1")()) > 0.9999


def test_passes_of_ones_own(engine):
    checked = []

    class CountPlays(pulse.AnalysisPass):
        def run(self, compilation):
            return sum(isinstance(each, pulse.Play) for each in compilation.program.instructions())

    class DropDelays(pulse.TransformPass):
        def run(self, compilation):
            return compilation.program.rewritten(
                lambda each: pulse.Block(()) if isinstance(each, pulse.Delay) else each
            )

    class Check(pulse.ValidationPass):
        def run(self, compilation):
            assert isinstance(compilation, pulse.Compilation)
            assert compilation.builder is engine.builder
            assert compilation.device == engine.device
            checked.append(compilation.properties["CountPlays"])

    passes = pulse.default_passes()
    assert isinstance(passes, pulse.PassManager)
    assert set(PASSES.split()) <= set(passes.names)
    passes.insert_before("canonicalise", DropDelays())
    passes.insert_after("expand_gates", CountPlays())
    passes.insert_after("schedule", Check())
    passes.remove("validate_limits")
    assert "validate_limits" not in passes.names

    with Program() as program:
        program.delay(100, Qubit(0))
        program.play(BLIP, Qubit(0))
    assert engine.compile(program, passes=passes).duration_ns == 10
    assert checked == [1]


@pytest.mark.parametrize("sequence", ["XX", "XY4"])
def test_decoupling_undoes_a_wrong_frequency(engine, sequence):
    engine.builder.set_frequency_ghz(0, engine.builder.get_frequency_ghz(0) + 0.0005)
    with Program() as ramsey:
        ramsey.gate("prx", 0, angle=pi / 2)
        ramsey.gate("delay", 0, duration_ns=1000)
        ramsey.gate("prx", 0, angle=-pi / 2)
    assert excited(engine, ramsey) > 0.99
    engine.passes.insert_after("schedule", pulse.DynamicalDecoupling(sequence))
    assert excited(engine, ramsey) < 0.01
