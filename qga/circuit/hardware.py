"""What a piece of hardware offers: its gates, as `--gates` names them, and its pairs, as `--coupling` does."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from qga.circuit import kinds
from qga.circuit.custom import generator_gate, matrix_gate
from qga.circuit.gate import Gate, GateKind, Matrix
from qga.circuit.gate_types import (
    CNOT,
    REGISTERED,
    SU2,
    Controls,
    Fixed,
    GateSet,
    GateType,
    gate_set_members,
    kinds_by_text,
)
from qga.circuit.standard_gates import BY_NAME_AND_CONTROLS, STANDARD_GATES
from qga.support.errors import InputError, did_you_mean, quoted
from qga.support.files import without_typography

Pairs = frozenset[frozenset[int]]
"""The qubits that may share a gate, counted from 0. Where None may stand for it, that means every pair."""

_CLIFFORD = (Fixed.with_gates("H", "X", "Y", "Z", "S", "Si"), CNOT)
_ON_BUILT_IN_KINDS = (
    *REGISTERED.values(),
    GateType("P", (kinds.PHASE,)),
    *(
        GateType(f"C{name}", (kinds.BUILT_IN[name],), Controls.ONE)
        for name in ("Y", "Z", "H", "S", "Si", "P", "RX", "RY", "RZ")
    ),
)


def _paulis(letters: str) -> Matrix:
    """The product of two Paulis, such as `ZX`."""
    first, second = ({"I": np.eye(2), **kinds.PAULI}[letter] for letter in letters)
    return np.asarray(np.kron(first, second), dtype=complex)


def _inverse_type(name: str) -> GateType:
    adjoint = _further_type(name).kinds[0].adjoint
    assert adjoint
    return GateType(adjoint.name, (adjoint,))


_ROOT_X = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
# The standard gates that are not built in. Each is made on first use, since checking a custom gate takes time.
_FURTHER: dict[str, Callable[[], GateType]] = {
    "sx": lambda: matrix_gate("SX", _ROOT_X),
    "sxi": lambda: _inverse_type("sx"),
    "iswap": lambda: matrix_gate("ISWAP", np.diag([1, 1j, 1j, 1])[[0, 2, 1, 3]]),
    "ecr": lambda: matrix_gate("ECR", (_paulis("XI") - _paulis("YX")) / np.sqrt(2)),
    "rxx": lambda: generator_gate("RXX", _paulis("XX")),
    "ryy": lambda: generator_gate("RYY", _paulis("YY")),
    "rzz": lambda: generator_gate("RZZ", _paulis("ZZ")),
    "rzx": lambda: generator_gate("RZX", _paulis("ZX")),
    "xy": lambda: generator_gate("XY", (_paulis("XX") + _paulis("YY")) / 2),
    "ccx": lambda: matrix_gate("CCX", np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]]),
    "ccz": lambda: matrix_gate("CCZ", np.diag([1, 1, 1, 1, 1, 1, 1, -1])),
    "cswap": lambda: matrix_gate("CSWAP", np.eye(8)[[0, 1, 2, 3, 4, 6, 5, 7]]),
}
_READY: dict[str, tuple[GateType, ...]] = {
    "clifford": _CLIFFORD,
    **{gate_type.name.lower(): (gate_type,) for gate_type in _ON_BUILT_IN_KINDS},
    **{kind.name.lower(): (Fixed.with_gates(kind.name),) for kind in kinds.FIXED},
}


def _aliases() -> dict[str, str]:
    """Our name for each other name of a standard gate, such as Qiskit's and OpenQASM's."""
    ours = {*_READY, *_FURTHER}
    aliases = {}
    for gate in STANDARD_GATES:
        name = SU2.name if gate.name == kinds.EULER.name else "C" * gate.controls + gate.name
        if name.lower() not in ours:
            continue
        for alias in (gate.qiskit, gate.qasm, *gate.nicknames):
            if alias and alias not in ours:
                aliases[alias] = name.lower()
    return aliases


_ALIASES = _aliases()
GATE_NAMES = (*_READY, *_FURTHER, *_ALIASES)
"""Every name that a gate set may hold, besides those of a problem's own gates."""


@cache
def _further_type(name: str) -> GateType:
    """Cached because kinds are compared by identity."""
    gate_type = _FURTHER[name]()
    (kind,) = gate_type.kinds
    for each in (kind, kind.adjoint):
        if each and (each.name, 0) in BY_NAME_AND_CONTROLS:
            each.qasm_name = BY_NAME_AND_CONTROLS[each.name, 0].qasm
    return gate_type


def further_types_in(text: str, own: Sequence[GateType] = ()) -> list[GateType]:
    """The standard gates beyond the built-in ones that a written circuit names, unless `own` has those names."""
    taken = kinds_by_text(own)
    words = {word.lower() for word in re.findall("[A-Za-z_]+", text) if word not in taken}
    words |= {word.removesuffix("i") for word in words}  # an inverse is known through the gate that it undoes
    named = [_further_type(word) for word in sorted(words & set(_FURTHER))]
    return [gate_type for gate_type in named if gate_type.name not in taken]


def standard_type(name: str) -> GateType | None:
    """The one-gate type beyond the built-in ones that has this very name, such as `ECR`, if there is one."""
    if name.lower() not in _FURTHER:
        return None
    gate_type = _further_type(name.lower())
    return gate_type if gate_type.name == name else None


def read_gate_set(gates: GateSet, own: Sequence[GateType] = (), name: str = "gates") -> tuple[GateType, ...]:
    """The gate types of a gate set, whatever its order and the letter case of its names.

    Args:
        gates: Text such as `cx+u3`, `clifford+t` or `rz, sx, cz`, a gate type, or a list of either.
        own: A problem's types. Its custom ones may be named, and its oracles are always kept.
        name: What to call the argument in an error.

    Raises:
        InputError: If the set is empty, a name is unknown, or two different gates have one name.

    Example:
        >>> [gate_type.name for gate_type in read_gate_set("cx+u3")]
        ['SU2', 'CNOT']
    """
    members = gate_set_members(gates, name)
    text = ",".join(member for member in members if isinstance(member, str))
    given = [member for member in members if isinstance(member, GateType)]
    words = re.findall(r"[^,;+\s]+", without_typography(text))
    if not words and not given:
        raise InputError("the gate set is empty; give cx+u3, clifford+t or a list such as rz,sx,cz")
    if {"clifford", "t"} <= {word.lower() for word in words}:
        words.append("tdg")  # Clifford+T includes T† by convention
    custom = [gate_type for gate_type in own if gate_type.name not in REGISTERED]
    named = [gate_type for word in words for gate_type in _named(word, custom)]
    oracles = [gate_type for gate_type in own if any(kind.is_oracle for kind in gate_type.kinds)]
    _require_distinct_names(gate_type for gate_type in (*named, *oracles) if gate_type.name != Fixed.name)
    chosen = _with_fixed_gates_joined([*named, *given])
    # One order for one set, so that a seed gives the same search however the list was typed.
    chosen.sort(key=lambda gate_type: (_most_wires(gate_type), gate_type.name, gate_type.controls.name))
    distinct = {(each.name, each.kinds, each.controls): each for each in (*chosen, *oracles)}
    kinds_by_text(distinct.values())  # refuses two gates of one spelling
    return tuple(distinct.values())


def _require_distinct_names(gate_types: Iterable[GateType]) -> None:
    by_name: dict[str, GateType] = {}
    for gate_type in gate_types:
        if by_name.setdefault(gate_type.name, gate_type) != gate_type:
            raise InputError(f"two different gate types are called {gate_type.name!r}; rename the problem's own")


def _with_fixed_gates_joined(gate_types: Sequence[GateType]) -> list[GateType]:
    """Gates such as H and T, without controls, make one type together."""
    others = []
    fixed: set[GateKind] = set()
    for each in gate_types:
        if each.name == Fixed.name and each.controls is Controls.NONE and set(each.kinds) <= set(kinds.FIXED):
            fixed.update(each.kinds)
        else:
            others.append(each)
    if fixed:
        others.append(Fixed.with_gates(*(kind.name for kind in kinds.FIXED if kind in fixed)))
    return others


def _named(word: str, custom: Sequence[GateType]) -> tuple[GateType, ...]:
    """What one word of a gate set stands for. A problem's own gate comes first, above all in the very same case."""
    name = word.lower()
    alike = [gate_type for gate_type in custom if gate_type.name.lower() == name]
    if alike:
        exact = [gate_type for gate_type in alike if gate_type.name == word]
        return ((exact or alike)[0],)
    if name not in GATE_NAMES:
        known = (*(gate_type.name for gate_type in custom), *GATE_NAMES)
        raise InputError(f"unknown gate {quoted(word)} in the gate set{did_you_mean(word, known)}")
    name = _ALIASES.get(name, name)
    return _READY[name] if name in _READY else (_further_type(name),)


def _most_wires(gate_type: GateType) -> int:
    """For sorting: any number of controls counts as one."""
    arity = max(kind.arity for kind in gate_type.kinds)
    return arity if gate_type.controls is Controls.NONE else arity + 1


def read_coupling(text: str, nbit: int) -> Pairs | None:
    """The pairs of `all`, `line`, `ring`, `star` or a list such as `1-2,2-3`. None if that is every pair."""
    every = list(combinations(range(nbit), 2))
    line = [(qubit, qubit + 1) for qubit in range(nbit - 1)]
    shapes = {
        "all": every,
        "line": line,
        "ring": [*line, (0, nbit - 1)] if nbit > 2 else line,
        "star": [(0, qubit) for qubit in range(1, nbit)],
    }
    name = without_typography(text).strip().lower()
    if name in shapes:
        listed = shapes[name]
    elif re.search("[0-9]", name):
        joined = re.sub(" ?- ?", "-", " ".join(name.split()))
        listed = [_pair(word, nbit) for word in re.findall(r"[^,;\s]+", joined)]
    else:
        hint = did_you_mean(name, shapes)
        if not hint.endswith("?"):
            hint += ", or pairs like 1-2,2-3"
        raise InputError(f"unknown coupling {quoted(text)}{hint}")
    pairs = frozenset(map(frozenset, listed))
    return None if len(pairs) == len(every) else pairs


def _pair(word: str, nbit: int) -> tuple[int, int]:
    match = re.fullmatch("([0-9]{1,9})-([0-9]{1,9})", word)
    if not match:
        raise InputError(f"coupling: {quoted(word)} is not a pair of qubits; write pairs like 1-2,2-3")
    first, second = map(int, match.groups())
    for qubit in (first, second):
        if not 1 <= qubit <= nbit:
            raise InputError(f"coupling: {word!r} names qubit {qubit}, but qubits count from 1 to {nbit}")
    if first == second:
        raise InputError(f"coupling: {word!r} joins a qubit to itself")
    return first - 1, second - 1


def is_coupled(gate: Gate, pairs: Pairs | None) -> bool:
    """Whether every two of the gate's wires are a pair. An oracle is given, not built, so it always fits."""
    if pairs is None or gate.kind.is_oracle:
        return True
    return all(frozenset(pair) in pairs for pair in combinations(gate.wires, 2))
