"""Telling, before a search, that a gate set cannot reach a goal.

Each check names a property that the gates have and that products keep. Gates must have it to rounding, and the
target must miss it by a wide margin, so that an answer never rests on noise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from math import gcd

import numpy as np
from numpy.typing import NDArray

from qga.circuit import kinds
from qga.circuit.custom import CustomKind
from qga.circuit.gate import GateKind, Matrix
from qga.circuit.gate_types import GateType
from qga.circuit.hardware import Pairs
from qga.genetic.scoring.goal import Goal

_ROUNDING = 1e-11
_MARGIN = 1e-2
_MAX_MATRIX_QUBITS = 6
_MAX_STABILIZER_QUBITS = 12
_MAX_SAMPLED_ARITY = 4
# On a wide circuit, this many controls already show all that more would.
_ENOUGH_CONTROLS = 3
# Unrelated to π and to each other, so that what holds at these angles holds at all.
_GENERAL_ANGLES = ((0.7, 1.3, 2.9), (2**0.5, 0.4, 1.1))
_LARGEST_ROOT_ORDER = 256

Form = tuple[GateKind, int]
"""A kind of gate and its number of controls."""


@dataclass(frozen=True)
class _PhaseGroup:
    """Cases that share a phase: basis states by number, and their outputs[case, amplitude], zero where free."""

    inputs: NDArray[np.int64]
    outputs: Matrix

    def complete(self) -> "_PhaseGroup":
        """The cases whose given amplitudes leave no weight for the free ones."""
        known = np.abs(np.linalg.norm(self.outputs, axis=1) - 1) < _ROUNDING
        return _PhaseGroup(self.inputs[known], self.outputs[known])

    def table(self) -> Matrix:
        """[input, output], zero for inputs that have no case."""
        size = self.outputs.shape[1]
        table = np.zeros((size, size), complex)
        table[self.inputs] = self.outputs
        return table


def obstacle(goal: Goal, gate_types: Sequence[GateType], pairs: Pairs | None) -> str | None:
    """Why these gates on these pairs cannot reach the goal exactly, in words for the user. None promises nothing."""
    has_oracle = any(kind.is_oracle for gate_type in gate_types for kind in gate_type.kinds)
    if goal.kind != "amplitudes" or has_oracle:
        return None
    nbit = goal.nbit
    groups = list(_phase_groups(goal))
    complete = [group for group in map(_PhaseGroup.complete, groups) if len(group.inputs)]
    forms = _forms(nbit, gate_types, pairs)
    if reason := _lacks_entanglement(complete, nbit, forms, pairs):
        return reason
    if not all(_is_predictable(kind) for kind, _ in forms):
        return None

    gates = [
        matrix
        for kind, controls in forms
        if nbit <= _MAX_MATRIX_QUBITS or controls <= _ENOUGH_CONTROLS
        for matrix in _sample_matrices(kind, controls)
    ]
    if all(map(_is_permutation_with_phases, gates)):
        if any(_distance_from_whole(np.abs(group.outputs)) > _MARGIN for group in groups):
            return "the target makes superpositions, but these gates only permute basis states and change their phases"
        are_diagonal = all(np.abs(np.diag(gate)).min() > 0.5 for gate in gates)
        if are_diagonal and any(map(_moves_a_state, complete)):
            return "the target turns one basis state into another, but these gates are all diagonal"
    are_real = all(_distance_from_real(gate) < _ROUNDING for gate in gates)
    if are_real and any(_distance_from_real(group.outputs) > _MARGIN for group in groups):
        return "these gates are all real, but the target is not, whatever its global phase"
    if nbit <= _MAX_STABILIZER_QUBITS and all(map(_is_clifford, gates)) and any(map(_needs_magic, complete)):
        return "these gates are all Clifford gates, but the target needs one that is not, such as T"
    if not any(kind.parameters for kind, _ in forms):
        for group in complete:
            is_whole_matrix = len(group.inputs) == 1 << nbit
            if is_whole_matrix and (reason := _wrong_determinant(group.table(), gates)):
                return reason
    return None


def _phase_groups(goal: Goal) -> Iterator[_PhaseGroup]:
    """The cases that start in a basis state. A large goal gives its first few: what bars those bars the whole."""
    count = max(1, 4**_MAX_MATRIX_QUBITS >> goal.nbit)
    inputs = goal.inputs[:count]
    groups = goal.groups[:count]
    numbers = np.abs(inputs).argmax(axis=1)
    phases = inputs[np.arange(len(inputs)), numbers]
    outputs = goal.wanted[:count] / phases[:, None]
    is_basis = np.count_nonzero(inputs, axis=1) == 1
    for group in np.unique(groups[is_basis]):
        cases = is_basis & (groups == group)
        distinct, firsts = np.unique(numbers[cases], return_index=True)
        yield _PhaseGroup(distinct, outputs[cases][firsts])


def _forms(nbit: int, gate_types: Sequence[GateType], pairs: Pairs | None) -> list[Form]:
    """The gates that have a place on these pairs."""
    widest = nbit
    if pairs is not None:
        # A gate on k wires needs a qubit with k − 1 partners, and a triangle if k > 2.
        partners = [{other for pair in pairs if qubit in pair for other in pair} - {qubit} for qubit in range(nbit)]
        widest = 1 + max(map(len, partners))
        has_triangle = any(partners[first] & partners[second] for first, second in pairs)
        if not has_triangle:
            widest = min(widest, 2)
    return [
        (kind, controls)
        for gate_type in gate_types
        for kind in gate_type.kinds
        for controls in gate_type.controls.counts(widest - kind.arity)
    ]


def _is_predictable(kind: GateKind) -> bool:
    """Whether a few small matrices stand for the gate. A user's function may do anything at other angles."""
    is_function = isinstance(kind, CustomKind) and kind.parameters > 0 and kind.generator is None
    return kind.arity <= _MAX_SAMPLED_ARITY and not is_function


def _sample_matrices(kind: GateKind, controls: int) -> Iterator[Matrix]:
    for angles in _GENERAL_ANGLES if kind.parameters else [()]:
        active = kind.matrix(angles[: kind.parameters], kind.arity)
        matrix = np.eye(len(active) << controls, dtype=complex)
        matrix[-len(active) :, -len(active) :] = active
        yield matrix


def _lacks_entanglement(
    groups: Sequence[_PhaseGroup], nbit: int, forms: Sequence[Form], pairs: Pairs | None
) -> str | None:
    """The obstacle, if the target ties together qubits that the gates cannot."""
    joining = {(kind, controls) for kind, controls in forms if kind.arity + controls > 1}
    if joining == {(kinds.SWAP, 0)}:
        outputs = (output for group in groups for output in group.outputs)
        if any(_is_entangled(output, {qubit}, nbit) for output in outputs for qubit in range(nbit)):
            return "the target entangles qubits, but SWAP is the only gate here that joins two, and it cannot"

    parts = _connected_parts(nbit, pairs if joining else frozenset())
    # If the largest part is tied to the rest, then so is a smaller one, which is easier to name.
    for part in sorted(parts, key=lambda part: (len(part), min(part)))[:-1]:
        if any(_ties_to_rest(group, part, nbit) for group in groups):
            noun = "qubits" if len(part) > 1 else "qubit"
            numbers = ", ".join(str(qubit + 1) for qubit in sorted(part))
            cause = "no pair of the coupling joins them" if joining else "no gate of this set can join two qubits here"
            return f"the target ties {noun} {numbers} to the rest, but {cause}"
    return None


def _connected_parts(nbit: int, pairs: Pairs | None) -> list[set[int]]:
    parts = [{qubit} for qubit in range(nbit)]
    for pair in combinations(range(nbit), 2) if pairs is None else pairs:
        joined = set().union(*(part for part in parts if not part.isdisjoint(pair)))
        parts = [part for part in parts if part.isdisjoint(pair)] + [joined]
    return parts


def _ties_to_rest(group: _PhaseGroup, part: set[int], nbit: int) -> bool:
    """Whether the cases rule out one operator on `part` and another on the rest."""
    mask = sum(1 << (nbit - 1 - qubit) for qubit in part)
    inputs_inside = len(np.unique(group.inputs & mask))
    inputs_outside = len(np.unique(group.inputs & ~mask))
    # Only if the inputs hold every combination of the two sides does the table itself have to factor.
    if nbit <= _MAX_MATRIX_QUBITS and inputs_inside * inputs_outside == len(group.inputs):
        both_ends = part | {qubit + nbit for qubit in part}
        return _is_entangled(group.table(), both_ends, 2 * nbit)
    return any(_is_entangled(output, part, nbit) for output in group.outputs)


def _is_entangled(amplitudes: Matrix, part: set[int], nbit: int) -> bool:
    """Whether the amplitudes, as a matrix from `part` to the rest, are plainly not of rank 1."""
    tensor = np.moveaxis(amplitudes.reshape((2,) * nbit), sorted(part), range(len(part)))
    matrix = tensor.reshape(1 << len(part), -1)
    row, column = np.unravel_index(np.abs(matrix).argmax(), matrix.shape)
    rank_one = np.outer(matrix[:, column], matrix[row]) / matrix[row, column]
    return bool(np.abs(matrix - rank_one).max() > _MARGIN)


def _distance_from_whole(values: NDArray[np.float64]) -> float:
    return float(np.abs(values - np.round(values)).max())


def _is_permutation_with_phases(gate: Matrix) -> bool:
    return _distance_from_whole(np.abs(gate)) < _ROUNDING


def _moves_a_state(group: _PhaseGroup) -> bool:
    return bool((np.abs(group.outputs).argmax(axis=1) != group.inputs).any())


def _without_global_phase(matrix: Matrix) -> Matrix:
    """With its largest entry made positive."""
    largest = matrix.flat[np.abs(matrix).argmax()]
    return np.asarray(matrix * np.exp(-1j * np.angle(largest)))


def _distance_from_real(matrix: Matrix) -> float:
    return float(np.abs(_without_global_phase(matrix).imag).max())


def _magic(amplitudes: Matrix) -> float:
    """How far some Pauli expectation is from 0 and ±1, the only values that a stabilizer state gives."""
    state = amplitudes.ravel() / np.linalg.norm(amplitudes)
    support = np.flatnonzero(np.abs(state) > np.abs(state).max() / 2)
    # Patterns of X to try. For a stabilizer state, they span its support.
    powers_of_two = [1 << bit for bit in range(len(support).bit_length() - 1)]
    flips = support[0] ^ support[[0, *powers_of_two]]
    expectations = state.conj() * state[flips[:, None] ^ np.arange(len(state))]
    # A Walsh transform gives every pattern of Z at once.
    for bit in range(len(state).bit_length() - 1):
        halves = expectations.reshape(-1, 2, 1 << bit)
        expectations = np.stack([halves[:, 0] + halves[:, 1], halves[:, 0] - halves[:, 1]], axis=1)
    return _distance_from_whole(np.abs(expectations))


def _is_clifford(gate: Matrix) -> bool:
    """A gate is Clifford exactly if its entries, read as one state, are a stabilizer state."""
    return _magic(gate) < _ROUNDING


def _needs_magic(group: _PhaseGroup) -> bool:
    if group.outputs.shape[1] <= 1 << _MAX_MATRIX_QUBITS:
        table = group.table()
        # The table is a Clifford circuit's image of Σ|x⟩|x⟩, a stabilizer state if the inputs x are an affine space.
        if _magic(table.any(axis=1).astype(complex)) < _ROUNDING:
            return _magic(table) > _MARGIN
    return any(_magic(output) > _MARGIN for output in group.outputs)


def _is_eighth_root_multiple(entries: Matrix) -> bool:
    """Whether each entry is 0 or ω^k/√2^m, with ω = e^{iπ/4}."""
    nonzero = entries[np.abs(entries) > _ROUNDING]
    powers_of_omega = np.angle(nonzero) * 4 / np.pi
    powers_of_root_two = 2 * np.log2(np.abs(nonzero))
    return _distance_from_whole(np.concatenate([powers_of_omega, powers_of_root_two])) < _ROUNDING


def _wrong_determinant(target: Matrix, gates: Sequence[Matrix]) -> str | None:
    """The determinant test for fixed gates with entries in the field Q(ω).

    Let a circuit equal λ·target. If one nonzero entry of the target is in the field, so is λ. If the target's
    determinant is a root of unity, so is λ. Then λ is a power of ω, since the field has no other roots of unity.
    """
    target = _without_global_phase(target)
    gates = [_without_global_phase(gate) for gate in gates]
    largest_entry = np.abs(target).max(keepdims=True)
    if not all(map(_is_eighth_root_multiple, [largest_entry, *gates])):
        return None
    cycles = float(np.angle(np.linalg.det(target))) / (2 * np.pi)
    fraction = Fraction(cycles).limit_denominator(_LARGEST_ROOT_ORDER)
    if abs(cycles - fraction) > _ROUNDING:
        return None
    # In powers of ω: λ contributes the size, and a gate its own determinant once for each state of the idle qubits.
    size = len(target)
    gate_powers = (round(np.angle(np.linalg.det(gate)) * 4 / np.pi) * (size // len(gate)) for gate in gates)
    target_power = 8 * fraction
    if target_power % gcd(8, size, *gate_powers) == 0:
        return None
    advice = "; try --ancillas 1" if _is_eighth_root_multiple(target) else ""
    return f"no product of these gates has the target's determinant, so none equals it exactly{advice}"
