"""What the control lines make of the signals on their way to the qubits."""

from qga.pulse.schedule import Schedule, Signal


def delivered(schedule: Schedule) -> list[Signal]:
    """The signals of a schedule as they reach the qubits.

    The lines are ideal, so each signal arrives as it is played. A probe tone goes to a readout
    resonator, which the model leaves out.
    """
    return [signal for signal in schedule.signals if signal.line != "measure"]
