"""The engine and the gate costs that a request's device options ask for, and the options that mean an engine."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qga.runs.request import DeviceOptions, SearchRequest
from qga.support.errors import InputError, as_path

if TYPE_CHECKING:
    from qga.genetic.evolution.search_space import CostsFor
    from qga.genetic.scoring.device_costs import DeviceCosts
    from qga.genetic.scoring.goal import Goal
    from qga.physics.engine.gate_engine import DeviceLike, GateEngine

Notify = Callable[[str], None]

_ENGINE = "$engine"  # stands where a device would, so that naming another device replaces it whole


def device_options(device: DeviceLike | None, calibration: str | os.PathLike[str] | None) -> DeviceOptions:
    """The options that mean this device and this calibration in any working folder.

    An engine must have its size, and its calibration already.
    """
    if device is None and calibration is None:
        return DeviceOptions()
    from qga.device.presets import preset_names
    from qga.physics.engine.gate_engine import GateEngine
    from qga.physics.engine.stored_engine import engine_to_json

    if isinstance(device, GateEngine):
        return DeviceOptions(device={_ENGINE: engine_to_json(device)}, noise=device.noise_model, solver=device.solver)
    is_name = isinstance(device, str) and (device in preset_names() or not os.path.exists(device))  # noqa: PTH110
    stored: Any
    if device is None or is_name:
        stored = device
    elif isinstance(device, str | os.PathLike):
        stored = str(Path(device).absolute())
    else:
        stored = GateEngine(device).device.to_json()
    path = None if calibration is None else str(as_path("calibration", calibration).absolute())
    return DeviceOptions(device=stored, calibration=path)


def lacking_from(options: DeviceOptions) -> str:
    """The parts of a stored engine that are Python code, and so are not in its options. Empty if none are."""
    stored = _stored_engine(options)
    return ", ".join(stored["lacks"]) if stored else ""


def _stored_engine(options: DeviceOptions) -> Mapping[str, Any] | None:
    return options.device.get(_ENGINE) if isinstance(options.device, Mapping) else None


def engine_for(options: DeviceOptions, nbit: int, notify: Notify | None = None) -> GateEngine:
    """The engine that these options ask for, with at least this many qubits."""
    from qga.physics.engine.gate_engine import GateEngine
    from qga.physics.engine.stored_engine import engine_from_json

    lacking = lacking_from(options)
    if lacking:
        raise InputError(
            f"this run was given a GateEngine, and a checkpoint cannot hold {lacking}; "
            "give it again, as in qga.resume(folder, device=engine), or name another device"
        )
    settings: dict[str, Any] = {
        "nbit": nbit,
        "noise_model": options.noise or "realistic",
        "solver": options.solver or "native",
        "drag": not options.no_drag,
        "calibration": options.calibration,
        "notify": notify,
    }
    stored = _stored_engine(options)
    if stored:
        return engine_from_json(stored, **settings)
    return GateEngine(options.device or None, **settings)


def measured_costs(engine: GateEngine, goal: Goal) -> DeviceCosts:
    """What gates cost on this engine, for a search that minimizes physical error."""
    from qga.codesign.costs import device_costs

    is_one_state = len(goal.inputs) == 1
    engine.check_size(goal.nbit, 1 if is_one_state else None)
    return device_costs(engine, goal)


def costs_on(request: SearchRequest, notify: Notify | None = None) -> CostsFor:
    """How a request gets its gate costs: as they were stored, or else from its engine."""

    def costs_for(goal: Goal) -> DeviceCosts:
        if request.gate_costs:
            return _costs_from_json(request.gate_costs, goal.nbit)
        return measured_costs(engine_for(request.device, goal.nbit, notify), goal)

    return costs_for


def costs_to_json(costs: DeviceCosts | None) -> dict[str, Any] | None:
    """A request's `gate_costs`."""
    from qga.genetic.evolution.options import options_to_json

    return options_to_json(vars(costs)) if costs else None


def _costs_from_json(stored: Mapping[str, Any], nbit: int) -> DeviceCosts:
    from qga.genetic.evolution.options import options_from_json
    from qga.genetic.scoring.device_costs import ANGLES, DeviceCosts

    costs = DeviceCosts(**options_from_json(stored))
    # Kernels do not check their bounds.
    if any(table.shape != (nbit, nbit, len(ANGLES), 2) or table.dtype != float for table in costs.tables.values()):
        raise ValueError("its gate costs do not fit the problem")
    return costs
