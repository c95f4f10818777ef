"""An action's results in words, for the terminal and the report."""

from collections.abc import Iterator
from typing import Any

from qga.protocols.records import Record
from qga.protocols.routine import Estimate


def estimates_of(record: Record, target: str) -> dict[str, str]:
    """What the target's fit estimated, as text by name.

    The name of an estimate for another target, such as one qubit of a pair, starts with that one.
    """
    found: dict[str, str] = {}
    estimates = record.results.get(target, {}).get("estimates", {})
    for owner, row in estimates.items():
        prefix = "" if owner == target else f"{owner}: "
        found |= {prefix + name: str(Estimate(**estimate)) for name, estimate in row.items()}
    return found


def further_fields(record: Record, target: str) -> dict[str, Any]:
    """The fields of the target's results besides the estimates, as JSON holds them."""
    return {name: value for name, value in record.results.get(target, {}).items() if name != "estimates"}


def as_text(value: Any) -> str:
    """A value of JSON, with floats to six digits."""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    if not isinstance(value, dict):
        return str(value)
    if value.keys() == {"value", "error"} and all(isinstance(each, float) for each in value.values()):
        return str(Estimate(**value))
    return "{" + ", ".join(f"{name}: {as_text(each)}" for name, each in value.items()) + "}"


def gaps_of(record: Record, target: str) -> Iterator[str]:
    """A line for each estimate that the target's fit left out."""
    for name, reason in record.left_out.get(target, {}).items():
        yield f"{name} is left out: {reason}"
