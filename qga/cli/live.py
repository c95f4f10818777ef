"""Showing a search while it runs: redrawn in place on a terminal, and as plain lines anywhere else."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from qga.cli import views
from qga.cli.streams import print_progress
from qga.runs.run import Run

_FRAME_SECONDS = 0.2
_LINE_SECONDS, _QUIET_SECONDS = 0.5, 5.0


def status(run: Run) -> str:
    search, seconds = run.search, run.seconds
    rate = search.evaluations / seconds if seconds else 0
    where = "" if search.cluster_threads is None else f" on {views.counted(search.cluster_threads, 'worker')}"
    return (
        f"generation {search.generation}, {seconds:.1f} s, {rate:,.0f} circuits/s{where}, "
        f"best error {search.best.error:.3g} with {views.size(search.best)}"
    )


def _frame(console: Console, run: Run, hint: str) -> RenderableType:
    search = run.search
    title = f"{search.problem.name} on {views.counted(search.problem.nbit, 'qubit')}"
    rows = views.spread(search.front, max(2, min(10, console.height // 3)))
    return Group(
        Text.assemble((title, "bold"), (f"   seed {search.seed}, {hint}", "dim")),
        Text(status(run)),
        "",
        views.front_table(rows, console.width),
        "",
        views.drawing(views.tidied(search.best.circuit, 1e-3), console.width, console.height - len(rows) - 8),
    )


@contextmanager
def watching(console: Console, run: Run, *, has_menu: bool) -> Iterator[Callable[[], None]]:
    """Gives a function to call often; it draws when something is due."""
    shown_at, shown_best = run.seconds, None

    if not console.is_terminal or console.is_dumb_terminal:

        def print_line() -> None:
            nonlocal shown_at, shown_best
            wait = _QUIET_SECONDS if run.search.best is shown_best else _LINE_SECONDS if shown_best else 0
            if run.search.generation and run.seconds - shown_at >= wait:
                shown_at, shown_best = run.seconds, run.search.best
                if print_progress(status(run)) and run.budget.forever:  # nothing else would end the pipeline
                    run.signal = signal.SIGTERM

        yield print_line
        return

    hint = "Ctrl-C opens the menu" if has_menu else "Ctrl-C stops"
    # The first frame waits for the first call, since only from then on does Ctrl-C do what the hint says.
    shown_at -= 2 * _FRAME_SECONDS
    with Live(console=console, auto_refresh=False, transient=True) as live:

        def redraw() -> None:
            nonlocal shown_at
            if run.seconds - shown_at >= _FRAME_SECONDS:
                shown_at = run.seconds
                live.update(_frame(console, run, hint), refresh=True)

        yield redraw
