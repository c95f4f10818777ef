"""The engine and the gate costs that a run's device options ask for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qga.engine.gate_engine import GateEngine
    from qga.sim.device_costs import DeviceCosts
    from qga.sim.goal import Goal


def engine_for(preferences: Mapping[str, Any], nbit: int, notify: Callable[[str], None] | None = None) -> GateEngine:
    from qga.device.device import Device
    from qga.engine.gate_engine import GateEngine

    device = preferences.get("device")
    return GateEngine(
        Device.model_validate(device) if isinstance(device, Mapping) else device,
        nbit=nbit,
        noise_model=preferences.get("noise") or "realistic",
        solver=preferences.get("solver") or "native",
        drag=not preferences.get("no_drag"),
        calibration=preferences.get("calibration"),
        notify=notify,
    )


def costs_on(
    preferences: Mapping[str, Any], notify: Callable[[str], None] | None = None
) -> Callable[[Goal], DeviceCosts]:
    def measure(goal: Goal) -> DeviceCosts:
        from qga.codesign.costs import device_costs

        engine = engine_for(preferences, goal.nbit, notify)
        engine.check_size(goal.nbit, None if len(goal.inputs) > 1 else 1)
        return device_costs(engine, goal)

    return measure
