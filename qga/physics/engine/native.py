"""Circuits as the device plays them: calls of its operations, on its own qubits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import pi

import numpy as np

from qga.circuit.kinds import euler_angles
from qga.pulse.frames import QubitId
from qga.pulse.gates.measure import delay_samples
from qga.pulse.ir import Block, Call

PRX_ANGLES = {"sx": pi / 2, "x": pi}
_COUNTED = ("rz", "sx", "x", "y", "h", "prx", "cz", "cx", "cphase", "exchange", "measure", "reset", "conditional")


@dataclass(frozen=True)
class Plan:
    """Logical qubit k starts on `input_qubits[k]` and ends on `output_qubits[k]`."""

    calls: tuple[Call, ...]
    input_qubits: tuple[str, ...]
    output_qubits: tuple[str, ...]
    keys: tuple[str, ...] = ()  # of the classical bits
    boxes: tuple["Box", ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        """By their names in OpenQASM, where they have one."""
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
    before, angle, after = np.round(euler_angles(matrix / np.sqrt(complex(np.linalg.det(matrix)))), 12).tolist()
    # RZ(after)·RY(angle)·RZ(before) = RZ(after + before)·PRX(angle, π/2 − before)
    pulse = [Call("prx", (qubit,), {"angle": min(angle, pi), "phase": pi / 2 - before})] * (angle > 1e-9)
    return [*pulse, Call("rz", (qubit,), {"angle": before + after})]
