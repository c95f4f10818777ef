"""qga list: the problems, gates, operators, devices and protocols that have a name."""

from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from qga.circuit.gate_types import REGISTERED, Controls, GateType
from qga.cli.arguments import Parser, add_json
from qga.cli.streams import as_shown, new_console, reporting
from qga.device.presets import preset_names
from qga.genetic.evolution.discovery import known_problems
from qga.genetic.evolution.kernels.layout import OPERATORS
from qga.protocols.registry import known_protocols


def main(arguments: Sequence[str]) -> int:
    """Run the command, and return its exit status."""
    parser = Parser("qga list", "Show what qga knows by name.")
    add_json(parser)
    options = parser.read(arguments)
    sections = {
        "problems": known_problems(),
        "gates": {name: _about(gate_type) for name, gate_type in REGISTERED.items()},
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


def _about(gate_type: GateType) -> str:
    kinds = " ".join(kind.name for kind in gate_type.kinds)
    if gate_type.controls is Controls.NONE:
        return kinds
    return f"{kinds}; controls: {gate_type.controls.value}"
