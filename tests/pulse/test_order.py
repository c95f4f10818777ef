"""What is written after something on a qubit happens after it."""

from itertools import combinations
from math import cos, pi

import pytest
from hypothesis import given, settings, strategies as st

from qga import GateEngine, Note
from qga.pulse import (
    Acquire,
    Baseband,
    Block,
    Call,
    ControlChannel,
    Coupler,
    Delay,
    DriveChannel,
    GenericFrame,
    IQPulse,
    MeasureChannel,
    MeasurementFrame,
    MixedFrame,
    Play,
    Program,
    Qubit,
    QubitFrame,
    RealPulse,
    Samples,
    SetFrequency,
    ShiftFrequency,
    ShiftPhase,
    SineSquared,
)

BLIP = IQPulse(SineSquared(16), 0.2)
FLUX = RealPulse(SineSquared(40), -0.1)
OTHER = GenericFrame("other", 4.9)
SILENCE = Samples.of([0.0] * 400)


@pytest.fixture(scope="module")
def engine():
    return GateEngine(nbit=3, noise_model="none")


def starts(engine, program):
    return {signal.port: signal.start for signal in engine.compile(program).signals}


@pytest.mark.parametrize("alignment", ["left", "right", "sequential"])
@pytest.mark.parametrize("frame", [QubitFrame(0), DriveChannel(0), MixedFrame(Qubit(0), QubitFrame(0))])
@pytest.mark.parametrize(
    "wait",
    [
        Delay(400, Qubit(0)),
        Delay(400, DriveChannel(0)),
        Delay(400, MeasureChannel(0)),
        Delay(400, ControlChannel(1)),
        Delay(400, Coupler(0, 1)),
        Call("delay", (0,), {"duration_ns": 100}),
        Play(RealPulse(SILENCE), Qubit(0)),
        Play(IQPulse(SILENCE), MixedFrame(Qubit(0), OTHER)),
    ],
    ids=str,
)
def test_ramsey_fringes_follow_the_closed_form(engine, wait, frame, alignment):
    detuning_ghz = 0.004
    with Program(alignment) as ramsey:
        ramsey.gate("prx", 0, angle=pi / 2)
        ramsey.shift_frequency(detuning_ghz, frame)
        ramsey.add(wait)
        ramsey.set_frequency(engine.builder.get_frequency_ghz(0), frame)
        ramsey.gate("prx", 0, angle=pi / 2)
    excited = (abs(engine.simulate(ramsey).state[1]) ** 2).sum()
    assert excited == pytest.approx(cos(pi * detuning_ghz * 100) ** 2, abs=2e-3)


# The model: each port with the qubits that it names.
PORTS = {
    MixedFrame(Qubit(0), QubitFrame(0)): {0},
    MixedFrame(Qubit(0), OTHER): {0},
    MixedFrame(Qubit(0), Baseband()): {0},
    MixedFrame(Qubit(0), QubitFrame(1)): {0, 1},
    MixedFrame(Qubit(1), QubitFrame(1)): {1},
    MixedFrame(Qubit(1), MeasurementFrame(1)): {1},
    MixedFrame(Coupler(1, 2), Baseband()): {1, 2},
    MixedFrame(Qubit(2), QubitFrame(2)): {2},
}
CARRIERS = [port for port in PORTS if port.frame != Baseband()]
steps = st.one_of(
    st.tuples(st.just("play"), st.sampled_from(list(PORTS)), st.integers(1, 30)),
    st.tuples(st.just("hold"), st.sampled_from([0, 1, 2]), st.integers(1, 30)),
    st.tuples(st.sampled_from(["frequency", "phase"]), st.sampled_from(CARRIERS), st.just(0)),
)


def must_keep_order(first, second):
    kinds = {first[0], second[0]}
    qubits = [PORTS.get(target) or {target} for _, target, _ in (first, second)]
    holds_a_qubit = bool(kinds & {"hold", "frequency"})
    return first[1] == second[1] or (holds_a_qubit and bool(qubits[0] & qubits[1]))


def earliest_starts(written):
    times = [0] * len(written)
    for earlier, later in sorted(combinations(range(len(written)), 2), key=lambda pair: pair[1]):
        if must_keep_order(written[earlier], written[later]):
            times[later] = max(times[later], times[earlier] + written[earlier][2])
    return times


def instruction_of(number, kind, target, samples):
    """Its number makes it differ from every other."""
    if kind == "play":
        return Play(RealPulse(Samples.of([-1e-4 * (number + 1)] * samples)), target)
    if kind == "hold":
        return Delay(samples, Qubit(target))
    return (ShiftFrequency if kind == "frequency" else ShiftPhase)(1e-3 * (number + 1), target)


@settings(max_examples=200)
@given(st.lists(steps, max_size=10), st.sampled_from(["left", "right"]))
def test_every_play_starts_where_a_pairwise_model_puts_it(engine, written, alignment):
    block = Block([instruction_of(number, *step) for number, step in enumerate(written)], alignment)
    schedule = engine.compile(Block([block]))
    expected = earliest_starts(written)
    if alignment == "right":
        from_end = earliest_starts(written[::-1])[::-1]
        expected = [schedule.samples - time - step[2] for time, step in zip(from_end, written, strict=True)]
    found = {}
    for signal in schedule.signals:
        height = signal.envelope_ghz[0] / engine.device.limit_ghz(signal.line, signal.qubits)
        found[round(-1e4 * height) - 1] = signal.start
    assert found == {number: expected[number] for number, step in enumerate(written) if step[0] == "play"}


def test_a_change_of_frequency_waits_for_an_acquisition_and_an_acquisition_for_its_probes_delay(engine):
    retuned = [Acquire(50, Qubit(0), "m"), SetFrequency(7.0, MeasurementFrame(0)), Play(BLIP, MeasureChannel(0))]
    assert starts(engine, Block(retuned)) == {"measure.q1": 50}
    delayed = [Delay(30, MeasureChannel(0)), Play(BLIP, MeasureChannel(0)), Acquire(50, Qubit(0), "m")]
    schedule = engine.compile(Block(delayed))
    assert schedule.signals[0].start == schedule.acquisitions[0].start == 30


def test_a_change_of_a_qubits_frame_does_not_wait_for_its_neighbour(engine):
    program = [
        Play(BLIP, ControlChannel(0)),
        Delay(500, Qubit(0)),
        ShiftFrequency(0.01, QubitFrame(1)),
        Call("rz", (1,), {"angle": 1.0}),
        Play(BLIP, Qubit(1)),
    ]
    assert starts(engine, Block(program))["drive.q2"] == 16


@pytest.mark.filterwarnings("error")
def test_pulses_on_one_qubit_can_play_at_once(engine):
    with Program() as program:
        program.play(FLUX, Qubit(0))
        program.play(FLUX, Coupler(0, 1))
    assert set(starts(engine, program).values()) == {0}
    with Program() as program, program.left():
        program.play(FLUX, Qubit(0))
        program.shift_phase(0.3, QubitFrame(0))
        program.play(BLIP, Qubit(0))
        program.play(BLIP, Qubit(0), OTHER)
    assert set(starts(engine, program).values()) == {0}
    detuned = Block([ShiftFrequency(0.1, QubitFrame(0)), Play(BLIP, Qubit(0))])
    assert set(starts(engine, Block([Play(FLUX, Qubit(0))]) | detuned).values()) == {0}


def test_an_overlap_that_nobody_asked_for_is_remarked_on(engine):
    with Program() as program:
        program.play(BLIP, Qubit(0))
        program.play(BLIP, Qubit(0), OTHER)
    with pytest.warns(Note, match="'other'.* starts before .* ends"):
        assert set(starts(engine, program).values()) == {0}
