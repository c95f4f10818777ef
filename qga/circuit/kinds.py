"""The built-in kinds of gate, with their matrices and rules."""

import cmath
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from qga.circuit.angles import wrap
from qga.circuit.gate import Angles, Gate, GateKind, Matrix, same_action

PAULI: dict[str, Matrix] = {
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}


def euler_angles(matrix: Matrix) -> tuple[float, float, float]:
    """(a, b, c) with RZ(c)·RY(b)·RZ(a) equal to a matrix of SU(2), sign included."""
    return euler_angles_of_column(matrix[0, 0], matrix[1, 0])


def euler_angles_of_column(top: complex, bottom: complex) -> tuple[float, float, float]:
    """The same from its first column, (e^{−i(a+c)/2}·cos(b/2), e^{i(c−a)/2}·sin(b/2))."""
    half_sum = -cmath.phase(top)
    half_difference = cmath.phase(bottom)
    # At a pole only one combination of a and c counts, and c = 0 is the simplest choice.
    if abs(bottom) < 1e-12:
        half_difference = -half_sum
    elif abs(top) < 1e-12:
        half_sum = -half_difference
    tilt = 2 * math.atan2(abs(bottom), abs(top))
    return half_sum - half_difference, tilt, half_sum + half_difference


def _spinor_period(gate: Gate) -> float:
    """A rotation by 2π is −1, which only a control can see."""
    return 4 * math.pi if gate.controls else 2 * math.pi


class BuiltIn(GateKind):
    """A kind that is defined here, once."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Kinds are compared by identity, so a pickle must give back the same object.
        return _built_in, (self.name,)


def _built_in(name: str) -> GateKind:
    return BUILT_IN[name]


class OneAngle(BuiltIn):
    """A one-parameter group: angles add."""

    parameters = 1

    def merge(self, first: Gate, second: Gate) -> tuple[Gate, ...] | None:
        if second.kind is not self:
            return None
        return (first.with_angles(first.angles[0] + second.angles[0]),)

    def invert(self, gate: Gate) -> Gate | None:
        return gate.with_angles(-gate.angles[0])

    def is_trivial(self, gate: Gate) -> bool:
        return abs(self.reduce(gate)[0]) <= 1e-9


class Rotation(OneAngle):
    """exp(−iθσ/2)."""

    def __init__(self, axis: str) -> None:
        self.name = f"R{axis}"
        self.basis = axis
        self._pauli = PAULI[axis]

    def matrix(self, angles: Angles, width: int, context: Hashable = None) -> Matrix:
        return math.cos(angles[0] / 2) * np.eye(2) - 1j * math.sin(angles[0] / 2) * self._pauli

    def reduce(self, gate: Gate) -> Angles:
        return (wrap(gate.angles[0], _spinor_period(gate)),)


class Phase(OneAngle):
    """e^{iθ} where all its qubits are 1."""

    name = "P"
    basis = "Z"
    symmetric = True
    is_phase = True

    def matrix(self, angles: Angles, width: int, context: Hashable = None) -> Matrix:
        return np.diag([1, cmath.exp(1j * angles[0])])

    def reduce(self, gate: Gate) -> Angles:
        return (wrap(gate.angles[0], 2 * math.pi),)


class Euler(BuiltIn):
    """RZ(a), then RY(b), then RZ(c): any element of SU(2)."""

    name = "ROT"
    parameters = 3

    def matrix(self, angles: Angles, width: int, context: Hashable = None) -> Matrix:
        a, b, c = angles
        top = cmath.rect(math.cos(b / 2), -(a + c) / 2)
        bottom = cmath.rect(math.sin(b / 2), (c - a) / 2)
        return np.array([[top, -bottom.conjugate()], [bottom, top.conjugate()]])

    def merge(self, first: Gate, second: Gate) -> tuple[Gate, ...] | None:
        if second.kind is not self:
            return None
        angles = euler_angles(second.matrix() @ first.matrix())
        return (first.with_angles(*angles),)

    def invert(self, gate: Gate) -> Gate | None:
        return gate.with_angles(*(-angle for angle in reversed(gate.angles)))

    def reduce(self, gate: Gate) -> Angles:
        return tuple(wrap(angle, _spinor_period(gate)) for angle in euler_angles(gate.matrix()))


class FixedKind(BuiltIn):
    """A one-qubit gate with no angle. Two merge when their product is another such gate."""

    def __init__(self, name: str, matrix: Matrix, basis: str | None) -> None:
        self.name = name
        self._matrix = matrix
        self.basis = basis
        self.is_phase = basis == "Z"

    def matrix(self, angles: Angles, width: int, context: Hashable = None) -> Matrix:
        return self._matrix.copy()

    def merge(self, first: Gate, second: Gate) -> tuple[Gate, ...] | None:
        if not isinstance(second.kind, FixedKind):
            return None
        product = self._named(second.kind._matrix @ self._matrix, first)
        return None if product is None else (product,)

    def invert(self, gate: Gate) -> Gate | None:
        return self._named(self._matrix.conj().T, gate)

    def _named(self, matrix: Matrix, place: Gate) -> Gate | None:
        """The fixed gate with this matrix, on the wires of `place`, if there is one."""
        for kind in (self, *FIXED):
            if same_action(matrix, kind._matrix, controlled=bool(place.controls)):
                return replace(place, kind=kind)
        return None

    def label(self, angles: Angles) -> str:
        return {"NOT": "⊕", "Si": "S†", "Ti": "T†"}.get(self.name, self.name)


class Swap(BuiltIn):
    """Exchanges two qubits."""

    name = "SWAP"
    arity = 2
    symmetric = True

    def matrix(self, angles: Angles, width: int, context: Hashable = None) -> Matrix:
        return np.eye(4, dtype=complex)[[0, 2, 1, 3]]

    def merge(self, first: Gate, second: Gate) -> tuple[Gate, ...] | None:
        return () if second.kind is self else None

    def invert(self, gate: Gate) -> Gate | None:
        return gate

    def label(self, angles: Angles) -> str:
        return "×"


class Relabelling(Swap):
    """A SWAP that costs nothing: it opens a genome if the inputs' order is free, or closes it if the outputs' is."""

    def __init__(self, name: str) -> None:
        self.name = name


def _phase_gate(name: str, phase: complex) -> FixedKind:
    return FixedKind(name, np.diag([1, complex(phase)]), "Z")


ROTATIONS = {axis: Rotation(axis) for axis in "XYZ"}
PHASE = Phase()
EULER = Euler()
SWAP = Swap()
PLACE = Relabelling("PLACE")
RELABEL = Relabelling("RELABEL")
NOT = FixedKind("NOT", PAULI["X"], "X")
FIXED = (
    _phase_gate("I", 1),
    FixedKind("H", (PAULI["X"] + PAULI["Z"]) * math.sqrt(0.5), None),
    FixedKind("X", PAULI["X"], "X"),
    FixedKind("Y", PAULI["Y"], "Y"),
    _phase_gate("Z", -1),
    _phase_gate("S", 1j),
    _phase_gate("Si", -1j),
    _phase_gate("T", (1 + 1j) * math.sqrt(0.5)),
    _phase_gate("Ti", (1 - 1j) * math.sqrt(0.5)),
)
BUILT_IN: dict[str, GateKind] = {kind.name: kind for kind in (*ROTATIONS.values(), EULER, PHASE, *FIXED, NOT, SWAP)}
T_GATES = (BUILT_IN["T"], BUILT_IN["Ti"])
