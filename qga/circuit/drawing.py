"""Drawing circuits as text."""

from collections.abc import Callable, Sequence

from qga.circuit.gate import Gate


def columns(gates: Sequence[Gate], nbit: int) -> list[list[Gate]]:
    """Gates moved as far left as they go. A gate also blocks the wires that its vertical line crosses."""
    result: list[list[Gate]] = []
    first_free = [0] * nbit
    for gate in gates:
        low = min(gate.wires)
        high = max(gate.wires) + 1
        column = max(first_free[low:high])
        if column == len(result):
            result.append([])
        result[column].append(gate)
        first_free[low:high] = [column + 1] * (high - low)
    return result


def labels(gate: Gate) -> dict[int, str]:
    """What stands on each qubit that the gate acts on. Where their order matters, it is shown."""
    label = gate.kind.label(gate.angles)
    if gate.kind.arity > 1 and not gate.kind.symmetric:
        return {qubit: f"{label}:{order}" for order, qubit in enumerate(gate.qubits, start=1)}
    return dict.fromkeys(gate.qubits, label)


def draw(gates: Sequence[Gate], nbit: int, width: int, spell: Callable[[str], str] = str) -> str:
    """Wires on even rows and links on odd ones, folded into bands that a blank line separates.

    `spell` may change the labels before they are laid out.
    """
    start = _margin(nbit)
    bands = [start]
    for column in columns(gates, nbit):
        cells = _cells(column, nbit, spell)
        band = bands[-1]
        if band is not start and len(band[0]) + len(cells[0]) >= width:
            bands[-1] = [line + "»" if _is_wire(row) else line for row, line in enumerate(band)]
            bands.append(start)
        bands[-1] = [line + cell for line, cell in zip(bands[-1], cells, strict=True)]
    return "\n\n".join("\n".join(line.rstrip() for line in band) for band in bands)


def _rows(nbit: int) -> range:
    return range(2 * nbit - 1)


def _is_wire(row: int) -> bool:
    return row % 2 == 0


def _margin(nbit: int) -> list[str]:
    """How each row of a band begins."""
    size = len(f"q{nbit} ")
    return [f"q{row // 2 + 1}".ljust(size) + "─" if _is_wire(row) else " " * (size + 1) for row in _rows(nbit)]


def _cells(column: list[Gate], nbit: int, spell: Callable[[str], str]) -> list[str]:
    """A column's part of each row. All are equally long, with their marks centred."""
    marks: dict[int, str] = {}
    for gate in column:
        for row in range(2 * min(gate.wires), 2 * max(gate.wires)):
            marks[row] = "┼" if _is_wire(row) else "│"
        marks |= {2 * control: "●" for control in gate.controls}
        marks |= {2 * qubit: spell(label) for qubit, label in labels(gate).items()}
    size = max(map(len, marks.values()))
    cells = []
    for row in _rows(nbit):
        mark = marks.get(row, "")
        fill = "─" if _is_wire(row) else " "
        indent = (size - 1) // 2 - (len(mark) - 1) // 2
        cells.append((fill * indent + mark).ljust(size + 1, fill))
    return cells
