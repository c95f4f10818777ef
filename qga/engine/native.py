"""Circuits as the device plays them: calls of its operations, on its own qubits."""

from collections import Counter
from dataclasses import dataclass
from math import pi

import numpy as np

from qga.circuit.kinds import euler_angles
from qga.pulse.frames import QubitId
from qga.pulse.ir import Call

PRX_ANGLES = {"sx": pi / 2, "x": pi}
_COUNTED = ("rz", "sx", "x", "prx", "cz", "cx", "cphase", "exchange", "measure", "reset", "conditional")


@dataclass(frozen=True)
class Plan:
    """Logical qubit k starts on `input_qubits[k]` and ends on `output_qubits[k]`."""

    calls: tuple[Call, ...]
    input_qubits: tuple[str, ...]
    output_qubits: tuple[str, ...]

    @property
    def counts(self) -> dict[str, int]:
        """By their names in OpenQASM, where they have one."""
        counts = Counter(map(_counted_as, self.calls))
        return {name: counts[name] for name in _COUNTED if counts[name]}


def _counted_as(call: Call) -> str:
    if call.op == "prx" and not call.arguments.get("phase"):
        return next((name for name, angle in PRX_ANGLES.items() if angle == call.arguments["angle"]), "prx")
    return {"cnot": "cx", "conditional_prx": "conditional"}.get(call.op, call.op)


def turn_calls(matrix: np.ndarray, qubit: QubitId) -> list[Call]:
    """Any one-qubit gate as at most one pulse and a virtual Z."""
    before, angle, after = np.round(euler_angles(matrix / np.sqrt(complex(np.linalg.det(matrix)))), 12).tolist()
    # RZ(after)·RY(angle)·RZ(before) = RZ(after + before)·PRX(angle, π/2 − before)
    pulse = [Call("prx", (qubit,), {"angle": min(angle, pi), "phase": pi / 2 - before})] * (angle > 1e-9)
    return [*pulse, Call("rz", (qubit,), {"angle": before + after})]
