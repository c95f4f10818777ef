"""A preset takes each circuit's size, whatever has been done to the engine's builder."""

import numpy as np
import pytest

import qga
from qga.pulse import CompositeGate, Program, QuantumOp

pytestmark = pytest.mark.filterwarnings("error::qga.Note")


class LateX(CompositeGate):
    def _call(self):
        return self.build("delay", self.locus)(500) + self.build("x", self.locus, "prx")()


def open_engine(preset="line"):
    return qga.GateEngine(preset, noise_model="none")


def flips(nbit):
    """An X on every qubit, placed so that each plays on the qubit of its number."""
    numbers = [str(number) for number in range(1, nbit + 1)]
    return f"[on:{','.join(numbers)}] " + " ".join(f"X{number}" for number in numbers)


def drives(verification):
    return {signal.qubits[0]: signal for signal in verification.pulses.signals if signal.line == "drive"}


@pytest.mark.parametrize("nbit", [1, 2, 4, 5])
def test_changes_hold_at_every_size_on_the_qubits_that_they_name(nbit):
    engine = open_engine()
    usual = drives(engine.verify(flips(nbit)))
    frequency_ghz = engine.builder.get_frequency_ghz("q1") + 1e-5
    engine.builder.set_frequency_ghz("q1", frequency_ghz)
    engine.builder.set_calibration("prx", "q1", duration=40e-9)

    verification = engine.verify(flips(nbit))
    played = drives(verification)
    first = played.pop("q1")
    assert verification.duration_ns == 40
    assert verification.fidelity > 0.999
    assert first.frequency_ghz == pytest.approx(frequency_ghz, abs=1e-9)
    for qubit, signal in played.items():
        np.testing.assert_array_equal(signal.envelope_ghz, usual[qubit].envelope_ghz)


def test_a_default_for_all_qubits_reaches_those_beyond_the_third():
    engine = open_engine()
    engine.builder.register_implementation("x", "late", LateX)
    assert engine.verify("X4").duration_ns < 100
    engine.builder.set_default("x", "late", "q2")
    assert engine.verify("X4").duration_ns < 100
    assert engine.verify("X2 X4").duration_ns > 500
    engine.builder.set_default("x", "late")
    assert engine.verify("[on:1,2,3,4] X4").duration_ns > 500


def test_a_new_operation_and_its_locus_mapping_reach_a_wider_program():
    class FirstOnly(LateX):
        mapping_name = "first"

    engine = open_engine()
    engine.builder.register_implementation(QuantumOp("flip"), "late", FirstOnly)
    engine.verify("X4")
    engine.builder.topology.add_mapping("first", [("q1",)])
    with Program() as program:
        program.gate("flip", 0)
        program.gate("x", 3)
    assert engine.simulate(program).probabilities["1001"] > 0.999


def test_calibrating_a_gate_sets_no_size():
    engine = open_engine()
    assert engine.calibrate_gate("cz", ("q1", "q2")).error < 1e-4
    assert engine.verify("H1 NOT4[1]").fidelity > 0.999
    assert engine.calibrate_gate("prx", "q5") == qga.GateEngine(nbit=5).calibrate_gate("prx", "q5")
    assert len(engine.device.qubits) == 3


def test_a_value_is_not_applied_to_another_qubit_of_the_same_name():
    engine = open_engine("grid")
    engine.builder.set_frequency_ghz("q3", engine.builder.get_frequency_ghz("q3"))
    engine.builder.set_calibration("prx", "q3", duration=60e-9)
    engine.builder.set_calibration("prx", "q1", duration=40e-9)
    assert engine.verify(flips(4)).duration_ns == 60
    with pytest.warns(qga.Note, match=r"the frequency of q3, prx\.drag\.q3 is left out.*nbit=5"):
        verification = engine.verify(flips(5))
    assert verification.duration_ns == 40
    assert verification.fidelity > 0.999


def test_what_qga_tuned_for_another_qubit_is_tuned_again():
    engine = open_engine("grid")
    engine.calibrate_gate("prx", "q3")
    assert engine.verify(flips(5)).fidelity == open_engine("grid").verify(flips(5)).fidelity


def test_a_value_for_a_pair_that_a_wider_ring_lacks_is_noted():
    engine = open_engine("ring")
    engine.builder.set_calibration("cz", ("q1", "q3"), duration=60e-9)
    with pytest.warns(qga.Note, match=r"cz\.flat_top\.q1-q3 is left out"):
        assert engine.verify("X4").fidelity > 0.999


def test_finished_pulses_for_another_qubit_are_noted():
    engine = open_engine("grid")
    with Program() as program:
        program.add(engine.builder.get_implementation("x", "q1")())
        program.gate("x", "q5")
    engine.compile(program)
    program.add(engine.builder.get_implementation("x", "q3")())
    with pytest.warns(qga.Note, match="q3 of 'grid' differs when it has 5"):
        engine.compile(program)


def test_what_fits_on_the_engines_device_plays_there_and_earlier_schedules_still_do():
    engine = open_engine("ring")
    earlier = [engine.verify(flips(nbit)).pulses for nbit in (1, 4)]
    flip = engine.builder.get_implementation("x", "q2")()
    assert engine.compile(flip).device == engine.device == engine.builder.device
    assert engine.simulate(flip).probabilities["1"] > 0.999
    for schedule in earlier:
        assert engine.simulate(schedule).probabilities["1" * len(schedule.input_qubits)] > 0.999
    with pytest.raises(qga.InputError, match="compiled for another device, 'ring'"):
        open_engine("line").simulate(earlier[1])


def test_a_copy_takes_the_changes_to_any_size_and_keeps_its_own():
    engine = open_engine()
    engine.builder.set_calibration("prx", "q1", duration=40e-9)
    assert qga.GateEngine(engine).verify(flips(4)).duration_ns == 40
    assert engine.sized_for(4).verify(flips(4)).duration_ns == 40

    wide = qga.GateEngine(engine, nbit=5)
    assert wide.verify(flips(5)).duration_ns == 40
    wide.builder.set_calibration("prx", "q5", duration=60e-9)
    assert wide.verify(flips(5)).duration_ns == 60
    assert engine.verify(flips(5)).duration_ns == 40


def test_a_size_that_was_given_stays():
    engine = qga.GateEngine(nbit=2)
    engine.builder.set_default("prx", "gaussian")
    with pytest.raises(qga.InputError, match="has 2 of the 3 qubits needed"):
        engine.verify("X3")
