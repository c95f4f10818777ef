"""Compiling a pulse program for a device."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, overload

from qga.device.device import Device
from qga.engine.gate_engine import GateEngine
from qga.errors import require_choice
from qga.pulse.compiler.manager import PassManager
from qga.pulse.frames import QubitId
from qga.pulse.ir import Block
from qga.pulse.program import Program
from qga.pulse.schedule import Schedule

Target = Literal["simulator", "qga-pulses/1", "openpulse"]
DeviceLike = str | Path | Device | GateEngine
Layout = Sequence[QubitId] | None


@overload
def compile(
    program: Program | Block,
    device: DeviceLike = ...,
    *,
    target: Literal["simulator"] = ...,
    layout: Layout = ...,
    passes: PassManager | None = ...,
) -> Schedule: ...
@overload
def compile(
    program: Program | Block,
    device: DeviceLike = ...,
    *,
    target: Literal["qga-pulses/1"],
    layout: Layout = ...,
    passes: PassManager | None = ...,
) -> dict[str, Any]: ...
@overload
def compile(
    program: Program | Block,
    device: DeviceLike = ...,
    *,
    target: Literal["openpulse"],
    layout: Layout = ...,
    passes: PassManager | None = ...,
) -> str: ...
def compile(
    program: Program | Block,
    device: DeviceLike = "line",
    *,
    target: Target = "simulator",
    layout: Layout = None,
    passes: PassManager | None = None,
) -> Schedule | dict[str, Any] | str:
    """Turn a program into samples: a `Schedule`, a `qga-pulses/1` document, or OpenQASM 3 with OpenPulse.

    Virtual qubit k goes to `layout[k]`. Give a `GateEngine` as the device to use its implementations and calibration.
    """
    require_choice("target", target, Target)
    engine = device if isinstance(device, GateEngine) else GateEngine(device)
    schedule = engine.compile(program, layout=layout, passes=passes)
    return (
        schedule if target == "simulator" else schedule.to_openpulse() if target == "openpulse" else schedule.to_json()
    )
