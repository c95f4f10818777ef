"""The built-in devices, and finding a device by name or path."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from math import ceil, sqrt
from pathlib import Path
from typing import Any

from qga.device.device import MAX_QUBITS, Device
from qga.device.reader import device_from_table, read_device
from qga.support.errors import InputError, Note, as_path, did_you_mean, wrong_argument

# Neighbours alternate between low and high, so that each pair has a |11⟩–|02⟩ resonance within reach of the flux.
_EJ_CYCLE_GHZ = (15.0, 18.0, 14.5, 17.5)


def line(size: int, *, name: str = "line") -> Device:
    """`size` transmons in a line, joined by tunable couplers."""
    sites = _sites(size)
    return _tunable_transmons(name, sites, pairwise(sites))


def ring(size: int) -> Device:
    """A line whose ends are joined too, once it has three qubits."""
    sites = _sites(size)
    steps = list(sites)
    pairs = list(pairwise(sites))
    if size > 2:
        pairs.append((size - 1, 0))
        if size % 2:
            # An odd ring ends with two low qubits side by side, and they must not share a frequency.
            steps[-1] = 2
    return _tunable_transmons("ring", steps, pairs)


def grid(size: int) -> Device:
    """`size` transmons that fill the smallest square row by row, each coupled to its nearest neighbours."""
    sites = _sites(size)
    width = ceil(sqrt(size))
    across = [(site - 1, site) for site in sites if site % width]
    down = [(site - width, site) for site in sites[width:]]
    # With row plus column as the step, neighbours in either direction are one step apart.
    steps = [site // width + site % width for site in sites]
    return _tunable_transmons("grid", steps, sorted(across + down))


def cross_resonance2() -> Device:
    """Two fixed-frequency transmons about 110 MHz apart."""
    transmon = {"type": "transmon", "EC": 0.3, "levels": 4, "t1_us": 150.0, "t2_us": 120.0}
    qubits = [transmon | {"EJ": josephson_ghz} for josephson_ghz in (12.6, 12.1)]
    coupling = {"type": "capacitive", "g_ghz": 0.003}
    return _device("cross-resonance2", qubits, coupling, [(0, 1)], drive_ghz=0.1, flux_ghz=0.0)


def fluxonium2() -> Device:
    """Two fluxoniums at their half-flux sweet spots."""
    fluxonium = {"type": "fluxonium", "EJ": 4.0, "EC": 1.0, "flux": 0.5, "levels": 4}
    qubits = [fluxonium | {"EL": inductive_ghz} for inductive_ghz in (1.0, 1.2)]
    coupling = {"type": "inductive", "g_ghz": 0.002}
    return _device("fluxonium2", qubits, coupling, [(0, 1)], drive_ghz=0.5, flux_ghz=0.0)


def _sites(size: int) -> range:
    if not 1 <= size <= MAX_QUBITS:
        raise InputError(f"a device has 1 to {MAX_QUBITS} qubits, got {size}")
    return range(size)


def _tunable_transmons(name: str, steps: Iterable[int], pairs: Iterable[tuple[int, int]]) -> Device:
    """A transmon for each of `steps`, which says how far along the cycle of EJ it is."""
    transmon = {"type": "transmon", "EC": 0.25, "levels": 3}
    qubits = [transmon | {"EJ": _EJ_CYCLE_GHZ[step % len(_EJ_CYCLE_GHZ)]} for step in steps]
    coupling = {"type": "tunable", "g_max_ghz": 0.04}
    return _device(name, qubits, coupling, pairs, drive_ghz=0.1, flux_ghz=0.4)


def _device(
    name: str,
    qubits: Sequence[dict[str, Any]],
    coupling: dict[str, Any],
    pairs: Iterable[tuple[int, int]],
    *,
    drive_ghz: float,
    flux_ghz: float,
) -> Device:
    return Device.model_validate(
        {
            "name": name,
            "dt_ns": 0.25,
            "limits": {"drive_ghz": drive_ghz, "flux_ghz": flux_ghz, "rise_ns": 2.0},
            "qubit": [qubit | {"name": f"q{site + 1}"} for site, qubit in enumerate(qubits)],
            "coupling": [coupling | {"qubits": [f"q{site + 1}" for site in pair]} for pair in pairs],
        }
    )


_SIZABLE = {
    "line": (line, "transmons in a line with tunable couplers, as many as the circuit needs"),
    "ring": (ring, "the same in a ring"),
    "grid": (grid, "the same on a square grid"),
}
_FIXED = {
    "line3": (lambda: line(3, name="line3"), "three transmons in a line with tunable couplers"),
    "cross-resonance2": (cross_resonance2, "two fixed-frequency transmons with a capacitive coupling"),
    "fluxonium2": (fluxonium2, "two fluxoniums with an inductive coupling"),
}


def preset_names() -> dict[str, str]:
    """Each preset's name, with a one-line description."""
    return {name: about for name, (_, about) in [*_SIZABLE.items(), *_FIXED.items()]}


def is_sizable(source: str | Path | Device) -> bool:
    """Whether it names a preset that takes the size it is asked for."""
    return isinstance(source, str) and source in _SIZABLE


def device_source(device: object) -> str | Path | Device:
    """What `load_device` takes, from any form of a device but an engine.

    A preset's name stays text, and means the preset whatever the working folder holds.
    """
    if isinstance(device, Device):
        return device
    if isinstance(device, Mapping):
        return device_from_table(device)
    if isinstance(device, os.PathLike):
        return as_path("device", device)
    if not isinstance(device, str) or not device:
        expected = "a preset's name, a device file's path or table, an engine's device, or a GateEngine"
        raise wrong_argument("device", expected, device)
    if device in preset_names() and os.path.isfile(device):  # noqa: PTH113  (it never raises)
        message = f"device {device!r} is the preset; write ./{device} for the file of that name"
        warnings.warn(message, Note, stacklevel=3)
    return device


def load_device(source: str | Path | Device, nbit: int) -> Device:
    """The preset of that name, or else the device file at that path.

    Args:
        source: A preset's name, a file's path, or a device, which is returned as it is.
        nbit: The number of qubits, for a preset that has no set size.

    Raises:
        InputError: There is no such preset or file, or the file is not a valid device.

    Example:
        >>> [qubit.name for qubit in load_device("line", 2).qubits]
        ['q1', 'q2']
    """
    if isinstance(source, Device):
        return source
    if isinstance(source, str):
        if source in _SIZABLE:
            build_sized, _ = _SIZABLE[source]
            return build_sized(nbit)
        if source in _FIXED:
            build, _ = _FIXED[source]
            return build()
        # os.path.isfile, unlike Path.is_file, says no instead of raising when the name cannot be looked up.
        if source == Path(source).stem and not os.path.isfile(source):  # noqa: PTH113
            raise InputError(f"device {source!r} is neither a preset nor a file{did_you_mean(source, preset_names())}")
    return read_device(Path(source))
