"""The parts of result.json that a report shows, checked as they are read."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, Field, ValidationError, model_validator

from qga.device.tables import first_complaint
from qga.errors import InputError
from qga.files import read_json
from qga.runs.result import RESULT_FORMAT


class Entry(BaseModel):
    circuit: str
    error: float
    fitness: dict[str, float]
    gates: int
    depth: int


class Outcomes(BaseModel):
    keys: list[str]
    ideal: dict[str, float]
    measured: dict[str, float]


class Verdict(BaseModel):
    device: str
    metric: str
    duration_ns: float
    coherent_fidelity: float
    fidelity: float
    leakage: float
    native_counts: dict[str, int]
    error_budget: dict[str, float] = {}
    worst_fidelity: float | None = None
    outcomes: Outcomes | None = None


class TimedError(BaseModel):
    duration_ns: float
    error: float


class Contender(TimedError):
    name: str
    native_counts: dict[str, int] | None = None
    predicted_error: float | None = None


class Sweep(BaseModel):
    x: list[float]
    curves: dict[str, list[float]]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for name, errors in self.curves.items():
            if len(errors) != len(self.x):
                raise ValueError(f"curve {name!r} has {len(errors)} values, but x has {len(self.x)}")
        return self


class Drift(BaseModel):
    amplitude: Sweep | None = None
    frequency_mhz: Sweep | None = None


class StoredResult(BaseModel):
    problem: str
    nbit: int
    seed: int
    solved: bool
    search_seconds: float
    evaluations: int
    generations: int
    best: Entry
    front: Annotated[list[Entry], Field(min_length=1)]
    history: list[tuple[int, float, int]]
    drawing: str = ""
    verification: Verdict | None = None
    comparison: list[Contender] | None = None
    pulse_front: list[TimedError] | None = None
    drift: Drift | None = None


def read_result(path: Path) -> StoredResult:
    try:
        return StoredResult.model_validate(read_json(path, RESULT_FORMAT))
    except ValidationError as error:
        raise InputError(" ".join(f"{path}: {first_complaint(error)}".split())) from None
