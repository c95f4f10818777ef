"""How fronts and circuits look in a terminal. Users' text is never read as markup."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from qga.circuit.circuit import Circuit
from qga.circuit.drawing import draw
from qga.cli.streams import as_shown
from qga.genetic.evolution.candidate import Candidate
from qga.runs.findings import BASELINE
from qga.support.errors import blaming_user_code

_COLUMN_GAP = 2


def counted(count: int, noun: str) -> str:
    """Such as `1 gate` or `1,200 gates`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def size(candidate: Candidate) -> str:
    """Its gates and the cost that is being minimised, in words."""
    cost = candidate.assessment.cost
    assert cost.kind.phrase
    gates = counted(len(candidate.circuit), "gate")
    return cost.kind.phrase.format(cost=candidate.assessment.measures[cost.name], gates=gates)


def tidied(circuit: Circuit, tolerance: float) -> Circuit:
    """For showing a circuit that has not been polished yet."""
    return replace(circuit, gates=tuple(gate.simplify(tolerance) for gate in circuit))


def with_short_angles(circuit: Circuit) -> str:
    """The notation with angles of six decimals, which reads back with an error of about 1e-12."""
    return re.sub(r"[-0-9.e]+(?=π)", lambda angle: f"{round(float(angle[0]), 6):.7g}", str(circuit))


def line(candidate: Candidate) -> str:
    """A line of a listing, with short angles."""
    scores = str(candidate).removesuffix(str(candidate.circuit))
    return scores + with_short_angles(tidied(candidate.circuit, 1e-5))


def listing(candidate: Candidate) -> str:
    """The problem's own account of a circuit."""
    with blaming_user_code("the listing", circuit=candidate.circuit):
        return str(candidate.listing())


def evaluation(candidate: Candidate) -> str:
    """The listing, then the circuit and its scores."""
    scores = ", ".join(f"{name} {value:.6g}" for name, value in candidate.scores.items())
    return f"{listing(candidate)}\n\n{candidate.circuit}\n{scores}"


def spread(front: Sequence[Candidate], rows: int) -> list[Candidate]:
    """The best, then ever cheaper circuits that each have the least error for their cost."""
    cost = front[0].assessment.cost
    if cost.kind.includes_error:  # then none is cheaper than the best
        return list(front[:rows])
    steps = [front[0]]
    for candidate in front:
        if candidate.assessment.measures[cost.name] < steps[-1].assessment.measures[cost.name]:
            steps.append(candidate)
    return steps[:rows]


def front_table(candidates: Sequence[Candidate], width: int) -> Table:
    """Their scores. Columns that do not fit are left out whole, the last gate types first."""
    names = [*candidates[0].scores, "gates", "depth"]
    columns = {name: [f"{each.assessment.measures[name]:.4g}" for each in candidates] for name in names}
    always_shown = ("error", "gates", candidates[0].assessment.cost.name)
    for name in reversed(list(columns)):
        if _table_width(columns) > width and name not in always_shown:
            del columns[name]
    table = Table(box=None, pad_edge=False, header_style="dim")
    for name in columns:
        table.add_column(Text(name), justify="right", no_wrap=True)
    for place, cells in enumerate(zip(*columns.values(), strict=True)):
        table.add_row(*cells, style="bold" if place == 0 else None)
    return table


def _table_width(columns: Mapping[str, Sequence[str]]) -> int:
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    return sum(widths) + _COLUMN_GAP * (len(widths) - 1)


def comparison_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    """A result's comparison. The gain is over the better baseline, which has the gates that the search has."""
    baselines: list[Mapping[str, Any]] = []
    found = []
    for row in rows:
        if row["name"] == BASELINE:
            baselines = [row, row["same_gates"]] if row.get("same_gates") else [row]
        else:
            found.append(row)
    reference = baselines[-1] if baselines else found[0]

    table = Table("", box=None, pad_edge=False, header_style="dim")
    for name in ("error", "predicted", "ns", "less error"):
        table.add_column(name, justify="right")
    for row in [*baselines, *found]:
        predicted = f"{row['predicted_error']:.3%}" if row["predicted_error"] else ""
        shows_gain = row in found and row is not reference and row["error"]
        gain = f"{reference['error'] / row['error']:.2f}×" if shows_gain else ""
        table.add_row(row["name"], f"{row['error']:.3%}", predicted, f"{row['duration_ns']:g}", gain)
    return table


def statistics_table(statistics: dict[str, dict[str, int]]) -> Table:
    """How each operator has fared."""
    table = Table("operator", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in ("tries", "successes", "rate"):
        table.add_column(name, justify="right")
    for name, row in statistics.items():
        rate = f"{row['successes'] / row['tries']:.2%}" if row["tries"] else "-"
        table.add_row(Text(name), f"{row['tries']:,}", f"{row['successes']:,}", rate)
    return table


def drawn(circuit: Circuit, width: int) -> str:
    """The whole drawing, in characters that the terminal can show."""
    return draw(circuit.gates, circuit.nbit, width, as_shown)


def drawing(circuit: Circuit, width: int, lines: int) -> Text:
    """As much of the drawing as fits, without the rows between wires if that helps."""
    bands = [band.split("\n") for band in drawn(circuit, width).split("\n\n")]
    # A blank line stands between two bands.
    if sum(len(band) + 1 for band in bands) - 1 > lines:
        bands = [band[::2] for band in bands]
    room = max(0, (lines + 1) // (len(bands[0]) + 1))
    text = "\n\n".join("\n".join(band) for band in bands[:room])
    return Text(text or "(the drawing does not fit here)", no_wrap=True, overflow="crop")
