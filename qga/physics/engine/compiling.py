"""Compiling a pulse program for a device."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Literal, overload

from qga.physics.engine.choosing import as_engine
from qga.physics.engine.gate_engine import DeviceLike
from qga.pulse.compiler.manager import PassManager
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.pulse.schedule import Schedule
from qga.support.errors import require_choice

CompileTarget = Literal["simulator", "qga-pulses/1", "openpulse"]
CalibrationLike = str | os.PathLike[str] | None
Layout = Sequence[QubitId] | None


@overload
def compile(
    program: Program | Block,
    device: DeviceLike | None = ...,
    *,
    target: Literal["simulator"] = ...,
    layout: Layout = ...,
    passes: PassManager | None = ...,
    calibration: CalibrationLike = ...,
) -> Schedule: ...
@overload
def compile(
    program: Program | Block,
    device: DeviceLike | None = ...,
    *,
    target: Literal["qga-pulses/1"],
    layout: Layout = ...,
    passes: PassManager | None = ...,
    calibration: CalibrationLike = ...,
) -> dict[str, Any]: ...
@overload
def compile(
    program: Program | Block,
    device: DeviceLike | None = ...,
    *,
    target: Literal["openpulse"],
    layout: Layout = ...,
    passes: PassManager | None = ...,
    calibration: CalibrationLike = ...,
) -> str: ...
def compile(
    program: Program | Block,
    device: DeviceLike | None = None,
    *,
    target: CompileTarget = "simulator",
    layout: Layout = None,
    passes: PassManager | None = None,
    calibration: CalibrationLike = None,
) -> Schedule | dict[str, Any] | str:
    """Turn a program into samples: a `Schedule`, a `qga-pulses/1` document, or OpenQASM 3 with OpenPulse.

    Virtual qubit k goes to `layout[k]`. Give a `GateEngine` as the device to use its implementations and calibration.
    The device is `line` by default, or the one that the `calibration` file or folder was made on.
    """
    require_choice("target", target, CompileTarget)
    engine = as_engine(device, calibration=calibration)
    schedule = engine.compile(program, layout=layout, passes=passes)
    return (
        schedule if target == "simulator" else schedule.to_openpulse() if target == "openpulse" else schedule.to_json()
    )
