"""The kind of a gate that a user defines, and the rules that it may be given."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from qga.circuit.angles import show_angle
from qga.circuit.gate import Angles, Gate, GateKind, Matrix
from qga.support.errors import InputError, blaming_user_code, printable


class Rules(TypedDict, total=False):
    """A custom gate's optional rules and looks. The rules speak of angles, in radians.

    Attributes:
        self_inverse: Whether two in a row, with equal angles, cancel.
        merge: From the two tuples of angles of two gates in a row, those of one gate, or None if they stay apart.
        invert: From the angles, those of the inverse.
        simplify: From the angles, equivalent ones in their usual range.
        trivial: From the angles, whether the gate does nothing.
        text: Its spelling in the notation, if that is not its name.
        label: What drawings show, or a function of the angles that gives it.
    """

    self_inverse: bool
    merge: Callable[[Angles, Angles], Any]
    invert: Callable[..., Any]
    simplify: Callable[..., Any]
    trivial: Callable[..., bool]
    text: str
    label: str | Callable[..., str]


class CustomKind(GateKind):
    """A kind whose matrix and rules come from a user's code, which is blamed if it fails.

    Attributes:
        build: Gives the matrix, from the angles, the number of qubits and the context.
        rules: Those that were given, and those that follow from the matrix.
        fixed: The matrix of a `matrix_gate`.
        generator: The generator of a `generator_gate`.
    """

    def __init__(
        self, name: str, arity: int, parameters: int, build: Callable[[Angles, int, Hashable], Any], rules: Rules
    ) -> None:
        self.name = name
        self.arity = arity
        self.parameters = parameters
        self.build = build
        self.rules = rules
        self.fixed: Matrix | None = None
        self.generator: Matrix | None = None

    def matrix(self, angles: Angles, width: int, context: Hashable = None) -> Matrix:
        with blaming_user_code(f"gate {self.name}"):
            return np.asarray(self.build(angles, width, context), dtype=complex)

    def _ask(self, rule: str, *arguments: Any) -> Any:
        with blaming_user_code(f"the {rule} rule of gate {self.name}"):
            return self.rules[rule](*arguments)  # type: ignore[literal-required]

    def _angles_from(self, rule: str, *arguments: Any) -> Angles | None:
        """The angles that a rule gives. None if it gives none, or if the gate has no such rule."""
        if rule not in self.rules:
            return None
        answer = self._ask(rule, *arguments)
        if answer is None:
            return None
        with blaming_user_code(f"the {rule} rule of gate {self.name}"):
            angles = tuple(map(float, answer if isinstance(answer, Iterable) else [answer]))
        if len(angles) != self.parameters:
            raise InputError(f"gate {self.name}: its {rule} rule gave {len(angles)} angles, expected {self.parameters}")
        return angles

    def merge(self, first: Gate, second: Gate) -> tuple[Gate, ...] | None:
        if second.kind is not self:
            return None
        if self.rules.get("self_inverse") and first.angles == second.angles:
            return ()
        angles = self._angles_from("merge", first.angles, second.angles)
        return None if angles is None else (first.with_angles(*angles),)

    def invert(self, gate: Gate) -> Gate | None:
        has_rule = self.rules.get("self_inverse") or "invert" in self.rules
        # A rule need only hold up to a phase, which a control would show.
        if self.adjoint and (gate.controls or not has_rule):
            return replace(gate, kind=self.adjoint)
        if self.rules.get("self_inverse") or (self.fixed is not None and not has_rule):
            return gate
        angles = self._angles_from("invert", *gate.angles)
        return None if angles is None else gate.with_angles(*angles)

    def reduce(self, gate: Gate) -> Angles:
        angles = self._angles_from("simplify", *gate.angles)
        return gate.angles if angles is None else angles

    def is_trivial(self, gate: Gate) -> bool:
        if "trivial" in self.rules:
            return bool(self._ask("trivial", *gate.angles))
        return super().is_trivial(gate)

    @property
    def text(self) -> str:
        return self.rules.get("text", self.name)

    def label(self, angles: Angles) -> str:
        label = self.rules.get("label", self.name)
        if callable(label):
            label = self._ask("label", *angles)
        elif angles:
            label = f"{label}({','.join(map(show_angle, angles))})"
        return printable(str(label)) or self.name
