"""Frames, the IR and the compiler."""

import json
import re
from collections import defaultdict
from itertools import pairwise
from math import pi

import numpy as np
import openpulse
import pytest
from hypothesis import given, settings, strategies as st
from openpulse import ast

import qga
from qga import Circuit, GateEngine, InputError
from qga.device.device import Device
from qga.device.presets import line
from qga.pulse import (
    Acquire,
    AcquireChannel,
    AnalysisPass,
    Baseband,
    Block,
    Call,
    Constant,
    ControlChannel,
    Coupler,
    Delay,
    DriveChannel,
    DynamicalDecoupling,
    Gaussian,
    GaussianDerivative,
    GenericFrame,
    IQPulse,
    MeasureChannel,
    MixedFrame,
    Play,
    Program,
    Qubit,
    QubitFrame,
    RealPulse,
    Samples,
    ShiftPhase,
    SineSquared,
    TransformPass,
    ValidationPass,
    default_passes,
)
from qga.pulse.gates.table import prx_unitary, rz_unitary

from references import distance_up_to_phase

BLIP = IQPulse(SineSquared(16), 0.2)
BELL = Circuit.parse("RY1(1/2) RY2(-1/2) P12(1) RY2(1/2)")


def device(size=3, ej=None, **limits):
    table = line(size).to_json()
    table["limits"] |= limits
    for qubit, value in zip(table["qubit"], ej or [], strict=False):
        qubit["EJ"] = value
    return Device.model_validate(table)


@pytest.fixture(scope="module")
def engine():
    return GateEngine(nbit=3, noise_model="none")


def bell_template():
    with Program() as program:
        program.gate("prx", 0, angle=pi / 2, phase=pi / 2)
        program.gate("prx", 1, angle=-pi / 2, phase=pi / 2)
        program.gate("cz", 0, 1)
        program.gate("prx", 1, angle=pi / 2, phase=pi / 2)
    return program


@pytest.mark.parametrize("layout", [["q1", "q2"], [2, 1]])
@pytest.mark.parametrize("source", ["line3", device(ej=[17.5, 14.5, 18.0], granularity=8, alignment=4, drive_ghz=0.05)])
def test_one_template_runs_on_two_devices_under_two_layouts(source, layout):
    engine = GateEngine(source, noise_model="none")
    schedule = qga.compile(bell_template(), engine, layout=layout)
    assert schedule.input_qubits == (("q1", "q2") if layout[0] == "q1" else ("q3", "q2"))
    assert abs(np.vdot(BELL.unitary()[:, 0], engine.simulate(schedule).state[:2, :2])) ** 2 > 0.9999
    limits = engine.device.limits
    assert not any(s.start % limits.alignment or len(s.envelope_ghz) % limits.granularity for s in schedule.signals)


def test_a_generic_frame_drives_the_second_transition():
    # For a transmon, f01 = √(8·EJ·EC) − EC and α = −EC, with corrections in √(2·EC/EJ).
    small = (2 * 0.25 / 15) ** 0.5
    f12 = (8 * 15 * 0.25) ** 0.5 - 0.25 * (2 + small * 13 / 16 + small**2 * 102 / 128)
    with Program() as program:
        program.gate("prx", 0, angle=pi)
        program.play(IQPulse(SineSquared(160), 0.158), Qubit(0), GenericFrame("f12", f12))
    engine = GateEngine(noise_model="none")
    assert abs(engine.simulate(program).state[2]) ** 2 >= 0.99
    assert engine.compile(program).signals[1].port == "spare1.q1"


@pytest.mark.parametrize("sequence", ["XX", "XY4"])
def test_decoupling_recovers_a_detuned_qubit(sequence):
    engine = GateEngine(nbit=1, noise_model="none")
    engine.builder.set_frequency_ghz(0, engine.builder.get_frequency_ghz(0) + 0.0005)
    with Program() as ramsey:
        ramsey.gate("prx", 0, angle=pi / 2)
        ramsey.gate("delay", 0, duration_ns=986)
        ramsey.gate("prx", 0, angle=-pi / 2)
    plain = engine.compile(ramsey)
    echoed = engine.compile(ramsey, passes=default_passes().insert_after("schedule", DynamicalDecoupling(sequence)))
    assert echoed.samples == plain.samples
    assert abs(engine.simulate(plain).state[0]) ** 2 < 0.01
    assert abs(engine.simulate(echoed).state[0]) ** 2 > 0.995


angles = st.floats(-7, 7)


@settings(max_examples=25)
@given(st.lists(st.tuples(angles, angles, angles, st.sampled_from(["virtual", "physical"])), min_size=1, max_size=3))
def test_virtual_z_equals_the_ideal_rotation(engine, steps):
    program = Program()
    ideal = np.eye(2)
    for z, angle, phase, impl_name in steps:
        with program.sequential(), program.right():
            program.gate("prx", 0, angle=angle, phase=phase)
            program.gate("rz", 0, angle=z, impl_name=impl_name)
        ideal = rz_unitary(z) @ prx_unitary(angle, phase) @ ideal
    assert distance_up_to_phase(engine.simulate(program).state[:2], ideal[:, 0]) < 0.02


FRAMES = [MixedFrame(Qubit(q), QubitFrame(f)) for q, f in [(0, 0), (1, 1), (0, 1), (2, 2)]]
leaves = st.one_of(
    st.builds(
        Play, st.builds(IQPulse, st.builds(SineSquared, st.integers(8, 30)), st.just(0.1)), st.sampled_from(FRAMES)
    ),
    st.builds(Delay, st.integers(0, 20), st.sampled_from([*FRAMES, Qubit(0)])),
    st.builds(ShiftPhase, st.floats(-1, 1), st.sampled_from([*FRAMES, QubitFrame(0), QubitFrame(1)])),
)


def nest(children):
    aligned = st.builds(Block, st.lists(children, max_size=5), st.sampled_from(["left", "right", "sequential"]))
    return aligned | st.builds(Block, st.lists(leaves, max_size=4), st.just("equispaced"), st.just(131))


def numbered(block):
    """Gives every play its own amplitude, so that it can be found among the signals."""
    plays = []

    def visit(node):
        if isinstance(node, Block):
            return Block(tuple(map(visit, node.children)), node.alignment, node.duration)
        if isinstance(node, Play):
            height = (len(plays) + 1) / 1e4
            node = Play(IQPulse(Samples.of([height] * node.duration)), node.target)
            plays.append(node)
        return node

    return visit(block), plays


@settings(max_examples=150)
@given(nest(st.recursive(leaves, nest, max_leaves=12)), st.sampled_from([1, 4]))
def test_random_nested_programs(block, grid):
    engine = GateEngine(device(alignment=grid))
    program, plays = numbered(block)

    def signals(program):
        return {round(signal.envelope_ghz[0].real * 1e5): signal for signal in engine.compile(program).signals}

    found = signals(program)
    by_port = defaultdict(list)
    phases = defaultdict(float)
    assert len(found) == len(plays)
    for instruction in program.instructions():
        if isinstance(instruction, ShiftPhase):
            for mixed in FRAMES:
                if instruction.target in (mixed, mixed.frame):
                    phases[mixed] += instruction.value
        elif isinstance(instruction, Play):
            signal = found[plays.index(instruction) + 1]
            by_port[signal.port].append(signal)
            assert np.exp(1j * signal.phase) == pytest.approx(np.exp(1j * phases[instruction.target]))
            assert signal.start % grid == 0
    assert all(first.stop <= second.start for port in by_port.values() for first, second in pairwise(port))
    for child in program.children:
        alone = signals(child) if isinstance(child, Block) else {}
        assert len({found[number].start - signal.start for number, signal in alone.items()}) <= 1


def test_alignments(engine):
    def program(nested):
        with Program() as built, nested(built):
            built.play(BLIP, Qubit(0))
            built.play(BLIP, Qubit(0))
            built.play(BLIP, Qubit(1))
        return [signal.start for signal in sorted(engine.compile(built).signals, key=lambda signal: signal.port)]

    assert program(Program.left) == [0, 16, 0]
    assert program(Program.right) == [0, 16, 16]
    assert program(Program.sequential) == [0, 16, 32]
    assert program(lambda built: built.equispaced(100)) == [0, 42, 84]


def test_legacy_channels_are_mixed_frames(engine):
    with Program() as program:
        program.shift_phase(0.5, DriveChannel(1))
        program.play(BLIP, DriveChannel(1))
        program.play(BLIP, ControlChannel(0))
        program.play(BLIP, MeasureChannel(0))
        program.acquire(16, AcquireChannel(2), "m")
    schedule = engine.compile(program)
    assert [(signal.port, signal.phase) for signal in schedule.signals] == [
        ("drive.q2", 0.5),
        ("control.q1.q2", 0),
        ("measure.q1", 0),
    ]
    assert schedule.signals[0].frequency_ghz == schedule.signals[1].frequency_ghz
    assert schedule.to_json()["acquisitions"] == [{"qubit": "q3", "start": 0, "samples": 16, "key": "m"}]


def test_a_change_of_frequency_keeps_the_carrier_continuous(engine):
    with Program() as program:
        program.play(BLIP, Qubit(0))
        program.shift_frequency(0.1, QubitFrame(0))
        program.play(BLIP, Qubit(0))
        program.set_frequency(4.0, QubitFrame(0))
        program.set_phase(0.25, QubitFrame(0))
        program.play(BLIP, Qubit(0))
    first, second, third = engine.compile(program).signals

    def carrier(signal, time_ns):
        return np.exp(1j * (signal.phase - 2 * pi * signal.frequency_ghz * time_ns))

    assert (second.frequency_ghz, third.frequency_ghz) == pytest.approx((first.frequency_ghz + 0.1, 4))
    assert carrier(second, 4) == pytest.approx(carrier(first, 4))
    assert carrier(third, 8) == pytest.approx(carrier(second, 8) * np.exp(0.25j))


def test_equal_waveforms_are_held_once_and_scaling_does_not_resample(engine):
    program = Block([Play(IQPulse(SineSquared(16), 0.2, phase=k), Qubit(k % 2)) for k in range(4)])
    assert len({id(signal.envelope_ghz) for signal in engine.compile(program).signals}) == 1
    assert BLIP.scaled(2).wave_i.values is BLIP.wave_i.values
    np.testing.assert_allclose(BLIP.scaled(2).envelope(), 2 * BLIP.envelope())


def test_the_drag_quadrature_is_the_slope_of_the_gaussian():
    slope = np.gradient(Gaussian(400, sigma=50).values, edge_order=2)
    np.testing.assert_allclose(GaussianDerivative(400, sigma=50).values / 50, slope, atol=3e-6)


def test_users_passes(engine):
    class CountPlays(AnalysisPass):
        def run(self, compilation):
            return sum(isinstance(each, Play) for each in compilation.program.instructions())

    class Halve(TransformPass):
        def run(self, compilation):
            return compilation.program.rewritten(lambda play: Play(play.pulse.scaled(0.5), play.target))

    class AtMostOne(ValidationPass):
        def run(self, compilation):
            if compilation.properties["CountPlays"] > 1:
                raise InputError("too many")

    passes = default_passes().insert_before("schedule", Halve()).insert_after("Halve", CountPlays())
    passes.insert_before("sample", AtMostOne())
    (signal,) = engine.compile(Block([Play(BLIP, Qubit(0))]), passes=passes).signals
    np.testing.assert_allclose(signal.envelope_ghz, 0.05 * BLIP.envelope())
    with pytest.raises(InputError, match="too many"):
        engine.compile(Block([Play(BLIP, Qubit(0))] * 2), passes=passes)
    with pytest.raises(InputError, match="broadcast needs collect_frames"):
        engine.compile(Block(), passes=default_passes().remove("collect_frames"))


def test_openpulse_parses_and_plays_the_same_signal(engine):
    program = bell_template()
    program.gate("rz", 0, angle=0.7)
    program.shift_frequency(0.013, QubitFrame(0))
    program.gate("prx", 0, angle=1.0)
    program.gate("reset", 1)
    text = qga.compile(program, engine, target="openpulse")
    (block,) = (node for node in openpulse.parse(text).statements if isinstance(node, ast.CalibrationStatement))
    assert sum(isinstance(node, ast.BranchingStatement) for node in block.body) == 1

    # An interpreter of the first qubit's drive frame, by OpenPulse's own convention.
    hertz = float(re.search(r"frame_drive_q1 = newframe\(\w+, ([\d.]+)", text)[1])
    phase = 0.0
    played = []
    for statement in re.findall(r"^ +(\w+)(?:\[(\d+)dt\] |\()frame_drive_q1(?:, (.*)\))?;", text, re.MULTILINE):
        name, samples, argument = statement
        hertz = float(argument) if name == "set_frequency" else hertz
        phase += float(argument) if name == "shift_phase" else 0
        values = [0] * int(samples or 0)
        if name == "play":
            listed = re.search(rf"{argument} = \{{(.*)\}}", text)[1].replace(" ", "").replace("im", "j")
            values = list(map(complex, listed.split(",")))
        for value in values:
            played.append((0.1 * value * np.exp(1j * phase)).real)
            phase += 2 * pi * hertz * 0.25e-9
    schedule = engine.compile(program)
    expected = np.zeros(schedule.samples)
    for signal in (signal for signal in schedule.signals if signal.port == "drive.q1"):
        carrier = np.exp(
            1j * (signal.phase - 2 * pi * signal.frequency_ghz * 0.25 * np.arange(signal.start, signal.stop))
        )
        expected[signal.start : signal.stop] = (signal.envelope_ghz * carrier).real
    np.testing.assert_allclose(played, expected, atol=1e-9)


def test_the_document_and_the_drawings():
    document = json.loads(json.dumps(qga.compile(bell_template(), target="qga-pulses/1")))
    assert [play["port"] for play in document["plays"]] == ["drive", "drive", "flux", "coupler", "drive"]
    assert len(document["device"]["qubit"]) == 2
    schedule = qga.compile(bell_template())
    rows = schedule.draw(60).splitlines()
    assert [row.split()[0] for row in rows] == ["drive.q1", "coupler.q1.q2", "drive.q2", "flux.q2", "0"]
    assert {len(row) for row in rows} == {60}
    assert max(schedule.figure().data[-1].x) <= schedule.duration_ns


def frame(number):
    return MixedFrame(Qubit(0), GenericFrame(f"f{number}", 5.0))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: [Play(BLIP.scaled(6), Qubit(0))],
            r"Play\(SineSquared of 16 samples, Qubit\('q1'\).* amplitude reaches",
        ),
        (lambda: [Play(BLIP.scaled(3), Qubit(0)), Play(BLIP.scaled(3), frame(1))], "amplitude reaches 1"),
        (lambda: [Delay(99, Qubit(0)), Play(IQPulse(Constant(8), 0.5), Qubit(0))], "at sample 99: it changes by 0.5"),
        (lambda: [Play(RealPulse(SineSquared(40), 0.5), Qubit(0))], "flux can only lower"),
        (lambda: [Play(BLIP, Qubit(3))], r"Qubit\(3\)\): there is no qubit 3"),
        (lambda: [Play(BLIP, Qubit("q9"))], "has no qubit 'q9'"),
        (lambda: [Play(RealPulse(SineSquared(40)), Coupler(0, 2))], "no tunable coupler there"),
        (lambda: [Play(BLIP, Coupler(0, 1))], "takes a RealPulse"),
        (lambda: [Play(BLIP, ControlChannel(4))], "has 4 control channels"),
        (lambda: [Play(BLIP, frame(k)) for k in range(3)], "'f2'.* has no port left"),
        (lambda: [Block([Play(BLIP, Qubit(0))] * 2, "placed", starts=(0, 8))], "at sample 8: it overlaps Play"),
        (lambda: [Block([Play(BLIP, Qubit(0))] * 2, "equispaced", 20)], "holds 32 samples, but its duration is 20"),
        (lambda: [Play(BLIP, Qubit(0), (("m", 1),)), Acquire(8, Qubit(1), "m")], "needs 'm', which is not measured"),
        (lambda: [Play(Gaussian(8), Qubit(0))], "Play needs an IQPulse or a RealPulse"),
        (lambda: [Delay(2.5, Qubit(0))], "Delay: the duration must be a whole number"),
        (lambda: [ShiftPhase(float("nan"), QubitFrame(0))], "ShiftPhase: value must be a finite"),
        (lambda: [ShiftPhase(1, MixedFrame(Qubit(0), Baseband()))], "baseband has no frequency"),
        (lambda: [Play(IQPulse(Gaussian(8, sigma=0)), Qubit(0))], "sigma must be above 0"),
        (lambda: [Block(alignment="centre")], "unknown alignment"),
    ],
)
def test_a_malformed_program_is_refused_with_the_instruction_and_the_cause(engine, make, message):
    with pytest.raises(InputError, match=message):
        engine.compile(Block(make()))


def test_shared_blocks_count_as_often_as_they_are_played():
    block = Block((Call("x", (0,)),))
    with pytest.raises(InputError, match="the limit is 5,000,000"):
        for _ in range(60):
            block = Block((block, block))


def test_limits_are_checked_across_the_windows_of_a_long_line(monkeypatch):
    monkeypatch.setattr("qga.pulse.compiler.validation._BATCH_SAMPLES", 7)

    def overlapping(amplitude):
        pulse = IQPulse(SineSquared(40), amplitude)
        plays = [Play(pulse, MixedFrame(Qubit(0), frame)) for frame in (QubitFrame(0), GenericFrame("other", 5.0))]
        return Block(plays, "placed", starts=(0, 3))

    assert qga.compile(overlapping(0.5)).samples == 43
    with pytest.raises(InputError, match="the amplitude reaches"):
        qga.compile(overlapping(0.52))
