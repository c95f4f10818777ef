"""What a user can set for a search. This module stays light, because `--help` reads it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from qga.genetic.scoring.costs import MINIMIZABLE
from qga.support.errors import InputError, as_flag, as_list, did_you_mean, require_number, wrong_argument

if TYPE_CHECKING:
    from qga.circuit.gate_types import GateSet

MAX_WORKERS = 1024


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _fill_defaults(settings: Any) -> None:
    """None asks for the default, as it does of every argument of `search`."""
    for each in fields(settings):
        if getattr(settings, each.name) is None:
            object.__setattr__(settings, each.name, each.default)


@dataclass(frozen=True, kw_only=True)
class Evolution:
    """How circuits are bred. The defaults suit most problems."""

    pop: int | None = None
    """Children in a generation, over all workers. By default, as many as take about 10 ms."""
    archive: int = 100
    """The most circuits that the front holds."""
    ini: float = 10.0
    """The mean length of the first, random circuits."""
    press: float = 1.0
    """Selection pressure: a parent is the best of 1 + press, so 0 draws them evenly."""
    emc: float = 1.3
    """The mean number of operators applied to a child."""
    slice: float = 3.0
    """The mean length of the slices that operators work on."""
    disable: tuple[str, ...] = ()
    """Operators to switch off."""

    def __post_init__(self) -> None:
        _fill_defaults(self)
        require_number("pop", self.pop, 1, 1e9, whole=True)
        require_number("archive", self.archive, 1, 10_000, whole=True)
        require_number("press", self.press, 0, 1000)
        for name in ("ini", "emc", "slice"):
            require_number(name, getattr(self, name), 1, 1000)
        object.__setattr__(self, "disable", operator_names("disable", self.disable))


def operator_names(name: str, given: Any) -> tuple[str, ...]:
    """From one operator's name or several. `name` is the argument's, for the error."""
    expected = "an operator's name, or a list of them"
    names = [given] if isinstance(given, str) else as_list(name, given, expected)
    if not all(isinstance(each, str) for each in names):
        raise wrong_argument(name, expected, given)
    return tuple(names)


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """What circuits may be made of and what they should save, in place of the problem's own choices."""

    gates: GateSet | Mapping[str, Any] | None = None
    """A gate set, or what a checkpoint holds of one."""
    coupling: str | None = None
    minimize: str | None = None
    tolerance: float | None = None
    ancillas: int = 0
    permute: bool = False

    def __post_init__(self) -> None:
        _fill_defaults(self)
        require_number("tolerance", self.tolerance, 0, 1)
        require_number("ancillas", self.ancillas, 0, 15, whole=True)
        object.__setattr__(self, "ancillas", int(self.ancillas))
        object.__setattr__(self, "permute", as_flag("permute", self.permute))
        if not isinstance(self.coupling, str | None):
            raise wrong_argument("coupling", 'text such as "line" or "1-2,2-3"', self.coupling)
        if not isinstance(self.minimize, str | None):
            raise wrong_argument("minimize", f"one of {', '.join(MINIMIZABLE)}", self.minimize)
        if self.minimize not in (None, *MINIMIZABLE):
            raise InputError(f"cannot minimize {self.minimize!r}{did_you_mean(str(self.minimize), MINIMIZABLE)}")


@dataclass(frozen=True, kw_only=True)
class Budget:
    """When a search stops. With none of these, it stops by itself."""

    time: float | None = None
    gen: int | None = None
    until: str | None = None
    forever: bool = False

    def __post_init__(self) -> None:
        require_number("time", self.time, 0)
        require_number("gen", self.gen, 0, whole=True)
        if not isinstance(self.until, str | None):
            raise InputError(f'until must be text such as "error<=1e-9,gates<=10", got {self.until!r}')
        object.__setattr__(self, "forever", as_flag("forever", self.forever))
        if self.forever and (self.time is not None or self.gen is not None):
            raise InputError("forever cannot be combined with a time or gen budget")

    @property
    def is_open(self) -> bool:
        """Whether nothing but the default time bounds it."""
        return self.time is None and self.gen is None and not self.forever


@dataclass(frozen=True, kw_only=True)
class PulseSettings:
    """For evolving pulses. With a drift, they are made robust to that much of it, either way."""

    seconds: float = 200.0
    drift_amplitude: float = 0.0
    drift_mhz: float = 0.0

    def __post_init__(self) -> None:
        _fill_defaults(self)
        require_number("the pulse search's time", self.seconds, 0)
        require_number("the amplitude drift", self.drift_amplitude, 0, 0.3)
        require_number("the frequency drift", self.drift_mhz, 0, 50)


def read_bounds(text: str | None, known: Collection[str]) -> Mapping[str, float]:
    """Upper bounds from `error<=1e-9,gates<=10`."""
    bounds: dict[str, float] = {}
    for part in text.split(",") if text is not None else ():
        match = re.fullmatch(r"\s*(\w+)\s*(<=|≤|<)\s*(\S+)\s*", part)
        try:
            value = float(match[3]) if match else math.nan
        except ValueError:
            value = math.nan
        if not match or math.isnan(value):
            raise InputError(f'until: cannot read {part.strip()!r}; write upper bounds such as "error<=1e-9,gates<=10"')
        if match[1] not in known:
            raise InputError(f"until: unknown key {match[1]!r}{did_you_mean(match[1], known)}")
        value = math.nextafter(value, -math.inf) if match[2] == "<" else value
        bounds[match[1]] = min(value, bounds.get(match[1], math.inf))
    return bounds
