"""The engine and the gate costs that a run's device options ask for.

A run keeps those options as its `preferences`, which are JSON values, for `resume`.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qga.support.errors import InputError, as_path

if TYPE_CHECKING:
    from qga.genetic.scoring.device_costs import DeviceCosts
    from qga.genetic.scoring.goal import Goal
    from qga.physics.engine.gate_engine import DeviceLike, GateEngine

ENGINE_PREFERENCES = ("device", "noise", "solver", "no_drag", "calibration")
_ENGINE = "$engine"  # stands where a device would, so that naming another device replaces it whole


def device_preferences(device: DeviceLike | None, calibration: str | os.PathLike[str] | None) -> dict[str, Any]:
    """The preferences that mean this device and this calibration in any working folder.

    An engine must have its size, and its calibration already.
    """
    from qga.device.presets import preset_names
    from qga.physics.engine.gate_engine import GateEngine
    from qga.physics.engine.stored_engine import engine_to_json

    if isinstance(device, GateEngine):
        return {"device": {_ENGINE: engine_to_json(device)}, "noise": device.noise_model, "solver": device.solver}
    preferences: dict[str, Any] = {}
    if isinstance(device, str) and (device in preset_names() or not os.path.exists(device)):  # noqa: PTH110
        preferences["device"] = device
    elif isinstance(device, str | os.PathLike):
        preferences["device"] = str(Path(device).absolute())
    elif device is not None:
        preferences["device"] = GateEngine(device).device.to_json()
    if calibration is not None:
        preferences["calibration"] = str(as_path("calibration", calibration).absolute())
    return preferences


def lacking_from(preferences: Mapping[str, Any]) -> str:
    """The parts of the run's engine that are Python code, and so are not in its preferences. Empty if none are."""
    stored = _stored_engine(preferences)
    return ", ".join(stored["lacks"]) if stored else ""


def _stored_engine(preferences: Mapping[str, Any]) -> Mapping[str, Any] | None:
    device = preferences.get("device")
    return device.get(_ENGINE) if isinstance(device, Mapping) else None


def engine_for(preferences: Mapping[str, Any], nbit: int, notify: Callable[[str], None] | None = None) -> GateEngine:
    """The engine that a run's preferences, or a command's options, ask for."""
    from qga.physics.engine.gate_engine import GateEngine
    from qga.physics.engine.stored_engine import engine_from_json

    if lacking := lacking_from(preferences):
        raise InputError(
            f"this run was given a GateEngine, and a checkpoint cannot hold {lacking}; "
            "give it again, as in qga.resume(folder, device=engine), or name another device"
        )
    settings: dict[str, Any] = {
        "nbit": nbit,
        "noise_model": preferences.get("noise") or "realistic",
        "solver": preferences.get("solver") or "native",
        "drag": not preferences.get("no_drag"),
        "calibration": preferences.get("calibration"),
        "notify": notify,
    }
    if stored := _stored_engine(preferences):
        return engine_from_json(stored, **settings)
    return GateEngine(preferences.get("device") or None, **settings)


def measured_costs(engine: GateEngine, goal: Goal) -> DeviceCosts:
    """What gates cost on this engine, for a search that minimizes physical error."""
    from qga.codesign.costs import device_costs

    engine.check_size(goal.nbit, None if len(goal.inputs) > 1 else 1)
    return device_costs(engine, goal)


def costs_on(
    preferences: Mapping[str, Any], notify: Callable[[str], None] | None = None
) -> Callable[[Goal], DeviceCosts]:
    """How a run with these preferences gets its costs: as they were stored, or else from its engine."""

    def measure(goal: Goal) -> DeviceCosts:
        if stored := preferences.get("costs"):
            return _costs_from_json(stored, goal.nbit)
        return measured_costs(engine_for(preferences, goal.nbit, notify), goal)

    return measure


def costs_preference(costs: DeviceCosts | None) -> dict[str, Any]:
    """The preference that keeps a search's costs as they are, whatever becomes of its engine."""
    from qga.genetic.evolution.options import options_to_json

    return {"costs": options_to_json(vars(costs))} if costs else {}


def _costs_from_json(stored: Mapping[str, Any], nbit: int) -> DeviceCosts:
    from qga.genetic.evolution.options import options_from_json
    from qga.genetic.scoring.device_costs import ANGLES, DeviceCosts

    costs = DeviceCosts(**options_from_json(stored))
    # Kernels do not check their bounds.
    if any(table.shape != (nbit, nbit, len(ANGLES), 2) or table.dtype != float for table in costs.tables.values()):
        raise ValueError("its gate costs do not fit the problem")
    return costs
