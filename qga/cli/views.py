"""How fronts, circuits and results look in a terminal. Users' text is never read as markup."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qga.circuit.circuit import Circuit
from qga.circuit.drawing import draw
from qga.cli.streams import as_shown
from qga.genetic.evolution.candidate import Candidate
from qga.runs.result import BASELINE, Result
from qga.support.errors import blaming_user_code

_SCREEN_LINES = 23
_BLANK_LINES = 3  # between the parts of a summary
_STOPS = {
    "until": "met --until",
    "time": "used its --time",
    "gen": "reached --gen",
    "converged": "stopped improving",
    "default_time": "ran its default time",
    "requested": "was told to quit",
    "interrupted": "was interrupted",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size(candidate: Candidate) -> str:
    """Its gates, after the cost that is being minimised."""
    cost = candidate._problem.minimize
    if cost == "physical":
        return f"a predicted {candidate._measures[cost]:.3%} on the device"
    first = {"cx": "{} two-qubit of ", "t": "{} T of ", "depth": "depth {} and "}.get(cost, "")
    return first.format(candidate._measures[cost]) + counted(len(candidate.circuit), "gate")


def tidied(circuit: Circuit, tolerance: float) -> Circuit:
    """For showing a circuit that has not been polished yet."""
    return replace(circuit, gates=tuple(gate.simplify(tolerance) for gate in circuit))


def line(candidate: Candidate) -> str:
    """A line of a listing. Its angles have six decimals, so it reads back with an error of about 1e-12."""
    written = _with_short_angles(tidied(candidate.circuit, 1e-5))
    return str(candidate).removesuffix(str(candidate.circuit)) + written


def _with_short_angles(circuit: Circuit) -> str:
    return re.sub(r"[-0-9.e]+(?=π)", lambda angle: f"{round(float(angle[0]), 6):.7g}", str(circuit))


def listing(candidate: Candidate) -> str:
    with blaming_user_code("the listing", circuit=candidate.circuit):
        return str(candidate.listing())


def evaluation(candidate: Candidate) -> str:
    scores = ", ".join(f"{name} {value:.6g}" for name, value in candidate.scores.items())
    return f"{listing(candidate)}\n\n{candidate.circuit}\n{scores}"


def spread(front: Sequence[Candidate], rows: int) -> list[Candidate]:
    """The best, then ever cheaper circuits that each have the least error for their cost."""
    steps: list[Candidate] = []
    cost = front[0]._problem.minimize
    if cost == "physical":
        return list(front[:rows])
    for candidate in front:
        if not steps or candidate._measures[cost] < steps[-1]._measures[cost]:
            steps.append(candidate)
    return steps[:rows]


def front_table(candidates: Sequence[Candidate], width: int) -> Table:
    """Columns that do not fit are left out whole, the last gate types first."""
    names = [*candidates[0].scores, "gates", "depth"]
    columns = {name: [f"{candidate._measures[name]:.4g}" for candidate in candidates] for name in names}
    for name in reversed(list(columns)):
        is_too_wide = sum(max(map(len, [key, *cells])) + 2 for key, cells in columns.items()) - 2 > width
        if is_too_wide and name not in ("error", "gates", candidates[0]._problem.minimize):
            del columns[name]
    table = Table(box=None, pad_edge=False, header_style="dim")
    for name in columns:
        table.add_column(Text(name), justify="right", no_wrap=True)
    for place, cells in enumerate(zip(*columns.values(), strict=True)):
        table.add_row(*cells, style="bold" if place == 0 else None)
    return table


def comparison_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    table = Table("", box=None, pad_edge=False, header_style="dim")
    for name in ("error", "predicted", "ns", "less error"):
        table.add_column(name, justify="right")
    # The gain is over the better baseline, which has the gates that the search has.
    baselines = [each for row in rows if row["name"] == BASELINE for each in (row, row.get("same_gates")) if each]
    found = [row for row in rows if row["name"] != BASELINE]
    reference = baselines[-1] if baselines else found[0]
    for row in [*baselines, *found]:
        predicted = f"{row['predicted_error']:.3%}" if row["predicted_error"] else ""
        shows_gain = row in found and row is not reference and row["error"]
        gain = f"{reference['error'] / row['error']:.2f}×" if shows_gain else ""
        table.add_row(row["name"], f"{row['error']:.3%}", predicted, f"{row['duration_ns']:g}", gain)
    return table


def statistics_table(statistics: dict[str, dict[str, int]]) -> Table:
    table = Table("operator", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in ("tries", "successes", "rate"):
        table.add_column(name, justify="right")
    for name, row in statistics.items():
        rate = f"{row['successes'] / row['tries']:.2%}" if row["tries"] else "-"
        table.add_row(Text(name), f"{row['tries']:,}", f"{row['successes']:,}", rate)
    return table


def drawn(circuit: Circuit, width: int) -> str:
    return draw(circuit.gates, circuit.nbit, width, as_shown)


def drawing(circuit: Circuit, width: int, lines: int) -> Text:
    """As much of the drawing as fits, without the rows between wires if that helps."""
    bands = [band.split("\n") for band in drawn(circuit, width).split("\n\n")]
    if sum(len(band) + 1 for band in bands) - 1 > lines:
        bands = [band[::2] for band in bands]
    shown = bands[: max(0, (lines + 1) // (len(bands[0]) + 1))]
    text = "\n\n".join("\n".join(band) for band in shown) or "(the drawing does not fit here)"
    return Text(text, no_wrap=True, overflow="crop")


def _height(texts: Sequence[Text], width: int) -> int:
    return sum(max(1, math.ceil(len(line) / width)) for text in texts for line in text.plain.split("\n"))


def _written(circuit: Circuit, width: int, lines: int) -> list[Text]:
    """The circuit's notation. A placed circuit may take all these lines, since no drawing can be verified again."""
    text = str(circuit)
    if circuit.placement is None:
        return [Text(text, no_wrap=True)] if len(text) <= 3 * width else []
    forms = (form for form in (text, _with_short_angles(circuit)) if len(form) <= lines * width)
    return [Text(next(forms, "(the placed circuit is native_circuit in result.json)"), no_wrap=True)]


def print_summary(console: Console, result: Result, ending: Sequence[Text]) -> None:
    """One screen: the outcome, the head of the front, the best circuit, then the `ending` lines."""
    best = result.best
    table = comparison_table(result.comparison) if result.comparison else None
    outcome = ("Solved", "bold green") if result.solved else ("Not solved", "bold yellow")
    if best._problem.goal.lowest is None:
        outcome = ("Lowest found", "bold")
    what = f"{result.problem} on {counted(best.nbit, 'qubit')}"
    effort = f"{result.search_seconds:.2f} s, {counted(result.evaluations, 'circuit')}, seed {result.seed}"
    cost = counted(len(best.circuit), "gate") if result.comparison and best._problem.costs else size(best)
    head = [
        Text.assemble(outcome, f": {what}, error {best.error:.3g} with {cost}"),
        Text(f"The search {_STOPS[result.stop]}: {effort}", "dim"),
    ]
    screen = max(_SCREEN_LINES, console.height - 1 if console.is_terminal else 0)
    table_lines = 1 + table.row_count if table else 3
    lines = screen - _BLANK_LINES - _height([*head, *ending], console.width)
    written = _written(best.circuit, console.width, lines - table_lines)
    lines -= _height(written, console.width)
    pictures = [drawing(best.circuit, console.width, lines - table_lines)]
    if written and lines <= table_lines:
        pictures = []
    rows = max(1, min(6, lines - 1 - _height(pictures, console.width)))
    for part in (
        *head,
        "",
        table or front_table(spread(result.front, rows), console.width),
        "",
        *pictures,
        *written,
        "",
        *ending,
    ):
        # A circuit or a path is left for the terminal to wrap, so that it can be copied whole.
        console.print(part, soft_wrap=isinstance(part, Text) and (part.no_wrap or not console.is_terminal))
