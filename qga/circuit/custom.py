"""Gates that a problem defines for itself. Each is checked when it is made."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from qga.circuit.angles import show_angle, write_angle
from qga.circuit.gate import Angles, Gate, GateKind, Matrix, same_action
from qga.circuit.gate_types import REGISTERED, GateType
from qga.circuit.kinds import BUILT_IN, PAULI
from qga.circuit.notation import REVERSED_SPELLINGS
from qga.support.errors import InputError, as_flag, blaming_user_code, printable, require_number, wrong_argument

MAX_ARITY = 7
MAX_PARAMETERS = 6
_RESERVED = {*BUILT_IN, *REGISTERED, *REVERSED_SPELLINGS, "Id"}


class Rules(TypedDict, total=False):
    """A custom gate's optional rules and looks. The rules speak of angles, in radians."""

    self_inverse: bool  # two in a row, with equal angles, cancel
    merge: Callable[[Angles, Angles], Any]  # the angles of two in a row → those of one gate, or None
    invert: Callable[..., Any]  # angles → those of the inverse
    simplify: Callable[..., Any]  # angles → equivalent ones in their usual range
    trivial: Callable[..., bool]  # angles → whether the gate does nothing
    text: str  # its spelling in the notation, if not its name
    label: str | Callable[..., str]  # what drawings show, or angles → that


class CustomKind(GateKind):
    def __init__(
        self, name: str, arity: int, parameters: int, build: Callable[[Angles, int, Hashable], Any], rules: Rules
    ) -> None:
        self.name, self.arity, self.parameters, self.build, self.rules = name, arity, parameters, build, rules
        self.generator: Matrix | None = None
        self.fixed: Matrix | None = None  # the matrix of a `matrix_gate`

    def matrix(self, angles: Angles, width: int, context: Hashable = None) -> Matrix:
        with blaming_user_code(f"gate {self.name}"):
            return np.asarray(self.build(angles, width, context), dtype=complex)

    def _ask(self, rule: str, *arguments: Any) -> Any:
        with blaming_user_code(f"the {rule} rule of gate {self.name}"):
            return self.rules[rule](*arguments)  # type: ignore[literal-required]

    def _angles_from(self, rule: str, *arguments: Any) -> Angles | None:
        if (answer := self._ask(rule, *arguments)) is None:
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
        angles = self._angles_from("merge", first.angles, second.angles) if "merge" in self.rules else None
        return None if angles is None else (first.with_angles(*angles),)

    def invert(self, gate: Gate) -> Gate | None:
        has_rule = self.rules.get("self_inverse") or "invert" in self.rules
        # A rule need only hold up to a phase, which a control would show.
        if self.adjoint and (gate.controls or not has_rule):
            return replace(gate, kind=self.adjoint)
        if self.rules.get("self_inverse") or (self.fixed is not None and not has_rule):
            return gate
        angles = self._angles_from("invert", *gate.angles) if "invert" in self.rules else None
        return None if angles is None else gate.with_angles(*angles)

    def reduce(self, gate: Gate) -> Angles:
        angles = self._angles_from("simplify", *gate.angles) if "simplify" in self.rules else None
        return gate.angles if angles is None else angles

    def is_trivial(self, gate: Gate) -> bool:
        return bool(self._ask("trivial", *gate.angles)) if "trivial" in self.rules else super().is_trivial(gate)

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


def matrix_gate(name: str, matrix: ArrayLike, **rules: Unpack[Rules]) -> GateType:
    """A gate with a fixed matrix, its first qubit most significant.

    Unless it undoes itself, its inverse is written with an `i` after its name.
    """
    fixed = _square(name, matrix)
    left, sizes, right = np.linalg.svd(fixed)
    if 1e-12 < np.abs(sizes - 1).max() < 1e-6:
        fixed = left @ right  # it was typed with a few decimals
    undoes_itself = same_action(fixed @ fixed, np.eye(len(fixed), dtype=complex), controlled=True)
    if undoes_itself:
        rules.setdefault("self_inverse", True)
    kind = _fixed_kind(name, fixed, rules)
    _require_names_and_rules(kind)
    if not undoes_itself:
        kind.adjoint = _adjoint_of(kind, fixed)
    return _register(kind)


def _fixed_kind(name: str, matrix: Matrix, rules: Rules) -> CustomKind:
    kind = CustomKind(name, _arity(matrix), 0, lambda *_: matrix.copy(), rules)
    kind.fixed = matrix
    return kind


def _adjoint_of(kind: CustomKind, matrix: Matrix) -> CustomKind:
    rules: Rules = {"text": f"{kind.text}i"}
    if "label" in kind.rules:
        rules["label"] = f"{kind.label(())}†"
    adjoint = _fixed_kind(f"{kind.name}i", matrix.conj().T, rules)
    adjoint.adjoint = kind
    _find_symmetries(adjoint)
    return adjoint


def generator_gate(name: str, generator: ArrayLike, **rules: Unpack[Rules]) -> GateType:
    """The gate exp(−iθG/2) of a Hermitian generator G. Its angles add and invert without a rule from you."""
    hermitian = _square(name, generator)
    if (defect := np.abs(hermitian - hermitian.conj().T).max()) > 1e-9:
        raise InputError(f"gate {name} is not unitary: its generator differs from its adjoint by {defect:.2g}")
    values, vectors = np.linalg.eigh(hermitian)

    def build(angles: Angles, *_: Any) -> Matrix:
        return (vectors * np.exp(-0.5j * angles[0] * values)) @ vectors.conj().T

    rules.setdefault("merge", add_angles)
    rules.setdefault("invert", negate_angle)
    kind = CustomKind(name, _arity(hermitian), 1, build, rules)
    kind.generator = hermitian
    return _register(kind)


def add_angles(first: Angles, second: Angles) -> float:
    return first[0] + second[0]


def negate_angle(angle: float) -> float:
    return -angle


def function_gate(name: str, function: Callable[..., ArrayLike], **rules: Unpack[Rules]) -> GateType:
    """A gate whose matrix is `function(*angles)`, with one angle for each of the function's required arguments."""
    if not callable(function):
        raise wrong_argument(f"gate {name}: function", "a function of its angles", function)
    with blaming_user_code(f"gate {name}"):
        count = sum(argument.default is argument.empty for argument in inspect.signature(function).parameters.values())
        if not 1 <= count <= MAX_PARAMETERS:
            raise InputError(f"gate {name}: its function must take 1 to {MAX_PARAMETERS} angles, not {count}")
        sample = _square(name, function(*[0.7] * count))
    return _register(CustomKind(name, _arity(sample), count, lambda angles, *_: function(*angles), rules))


def oracle_gate(
    name: str, apply: Callable[[Matrix, Any], ArrayLike | None], *, qubits: int | None = None, **rules: Unpack[Rules]
) -> GateType:
    """A gate given by `apply(state, context)`, which returns the new state or changes `state` in place.

    It acts on `qubits` qubits, all by default. It is tabulated once for each context of the goal, and checked then.
    """
    if not callable(apply):
        raise InputError(f"gate {name}: apply must be a function, got {type(apply).__name__}")
    require_number(f"gate {name}: qubits, unless None for all,", qubits, 1, MAX_ARITY, whole=True)

    def image(state: Matrix, context: Hashable) -> Matrix:
        returned = apply(state := state.copy(), context)
        result = state if returned is None else np.asarray(returned, dtype=complex)
        if result.shape != state.shape:
            raise InputError(f"gate {name}: apply gave shape {result.shape} for a state of {len(state)} amplitudes")
        return result

    def build(angles: Angles, width: int, context: Hashable) -> Matrix:
        matrix = np.array([image(column, context) for column in np.eye(1 << width, dtype=complex)]).T
        mixture = np.exp(1j * np.arange(1, len(matrix) + 1) ** 2) / math.sqrt(len(matrix))
        if np.abs(image(mixture, context) - matrix @ mixture).max() > 1e-9:
            raise InputError(f"gate {name} is not unitary: apply is not linear in the state, for context {context!r}")
        return matrix

    kind = CustomKind(name, int(qubits or 0), 0, build, rules)
    kind.is_oracle = True
    return _register(kind)


def _square(name: str, values: ArrayLike) -> Matrix:
    try:
        matrix = np.array(values, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"gate {name}: expected a matrix of numbers, got {type(values).__name__}") from None
    if matrix.shape not in [(1 << arity,) * 2 for arity in range(1, MAX_ARITY + 1)]:
        raise InputError(f"gate {name}: expected a 2^k × 2^k matrix with k up to {MAX_ARITY}, got shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise InputError(f"gate {name}: its matrix holds NaN or infinity")
    return matrix


def _arity(matrix: Matrix) -> int:
    return len(matrix).bit_length() - 1


def _register(kind: CustomKind) -> GateType:
    _require_names_and_rules(kind)
    if not kind.is_oracle:
        check(kind, kind.arity, None, controlled=False)
        _find_symmetries(kind)
    return GateType(kind.name, (kind,))


def _require_names_and_rules(kind: CustomKind) -> None:
    for name in (kind.name, kind.text):
        if not isinstance(name, str) or not re.fullmatch("[A-Za-z][A-Za-z_]*", name):
            raise InputError(f"gate name {name!r} must be letters and underscores: in the notation, digits are qubits")
        if name in _RESERVED:
            raise InputError(f"gate name {name!r} collides with a built-in gate; choose another")
    if unknown := set(kind.rules) - set(Rules.__annotations__):
        raise InputError(
            f"gate {kind.name}: no rule is called {unknown.pop()!r}; see {', '.join(Rules.__annotations__)}"
        )
    as_flag(f"gate {kind.name}: self_inverse", kind.rules.get("self_inverse"))
    for rule, value in kind.rules.items():
        if rule in ("merge", "invert", "simplify", "trivial") and not callable(value):
            raise wrong_argument(f"gate {kind.name}: {rule}", "a function", value)


def _find_symmetries(kind: CustomKind) -> None:
    matrices = [kind.matrix(angles, kind.arity) for angles in _trial_angles(kind.parameters)]
    kind.basis = common_basis(matrices[-4:])
    kind.symmetric = kind.arity == 2 and all(np.allclose(m, m[[0, 2, 1, 3]][:, [0, 2, 1, 3]]) for m in matrices)


def common_basis(matrices: list[Matrix]) -> str | None:
    """The Pauli that all these matrices commute with on every one of their qubits, if there is one."""
    width = _arity(matrices[0])
    for name in "ZXY":
        paulis = (np.kron(np.kron(np.eye(1 << k), PAULI[name]), np.eye(1 << (width - 1 - k))) for k in range(width))
        if all(np.abs(pauli @ matrix - matrix @ pauli).max() < 1e-12 for pauli in paulis for matrix in matrices):
            return name
    return None


def _trial_angles(count: int) -> Iterator[Angles]:
    """Special angles, at which rules tend to switch, then general ones."""
    rng = np.random.default_rng(0)
    yield from ((turns * math.pi,) * count for turns in ((0, 1, 2, 4, -1, 0.5) if count else (0,)))
    for _ in range(24 if count else 0):
        yield tuple((rng.integers(-4, 5, count) * math.pi / 2).tolist())
    for _ in range(12 if count else 0):
        yield tuple(rng.uniform(-7, 7, count).tolist())


def check(kind: CustomKind, width: int, context: Hashable, *, controlled: bool) -> Matrix:
    """Refuse a gate that is not unitary, or whose rules change what it does. Returns one of its matrices."""
    identity = np.eye(1 << width, dtype=complex)
    controls = (width,) * controlled
    trials = [Gate(kind, tuple(range(width)), angles, controls) for angles in _trial_angles(kind.parameters)]

    def refuse(problem: str, *gates: Gate) -> InputError:
        angles = " then ".join(f"({', '.join(map(write_angle, gate.angles))})" for gate in gates)
        where = f" at angles {angles}" if kind.parameters else f" for context {context!r}" if kind.is_oracle else ""
        return InputError(f"gate {kind.name}{problem}{where}{' under a control' * controlled}")

    def require(rule: str, first: Matrix, second: Matrix, *gates: Gate) -> None:
        if not same_action(first, second, controlled=controlled, tolerance=1e-7):
            raise refuse(f": its {rule} rule changes the unitary", *gates)

    for gate, other in zip(trials, trials[1:] + trials[:1], strict=True):
        matrix = gate.matrix(context)
        if matrix.shape != identity.shape:
            raise refuse(f" changes its size to {matrix.shape}", gate)
        if not (defect := np.abs(matrix.conj().T @ matrix - identity).max()) <= 1e-9:
            raise refuse(f" is not unitary: U†U differs from 1 by {defect:.2g}", gate)
        if kind.rules.get("self_inverse"):
            require("self_inverse", matrix @ matrix, identity, gate)
        if gate.is_trivial():
            require("trivial", matrix, identity, gate)
        if kind.is_oracle and not {"merge", "invert"} & set(kind.rules):
            continue
        if inverse := gate.invert():
            require("invert", inverse.matrix(context) @ matrix, identity, gate)
        require("simplify", gate.with_angles(*kind.reduce(gate)).matrix(context), matrix, gate)
        # Rules often merge only gates that agree in some angles.
        near = (
            gate.with_angles(*gate.angles[:k], other.angles[k], *gate.angles[k + 1 :]) for k in range(kind.parameters)
        )
        for second in (other, gate, *near):
            if merged := kind.merge(gate, second):
                require("merge", merged[0].matrix(context), second.matrix(context) @ matrix, gate, second)
    return matrix
