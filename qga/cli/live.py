"""Showing a search while it runs: redrawn in place on a terminal, and as plain lines anywhere else."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from qga.cli import views
from qga.cli.streams import print_progress
from qga.genetic.evolution.candidate import Candidate
from qga.runs.run import Run

_FRAME_SECONDS = 0.2
_LINE_SECONDS = 0.5  # between plain lines, while the best keeps changing
_QUIET_SECONDS = 5.0  # and while it does not
_FRAME_LINES = 8  # besides the front's rows and the drawing


def status(run: Run) -> str:
    """How far the run has got, in one line."""
    search = run.search
    seconds = run.seconds
    rate = search.evaluations / seconds if seconds else 0
    where = "" if search.cluster_threads is None else f" on {views.counted(search.cluster_threads, 'worker')}"
    return (
        f"generation {search.generation}, {seconds:.1f} s, {rate:,.0f} circuits/s{where}, "
        f"best error {search.best.error:.3g} with {views.size(search.best)}"
    )


@contextmanager
def watching(console: Console, run: Run, *, has_menu: bool) -> Iterator[Callable[[], None]]:
    """Gives a function to call often; it draws when something is due."""
    if not console.is_terminal or console.is_dumb_terminal:
        yield _PlainLines(run).print_if_due
        return

    hint = "Ctrl-C opens the menu" if has_menu else "Ctrl-C stops"
    # The first frame waits for the first call, since only from then on does Ctrl-C do what the hint says.
    shown_at = run.seconds - 2 * _FRAME_SECONDS
    with Live(console=console, auto_refresh=False, transient=True) as live:

        def redraw() -> None:
            nonlocal shown_at
            if run.seconds - shown_at >= _FRAME_SECONDS:
                shown_at = run.seconds
                live.update(_frame(console, run, hint), refresh=True)

        yield redraw


class _PlainLines:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._shown_at = run.seconds
        self._shown_best: Candidate | None = None

    def print_if_due(self) -> None:
        run = self._run
        if not run.search.generation or run.seconds - self._shown_at < self._pause_seconds():
            return
        self._shown_at = run.seconds
        self._shown_best = run.search.best
        reader_has_gone = print_progress(status(run))
        if reader_has_gone and run.budget.forever:  # nothing else would end the pipeline
            run.signal = signal.SIGTERM

    def _pause_seconds(self) -> float:
        if self._shown_best is None:
            return 0.0
        return _QUIET_SECONDS if self._run.search.best is self._shown_best else _LINE_SECONDS


def _frame(console: Console, run: Run, hint: str) -> RenderableType:
    search = run.search
    title = f"{search.problem.name} on {views.counted(search.problem.nbit, 'qubit')}"
    rows = views.spread(search.front, max(2, min(10, console.height // 3)))
    drawing_lines = console.height - len(rows) - _FRAME_LINES
    return Group(
        Text.assemble((title, "bold"), (f"   seed {search.seed}, {hint}", "dim")),
        Text(status(run)),
        "",
        views.front_table(rows, console.width),
        "",
        views.drawing(views.tidied(search.best.circuit, 1e-3), console.width, drawing_lines),
    )
