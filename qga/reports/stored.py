"""The parts of result.json that a report shows, checked as they are read."""

from pathlib import Path
from typing import Annotated, Self, TypeVar

from pydantic import Field, model_validator

from qga.runs.folder import RESULT_FORMAT
from qga.support.files import read_json
from qga.support.tables import Document, Whole, at_most, validated

# The brackets within circuits count as containers too.
MAX_BYTES = 64 << 20
MAX_POINTS = 200_000  # entries of a list of results or points
MAX_NAMES = 200  # that each get a column, a bar or a curve

_Item = TypeVar("_Item")
_Points = Annotated[list[_Item], Field(fail_fast=True), at_most(MAX_POINTS)]
_Named = Annotated[dict[str, _Item], at_most(MAX_NAMES)]
_Chances = Annotated[dict[str, float], at_most(MAX_POINTS)]
_Count = Annotated[Whole, Field(ge=0, le=1 << 62)]


class StoredEntry(Document):
    """One circuit of the front, with its scores."""

    circuit: str
    error: float
    fitness: _Named[float]
    gates: _Count
    depth: _Count
    native_circuit: str | None = None

    @property
    def notation(self) -> str:
        """The gates as they are played, if the device scored them."""
        return self.native_circuit or self.circuit


class StoredOutcomes(Document):
    """The probability of each string of bits, whose places `keys` names."""

    keys: _Points[str]
    ideal: _Chances
    measured: _Chances


class StoredVerification(Document):
    """What playing a circuit on pulses showed."""

    device: str
    metric: str
    duration_ns: float
    coherent_fidelity: float
    fidelity: float
    leakage: float
    native_counts: _Named[_Count]
    error_budget: _Named[float] = Field(default_factory=dict)
    worst_fidelity: float | None = None
    outcomes: StoredOutcomes | None = None


class TimedError(Document):
    """A schedule's duration, and its error on pulses."""

    duration_ns: float
    error: float


class Contender(TimedError):
    """One column of the comparison."""

    name: str
    native_counts: _Named[_Count] | None = None
    predicted_error: float | None = None


class Compared(Contender):
    """A contender, and perhaps a second one that has the same gates."""

    same_gates: Contender | None = None


class Sweep(Document):
    """Each contender's error at each drift `x`."""

    x: _Points[float]
    curves: _Named[_Points[float]]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for name, errors in self.curves.items():
            if len(errors) != len(self.x):
                raise ValueError(f"curve {name!r} has {len(errors)} values, but x has {len(self.x)}")
        return self


class StoredDrift(Document):
    """The sweeps of the amplitude and of the frequency."""

    amplitude: Sweep | None = None
    frequency_mhz: Sweep | None = None


class StoredResult(Document):
    """A search. `history` has the generation, error and gates of each new best circuit."""

    problem: str
    nbit: _Count
    seed: Whole
    solved: bool
    search_seconds: float
    evaluations: _Count
    generations: _Count
    best: StoredEntry
    front: Annotated[_Points[StoredEntry], Field(min_length=1)]
    history: _Points[Annotated[tuple[_Count, float, _Count], Field(strict=False)]]
    drawing: str = ""
    verification: StoredVerification | None = None
    comparison: Annotated[list[Compared], at_most(MAX_NAMES)] | None = None
    pulse_front: _Points[TimedError] | None = None
    drift: StoredDrift | None = None


def read_result(path: Path) -> StoredResult:
    """Read and check a result.json."""
    stored = read_json(path, RESULT_FORMAT, max_bytes=MAX_BYTES)
    return validated(StoredResult, stored, path)
