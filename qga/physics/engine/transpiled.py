"""From a circuit that Qiskit has compiled to a plan of calls. Importing this module imports Qiskit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import pi
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction

from qga.physics.engine.native import PRX_ANGLES, Box, Plan, rotation_calls
from qga.physics.engine.overrides import Overrides
from qga.pulse.ir import Call

HELD_NAMES = {1: "held_call", 2: "held_pair"}
"""The opaque instructions that keep a held call's place, by their number of qubits."""
_BOX_LABEL = "qga box "


class BoxEdge(NamedTuple):
    """Where a box opens or closes. Its own qubits are the first `width` of the barrier that marks the place."""

    closes: bool
    width: int
    duration_ns: float
    name: str


@dataclass
class Markers:
    """What Qiskit cannot compile. It is kept here, while a marker keeps its place in the circuit.

    Attributes:
        keys: The measurement key of each classical bit.
        held: The calls that must come through unchanged. None only keeps the optimiser away.
        edges: The edges of the boxes.
    """

    keys: tuple[str, ...] = ()
    held: list[Call | None] = field(default_factory=list)
    edges: list[BoxEdge] = field(default_factory=list)

    def hold(self, call: Call | None, num_qubits: int, num_bits: int) -> Instruction:
        """Keep a call, and give the opaque instruction that stands for it."""
        self.held.append(call)
        return Instruction(HELD_NAMES[num_qubits], num_qubits, num_bits, [float(len(self.held) - 1)])

    def label(self, edge: BoxEdge) -> str:
        """Keep a box's edge, and give the label of the barrier that stands for it."""
        self.edges.append(edge)
        return f"{_BOX_LABEL}{len(self.edges) - 1}"

    def edge_at(self, step: CircuitInstruction) -> BoxEdge | None:
        """The box's edge that a step stands for, if it does."""
        if step.name != "barrier" or not (step.label or "").startswith(_BOX_LABEL):
            return None
        return self.edges[int(step.label.removeprefix(_BOX_LABEL))]


def held_index(step: CircuitInstruction) -> int | None:
    """The place in `Markers.held` of what a step stands for, if it is such a marker."""
    return int(step.params[0]) if step.name in HELD_NAMES.values() else None


def plan_of(
    compiled: QuantumCircuit,
    qubits: Sequence[str],
    *,
    overrides: Overrides = frozenset(),
    markers: Markers | None = None,
    routed: QuantumCircuit | None = None,
    keeps_barriers: bool = True,
) -> Plan:
    """A compiled circuit gate for gate, with the output order free.

    Args:
        compiled: A circuit in `rz`, `sx`, `x`, `u`, `cz`, `cx`, `cp`, `rzz` and `iswap`, with
            measurements, barriers and markers.
        qubits: The device's name for each of its qubits.
        overrides: Where the user's own implementations play. Elsewhere `sx` and `x` are PRX calls.
        markers: What its markers stand for.
        routed: The circuit that has the layout, if `compiled` was rewritten after routing.
        keeps_barriers: False drops the barriers, if they were only meant for the optimiser.
    """
    markers = markers or Markers()
    names = dict(zip(compiled.qubits, qubits, strict=True))
    calls: list[Call] = []
    boxes = []
    open_boxes = []  # the first call and the qubits of each
    for step in compiled.data:
        locus = tuple(names[qubit] for qubit in step.qubits)
        index = held_index(step)
        edge = markers.edge_at(step)
        if index is not None:
            held = markers.held[index]
            if held:
                calls.append(replace(held, qubits=locus))
        elif edge and not edge.closes:
            open_boxes.append((len(calls), locus[: edge.width]))
        elif edge:
            start, opened_on = open_boxes.pop()
            # Routing may have moved the box's qubits meanwhile.
            occupied = tuple(dict.fromkeys(opened_on + locus[: edge.width]))
            boxes.append(Box(start, len(calls), len(open_boxes), occupied, edge.duration_ns, edge.name))
        elif step.name == "measure":
            bit = compiled.find_bit(step.clbits[0]).index
            calls.append(Call("measure", locus, {"key": markers.keys[bit]}))
        elif step.name != "barrier" or keeps_barriers:
            calls += _gate_calls(step, locus, overrides)
    inputs, outputs = _ends(compiled if routed is None else routed, qubits)
    return Plan(tuple(calls), inputs, outputs, markers.keys, tuple(boxes))


def _ends(routed: QuantumCircuit, qubits: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The qubits on which the logical ones start, and those on which they end."""
    if routed.layout is None:
        return tuple(qubits), tuple(qubits)
    inputs = tuple(qubits[place] for place in routed.layout.initial_index_layout())
    outputs = tuple(qubits[place] for place in routed.layout.final_index_layout())
    return inputs, outputs


def _gate_calls(step: CircuitInstruction, locus: tuple[str, ...], overrides: Overrides) -> list[Call]:
    match step.name:
        case "rz":
            return [Call("rz", locus, {"angle": float(step.params[0])})]
        case "sx" | "x" if (step.name, locus) not in overrides:
            return [Call("prx", locus, {"angle": PRX_ANGLES[step.name]})]
        case "u":
            return rotation_calls(step.matrix, locus[0])
        case "cx":
            return [Call("cnot", locus)]
        case "cp":
            return [Call("cphase", locus, {"angle": float(step.params[0])})]
        case "rzz":
            angle = float(step.params[0])
            own_phases = [Call("rz", (qubit,), {"angle": angle}) for qubit in locus]
            return [Call("cphase", locus, {"angle": -2 * angle}), *own_phases]
        case "iswap":
            return [Call("exchange", locus, {"angle": -pi})]
    return [Call(step.name, locus)]
