"""The built-in operations."""

from cmath import exp
from math import cos, pi, sin

import numpy as np

from qga.pulse.gates import any_angle, cnot, cz, measure, prx
from qga.pulse.operations import QuantumOp


def prx_unitary(angle: float, phase: float = 0.0) -> np.ndarray:
    """A rotation about the axis at `phase` from X in the XY plane; shape (2, 2)."""
    diagonal = cos(angle / 2)
    off_diagonal = -1j * sin(angle / 2)
    return np.array(
        [
            [diagonal, off_diagonal * exp(-1j * phase)],
            [off_diagonal * exp(1j * phase), diagonal],
        ]
    )


def rz_unitary(angle: float) -> np.ndarray:
    """A rotation about Z; shape (2, 2)."""
    return np.diag([exp(-0.5j * angle), exp(0.5j * angle)])


def cphase_unitary(angle: float) -> np.ndarray:
    """A phase on |11⟩; shape (4, 4)."""
    return np.diag([1, 1, 1, exp(1j * angle)])


def exchange_unitary(angle: float) -> np.ndarray:
    """A rotation about X between |01⟩ and |10⟩; shape (4, 4)."""
    matrix = np.eye(4, dtype=complex)
    matrix[1:3, 1:3] = prx_unitary(angle)
    return matrix


CNOT = np.eye(4, dtype=complex)[[0, 1, 3, 2]]
_CZ = np.diag([1, 1, 1, -1 + 0j])
_FIXED_ROTATIONS = {
    "x": prx_unitary(pi),
    "y": prx_unitary(pi, pi / 2),
    "sx": prx_unitary(pi / 2),
    "h": np.array([[1, 1], [1, -1 + 0j]]) / 2**0.5,
}


def built_in_operations() -> dict[str, QuantumOp]:
    """The operations by name. It is a new table each time, since a builder's users extend theirs."""
    fixed_rotations = [
        QuantumOp(name, unitary=matrix.copy, implementations={"prx": prx.FixedRotation})
        for name, matrix in _FIXED_ROTATIONS.items()
    ]
    operations = [
        QuantumOp(
            "prx",
            params=("angle", "phase"),
            unitary=prx_unitary,
            implementations={"drag": prx.DragPRX, "gaussian": prx.GaussianPRX},
        ),
        QuantumOp(
            "rz",
            params=("angle",),
            unitary=rz_unitary,
            implementations={"virtual": prx.VirtualRZ, "physical": prx.TwoPulseRZ},
        ),
        QuantumOp(
            "cz",
            arity=2,
            symmetric=True,
            unitary=_CZ.copy,
            implementations={"flat_top": cz.FluxCZ, "gaussian": cz.GaussianFluxCZ, "by_cnot": cnot.CZByCNOT},
        ),
        QuantumOp(
            "cnot",
            arity=2,
            unitary=CNOT.copy,
            implementations={"by_cz": cnot.CNOTByCZ, "cross_resonance": cnot.EchoedCrossResonance},
        ),
        QuantumOp(
            "cphase",
            arity=2,
            params=("angle",),
            symmetric=True,
            unitary=cphase_unitary,
            implementations={"flat_top": any_angle.FluxCPhase},
        ),
        QuantumOp(
            "exchange",
            arity=2,
            params=("angle",),
            symmetric=True,
            unitary=exchange_unitary,
            implementations={"modulated": any_angle.ModulatedExchange},
        ),
        *fixed_rotations,
        QuantumOp("measure", params=("key",), implementations={"constant": measure.PulsedMeasure}),
        QuantumOp(
            "conditional_prx",
            params=("angle", "phase", "condition"),
            implementations={"feedback": prx.ConditionalPRX},
        ),
        QuantumOp("reset", implementations={"active": measure.ActiveReset}),
        QuantumOp("barrier", arity=0, symmetric=True, implementations={"barrier": measure.Barrier}),
        QuantumOp("delay", arity=0, params=("duration_ns",), symmetric=True, implementations={"wait": measure.Wait}),
    ]
    return {op.name: op for op in operations}
