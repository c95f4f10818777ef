"""What the user asked of a search, from the command line, Python or a checkpoint. It stays light for `--help`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from qga.genetic.evolution.settings import MAX_WORKERS, Budget, Constraints, Evolution, PulseSettings, option
from qga.support.errors import InputError, require_number

if TYPE_CHECKING:
    from qga.circuit.circuit import Circuit
    from qga.genetic.evolution.discovery import ProblemSource

Settings = TypeVar("Settings")


@dataclass(frozen=True, kw_only=True)
class DeviceOptions:
    """The engine that scores and verifies, as JSON values. `device` may also be a table, or a stored engine."""

    device: Any = option(None, "a preset or a device file (default: line)", metavar="NAME|FILE")
    calibration: str | None = option(None, "gate parameters from qga calibrate, or its folder", metavar="FILE")
    noise: Any = option(None, "decoherence (default: realistic)", choices=("realistic", "none"))
    solver: Any = option(None, "mesolve is QuTiP's, and far slower", choices=("native", "mesolve"))
    no_drag: bool = option(False, "play plain Gaussians")


@dataclass(frozen=True, kw_only=True)
class AfterSearch:
    """What the command line does with the best circuit."""

    evolve_pulses: bool = option(False, "also search the best circuit's pulses")
    pulse_time: float | None = option(
        None, f"for that (default: {PulseSettings().seconds:g})", type=float, metavar="SECONDS"
    )
    drift_amplitude: float | None = option(None, "make them robust to this drift", type=float, metavar="FRACTION")
    drift_mhz: float | None = option(None, "and to this one of the qubits' frequencies", type=float, metavar="MHZ")
    no_verify: bool = option(False, "stop after the search")

    def pulse_settings(self) -> PulseSettings | None:
        """None if the pulses are not to be evolved."""
        given = {"seconds": self.pulse_time, "drift_amplitude": self.drift_amplitude, "drift_mhz": self.drift_mhz}
        numbers = {name: value for name, value in given.items() if value is not None}
        if not self.evolve_pulses:
            if numbers:
                raise InputError("--pulse-time and the drift options need --evolve-pulses")
            return None
        settings = PulseSettings(**numbers)
        if self.no_verify:
            raise InputError("--evolve-pulses cannot be combined with --no-verify")
        return settings


@dataclass(frozen=True, kw_only=True)
class SearchRequest:
    """Everything that the user asked for. A new option is a field of one of its groups of settings.

    Attributes:
        source: The problem's class.
        options: The problem's own options.
        gate_costs: What gates cost on the device, as JSON, if the search keeps them whatever becomes of its engine.
    """

    source: ProblemSource
    nbit: int | None = None
    options: Mapping[str, Any] | None = None
    seed: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    inject: tuple[Circuit | str, ...] = ()
    constraints: Constraints = field(default_factory=Constraints)
    budget: Budget = field(default_factory=Budget)
    evolution: Evolution = field(default_factory=Evolution)
    device: DeviceOptions = field(default_factory=DeviceOptions)
    after: AfterSearch = field(default_factory=AfterSearch)
    gate_costs: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        require_number("seed", self.seed, 0, whole=True)
        require_number("workers", self.workers, 1, MAX_WORKERS, whole=True)

    @classmethod
    def from_keywords(cls, source: ProblemSource, keywords: Mapping[str, Any]) -> SearchRequest:
        """From values by the names of the flags. Each group of settings takes its own, and the rest are ignored."""
        return cls(
            source=source,
            **{name: keywords.get(name) for name in ("nbit", "options", "seed", "workers", "scheduler")},
            inject=tuple(keywords.get("inject", ())),
            constraints=settings_from(Constraints, keywords),
            budget=settings_from(Budget, keywords),
            evolution=settings_from(Evolution, keywords),
            device=settings_from(DeviceOptions, keywords),
            after=settings_from(AfterSearch, keywords),
        )

    def to_json(self) -> dict[str, Any]:
        """Its keys of a checkpoint. The workers and the scheduler are left to whoever resumes the run."""
        from qga.genetic.evolution.options import options_to_json

        preferences = set_values(self.device) | set_values(self.after)
        if self.gate_costs:
            preferences["costs"] = self.gate_costs
        return {
            "problem": {
                "name": self.source.name,
                "reference": self.source.reference,
                "digest": self.source.digest,
                "nbit": self.nbit,
                "constraints": asdict(self.constraints),
                "options": options_to_json(self.options or {}),
            },
            "seed": self.seed,
            "evolution": asdict(self.evolution),
            "budget": asdict(self.budget),
            "preferences": preferences,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], source: ProblemSource | None = None) -> SearchRequest:
        """The request of a checkpoint. `source` is needed if its problem was a class, or its file has moved."""
        from qga.genetic.evolution.discovery import find_problem
        from qga.genetic.evolution.options import options_from_json

        problem = stored["problem"]
        if source is None and problem["reference"] is None:
            raise InputError(
                "this run's problem was a class in a Python program; give it to qga.resume(folder, problem=…)"
            )
        preferences = dict(stored["preferences"])
        return cls(
            source=source or find_problem(problem["reference"], local=False),
            nbit=problem["nbit"],
            options=options_from_json(problem["options"]),
            seed=int(stored["seed"]),
            constraints=Constraints(**problem["constraints"]),
            budget=Budget(**stored["budget"]),
            evolution=Evolution(**stored["evolution"]),
            device=settings_from(DeviceOptions, preferences),
            after=settings_from(AfterSearch, preferences),
            gate_costs=preferences.get("costs"),
        )


def settings_from(group: type[Settings], keywords: Mapping[str, Any]) -> Settings:
    """A group of settings, from those keywords that are its fields."""
    names = [each.name for each in fields(group)]  # type: ignore[arg-type]
    return group(**{name: keywords[name] for name in names if name in keywords})


def set_values(settings: Any) -> dict[str, Any]:
    """The fields of a group of settings that are neither None nor False."""
    return {name: value for name, value in vars(settings).items() if value is not None and value is not False}


def overridden(settings: Settings, newer: Settings) -> Settings:
    """The settings, with whatever the newer ones set."""
    return replace(settings, **set_values(newer))  # type: ignore[type-var]
