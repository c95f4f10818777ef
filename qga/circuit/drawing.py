"""Drawing circuits as text."""

from collections.abc import Callable, Sequence

from qga.circuit.gate import Gate


def columns(gates: Sequence[Gate], nbit: int) -> list[list[Gate]]:
    """Gates moved as far left as they go. A gate also blocks the wires that its vertical line crosses."""
    result: list[list[Gate]] = []
    first_free = [0] * nbit
    for gate in gates:
        low, high = min(gate.wires), max(gate.wires) + 1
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
    margin = len(str(nbit)) + 2
    start = [f"q{row // 2 + 1}".ljust(margin) + "─" if row % 2 == 0 else " " * (margin + 1) for row in _rows(nbit)]
    bands = [start]
    for column in columns(gates, nbit):
        cells = _cells(column, nbit, spell)
        if bands[-1] is not start and len(bands[-1][0]) + len(cells[0]) >= width:
            bands[-1] = [line + "»" if row % 2 == 0 else line for row, line in enumerate(bands[-1])]
            bands.append(start)
        bands[-1] = [line + cell for line, cell in zip(bands[-1], cells, strict=True)]
    return "\n\n".join("\n".join(line.rstrip() for line in band) for band in bands)


def _rows(nbit: int) -> range:
    return range(2 * nbit - 1)


def _cells(column: list[Gate], nbit: int, spell: Callable[[str], str]) -> list[str]:
    marks: dict[int, str] = {}
    for gate in column:
        for row in range(2 * min(gate.wires), 2 * max(gate.wires)):
            marks[row] = "│" if row % 2 else "┼"
        marks |= {2 * control: "●" for control in gate.controls}
        marks |= {2 * qubit: spell(label) for qubit, label in labels(gate).items()}
    size = max(map(len, marks.values()))
    cells = []
    for row in _rows(nbit):
        mark, fill = marks.get(row, ""), " " if row % 2 else "─"
        cells.append((fill * ((size - 1) // 2 - (len(mark) - 1) // 2) + mark).ljust(size + 1, fill))
    return cells
