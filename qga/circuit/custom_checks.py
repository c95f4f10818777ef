"""Trying out a custom gate: whether it is unitary, whether its rules hold, and what symmetries it has."""

import math
import re
from collections.abc import Hashable, Iterator

import numpy as np

from qga.circuit.angles import write_angle
from qga.circuit.custom_kind import CustomKind, Rules
from qga.circuit.gate import Angles, Gate, Matrix, same_action
from qga.circuit.gate_types import REGISTERED
from qga.circuit.kinds import BUILT_IN, PAULI
from qga.circuit.notation import REVERSED_SPELLINGS
from qga.support.errors import InputError, as_flag, wrong_argument

MAX_DEFECT = 1e-9  # in an entry of U†U − 1
_RULE_TOLERANCE = 1e-7  # in an entry of a matrix
_RESERVED = {*BUILT_IN, *REGISTERED, *REVERSED_SPELLINGS, "Id"}
_SPECIAL_MULTIPLES_OF_PI = (0, 1, 2, 4, -1, 0.5)
_RIGHT_ANGLE_TRIALS = 24
_GENERAL_TRIALS = 12
_QUBITS_EXCHANGED = [0, 2, 1, 3]


def require_names_and_rules(kind: CustomKind) -> None:
    """Refuse a name that the notation cannot hold, and a rule that is unknown or of the wrong type."""
    for name in (kind.name, kind.text):
        if not isinstance(name, str) or not re.fullmatch("[A-Za-z][A-Za-z_]*", name):
            raise InputError(f"gate name {name!r} must be letters and underscores: in the notation, digits are qubits")
        if name in _RESERVED:
            raise InputError(f"gate name {name!r} collides with a built-in gate; choose another")
    known = Rules.__annotations__
    unknown = set(kind.rules) - set(known)
    if unknown:
        raise InputError(f"gate {kind.name}: no rule is called {unknown.pop()!r}; see {', '.join(known)}")
    as_flag(f"gate {kind.name}: self_inverse", kind.rules.get("self_inverse"))
    for rule, value in kind.rules.items():
        if rule in ("merge", "invert", "simplify", "trivial") and not callable(value):
            raise wrong_argument(f"gate {kind.name}: {rule}", "a function", value)


def find_symmetries(kind: CustomKind) -> None:
    """Set the kind's `basis` and `symmetric`, from its matrices at trial angles."""
    matrices = [kind.matrix(angles, kind.arity) for angles in _trial_angles(kind.parameters)]
    # The last angles are general ones, at which nothing commutes by chance.
    kind.basis = _common_basis(matrices[-4:], kind.arity)
    kind.symmetric = kind.arity == 2 and all(
        np.allclose(matrix, matrix[_QUBITS_EXCHANGED][:, _QUBITS_EXCHANGED]) for matrix in matrices
    )


def _common_basis(matrices: list[Matrix], width: int) -> str | None:
    """The Pauli that all these matrices commute with on every one of their qubits, if there is one."""
    for name in "ZXY":
        paulis = (_on_qubit(PAULI[name], qubit, width) for qubit in range(width))
        if all(np.abs(pauli @ matrix - matrix @ pauli).max() < 1e-12 for pauli in paulis for matrix in matrices):
            return name
    return None


def _on_qubit(matrix: Matrix, qubit: int, width: int) -> np.ndarray:
    before = np.eye(1 << qubit)
    after = np.eye(1 << (width - 1 - qubit))
    return np.kron(np.kron(before, matrix), after)


def _trial_angles(count: int) -> Iterator[Angles]:
    """Special angles, at which rules tend to switch, then general ones."""
    if not count:
        yield ()
        return
    for multiple in _SPECIAL_MULTIPLES_OF_PI:
        yield (multiple * math.pi,) * count
    rng = np.random.default_rng(0)
    for _ in range(_RIGHT_ANGLE_TRIALS):
        yield tuple((rng.integers(-4, 5, count) * math.pi / 2).tolist())
    for _ in range(_GENERAL_TRIALS):
        yield tuple(rng.uniform(-7, 7, count).tolist())


def check(kind: CustomKind, width: int, context: Hashable, *, controlled: bool) -> Matrix:
    """Refuse a gate that is not unitary, or whose rules change what it does.

    Args:
        kind: The gate's.
        width: The number of its qubits.
        context: What an oracle reads.
        controlled: Whether it will have controls, under which its rules must also keep its phase.

    Returns:
        One of its matrices.
    """
    controls = (width,) if controlled else ()
    gates = [Gate(kind, tuple(range(width)), angles, controls) for angles in _trial_angles(kind.parameters)]
    checker = _Checker(kind, width, context, controlled)
    for gate, other in zip(gates, gates[1:] + gates[:1], strict=True):
        matrix = gate.matrix(context)
        checker.require_unitary(gate, matrix)
        checker.require_rules(gate, matrix, other)
    return matrix


class _Checker:
    def __init__(self, kind: CustomKind, width: int, context: Hashable, controlled: bool) -> None:
        self._kind = kind
        self._context = context
        self._controlled = controlled
        self._identity = np.eye(1 << width, dtype=complex)

    def require_unitary(self, gate: Gate, matrix: Matrix) -> None:
        """Refuse the gate's matrix if it has another size, or is not unitary."""
        if matrix.shape != self._identity.shape:
            raise self._error(f" changes its size to {matrix.shape}", gate)
        defect = np.abs(matrix.conj().T @ matrix - self._identity).max()
        if not defect <= MAX_DEFECT:  # NaN is refused too
            raise self._error(f" is not unitary: U†U differs from 1 by {defect:.2g}", gate)

    def require_rules(self, gate: Gate, matrix: Matrix, other: Gate) -> None:
        """Try each rule on the gate. `other` is one of the same kind to merge it with."""
        kind = self._kind
        context = self._context
        if kind.rules.get("self_inverse"):
            self._require_same("self_inverse", matrix @ matrix, self._identity, gate)
        if gate.is_trivial():
            self._require_same("trivial", matrix, self._identity, gate)
        if kind.is_oracle and "merge" not in kind.rules and "invert" not in kind.rules:
            return  # each further matrix of an oracle is dear
        inverse = gate.invert()
        if inverse:
            self._require_same("invert", inverse.matrix(context) @ matrix, self._identity, gate)
        simplified = gate.with_angles(*kind.reduce(gate))
        self._require_same("simplify", simplified.matrix(context), matrix, gate)
        for second in (other, gate, *_with_one_angle_from(other, gate)):
            merged = kind.merge(gate, second)
            if merged:
                self._require_same("merge", merged[0].matrix(context), second.matrix(context) @ matrix, gate, second)

    def _require_same(self, rule: str, first: Matrix, second: Matrix, *gates: Gate) -> None:
        if not same_action(first, second, controlled=self._controlled, tolerance=_RULE_TOLERANCE):
            raise self._error(f": its {rule} rule changes the unitary", *gates)

    def _error(self, problem: str, *gates: Gate) -> InputError:
        message = f"gate {self._kind.name}{problem}"
        if self._kind.parameters:
            message += " at angles " + " then ".join(f"({', '.join(map(write_angle, gate.angles))})" for gate in gates)
        elif self._kind.is_oracle:
            message += f" for context {self._context!r}"
        if self._controlled:
            message += " under a control"
        return InputError(message)


def _with_one_angle_from(other: Gate, gate: Gate) -> Iterator[Gate]:
    """`gate` with each angle replaced by the other's. Rules often merge only gates that agree in some angles."""
    for index, angle in enumerate(other.angles):
        angles = list(gate.angles)
        angles[index] = angle
        yield gate.with_angles(*angles)
