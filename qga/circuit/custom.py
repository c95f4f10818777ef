"""Gates that a problem defines for itself. Each is checked when it is made."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Hashable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from qga.circuit.custom_checks import MAX_DEFECT, check, find_symmetries, require_names_and_rules
from qga.circuit.custom_kind import CustomKind, Rules
from qga.circuit.gate import Angles, Matrix, same_action
from qga.circuit.gate_types import GateType
from qga.support.errors import InputError, blaming_user_code, require_number, wrong_argument

MAX_ARITY = 7
MAX_PARAMETERS = 6
_SAMPLE_ANGLE = 0.7  # any would do: it only shows the size of a function's matrix


def matrix_gate(name: str, matrix: ArrayLike, **rules: Unpack[Rules]) -> GateType:
    """Define a gate with a fixed matrix.

    Unless it undoes itself, its inverse is written with an `i` after its name.

    Args:
        name: Letters and underscores, other than the name of a built-in gate.
        matrix: A unitary of shape (2^k, 2^k) for k up to 7, with the first qubit most significant. One that is
            unitary to six decimals is made exactly so.
        **rules: Any of `self_inverse`, `text`, `label` and the other keywords of `function_gate`.

    Returns:
        A gate type, for any gate set.

    Raises:
        InputError: If the name cannot be used, the matrix is not unitary, or a rule does not hold.

    Example:
        >>> from qga import Circuit
        >>> V = matrix_gate("V", [[0, 1j], [1, 0]])
        >>> print(Circuit.parse("V1 H1", gates=[V]).invert())
        H1 Vi1
    """
    fixed = _square(name, matrix)
    left, singular_values, right = np.linalg.svd(fixed)
    if 1e-12 < np.abs(singular_values - 1).max() < 1e-6:
        fixed = left @ right  # it was typed with a few decimals
    undoes_itself = same_action(fixed @ fixed, np.eye(len(fixed), dtype=complex), controlled=True)
    if undoes_itself:
        rules.setdefault("self_inverse", True)
    kind = _fixed_kind(name, fixed, rules)
    require_names_and_rules(kind)
    if not undoes_itself:
        kind.adjoint = _adjoint_of(kind, fixed)
    return _checked_type(kind)


def generator_gate(name: str, generator: ArrayLike, **rules: Unpack[Rules]) -> GateType:
    """Define the gate exp(−iθG/2) of a Hermitian generator G. Its angles add and invert without a rule.

    Args:
        name: Letters and underscores, other than the name of a built-in gate.
        generator: G, of shape (2^k, 2^k) for k up to 7, with the first qubit most significant.
        **rules: Any of `simplify`, `text`, `label` and the other keywords of `function_gate`.

    Returns:
        A gate type of one angle, θ, for any gate set.

    Raises:
        InputError: If the name cannot be used, the generator is not Hermitian, or a rule does not hold.

    Example:
        >>> import numpy as np
        >>> from qga import Circuit
        >>> ZZ = generator_gate("ZZ", np.diag([1, -1, -1, 1]))
        >>> print(Circuit.parse("ZZ12(1/4) ZZ12(1/4)", gates=[ZZ]).merge())
        ZZ12(0.5π)
    """
    hermitian = _square(name, generator)
    defect = np.abs(hermitian - hermitian.conj().T).max()
    if defect > MAX_DEFECT:
        raise InputError(f"gate {name} is not unitary: its generator differs from its adjoint by {defect:.2g}")
    values, vectors = np.linalg.eigh(hermitian)

    def build(angles: Angles, *_: Any) -> Matrix:
        return (vectors * np.exp(-0.5j * angles[0] * values)) @ vectors.conj().T

    rules.setdefault("merge", add_angles)
    rules.setdefault("invert", negate_angle)
    kind = CustomKind(name, _arity(hermitian), 1, build, rules)
    kind.generator = hermitian
    return _checked_type(kind)


def add_angles(first: Angles, second: Angles) -> float:
    """The `merge` rule of a generator's gate."""
    return first[0] + second[0]


def negate_angle(angle: float) -> float:
    """The `invert` rule of a generator's gate."""
    return -angle


def function_gate(name: str, function: Callable[..., ArrayLike], **rules: Unpack[Rules]) -> GateType:
    """Define a gate whose matrix is a function of its angles.

    Args:
        name: Letters and underscores, other than the name of a built-in gate.
        function: Has 1 to 6 required arguments, the angles in radians. It returns a unitary of shape (2^k, 2^k) for
            k up to 7, with the first qubit most significant.
        **rules: Optional keywords, each of which is tried at many angles. `self_inverse=True` says that two in a
            row cancel. `merge(first, second)` makes the angles of one gate from two tuples of angles, or returns
            None. `invert(*angles)` gives the inverse's angles, `simplify(*angles)` equivalent ones in their usual
            range, and `trivial(*angles)` whether the gate does nothing. `text` is its spelling in the notation,
            and `label`, a text or a function of the angles, is what drawings show.

    Returns:
        A gate type, for any gate set.

    Raises:
        InputError: If the name cannot be used, the function fails or is not unitary, or a rule does not hold.

    Example:
        >>> import numpy as np
        >>> from qga import Circuit
        >>> def shift(angle):
        ...     return np.diag([np.exp(1j * angle), 1])
        >>> Shift = function_gate("Shift", shift, invert=lambda angle: -angle)
        >>> print(Circuit.parse("Shift1(0.5)", gates=[Shift]).invert())
        Shift1(-0.5π)
    """
    if not callable(function):
        raise wrong_argument(f"gate {name}: function", "a function of its angles", function)
    with blaming_user_code(f"gate {name}"):
        arguments = inspect.signature(function).parameters.values()
        count = sum(argument.default is argument.empty for argument in arguments)
        if not 1 <= count <= MAX_PARAMETERS:
            raise InputError(f"gate {name}: its function must take 1 to {MAX_PARAMETERS} angles, not {count}")
        sample = _square(name, function(*[_SAMPLE_ANGLE] * count))
    kind = CustomKind(name, _arity(sample), count, lambda angles, *_: function(*angles), rules)
    return _checked_type(kind)


def oracle_gate(
    name: str, apply: Callable[[Matrix, Any], ArrayLike | None], *, qubits: int | None = None, **rules: Unpack[Rules]
) -> GateType:
    """Define a gate that depends on the context, such as the item that a search has marked.

    It is tabulated once for each context of the goal, and checked then.

    Args:
        name: Letters and underscores, other than the name of a built-in gate.
        apply: `apply(state, context)` returns the new state, or changes `state` in place. A state has shape (2^k,),
            with the first of the gate's k qubits most significant.
        qubits: How many qubits it acts on, up to 7. By default it spans the whole circuit.
        **rules: Any of `self_inverse`, `text`, `label` and the other keywords of `function_gate`.

    Returns:
        A gate type, for any gate set.

    Raises:
        InputError: If the name, `apply` or `qubits` cannot be used.

    Example:
        >>> from qga import Circuit
        >>> def mark(state, item):
        ...     state[item] *= -1
        >>> Mark = oracle_gate("Mark", mark, self_inverse=True)
        >>> Circuit.parse("Mark", 2, gates=[Mark]).unitary(context=2).diagonal().real.tolist()
        [1.0, 1.0, -1.0, 1.0]
    """
    if not callable(apply):
        raise InputError(f"gate {name}: apply must be a function, got {type(apply).__name__}")
    require_number(f"gate {name}: qubits, unless None for all,", qubits, 1, MAX_ARITY, whole=True)

    def image(state: Matrix, context: Hashable) -> Matrix:
        state = state.copy()
        returned = apply(state, context)
        result = state if returned is None else np.asarray(returned, dtype=complex)
        if result.shape != state.shape:
            raise InputError(f"gate {name}: apply gave shape {result.shape} for a state of {len(state)} amplitudes")
        return result

    def build(angles: Angles, width: int, context: Hashable) -> Matrix:
        size = 1 << width
        matrix = np.array([image(column, context) for column in np.eye(size, dtype=complex)]).T
        # Basis states cannot show that it is not linear, but a superposition with unrelated phases can.
        superposition = np.exp(1j * np.arange(1, size + 1) ** 2) / math.sqrt(size)
        if np.abs(image(superposition, context) - matrix @ superposition).max() > MAX_DEFECT:
            raise InputError(f"gate {name} is not unitary: apply is not linear in the state, for context {context!r}")
        return matrix

    kind = CustomKind(name, int(qubits or 0), 0, build, rules)
    kind.is_oracle = True
    return _checked_type(kind)


def _checked_type(kind: CustomKind) -> GateType:
    require_names_and_rules(kind)
    if not kind.is_oracle:
        check(kind, kind.arity, None, controlled=False)
        find_symmetries(kind)
    return GateType(kind.name, (kind,))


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
    find_symmetries(adjoint)
    return adjoint


def _square(name: str, values: ArrayLike) -> Matrix:
    try:
        matrix = np.array(values, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"gate {name}: expected a matrix of numbers, got {type(values).__name__}") from None
    if matrix.shape not in [(1 << arity, 1 << arity) for arity in range(1, MAX_ARITY + 1)]:
        raise InputError(f"gate {name}: expected a 2^k × 2^k matrix with k up to {MAX_ARITY}, got shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise InputError(f"gate {name}: its matrix holds NaN or infinity")
    return matrix


def _arity(matrix: Matrix) -> int:
    return len(matrix).bit_length() - 1
