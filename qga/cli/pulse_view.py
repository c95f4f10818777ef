"""Following a pulse search in the terminal. Ctrl-C ends it with the best pulses so far."""

import signal
import time
from contextlib import nullcontext

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from qga.cli.streams import print_progress
from qga.genetic.evolution.settings import PulseSettings
from qga.physics.engine.gate_engine import GateEngine
from qga.runs.pulse_stages import PulseWatcher, evolve_pulses
from qga.runs.result import Result
from qga.runs.run import Run

_FRAME_SECONDS = 0.3
_LINE_SECONDS = 5.0
_ROWS = 10


def _frame(watcher: PulseWatcher) -> RenderableType:
    table = Table("duration (ns)", "error", box=None, pad_edge=False, header_style="dim")
    for point in watcher.search.front[:_ROWS] if watcher.search else ():
        table.add_row(f"{point.duration_ns:g}", f"{point.error:.3%}")
    title = Text.assemble(("Evolving the pulses", "bold"), ("   Ctrl-C keeps the best so far", "dim"))
    return Group(title, Text(watcher.status()), "", table)


def watch_pulse_search(console: Console, run: Run, result: Result, engine: GateEngine, settings: PulseSettings) -> bool:
    """Evolve the result's pulses in view, with checkpoints. Returns whether a signal ended it."""
    is_live = console.is_terminal and not console.is_dumb_terminal
    shown_at = 0.0

    def keep_going(watcher: PulseWatcher) -> bool:
        nonlocal shown_at
        now = time.monotonic()
        if now - shown_at > (_FRAME_SECONDS if is_live else _LINE_SECONDS):
            shown_at = now
            if is_live:
                live.update(_frame(watcher), refresh=True)
            else:
                print_progress(watcher.status())
        if run.save_is_due:
            run.pulse_state = watcher.state()
            run.save_if_possible()
        return run.signal is None

    watcher = PulseWatcher(keep_going, run.pulse_state)
    run.signal = None
    live = Live(console=console, auto_refresh=False, transient=True)
    try:
        with run.noting((signal.SIGINT, signal.SIGTERM)), live if is_live else nullcontext():
            evolve_pulses(result, engine, settings, run.search.cores, watcher)
    finally:
        run.pulse_state = watcher.state()
        run.save_if_possible()
    return run.signal is not None
