"""Nothing of a schedule is lost in its exports."""

import json
import re
from collections import defaultdict
from dataclasses import replace
from math import pi, tau
from types import SimpleNamespace

import numpy as np
import openpulse
import pytest
from hypothesis import given, settings, strategies as st
from openpulse import ast

from qga import GateEngine, InputError, Note
from qga.device.device import Device
from qga.device.presets import line
from qga.pulse import (
    Acquire,
    Block,
    Call,
    CompositeGate,
    ControlChannel,
    Coupler,
    Delay,
    GenericFrame,
    IQPulse,
    MeasureChannel,
    MeasurementFrame,
    MixedFrame,
    Play,
    Qubit,
    QubitFrame,
    RealPulse,
    SetFrequency,
    SetPhase,
    ShiftFrequency,
    ShiftPhase,
    SineSquared,
    read_pulses,
)

DT_NS = 0.25
OTHER = GenericFrame("other", np.float64(4.9), 0.2)
BLIP = IQPulse(SineSquared(8), 0.05, SineSquared(8), 0.02, phase=0.4)
DIP = RealPulse(SineSquared(np.int64(8)), -0.05)
CARRIERS = [Qubit(0), Qubit(1), MixedFrame(Qubit(0), OTHER), ControlChannel(0), MeasureChannel(1)]

frames = st.sampled_from([QubitFrame(0), QubitFrame(1), OTHER, MeasurementFrame(1)])
keys = st.sampled_from(["m", " ", "a\nb */ }"])
instructions = st.one_of(
    st.builds(Play, st.just(BLIP), st.sampled_from(CARRIERS)),
    st.builds(Play, st.just(DIP), st.sampled_from([Qubit(1), Coupler(0, 1)])),
    st.builds(Delay, st.integers(0, 9).map(np.int64), st.sampled_from([Qubit(0), Qubit(1)])),
    st.builds(ShiftPhase, st.floats(-3, 3), frames),
    st.builds(SetPhase, st.floats(-3, 3), frames),
    st.builds(ShiftFrequency, st.floats(-0.1, 0.1).map(np.float32), frames),
    st.builds(SetFrequency, st.floats(4, 6), frames),
    keys.map(lambda key: Block([Acquire(4, Qubit(1), key), Play(BLIP, Qubit(0), ((key, True),))])),
)
programs = st.lists(instructions, max_size=7).map(lambda written: Block([Block(written)]))


def renamed(names):
    table = line(2).to_json()
    for qubit, name in zip(table["qubit"], names, strict=True):
        qubit["name"] = name
    table["coupling"][0]["qubits"] = names
    return Device.model_validate(table)


@pytest.fixture(scope="module")
def engine():
    return GateEngine(nbit=2, noise_model="none")


@pytest.fixture(scope="module")
def reread(tmp_path_factory):
    path = tmp_path_factory.mktemp("exports") / "pulses.json"

    def written_and_read(schedule):
        path.write_text(json.dumps(schedule.to_json()))
        return read_pulses(path)

    return written_and_read


def number(node):
    if isinstance(node, ast.UnaryExpression):
        return -number(node.expression)
    if isinstance(node, ast.BinaryExpression):
        return number(node.lhs) + number(node.rhs) * {"+": 1, "-": -1}[node.op.name]
    return 1j * node.value if isinstance(node, ast.ImaginaryLiteral) else node.value


class Player:
    """Runs an OpenPulse program by that language's rules, with every condition true."""

    def __init__(self, text):
        self.frames = {}
        self.waveforms = {}
        self.output = defaultdict(lambda: defaultdict(float))  # by port and sample
        self.captures = []
        self.conditions = 0
        (block,) = (node for node in openpulse.parse(text).statements if isinstance(node, ast.CalibrationStatement))
        for statement in block.body:
            self.run(statement)

    def wait(self, frame, samples):
        frame.clock += int(samples)
        frame.phase += tau * frame.hertz * samples * DT_NS * 1e-9

    def run(self, statement):
        if isinstance(statement, ast.BranchingStatement):
            self.conditions += 1
            self.run(*statement.if_block)
        elif isinstance(statement, ast.DelayInstruction):
            self.wait(self.frames[statement.qubits[0].name], statement.duration.value)
        elif isinstance(statement, ast.ExpressionStatement):
            self.call(statement.expression)
        elif isinstance(statement, ast.ClassicalDeclaration) and statement.init_expression:
            self.declare(statement.identifier.name, statement.type, statement.init_expression)

    def declare(self, name, kind, value):
        if isinstance(kind, ast.WaveformType):
            self.waveforms[name] = list(map(number, value.values))
        elif isinstance(kind, ast.FrameType):
            port, hertz, phase = value.arguments
            self.frames[name] = SimpleNamespace(port=port.name, hertz=number(hertz), phase=number(phase), clock=0)
        else:
            frame = self.frames[value.arguments[0].name]
            self.captures.append((frame.clock, value.arguments[1].value, frame.hertz))
            self.wait(frame, value.arguments[1].value)

    def call(self, call):
        frame = self.frames[call.arguments[0].name]
        argument = call.arguments[1]
        if call.name.name == "play":
            for sample in self.waveforms[argument.name]:
                self.output[frame.port][frame.clock] += (sample * np.exp(1j * frame.phase)).real
                self.wait(frame, 1)
        elif call.name.name == "set_frequency":
            frame.hertz = number(argument)
        else:
            assert call.name.name == "shift_phase"
            frame.phase += number(argument)


def assert_plays(player, schedule):
    wanted = defaultdict(lambda: defaultdict(float))
    for signal in schedule.signals:
        for sample, height in enumerate(signal.envelope_ghz, start=signal.start):
            carrier = np.exp(1j * (signal.phase - tau * signal.frequency_ghz * sample * DT_NS))
            limit_ghz = schedule.device.limit_ghz(signal.line, signal.qubits)
            wanted["port_" + signal.port.replace(".", "_")][sample] += (height * carrier).real / limit_ghz
    assert player.output.keys() == wanted.keys()
    for port, samples in wanted.items():
        assert player.output[port] == pytest.approx(samples, abs=1e-9)
    assert [capture[:2] for capture in player.captures] == [(a.start, a.samples) for a in schedule.acquisitions]
    assert player.conditions == sum(bool(signal.condition) for signal in schedule.signals)
    assert {frame.clock for frame in player.frames.values()} <= {schedule.samples}


@settings(max_examples=20)
@given(programs)
def test_openpulse_plays_the_schedule_and_leaves_each_frame_where_a_next_pulse_needs_it(engine, reread, program):
    schedule = engine.compile(program, layout=[0, 1])
    player = Player(schedule.to_openpulse())
    assert_plays(player, schedule)
    following = Block([Play(IQPulse(SineSquared(8), 0.05), target) for target in CARRIERS])
    longer = engine.compile(Block([program, following], "sequential"))
    for signal in longer.signals[-len(CARRIERS) :]:
        name = "frame_" + signal.port.replace(".", "_")
        if name in player.frames or signal.port.startswith("drive"):
            phase = tau * signal.frequency_ghz * schedule.duration_ns - signal.phase
            assert player.frames[name].hertz == pytest.approx(1e9 * signal.frequency_ghz, abs=1e-3)
            assert np.exp(1j * player.frames[name].phase) == pytest.approx(np.exp(1j * phase), abs=1e-9)


def test_a_files_overlapping_plays_stay_at_their_times(engine, reread):
    tones = Block([Play(BLIP, Qubit(0)), Play(BLIP, MixedFrame(Qubit(0), OTHER))], "placed", starts=(0, 3))
    schedule = reread(engine.compile(tones))
    assert_plays(Player(schedule.to_openpulse()), schedule)


def test_a_last_virtual_z_is_a_shift_of_phase(engine):
    player = Player(engine.compile(Block([Call("rz", (0,), {"angle": 0.7})])).to_openpulse())
    assert player.frames["frame_drive_q1"].phase == pytest.approx(0.7)


def test_a_capture_listens_at_its_probes_frequency(engine):
    program = Block([SetFrequency(6.5, MeasurementFrame(0)), Call("measure", (0,))])
    text = re.sub(r"\{0\.5 .*\}", "{0.5}", engine.compile(program).to_openpulse())  # long waveforms parse slowly
    assert Player(text).captures == [(0, 1200, 6.5e9)]


def test_openpulse_states_the_order_of_the_qubits_and_the_labels(engine):
    schedule = engine.compile(Block([Call("prx", (0,), {"angle": pi})]), layout=[0, 1])
    text = replace(schedule, output_qubits=("q2", "q1"), labels={"context": 3}).to_openpulse()
    stated = {name: json.loads(value) for name, value in re.findall(r"(?m)^// (.+): (.*)$", text)}
    assert stated["input_qubits"] == ["q1", "q2"]
    assert stated["output_qubits"] == ["q2", "q1"]
    assert stated['label "context"'] == 3


@pytest.mark.parametrize("names", [["q1", "q2"], ["a.b é", "*/ }"]])
@settings(max_examples=40)
@given(programs, st.booleans())
def test_whatever_is_written_opens_again(reread, names, program, drops_an_input):
    schedule = GateEngine(renamed(names)).compile(program, layout=[1, 0])
    if drops_an_input:
        schedule = replace(schedule, input_qubits=(names[0],), output_qubits=(names[1],), labels={"context": "a"})
    opened = reread(schedule)
    assert opened.to_json() == schedule.to_json()
    assert opened.final_frames == schedule.final_frames
    assert opened.final_frequency_ghz == schedule.final_frequency_ghz
    assert opened.labels == schedule.labels


def test_a_qubit_that_only_a_gates_pulses_reach_is_not_an_input(reread, tmp_path):
    class WithTone(CompositeGate):
        def _call(self, angle, phase=0.0):
            tone = Play(IQPulse(SineSquared(16), 1e-4), Qubit("q2"))
            return Block([self.build("prx", self.locus, "drag")(angle, phase), tone])

    engine = GateEngine(nbit=2, noise_model="none")
    engine.builder.register_implementation("prx", "with_tone", WithTone, default=True)
    verification = engine.verify("X1")
    assert verification.fidelity > 0.9999
    assert reread(verification.pulses).qubits == ("q1", "q2")
    path = tmp_path / "listed.json"
    path.write_text(json.dumps(verification.pulses.to_json() | {"input_qubits": ["q1", "q2"]}))
    with pytest.warns(Note, match="no place for q2"):
        assert read_pulses(path).to_json() == verification.pulses.to_json()


def test_a_label_cannot_take_the_place_of_the_formats_keys(engine):
    with pytest.raises(InputError, match="label cannot be called 'samples'"):
        replace(engine.compile(Block()), labels={"samples": 3}).to_json()
