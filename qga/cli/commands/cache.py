"""qga cache: list or clear the stored spectra and calibrations."""

from collections.abc import Sequence
from dataclasses import asdict

from rich.table import Table
from rich.text import Text

from qga.cli.arguments import Parser, add_json
from qga.cli.streams import new_console, reporting
from qga.device.cache import CacheListing, shared_cache


def main(arguments: Sequence[str]) -> int:
    """Run the command, and return its exit status."""
    parser = Parser("qga cache [list|clear]", "List or clear the stored spectra and calibrations.")
    parser.add_argument("action", nargs="?", choices=("list", "clear"), default="list", help="default: list")
    add_json(parser)
    options = parser.read(arguments)
    cache = shared_cache()
    with reporting(options.json) as report:
        if options.action == "clear":
            cleared = cache.clear()
            if options.json:
                report.emit({"path": str(cache.path), "cleared": cleared})
            else:
                print(f"cleared {_counted(cleared)} from {cache.path}")
        elif options.json:
            report.emit({"path": str(cache.path), "entries": [asdict(entry) for entry in cache.entries()]})
        else:
            entries = cache.entries()
            if entries:
                new_console().print(_table(entries))
            print(f"{_counted(len(entries))} in {cache.path}")
    return 0


def _counted(count: int) -> str:
    return f"{count} {'entry' if count == 1 else 'entries'}"


def _table(entries: Sequence[CacheListing]) -> Table:
    table = Table("kind", "label", "error", box=None, pad_edge=False)
    for entry in entries:
        error = "" if entry.error is None else f"{entry.error:.1e}"
        table.add_row(Text(entry.kind), Text(entry.label), error)
    return table
