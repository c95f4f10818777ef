"""qga list"""

from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from qga.circuit.gate_types import REGISTERED, Controls
from qga.cli.arguments import Parser, add_json
from qga.cli.streams import as_shown, new_console, reporting
from qga.device.presets import preset_names
from qga.genetic.evolution.discovery import known_problems
from qga.genetic.evolution.kernels.layout import OPERATORS
from qga.protocols.registry import known_protocols


def main(arguments: Sequence[str]) -> int:
    parser = Parser("qga list", "Show what qga knows by name.")
    add_json(parser)
    options = parser.read(arguments)
    gates = {
        name: " ".join(kind.name for kind in gate_type.kinds)
        + ("" if gate_type.controls is Controls.NONE else f"; controls: {gate_type.controls.value}")
        for name, gate_type in REGISTERED.items()
    }
    sections = {
        "problems": known_problems(),
        "gates": gates,
        "operators": OPERATORS,
        "devices": preset_names(),
        "protocols": known_protocols(),
    }
    with reporting(options.json) as report:
        if options.json:
            report.emit(sections)
            return 0
        table = Table.grid(padding=(0, 2))
        for title, entries in sections.items():
            table.add_row(Text(title.capitalize(), "bold"))
            for name, about in entries.items():
                table.add_row(Text(f"  {name}"), Text(as_shown(about)))
        new_console().print(table)
    return 0
