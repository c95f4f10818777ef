"""The built-in devices, and finding a device by name or path."""

import os
from itertools import cycle, pairwise
from pathlib import Path

from qga.device.device import Device
from qga.device.reader import read_device
from qga.errors import InputError, did_you_mean

# Neighbours alternate between low and high, so that each pair has a |11⟩–|02⟩ resonance within reach of the flux.
_LINE_EJ_GHZ = (15.0, 18.0, 14.5, 17.5)


def preset_names() -> dict[str, str]:
    """Each preset's name, with a one-line description."""
    return {
        "line": "transmons in a line with tunable couplers, as many as the circuit needs",
        "line3": "three transmons in a line with tunable couplers",
    }


def line(size: int, *, name: str = "line") -> Device:
    """`size` transmons in a line, joined by tunable couplers."""
    names = [f"q{number}" for number in range(1, size + 1)]
    return Device.model_validate(
        {
            "name": name,
            "dt_ns": 0.25,
            "limits": {"drive_ghz": 0.1, "flux_ghz": 0.4, "rise_ns": 2.0},
            "qubit": [
                {"name": qubit, "type": "transmon", "EJ": josephson_ghz, "EC": 0.25, "levels": 3}
                for qubit, josephson_ghz in zip(names, cycle(_LINE_EJ_GHZ))
            ],
            "coupling": [{"qubits": pair, "type": "tunable", "g_max_ghz": 0.04} for pair in pairwise(names)],
        }
    )


def is_sizable(source: str | Path | Device) -> bool:
    """Whether it names a preset that takes the size it is asked for."""
    return source == "line"


def load_device(source: str | Path | Device, nbit: int) -> Device:
    """The preset of that name, or else the device file at that path. `nbit` sizes a preset that has no set size."""
    if isinstance(source, Device):
        return source
    if source == "line":
        return line(nbit)
    if source == "line3":
        return line(3, name="line3")
    path = Path(source)
    # os.path.isfile, unlike Path.is_file, says no instead of raising when the name cannot be looked up.
    if isinstance(source, str) and source == path.stem and not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"device {source!r} is neither a preset nor a file{did_you_mean(source, preset_names())}")
    return read_device(path)
