"""Whether a device's electronics can play a pulse."""

import numpy as np

from qga.device.device import Device
from qga.pulse.schedule import Play


def limit_breach(play: Play, device: Device) -> str | None:
    """What is wrong with a play on this device, or None.

    Its first and last samples may use only half of the slew limit, so that plays that pass can abut in any order.
    """
    limits = device.limits
    if play.port == "coupler":
        limit_ghz = device.coupler(play.qubits).g_max_ghz
    else:
        limit_ghz = limits.drive_ghz if play.port == "drive" else limits.flux_ghz
    envelope_ghz = play.envelope_ghz
    where = f"the {play.port} pulse on {'-'.join(play.qubits)}"
    peak_ghz = np.abs(envelope_ghz).max()
    if peak_ghz > limit_ghz:
        return f"{where} reaches {peak_ghz:.4g} GHz, over the limit of {limit_ghz:g}"
    steps_ghz = np.diff(envelope_ghz, prepend=-envelope_ghz[0], append=-envelope_ghz[-1])
    if np.abs(steps_ghz).max() > limit_ghz * device.dt_ns / limits.rise_ns:
        return f"{where} changes faster than rise_ns = {limits.rise_ns:g} allows"
    if play.port == "flux" and envelope_ghz.real.max() > 0:
        return f"{where} would raise the qubit above its highest frequency"
    return None
