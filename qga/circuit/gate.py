"""A gate in a circuit, and the kind that gives it its matrix and its rules."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.circuit.angles import show_angle, snap, write_angle
from qga.support.errors import InputError, as_list, require_count, require_number, wrong_argument

Matrix = NDArray[np.complex128]
Angles = tuple[float, ...]


def same_action(first: Matrix, second: Matrix, *, controlled: bool, tolerance: float = 1e-9) -> bool:
    """Whether two gate matrices act alike. Under a control, a gate's global phase matters."""
    overlap = np.vdot(second, first)
    phase = 1 if controlled or not overlap else overlap / abs(overlap)
    return bool(np.abs(first - phase * second).max() <= tolerance)


class GateKind:
    """What all gates of one name share. The default rules are safe: they merge and invert nothing."""

    name: str
    arity: int = 1  # qubits besides controls; 0 spans the whole circuit
    parameters: int = 0
    basis: str | None = None  # "X", "Y" or "Z" if it commutes with that Pauli on each of its qubits
    symmetric: bool = False  # the order of its qubits makes no difference
    is_phase: bool = False  # diag(1, e^{iθ}), so its target and controls can trade places
    is_oracle: bool = False  # its matrix depends on the circuit's context
    qasm_name: str | None = None  # for a gate that is not built in, but that OpenQASM's users know by name
    adjoint: GateKind | None = None  # for a fixed matrix that is not built in: the kind that undoes it, if another

    def __repr__(self) -> str:
        return self.name

    def __deepcopy__(self, memo: object) -> GateKind:
        # Kinds are compared by identity.
        return self

    def matrix(self, angles: Angles, width: int, context: Hashable = None) -> Matrix:
        """The matrix on its `width` qubits without controls, the first qubit most significant."""
        raise NotImplementedError

    def merge(self, first: Gate, second: Gate) -> tuple[Gate, ...] | None:
        """What replaces two successive gates on the same wires: one gate or none. None if they stay."""
        return None

    def invert(self, gate: Gate) -> Gate | None:
        return None

    def reduce(self, gate: Gate) -> Angles:
        """Equivalent angles in their usual range."""
        return gate.angles

    def is_trivial(self, gate: Gate) -> bool:
        if self.is_oracle:
            return False
        matrix = gate.matrix()
        return same_action(matrix, np.eye(len(matrix), dtype=complex), controlled=bool(gate.controls))

    @property
    def text(self) -> str:
        """Its spelling in the notation."""
        return self.name

    def label(self, angles: Angles) -> str:
        """What a drawing shows on its wire."""
        return f"{self.name}({','.join(map(show_angle, angles))})" if angles else self.name


@dataclass(frozen=True, slots=True)
class Gate:
    """One gate. Qubits and controls count from 0, and angles are in radians. `kind` may be a type of one gate."""

    kind: GateKind
    qubits: tuple[int, ...]
    angles: Angles = ()
    controls: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not self._has_plain_arguments():
            self._take_loose_arguments()
        kind, wires = self.kind, self.wires
        if len(set(wires)) < len(wires):
            raise InputError(f"{kind.text} uses a qubit twice")
        if kind.arity and len(self.qubits) != kind.arity:
            raise InputError(f"{kind.text} acts on {kind.arity} qubit{'s' * (kind.arity != 1)}, got {len(self.qubits)}")
        if not self.qubits:
            raise InputError(f"{kind.text} spans all qubits, so give them all")
        if len(self.angles) != kind.parameters:
            expected = f"{kind.parameters or 'no'} angle{'s' * (kind.parameters != 1)}"
            raise InputError(f"{kind.text} takes {expected}, got {len(self.angles)}")
        if not all(map(math.isfinite, self.angles)):
            raise InputError(f"{kind.text} needs finite angles, got {self.angles}")
        # One spelling for one gate, so that equal gates compare equal.
        qubits, controls = self.qubits, sorted(self.controls)
        if kind.symmetric and kind.is_phase:
            *controls, last = sorted(wires)
            qubits = (last,)
        elif kind.symmetric:
            qubits = tuple(sorted(qubits))
        object.__setattr__(self, "qubits", qubits)
        object.__setattr__(self, "controls", tuple(controls))

    def _has_plain_arguments(self) -> bool:
        return (
            isinstance(self.kind, GateKind)
            and type(self.qubits) is type(self.angles) is type(self.controls) is tuple
            and all(type(wire) is int for wire in self.wires)
            and all(isinstance(angle, float) for angle in self.angles)
        )

    def _take_loose_arguments(self) -> None:
        kinds = getattr(self.kind, "kinds", (self.kind,))
        if len(kinds) != 1 or not isinstance(kinds[0], GateKind):
            raise InputError(f"a gate needs a type of one gate, as RY or Fixed.with_gates('H'); got {self.kind!r:.60}")
        object.__setattr__(self, "kind", kinds[0])
        object.__setattr__(self, "qubits", _numbers("qubits", self.qubits, whole=True))
        object.__setattr__(self, "angles", _numbers("angles", self.angles, whole=False))
        object.__setattr__(self, "controls", _numbers("controls", self.controls, whole=True))

    @property
    def name(self) -> str:
        return self.kind.name

    @property
    def wires(self) -> tuple[int, ...]:
        """Every qubit it touches: the controls, then the qubits it acts on."""
        return self.controls + self.qubits

    def matrix(self, context: Hashable = None) -> Matrix:
        """The matrix on `qubits`, the first most significant, without the controls."""
        return self.kind.matrix(self.angles, len(self.qubits), context)

    def merge(self, following: Gate) -> tuple[Gate, ...] | None:
        """What this gate and the next one come to: one gate, `()` if they cancel, None if they do not merge."""
        if not isinstance(following, Gate):
            raise wrong_argument("following", "a Gate", following)
        if self.kind.is_phase and following.kind.is_phase:
            aligned = set(self.wires) == set(following.wires)
        else:
            aligned = (self.qubits, self.controls) == (following.qubits, following.controls)
        merged = self.kind.merge(self, following) if aligned else None
        return merged and tuple(gate for gate in merged if not gate.is_trivial())

    def invert(self) -> Gate | None:
        """The gate that undoes this one, or None if its kind has no rule for that."""
        return self.kind.invert(self)

    def simplify(self, tolerance: float = 1e-9) -> Gate:
        """The same gate with its angles in their usual range, on simple fractions of π if within `tolerance`."""
        require_tolerance(tolerance)
        snapped = self.with_angles(*(snap(angle, tolerance) for angle in self.angles))
        return self.with_angles(*(snap(angle, tolerance) for angle in self.kind.reduce(snapped)))

    def is_trivial(self) -> bool:
        """Whether it does nothing, up to a global phase."""
        return self.kind.is_trivial(self)

    def with_angles(self, *angles: float) -> Gate:
        return replace(self, angles=angles) if angles or self.angles else self

    def swap_qubits(self, first: int, second: int) -> Gate:
        """The gate with the roles of two qubits exchanged. One that spans all qubits stays as it is."""
        require_count("first", first, 0)
        require_count("second", second, 0)
        if not self.kind.arity:
            return self
        other = {first: second, second: first}
        return replace(
            self,
            qubits=tuple(other.get(qubit, qubit) for qubit in self.qubits),
            controls=tuple(other.get(qubit, qubit) for qubit in self.controls),
        )

    def commutes_with(self, other: Gate) -> bool:
        """True if on every shared qubit both gates are diagonal in the same Pauli basis."""
        if not isinstance(other, Gate):
            raise wrong_argument("other", "a Gate", other)
        return all(
            self.basis_on(wire) is not None and self.basis_on(wire) == other.basis_on(wire)
            for wire in self.wires
            if wire in other.wires
        )

    def basis_on(self, wire: int) -> str | None:
        return "Z" if wire in self.controls else self.kind.basis

    def write(self, *, commas: bool = False) -> str:
        """The gate in the notation. Past nine qubits, `commas` must separate them."""

        def numbers(qubits: tuple[int, ...]) -> str:
            return ("," if commas else "").join(str(qubit + 1) for qubit in qubits)

        text = self.kind.text
        if self.kind.symmetric and self.kind.is_phase:
            text += numbers(self.wires)
        elif self.kind.arity:
            text += numbers(self.qubits) + (f"[{numbers(self.controls)}]" if self.controls else "")
        return f"{text}({','.join(map(write_angle, self.angles))})" if self.angles else text

    def __str__(self) -> str:
        return self.write(commas=max(self.wires) >= 9)

    def __repr__(self) -> str:
        return f"<Gate {self}>"


def require_tolerance(tolerance: float) -> None:
    """Refuse anything but a distance between angles, in radians."""
    if tolerance is None:
        raise wrong_argument("tolerance", "a number", tolerance)
    require_number("tolerance", tolerance, 0)


def _numbers(name: str, given: Any, *, whole: bool) -> tuple[Any, ...]:
    """Plain numbers, from None, one number or several."""
    expected = "whole numbers that count from 0" if whole else "real numbers, in radians"
    if given is None:
        return ()
    if isinstance(given, np.ndarray):
        given = given.ravel().tolist()
    values: list[Any] = [given] if isinstance(given, Real) else as_list(name, given, expected)
    values = [value.item() if isinstance(value, np.ndarray) and value.size == 1 else value for value in values]
    if any(isinstance(value, bool) or not isinstance(value, Integral if whole else Real) for value in values):
        raise wrong_argument(name, expected, given)
    return tuple(int(value) if whole else float(value) for value in values)
