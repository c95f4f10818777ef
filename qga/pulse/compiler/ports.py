"""Giving each mixed frame one of the device's ports."""

from typing import Any

from qga.pulse.compiler.manager import AnalysisPass, Compilation
from qga.pulse.compiler.timing import timeline
from qga.pulse.frames import Baseband, Coupler, ExchangeFrame, MeasurementFrame, MixedFrame, Qubit, QubitFrame
from qga.pulse.ir import Play
from qga.pulse.schedule import Line
from qga.support.errors import InputError


def line_of(mixed: MixedFrame) -> tuple[Line, tuple[str, ...]]:
    """The physical line on which a mixed frame's port comes out. A qubit's drive ports all add up on one."""
    qubits = tuple(map(str, mixed.element.qubits))
    if isinstance(mixed.frame, Baseband | ExchangeFrame):
        return "coupler" if isinstance(mixed.element, Coupler) else "flux", qubits
    return "measure" if isinstance(mixed.frame, MeasurementFrame) else "drive", qubits


class MapPorts(AnalysisPass):
    """Native ports first. Any other mixed frame takes a spare port of its qubit, or a control port that is unused."""

    name = "map_ports"

    def run(self, compilation: Compilation) -> dict[MixedFrame, str]:
        device = compilation.device
        plays: dict[Any, Play] = {
            play.target: play for _, play in timeline(compilation.program) if isinstance(play, Play)
        }
        controls = {
            MixedFrame(Qubit(driven), QubitFrame(framing)): f"control.{driven}.{framing}"
            for coupling in device.couplings
            for driven, framing in (coupling.qubits, coupling.qubits[::-1])
        }
        ports = {}
        for mixed in plays:
            line, qubits = line_of(mixed)
            if isinstance(mixed.frame, Baseband | ExchangeFrame) or getattr(mixed.frame, "qubit", None) == qubits[0]:
                ports[mixed] = ".".join((line, *qubits))
            elif mixed in controls:
                ports[mixed] = controls[mixed]
        for mixed in [mixed for mixed in plays if mixed not in ports]:
            line, (qubit,) = line_of(mixed)
            spares = [f"spare{number}.{qubit}" for number in range(1, device.limits.spare_ports + 1)]
            spares += [port for native, port in controls.items() if native.element == mixed.element]
            free = [port for port in spares if port not in ports.values() and line == "drive"]
            if not free:
                raise InputError(
                    f"{plays[mixed]}: {qubit} has no port left for this frame"
                    + f"; its {len(spares)} spare and control ports are taken (see limits.spare_ports)"
                    * (line == "drive")
                )
            ports[mixed] = free[0]
        return ports
