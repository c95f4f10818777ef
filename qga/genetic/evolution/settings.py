"""What a user can set for a search. This module stays light, because `--help` reads it.

A field made by `option` is also a flag of the command line and a key of the checkpoint.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from qga.genetic.scoring.costs import MINIMIZABLE
from qga.support.errors import InputError, as_flag, as_list, did_you_mean, require_number, wrong_argument

if TYPE_CHECKING:
    from qga.circuit.gate_types import GateSet

MAX_WORKERS = 1024
_BOUND = re.compile(r"\s*(?P<name>\w+)\s*(?P<sign><=|≤|<)\s*(?P<limit>\S+)\s*")


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def option(default: Any, text: str, *, short: str | None = None, **argument: Any) -> Any:
    """A dataclass field that the command line offers as `--its-name`.

    Args:
        default: The field's default. A flag whose default is False takes no value.
        text: Its line in `--help`.
        short: A letter for a short flag.
        argument: Further keywords of argparse's `add_argument`, such as `type` and `metavar`.
    """
    return field(default=default, metadata={"short": short, "argument": {"help": text, **argument}})


def _fill_defaults(settings: Any) -> None:
    """None asks for the default, as it does of every argument of `search`."""
    for each in fields(settings):
        if getattr(settings, each.name) is None:
            object.__setattr__(settings, each.name, each.default)


@dataclass(frozen=True, kw_only=True)
class Evolution:
    """How circuits are bred. The defaults suit most problems.

    Attributes:
        pop: Children in a generation, over all workers. By default, as many as take about 10 ms.
        archive: The most circuits that the front holds.
        ini: The mean length of the first, random circuits.
        press: Selection pressure. A parent is the best of 1 + press, so 0 draws them evenly.
        emc: The mean number of operators applied to a child.
        slice: The mean length of the slices that operators work on.
        disable: The names of operators to switch off.

    Example:
        >>> import qga
        >>> qga.search("fourier", nbit=2, gen=3, workers=1, evolution=qga.Evolution(pop=50)).evaluations
        150
    """

    pop: int | None = option(
        None, "children in a generation (default: about 10 ms of them)", short="p", type=int, metavar="N"
    )
    archive: int = option(100, "the most circuits on the front", short="a", type=int, metavar="N")
    ini: float = option(10.0, "mean length of the first circuits", short="i", type=float, metavar="N")
    press: float = option(1.0, "selection pressure; 0 is none", short="s", type=float, metavar="N")
    emc: float = option(1.3, "mean number of mutations in a child", short="m", type=float, metavar="N")
    slice: float = option(3.0, "mean length of a mutated slice", short="l", type=float, metavar="N")
    disable: tuple[str, ...] = option(
        (), "switch an operator off", action="extend", type=lambda names: names.split(","), metavar="OPERATOR"
    )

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
    """What circuits may be made of and what they should save, in place of the problem's own choices.

    `gates` is a gate set, or what a checkpoint holds of one.
    """

    gates: GateSet | Mapping[str, Any] | None = option(
        None, "cx+u3, clifford+t, or a list such as rz,sx,cz", metavar="SET"
    )
    coupling: str | None = option(None, "all, line, ring, star, or pairs such as 1-2,2-3", metavar="PAIRS")
    minimize: str | None = option(None, "the cost to lower", choices=MINIMIZABLE)
    tolerance: float | None = option(None, "the error that counts as solved", type=float, metavar="ERROR")
    ancillas: int = option(0, "add qubits that start and end in 0", type=int, metavar="N")
    permute: bool = option(False, "let the outputs end in any order")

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

    time: float | None = option(None, "search this long", type=float, metavar="SECONDS")
    gen: int | None = option(None, "search up to this generation", short="g", type=int, metavar="G")
    until: str | None = option(None, 'stop once a circuit meets these: "error<=1e-9,gates<=10"', metavar="BOUNDS")
    forever: bool = option(False, "never stop by itself")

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
    """Upper bounds by name, from text such as `error<=1e-9,gates<=10`. `known` are the names that it may use."""
    bounds: dict[str, float] = {}
    if text is None:
        return bounds
    for part in text.split(","):
        match = _BOUND.fullmatch(part)
        limit = _number_or_nan(match["limit"]) if match else math.nan
        if not match or math.isnan(limit):
            raise InputError(f'until: cannot read {part.strip()!r}; write upper bounds such as "error<=1e-9,gates<=10"')
        name = match["name"]
        if name not in known:
            raise InputError(f"until: unknown key {name!r}{did_you_mean(name, known)}")
        if match["sign"] == "<":
            limit = math.nextafter(limit, -math.inf)
        bounds[name] = min(limit, bounds.get(name, math.inf))
    return bounds


def _number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
