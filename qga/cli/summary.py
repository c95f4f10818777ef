"""The one screen that closes a search."""

import math
from collections.abc import Sequence

from rich.console import Console, RenderableType
from rich.text import Text

from qga.circuit.angles import show_angle
from qga.circuit.circuit import Circuit
from qga.cli import views
from qga.runs.result import Result
from qga.runs.run import Run

_SCREEN_LINES = 23
_BLANK_LINES = 3  # between the parts of a summary
_LEAST_TABLE_LINES = 3
_MOST_FRONT_ROWS = 6
_MOST_NOTATION_LINES = 3
_STOPS = {
    "until": "met --until",
    "time": "used its --time",
    "gen": "reached --gen",
    "converged": "stopped improving",
    "default_time": "ran its default time",
    "requested": "was told to quit",
    "interrupted": "was interrupted",
}


def print_summary(console: Console, result: Result, ending: Sequence[Text]) -> None:
    """One screen: the outcome, the head of the front, the best circuit, then the `ending` lines."""
    width = console.width
    circuit = result.best.circuit
    head = _head(result)
    comparison = views.comparison_table(result.comparison) if result.comparison else None
    table_lines = 1 + comparison.row_count if comparison else _LEAST_TABLE_LINES

    # The notation, the drawing and the front share what is left, in that order.
    screen = max(_SCREEN_LINES, console.height - 1 if console.is_terminal else 0)
    lines = screen - _BLANK_LINES - _height([*head, *ending], width)
    notation = _notation(circuit, width, lines - table_lines)
    lines -= _height(notation, width)
    has_no_room = notation and lines <= table_lines
    drawings = [] if has_no_room else [views.drawing(circuit, width, lines - table_lines)]
    rows = max(1, min(_MOST_FRONT_ROWS, lines - 1 - _height(drawings, width)))
    table = comparison or views.front_table(views.spread(result.front, rows), width)

    parts: list[RenderableType] = [*head, "", table, "", *drawings, *notation, "", *ending]
    for part in parts:
        # A circuit or a path is left for the terminal to wrap, so that it can be copied whole.
        console.print(part, soft_wrap=isinstance(part, Text) and (part.no_wrap or not console.is_terminal))


def remarks_on(run: Run, result: Result) -> list[Text]:
    """Where the best circuit's phase and qubits stand, then any warnings about how the search went."""
    lines = [Text(remark, "yellow") for remark in _warnings(run, result)]
    facts = _facts(run, result)
    if facts:
        lines.insert(0, Text(_sentence("; ".join(facts))))
    return lines


def _head(result: Result) -> list[Text]:
    best = result.best
    if best.assessment.goal.lowest is None:
        outcome = ("Lowest found", "bold")
    elif result.solved:
        outcome = ("Solved", "bold green")
    else:
        outcome = ("Not solved", "bold yellow")
    size = views.size(best)
    if result.comparison and best.assessment.cost.device:  # the table has the prediction
        size = views.counted(len(best.circuit), "gate")
    what = f"{result.problem} on {views.counted(best.nbit, 'qubit')}"
    effort = f"{result.search_seconds:.2f} s, {views.counted(result.evaluations, 'circuit')}, seed {result.seed}"
    return [
        Text.assemble(outcome, f": {what}, error {best.error:.3g} with {size}"),
        Text(f"The search {_STOPS[result.stop]}: {effort}", "dim"),
    ]


def _height(texts: Sequence[Text], width: int) -> int:
    return sum(max(1, math.ceil(len(line) / width)) for text in texts for line in text.plain.split("\n"))


def _notation(circuit: Circuit, width: int, lines: int) -> list[Text]:
    """The circuit's text if it fits. A placed one may take all these lines, since no drawing can be verified again."""
    text = str(circuit)
    if circuit.placement is None:
        return [Text(text, no_wrap=True)] if len(text) <= _MOST_NOTATION_LINES * width else []
    for form in (text, views.with_short_angles(circuit)):
        if len(form) <= lines * width:
            return [Text(form, no_wrap=True)]
    return [Text("(the placed circuit is native_circuit in result.json)", no_wrap=True)]


def _facts(run: Run, result: Result) -> list[str]:
    problem = run.search.problem
    if result.verification and problem.cost.device:
        pulses = result.verification.pulses
        return [f"the qubits start on {' '.join(pulses.input_qubits)} and end on {' '.join(pulses.output_qubits)}"]
    facts = []
    if result.best.global_phase is not None:
        facts.append(f"global phase {show_angle(result.best.global_phase)}")
    if problem.permutes:
        facts.append(f"the outputs end on qubits {' '.join(str(qubit + 1) for qubit in result.best.output_order)}")
    return facts


def _warnings(run: Run, result: Result) -> list[str]:
    search = run.search
    warnings = []
    if run.budget.until and result.stop != "until":
        warnings.append(f"No circuit met --until {run.budget.until}")
    if result.solved:
        return warnings
    used_its_budget = result.stop in ("time", "default_time", "gen")
    if used_its_budget and search.generation > max(100, 3 * search.improved_at):
        since = f"since generation {search.improved_at} of {search.generation}"
        warnings.append(f"The search has stalled: nothing better {since}")
    if search.problem.cost.device and result.comparison:
        warnings.append("The circuit's own error is more than the device adds, and it beats no baseline")
    if run.obstacle:
        warnings.append(_sentence(run.obstacle))
    return warnings


def _sentence(text: str) -> str:
    """`str.capitalize` would change the case of qubits' names."""
    return text[:1].upper() + text[1:]
