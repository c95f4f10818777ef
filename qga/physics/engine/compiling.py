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
    """Turn a pulse program into samples.

    Args:
        program: The program, or a block such as a gate's `TimeBox`.
        device: What `GateEngine` takes. Give an engine to use its implementations and calibration.
            It is `line` by default, or the device that `calibration` was made on.
        target: The form of the result.
        layout: Virtual qubit k goes to `layout[k]`, and by default to the device's k-th qubit.
        passes: The compiler passes to run in place of the engine's.
        calibration: A calibration file, or the folder of a calibration run.

    Returns:
        A `Schedule` for `"simulator"`, a JSON document for `"qga-pulses/1"`, or the text of
        OpenQASM 3 with OpenPulse for `"openpulse"`.

    Example:
        >>> with Program() as program:
        ...     program.gate("delay", 0, duration_ns=100)
        >>> compile(program).duration_ns
        100.0
    """
    require_choice("target", target, CompileTarget)
    engine = as_engine(device, calibration=calibration)
    schedule = engine.compile(program, layout=layout, passes=passes)
    if target == "simulator":
        return schedule
    if target == "openpulse":
        return schedule.to_openpulse()
    return schedule.to_json()
