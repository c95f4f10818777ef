"""Giving each mixed frame one of the device's ports."""

from typing import Any

from qga.device.device import Device
from qga.pulse.compiler.manager import AnalysisPass, Compilation
from qga.pulse.compiler.timing import timeline
from qga.pulse.frames import (
    Baseband,
    Coupler,
    ExchangeFrame,
    GenericFrame,
    MeasurementFrame,
    MixedFrame,
    Qubit,
    QubitFrame,
)
from qga.pulse.ir import Play
from qga.pulse.signals import Line, native_port
from qga.support.errors import InputError


def line_of(mixed: MixedFrame) -> tuple[Line, tuple[str, ...]]:
    """The physical line on which a mixed frame's port comes out. A qubit's drive ports all add up on one."""
    qubits = tuple(map(str, mixed.element.qubits))
    if isinstance(mixed.element, Coupler):
        return "coupler", qubits
    if isinstance(mixed.frame, Baseband):
        return "flux", qubits
    if isinstance(mixed.frame, MeasurementFrame):
        return "measure", qubits
    return "drive", qubits


class MapPorts(AnalysisPass):
    """The port of each mixed frame that is played.

    Native and control ports are given out first. Any other mixed frame takes a spare port of its
    qubit, or else one of its control ports that is unused.
    """

    name = "map_ports"

    def run(self, compilation: Compilation) -> dict[MixedFrame, str]:
        device = compilation.device
        last_plays: dict[Any, Play] = {
            play.target: play for _, play in timeline(compilation.program) if isinstance(play, Play)
        }
        controls = _control_ports(device)
        ports = {}
        without_port = []
        for mixed in last_plays:
            if _is_native(mixed):
                ports[mixed] = native_port(*line_of(mixed))
            elif mixed in controls:
                ports[mixed] = controls[mixed]
            else:
                without_port.append(mixed)

        for mixed in without_port:
            line, (qubit,) = line_of(mixed)
            refusal = f"{last_plays[mixed]}: {qubit} has no port left for this frame"
            if line != "drive":
                raise InputError(refusal)
            spares = [f"spare{number}.{qubit}" for number in range(1, device.limits.spare_ports + 1)]
            spares += [port for control, port in controls.items() if control.element == mixed.element]
            free = [port for port in spares if port not in ports.values()]
            if not free:
                cause = f"its {len(spares)} spare and control ports are taken (see limits.spare_ports)"
                raise InputError(f"{refusal}; {cause}")
            ports[mixed] = free[0]
        return ports


def _is_native(mixed: MixedFrame) -> bool:
    """Whether it is a flux line, a coupler, or a qubit in one of its own frames."""
    if isinstance(mixed.frame, Baseband | ExchangeFrame):
        return True
    return not isinstance(mixed.frame, GenericFrame) and mixed.frame.qubit == mixed.element.qubits[0]


def _control_ports(device: Device) -> dict[MixedFrame, str]:
    """Each qubit has one for the frame of each qubit that it is coupled to."""
    return {
        MixedFrame(Qubit(driven), QubitFrame(framing)): f"control.{driven}.{framing}"
        for coupling in device.couplings
        for driven, framing in (coupling.qubits, coupling.qubits[::-1])
    }
