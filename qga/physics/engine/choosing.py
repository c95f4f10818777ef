"""From the `device` and `calibration` arguments of any call to the engine that they mean."""

from __future__ import annotations

import os

from qga.physics.engine.gate_engine import DeviceLike, GateEngine


def as_engine(
    device: DeviceLike | None, *, nbit: int | None = None, calibration: str | os.PathLike[str] | None = None
) -> GateEngine:
    """The engine for any form of a device.

    Args:
        device: What `GateEngine` takes. An engine is used itself, with all that was done to it.
        nbit: The number of qubits that it must have, if that is known.
        calibration: A calibration file or folder. An engine is copied before it gets one.
    """
    if not isinstance(device, GateEngine) or calibration is not None:
        return GateEngine(device, nbit=nbit, calibration=calibration)
    return device if nbit is None else device.sized_for(nbit)
