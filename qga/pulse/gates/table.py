"""The built-in operations."""

from cmath import exp
from math import cos, sin

import numpy as np

from qga.pulse.gates import cz, measure, prx
from qga.pulse.operations import QuantumOp


def prx_unitary(angle: float, phase: float = 0.0) -> np.ndarray:
    off_diagonal = -1j * sin(angle / 2)
    return np.array(
        [[cos(angle / 2), off_diagonal * exp(-1j * phase)], [off_diagonal * exp(1j * phase), cos(angle / 2)]]
    )


def rz_unitary(angle: float) -> np.ndarray:
    return np.diag([exp(-0.5j * angle), exp(0.5j * angle)])


def built_in_operations() -> dict[str, QuantumOp]:
    """A new table each time, since a builder's users extend theirs."""
    operations = [
        QuantumOp("prx", 1, ("angle", "phase"), False, prx_unitary, {"drag": prx.DragPRX, "gaussian": prx.GaussianPRX}),
        QuantumOp("rz", 1, ("angle",), False, rz_unitary, {"virtual": prx.VirtualRZ, "physical": prx.TwoPulseRZ}),
        QuantumOp("cz", 2, (), True, lambda: np.diag([1, 1, 1, -1 + 0j]), {"flat_top": cz.FluxCZ}),
        QuantumOp("measure", 1, ("key",), implementations={"constant": measure.PulsedMeasure}),
        QuantumOp(
            "conditional_prx", 1, ("angle", "phase", "condition"), implementations={"feedback": prx.ConditionalPRX}
        ),
        QuantumOp("reset", 1, implementations={"active": measure.ActiveReset}),
        QuantumOp("barrier", 0, symmetric=True, implementations={"barrier": measure.Barrier}),
        QuantumOp("delay", 0, ("duration_ns",), symmetric=True, implementations={"wait": measure.Wait}),
    ]
    return {op.name: op for op in operations}
