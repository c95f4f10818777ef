"""The state of a pulse search as plain JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf, isfinite
from typing import Any

import numpy as np

from qga.codesign.shaping.objective import Pulse
from qga.codesign.shaping.shortening import LayerProgress

_COUNTERS = ("stride", "tier", "failures", "needs_polish")


def pulses_to_json(pulses: Sequence[Pulse]) -> list[dict[str, Any]]:
    return [{"knots": pulse.knots.view(float).tolist(), "phases": pulse.phases.tolist()} for pulse in pulses]


def pulses_from_json(entries: Sequence[Mapping[str, Any]]) -> list[Pulse]:
    return [Pulse(np.array(each["knots"], float).view(complex), np.array(each["phases"], float)) for each in entries]


def progress_to_json(progress: LayerProgress, running: Sequence[Sequence[Pulse]]) -> dict[str, Any]:
    """Attempts that are `running` are stored as unfinished."""
    return {name: getattr(progress, name) for name in _COUNTERS} | {
        "pulses": pulses_to_json(progress.pulses),
        "cost": progress.cost if isfinite(progress.cost) else None,
        "unfinished": [pulses_to_json(each) for each in (*progress.unfinished, *running)],
    }


def progress_from_json(entry: Mapping[str, Any]) -> LayerProgress:
    progress = LayerProgress(pulses_from_json(entry["pulses"]), inf if entry["cost"] is None else entry["cost"])
    unfinished = [pulses_from_json(each) for each in entry["unfinished"]]
    return replace(progress, unfinished=[*unfinished], **{name: entry[name] for name in _COUNTERS})
