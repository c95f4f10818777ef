"""The parts of a pulse search's state as plain JSON."""

from collections.abc import Mapping, Sequence
from math import inf, isfinite
from typing import Any

import numpy as np

from qga.codesign.shaping.objective import Pulse
from qga.codesign.shaping.progress import LayerProgress

_PLAIN_FIELDS = ("stride", "tier", "failures", "needs_polish")


def cost_to_json(cost: float) -> float | None:
    """JSON has no infinity, which is the cost before there are any pulses."""
    return cost if isfinite(cost) else None


def cost_from_json(stored: float | None) -> float:
    """The inverse of `cost_to_json`."""
    return inf if stored is None else float(stored)


def pulses_to_json(pulses: Sequence[Pulse]) -> list[dict[str, Any]]:
    """Each knot is a row, with the real and the imaginary part of one port after another."""
    return [{"knots": pulse.knots.view(float).tolist(), "phases": pulse.phases.tolist()} for pulse in pulses]


def pulses_from_json(entries: Sequence[Mapping[str, Any]]) -> list[Pulse]:
    """The inverse of `pulses_to_json`."""
    return [Pulse(np.array(each["knots"], float).view(complex), np.array(each["phases"], float)) for each in entries]


def progress_to_json(progress: LayerProgress, running: Sequence[Sequence[Pulse]]) -> dict[str, Any]:
    """The pulses of attempts that are `running` are stored as unfinished."""
    return {name: getattr(progress, name) for name in _PLAIN_FIELDS} | {
        "pulses": pulses_to_json(progress.pulses),
        "cost": cost_to_json(progress.cost),
        "unfinished": [pulses_to_json(each) for each in (*progress.unfinished, *running)],
    }


def progress_from_json(entry: Mapping[str, Any]) -> LayerProgress:
    """The inverse of `progress_to_json`."""
    return LayerProgress(
        pulses=pulses_from_json(entry["pulses"]),
        cost=cost_from_json(entry["cost"]),
        unfinished=[pulses_from_json(each) for each in entry["unfinished"]],
        **{name: entry[name] for name in _PLAIN_FIELDS},
    )
