"""Circuits as the device plays them: calls of its operations, on its own qubits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import pi
from typing import Literal

import numpy as np

from qga.circuit.kinds import euler_angles
from qga.pulse.frames import QubitId
from qga.pulse.gates.measure import delay_samples
from qga.pulse.ir import Block, Call

Entanglers = dict[tuple[str, str], Literal["cz", "cx"]]
"""Each coupled pair's gate. A "cz" works in both directions, and a "cx" only as (control, target)."""

PRX_ANGLES = {"sx": pi / 2, "x": pi}
_NEGLIGIBLE_ANGLE = 1e-9
_COUNTED = ("rz", "sx", "x", "y", "h", "prx", "cz", "cx", "cphase", "exchange", "measure", "reset", "conditional")


@dataclass(frozen=True)
class Plan:
    """A circuit as calls of a device's operations.

    Attributes:
        calls: The calls in the order of the circuit, on the device's qubits.
        input_qubits: The qubit on which each logical qubit starts.
        output_qubits: And on which it ends.
        keys: The measurement key of each classical bit.
        boxes: The stretches of calls that have a set duration, in the order that they close.
    """

    calls: tuple[Call, ...]
    input_qubits: tuple[str, ...]
    output_qubits: tuple[str, ...]
    keys: tuple[str, ...] = ()
    boxes: tuple["Box", ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        """How often each operation is called, by its name in OpenQASM where it has one."""
        counts = Counter(map(_counted_as, self.calls))
        return {name: counts[name] for name in _COUNTED if counts[name]}


@dataclass(frozen=True)
class Box:
    """`calls[start:stop]` of a plan take `duration_ns` on all of `qubits`. `depth` other boxes lie around it."""

    start: int
    stop: int
    depth: int
    qubits: tuple[str, ...]
    duration_ns: float
    name: str = "the box"

    def __str__(self) -> str:
        return f"{self.name} of {self.duration_ns:g} ns on {', '.join(self.qubits)}"


def as_block(calls: Sequence[Call], boxes: Sequence[Box], dt_ns: float) -> Block:
    """The calls as late as possible, since a qubit that is still in |0⟩ does not decay.

    `boxes` come in the order that they close.
    """
    finished: list[tuple[Box, Block]] = []

    def children(start: int, stop: int, depth: int) -> tuple[Call | Block, ...]:
        """Takes the boxes of this depth out of `finished`."""
        backwards: list[Call | Block] = []
        while finished and finished[-1][0].depth == depth:
            box, block = finished.pop()
            backwards += [*reversed(calls[box.stop : stop]), block]
            stop = box.start
        return (*calls[start:stop], *reversed(backwards))

    for box in boxes:
        block = Block(
            children(box.start, box.stop, box.depth + 1),
            "right",
            delay_samples(box.duration_ns, dt_ns),
            locus=box.qubits,
            label=str(box),
        )
        finished.append((box, block))
    return Block(children(0, len(calls), 0), "right")


def contents_of(plan: Plan, index: int, dt_ns: float) -> Block:
    """What `plan.boxes[index]` holds, without its own duration."""
    box = plan.boxes[index]
    # Boxes come in the order that they close, so those inside one are the deeper ones just before it.
    first = index
    while first and plan.boxes[first - 1].depth > box.depth:
        first -= 1
    inner = [
        replace(each, start=each.start - box.start, stop=each.stop - box.start, depth=each.depth - box.depth - 1)
        for each in plan.boxes[first:index]
    ]
    return as_block(plan.calls[box.start : box.stop], inner, dt_ns)


def _counted_as(call: Call) -> str:
    if call.op == "prx" and not call.arguments.get("phase"):
        return next((name for name, angle in PRX_ANGLES.items() if angle == call.arguments["angle"]), "prx")
    return {"cnot": "cx", "conditional_prx": "conditional"}.get(call.op, call.op)


def rotation_calls(matrix: np.ndarray, qubit: QubitId) -> list[Call]:
    """Any one-qubit gate as at most one pulse and a virtual Z."""
    special = matrix / np.sqrt(complex(np.linalg.det(matrix)))
    # Rounded, so that gates which differ only by rounding share their pulses.
    before, angle, after = np.round(euler_angles(special), 12).tolist()
    # RZ(after)·RY(angle)·RZ(before) = RZ(after + before)·PRX(angle, π/2 − before)
    calls = []
    if angle > _NEGLIGIBLE_ANGLE:
        calls.append(Call("prx", (qubit,), {"angle": min(angle, pi), "phase": pi / 2 - before}))
    calls.append(Call("rz", (qubit,), {"angle": before + after}))
    return calls
