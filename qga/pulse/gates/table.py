"""The built-in operations."""

from cmath import exp
from math import cos, pi, sin

import numpy as np

from qga.pulse.gates import any_angle, cnot, cz, measure, prx
from qga.pulse.operations import QuantumOp


def prx_unitary(angle: float, phase: float = 0.0) -> np.ndarray:
    off_diagonal = -1j * sin(angle / 2)
    return np.array(
        [[cos(angle / 2), off_diagonal * exp(-1j * phase)], [off_diagonal * exp(1j * phase), cos(angle / 2)]]
    )


def rz_unitary(angle: float) -> np.ndarray:
    return np.diag([exp(-0.5j * angle), exp(0.5j * angle)])


def cphase_unitary(angle: float) -> np.ndarray:
    return np.diag([1, 1, 1, exp(1j * angle)])


def exchange_unitary(angle: float) -> np.ndarray:
    matrix = np.eye(4, dtype=complex)
    matrix[1:3, 1:3] = prx_unitary(angle)
    return matrix


CNOT = np.eye(4, dtype=complex)[[0, 1, 3, 2]]
_FIXED_TURNS = {
    "x": prx_unitary(pi),
    "y": prx_unitary(pi, pi / 2),
    "sx": prx_unitary(pi / 2),
    "h": np.array([[1, 1], [1, -1 + 0j]]) / 2**0.5,
}


def built_in_operations() -> dict[str, QuantumOp]:
    """A new table each time, since a builder's users extend theirs."""
    operations = [
        QuantumOp("prx", 1, ("angle", "phase"), False, prx_unitary, {"drag": prx.DragPRX, "gaussian": prx.GaussianPRX}),
        QuantumOp("rz", 1, ("angle",), False, rz_unitary, {"virtual": prx.VirtualRZ, "physical": prx.TwoPulseRZ}),
        QuantumOp(
            "cz",
            2,
            (),
            True,
            lambda: np.diag([1, 1, 1, -1 + 0j]),
            {"flat_top": cz.FluxCZ, "gaussian": cz.GaussianFluxCZ, "by_cnot": cnot.CZByCNOT},
        ),
        QuantumOp(
            "cnot", 2, (), False, CNOT.copy, {"by_cz": cnot.CNOTByCZ, "cross_resonance": cnot.EchoedCrossResonance}
        ),
        QuantumOp("cphase", 2, ("angle",), True, cphase_unitary, {"flat_top": any_angle.FluxCPhase}),
        QuantumOp("exchange", 2, ("angle",), True, exchange_unitary, {"modulated": any_angle.ModulatedExchange}),
        *(QuantumOp(name, 1, (), False, matrix.copy, {"prx": prx.FixedTurn}) for name, matrix in _FIXED_TURNS.items()),
        QuantumOp("measure", 1, ("key",), implementations={"constant": measure.PulsedMeasure}),
        QuantumOp(
            "conditional_prx", 1, ("angle", "phase", "condition"), implementations={"feedback": prx.ConditionalPRX}
        ),
        QuantumOp("reset", 1, implementations={"active": measure.ActiveReset}),
        QuantumOp("barrier", 0, symmetric=True, implementations={"barrier": measure.Barrier}),
        QuantumOp("delay", 0, ("duration_ns",), symmetric=True, implementations={"wait": measure.Wait}),
    ]
    return {op.name: op for op in operations}
