"""Parameters' units, and durations as an implementation gets them."""

from typing import ClassVar

import pytest

from qga import GateEngine, InputError
from qga.pulse import (
    Cosine,
    GateImplementation,
    Gaussian,
    IQPulse,
    Parameter,
    Program,
    PulsedPRX,
    QuantumOp,
    Qubit,
    QubitFrame,
    Waveform,
)


def waveform(units):
    return type("Mine", (Waveform,), {"__annotations__": {"width": float}, "units": units})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Parameter("ns"), "unit is 's', 'Hz' or '', got 'ns'"),
        (lambda: Parameter(None), "unit is"),
        (lambda: Parameter("", "length", "s"), "default is a finite number, got 's'"),
        (lambda: Parameter("", "s"), "'s' is not a parameter's description"),
        (lambda: Parameter("s", 40e-9), "4e-08 is not a parameter's description"),
        (lambda: Parameter("", "length", None, "s"), "True or False"),
        (lambda: Parameter("Hz", default=float("nan")), "finite number"),
        (lambda: Parameter("s", default=40), "in seconds"),
        (lambda: type("Mine", (GateImplementation,), {"parameters": {"length": "s"}}), "length must be a Parameter"),
        (lambda: waveform({"width": "ns"}), "the unit of width is"),
        (lambda: waveform({"widht": ""}), "did you mean 'width'"),
        (lambda: waveform("s"), "units maps"),
        (lambda: Gaussian(160.4), "whole number of samples"),
    ],
)
def test_a_parameter_with_no_valid_unit_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_waveform_keeps_the_units_that_it_inherits():
    class Raised(Cosine):
        floor: float = 0.0
        units: ClassVar = {"floor": ""}

    class RaisedPRX(PulsedPRX, wave_i=Raised): ...

    declared = RaisedPRX.all_parameters()
    assert [declared[f"wave_i_{name}"].unit for name in ("frequency", "phase", "floor")] == ["Hz", "", ""]


class Kick(GateImplementation):
    parameters: ClassVar = {"duration": Parameter("s", default=40e-9)}

    def _call(self):
        samples = self.calibration["duration"]
        qubit = Qubit(self.locus[0])
        with Program() as program:
            program.play(IQPulse(Gaussian(samples), 0.1), qubit)
            program.delay(samples, qubit)
            with program.equispaced(samples):
                program.gate("rz", self.locus[0], angle=1.0)
            program.acquire(samples, qubit, "m")
        return program


@pytest.mark.parametrize(("duration_s", "samples"), [(40e-9, 160), (33.1e-9, 132)])
def test_an_implementation_may_pass_on_its_times_and_return_a_program(duration_s, samples):
    engine = GateEngine(nbit=2)
    engine.builder.register_implementation(QuantumOp("kick"), "plain", Kick)
    engine.builder.set_calibration("kick", "q2", duration=duration_s)
    schedule = engine.compile(engine.builder.get_implementation("kick", "q2")())
    assert schedule.samples == 4 * samples
    assert schedule.qubits == ("q2",)


@pytest.mark.parametrize("as_block", [False, True])
def test_an_implementation_cannot_name_a_virtual_qubit(as_block):
    class Vague(GateImplementation):
        def _call(self):
            program = Program()
            program.shift_phase(1.0, QubitFrame(0))
            return program.block if as_block else program

    engine = GateEngine(nbit=2)
    engine.builder.register_implementation(QuantumOp("vague"), "plain", Vague)
    program = Program()
    program.gate("vague", 1)
    with pytest.raises(InputError, match="must give its qubits by name"):
        engine.compile(program)
