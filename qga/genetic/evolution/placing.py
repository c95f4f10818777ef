"""Between the two forms of a circuit whose qubits may start and end anywhere.

A *genome* acts on the search's qubits. PLACE gates at its start say where each logical qubit begins, and RELABEL gates
at its end say where it is read. A *placed circuit* acts on the logical qubits, and has plain SWAP gates at its end.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate, GateKind
from qga.circuit.kinds import PLACE, RELABEL, SWAP, Relabelling
from qga.support.errors import InputError


def order_after(genome: Circuit, kind: GateKind) -> tuple[int, ...]:
    """0, 1, 2… with the entries exchanged that the gates of this kind name."""
    order = list(range(genome.nbit))
    for first, second in (gate.qubits for gate in genome if gate.kind is kind):
        order[first], order[second] = order[second], order[first]
    return tuple(order)


def on_logical_qubits(genome: Circuit, positions: Sequence[int] | None = None) -> Circuit:
    """With the free changes of order as SWAP gates at the end.

    Args:
        positions: The device's qubit for each of the search's. With them, the circuit gets its placement.
    """
    gates = [gate for gate in genome if gate.kind is not PLACE]
    opening = [gate for gate in genome if gate.kind is PLACE]
    for swap in reversed(opening):
        gates = [gate.swap_qubits(*swap.qubits) for gate in gates]
    plain: list[Gate] = []
    for gate in gates + opening:
        if not isinstance(gate.kind, Relabelling):
            plain.append(gate)
        elif plain[-1:] == [replace(gate, kind=SWAP)]:
            plain.pop()  # the two undo each other
        else:
            plain.append(replace(gate, kind=SWAP))
    placement = genome.placement
    if positions is not None:
        holders = order_after(genome, PLACE)
        placement = tuple(positions[holders.index(qubit)] for qubit in range(genome.nbit))
    return Circuit(genome.nbit, tuple(plain), placement)


def as_genome(placed: Circuit, positions: Sequence[int]) -> Circuit:
    """The way back from `on_logical_qubits`."""
    assert placed.placement
    if sorted(placed.placement) != sorted(positions):
        numbers = ",".join(str(position + 1) for position in positions)
        raise InputError(f"the circuit is placed on other qubits of the device than the search uses, {numbers}")
    wires = [positions.index(position) for position in placed.placement]
    holders = [wires.index(wire) for wire in range(placed.nbit)]
    gates = list(_exchanges(holders, PLACE))
    for gate in placed:
        if gate.kind is SWAP and not gate.controls:
            first, second = gate.qubits
            wires[first], wires[second] = wires[second], wires[first]
        else:
            qubits = tuple(wires[qubit] for qubit in gate.qubits)
            gates.append(replace(gate, qubits=qubits, controls=tuple(wires[qubit] for qubit in gate.controls)))
    return Circuit(placed.nbit, (*gates, *_exchanges(wires, RELABEL)))


def _exchanges(wanted: Sequence[int], kind: GateKind) -> Iterator[Gate]:
    """Gates for which `order_after` gives `wanted`."""
    order = list(range(len(wanted)))
    for place, entry in enumerate(wanted):
        other = order.index(entry)
        if other != place:
            order[place], order[other] = order[other], order[place]
            yield Gate(kind, (place, other))
