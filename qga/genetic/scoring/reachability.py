"""Telling, before a search, that a gate set cannot reach a goal.

Each check names a property that the gates have and that products keep. Gates must have it to rounding, and the
target must miss it by a wide margin, so that a verdict never rests on noise.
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
# Unrelated to π and to each other, so that what holds at these angles holds at all.
_GENERAL_ANGLES = ((0.7, 1.3, 2.9), (2**0.5, 0.4, 1.1))

Form = tuple[GateKind, int]
"""A kind of gate and its number of controls."""


@dataclass(frozen=True)
class _Block:
    """Cases that share a phase: basis states by number, and their outputs[case, amplitude], zero where free."""

    inputs: NDArray[np.int64]
    outputs: Matrix

    def complete(self) -> "_Block":
        """The cases whose given amplitudes leave no weight for the free ones."""
        known = np.abs(np.linalg.norm(self.outputs, axis=1) - 1) < _ROUNDING
        return _Block(self.inputs[known], self.outputs[known])

    def table(self) -> Matrix:
        """[input, output], zero for inputs that have no case."""
        table = np.zeros((self.outputs.shape[1],) * 2, complex)
        table[self.inputs] = self.outputs
        return table


def obstacle(goal: Goal, gate_types: Sequence[GateType], pairs: Pairs | None) -> str | None:
    """Why these gates on these pairs cannot reach the goal exactly. None promises nothing."""
    if goal.kind != "amplitudes" or any(kind.is_oracle for gate_type in gate_types for kind in gate_type.kinds):
        return None
    nbit, blocks = goal.nbit, list(_blocks(goal))
    complete = [part for block in blocks if len((part := block.complete()).inputs)]
    forms = _forms(nbit, gate_types, pairs)
    if reason := _unjoined(complete, nbit, forms, pairs):
        return reason
    if not all(_is_predictable(kind) for kind, _ in forms):
        return None
    # On a wide circuit, three controls already show all that more would.
    gates = [gate for form in forms if nbit <= _MAX_MATRIX_QUBITS or form[1] <= 3 for gate in _samples(*form)]
    if all(_fractional(np.abs(gate)) < _ROUNDING for gate in gates):
        if any(_fractional(np.abs(block.outputs)) > _MARGIN for block in blocks):
            return "the target makes superpositions, but these gates only permute basis states and change their phases"
        if all(np.abs(np.diag(gate)).min() > 0.5 for gate in gates) and any(map(_moves_a_state, complete)):
            return "the target turns one basis state into another, but these gates are all diagonal"
    all_real = all(_imaginary(gate) < _ROUNDING for gate in gates)
    if all_real and any(_imaginary(block.outputs) > _MARGIN for block in blocks):
        return "these gates are all real, but the target is not, whatever its global phase"
    if nbit <= _MAX_STABILIZER_QUBITS and all(map(_is_clifford, gates)) and any(map(_needs_magic, complete)):
        return "these gates are all Clifford gates, but the target needs one that is not, such as T"
    if not any(kind.parameters for kind, _ in forms):
        for block in complete:
            if len(block.inputs) == 1 << nbit and (reason := _wrong_determinant(block.table(), gates)):
                return reason
    return None


def _blocks(goal: Goal) -> Iterator[_Block]:
    """The cases that start in a basis state. A large goal gives its first few: what bars those bars the whole."""
    count = max(1, 4**_MAX_MATRIX_QUBITS >> goal.nbit)
    inputs, groups = goal.inputs[:count], goal.groups[:count]
    numbers = np.abs(inputs).argmax(axis=1)
    phases = inputs[np.arange(len(inputs)), numbers]
    outputs = goal.wanted[:count] / phases[:, None]
    is_basis = np.count_nonzero(inputs, axis=1) == 1
    for group in np.unique(groups[is_basis]):
        cases = is_basis & (groups == group)
        distinct, firsts = np.unique(numbers[cases], return_index=True)
        yield _Block(distinct, outputs[cases][firsts])


def _forms(nbit: int, gate_types: Sequence[GateType], pairs: Pairs | None) -> list[Form]:
    """The gates that have a place on these pairs."""
    widest = nbit
    if pairs is not None:
        # A gate on k wires needs a qubit with k − 1 partners, and a triangle if k > 2.
        partners = [{other for pair in pairs if qubit in pair for other in pair} - {qubit} for qubit in range(nbit)]
        widest = 1 + max(map(len, partners))
        if not any(partners[first] & partners[second] for first, second in pairs):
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
    return kind.arity <= 4 and not is_function


def _samples(kind: GateKind, controls: int) -> Iterator[Matrix]:
    for angles in _GENERAL_ANGLES if kind.parameters else [()]:
        active = kind.matrix(angles[: kind.parameters], kind.arity)
        matrix = np.eye(len(active) << controls, dtype=complex)
        matrix[-len(active) :, -len(active) :] = active
        yield matrix


def _unjoined(blocks: Sequence[_Block], nbit: int, forms: Sequence[Form], pairs: Pairs | None) -> str | None:
    joining = {form for form in forms if form[0].arity + form[1] > 1}
    parts = [{qubit} for qubit in range(nbit)]
    if joining == {(kinds.SWAP, 0)}:
        outputs = (output for block in blocks for output in block.outputs)
        if any(_entangles(output, part, nbit) for output in outputs for part in parts):
            return "the target entangles qubits, but SWAP is the only gate here that joins two, and it cannot"
    links = () if not joining else combinations(range(nbit), 2) if pairs is None else pairs
    for link in links:
        joined = set().union(*(part for part in parts if not part.isdisjoint(link)))
        parts = [part for part in parts if part.isdisjoint(link)] + [joined]
    for part in sorted(parts, key=lambda part: (len(part), min(part)))[:-1]:
        if any(_links(block, part, nbit) for block in blocks):
            names = f"qubit{'s' * (len(part) > 1)} {', '.join(str(qubit + 1) for qubit in sorted(part))}"
            cause = "no pair of the coupling joins them" if joining else "no gate of this set can join two qubits here"
            return f"the target ties {names} to the rest, but {cause}"
    return None


def _links(block: _Block, part: set[int], nbit: int) -> bool:
    """Whether the cases rule out one operator on `part` and another on the rest."""
    mask = sum(1 << (nbit - 1 - qubit) for qubit in part)
    inside, outside = (len(np.unique(block.inputs & bits)) for bits in (mask, ~mask))
    # Only if the inputs hold every combination of the two sides does the table itself have to factor.
    if nbit <= _MAX_MATRIX_QUBITS and inside * outside == len(block.inputs):
        return _entangles(block.table(), part | {qubit + nbit for qubit in part}, 2 * nbit)
    return any(_entangles(output, part, nbit) for output in block.outputs)


def _entangles(amplitudes: Matrix, part: set[int], nbit: int) -> bool:
    """Whether the amplitudes, as a matrix from `part` to the rest, are plainly not of rank 1."""
    matrix = np.moveaxis(amplitudes.reshape((2,) * nbit), sorted(part), range(len(part))).reshape(1 << len(part), -1)
    row, column = np.unravel_index(np.abs(matrix).argmax(), matrix.shape)
    return bool(np.abs(matrix - np.outer(matrix[:, column], matrix[row]) / matrix[row, column]).max() > _MARGIN)


def _fractional(values: NDArray[np.float64]) -> float:
    """How far the values are from whole numbers."""
    return float(np.abs(values - np.round(values)).max())


def _moves_a_state(block: _Block) -> bool:
    return bool((np.abs(block.outputs).argmax(axis=1) != block.inputs).any())


def _dephased(matrix: Matrix) -> Matrix:
    """With the global phase that makes its largest entry positive."""
    return np.asarray(matrix * np.exp(-1j * np.angle(matrix.flat[np.abs(matrix).argmax()])))


def _imaginary(matrix: Matrix) -> float:
    return float(np.abs(_dephased(matrix).imag).max())


def _magic(amplitudes: Matrix) -> float:
    """How far some Pauli expectation is from 0 and ±1, the only values that a stabilizer state gives."""
    state = amplitudes.ravel() / np.linalg.norm(amplitudes)
    support = np.flatnonzero(np.abs(state) > np.abs(state).max() / 2)
    # For a stabilizer state, these shifts span its support.
    shifts = support[0] ^ support[[0, *(1 << bit for bit in range(len(support).bit_length() - 1))]]
    spectrum = state.conj() * state[shifts[:, None] ^ np.arange(len(state))]
    for bit in range(len(state).bit_length() - 1):  # a Walsh transform gives every pattern of Z at once
        halves = spectrum.reshape(-1, 2, 1 << bit)
        spectrum = np.stack([halves[:, 0] + halves[:, 1], halves[:, 0] - halves[:, 1]], axis=1)
    return _fractional(np.abs(spectrum))


def _is_clifford(gate: Matrix) -> bool:
    """A gate is Clifford exactly if its entries, read as one state, are a stabilizer state."""
    return _magic(gate) < _ROUNDING


def _needs_magic(block: _Block) -> bool:
    if block.outputs.shape[1] <= 1 << _MAX_MATRIX_QUBITS:
        table = block.table()
        # The table is a Clifford circuit's image of Σ|x⟩|x⟩, a stabilizer state if the inputs x are an affine space.
        if _magic(table.any(axis=1).astype(complex)) < _ROUNDING:
            return _magic(table) > _MARGIN
    return any(_magic(output) > _MARGIN for output in block.outputs)


def _is_eighth_root_multiple(entries: Matrix) -> bool:
    """Whether each entry is 0 or ω^k/√2^m, with ω = e^{iπ/4}."""
    nonzero = entries[np.abs(entries) > _ROUNDING]
    return _fractional(np.concatenate([np.angle(nonzero) * 4 / np.pi, 2 * np.log2(np.abs(nonzero))])) < _ROUNDING


def _wrong_determinant(target: Matrix, gates: Sequence[Matrix]) -> str | None:
    """The determinant test for fixed gates with entries in the field Q(ω).

    Let a circuit equal λ·target. If one nonzero entry of the target is in the field, so is λ. If the target's
    determinant is a root of unity, so is λ. Then λ is a power of ω, since the field has no other roots of unity.
    """
    target, gates = _dephased(target), [_dephased(gate) for gate in gates]
    if not all(map(_is_eighth_root_multiple, [np.abs(target).max(keepdims=True), *gates])):
        return None
    turns = float(np.angle(np.linalg.det(target))) / (2 * np.pi)
    fraction = Fraction(turns).limit_denominator(256)
    if abs(turns - fraction) > _ROUNDING:
        return None
    # In powers of ω: λ contributes the size, and a gate its own determinant once for each state of the idle qubits.
    powers = (round(np.angle(np.linalg.det(gate)) * 4 / np.pi) * (len(target) // len(gate)) for gate in gates)
    if 8 * fraction % gcd(8, len(target), *powers) == 0:
        return None
    advice = "; try --ancillas 1" if _is_eighth_root_multiple(target) else ""
    return f"no product of these gates has the target's determinant, so none equals it exactly{advice}"
