"""Laying gates out in time, and turning virtual Z into the phases of drives."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import remainder, tau

from qga.device.device import Device
from qga.pulse.gates import TimeBox
from qga.pulse.schedule import Schedule


def build_schedule(
    boxes: Sequence[TimeBox],
    device: Device,
    frequencies_ghz: Mapping[str, float],
    *,
    input_qubits: tuple[str, ...],
    output_qubits: tuple[str, ...],
) -> Schedule:
    """Play gates in their order on each qubit. `frequencies_ghz` holds the frame in which each qubit's gates act."""
    starts, samples = _latest_starts(boxes)
    pending_z = dict.fromkeys(frequencies_ghz, 0.0)
    plays = []
    for box, start in zip(boxes, starts, strict=True):
        for play in box.plays:
            # Rx·Rz(θ) = Rz(θ)·R(axis at −θ), so a Z rotation can stay pending for good.
            phase = remainder(play.phase - pending_z[play.qubits[0]], tau) if play.port == "drive" else 0.0
            plays.append(replace(play, start=start + play.start, phase=phase))
        for qubit, angle in box.virtual_z.items():
            pending_z[qubit] += angle
    final_phase = {
        qubit: remainder(pending_z[qubit] + tau * frequency_ghz * samples * device.dt_ns, tau)
        for qubit, frequency_ghz in frequencies_ghz.items()
    }
    plays.sort(key=lambda play: play.start)
    return Schedule(device, samples, tuple(plays), input_qubits, output_qubits, final_phase)


def _latest_starts(boxes: Sequence[TimeBox]) -> tuple[list[int], int]:
    """Each box's start, and the total length. As late as possible, since a qubit still in |0⟩ does not decay."""
    busy: defaultdict[str, int] = defaultdict(int)
    before_end = []
    for box in reversed(boxes):
        lead = max(busy[qubit] for qubit in box.qubits) + box.samples
        busy.update(dict.fromkeys(box.qubits, lead))
        before_end.append(lead)
    samples = max(before_end, default=0)
    return [samples - lead for lead in reversed(before_end)], samples
