"""Turning kinds of gate into the kernels' table of ops."""

import itertools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.circuit import custom, kinds
from qga.circuit.custom import CustomKind
from qga.circuit.gate import Gate, GateKind, Matrix
from qga.circuit.gate_types import Controls, GateType
from qga.circuit.hardware import Pairs, is_coupled
from qga.genetic.scoring.costs import COSTS, GateShape
from qga.genetic.scoring.kernels import layout
from qga.support.compiled.cells import to_cells
from qga.support.compiled.simd import LANES
from qga.support.errors import InputError

_CODES: dict[GateKind, int] = {
    kinds.ROTATIONS["X"]: layout.ROTATE_X,
    kinds.ROTATIONS["Y"]: layout.ROTATE_Y,
    kinds.ROTATIONS["Z"]: layout.ROTATE_Z,
    kinds.EULER: layout.ROTATE_ANY,
    kinds.NOT: layout.FLIP,
    kinds.BUILT_IN["X"]: layout.FLIP,
    kinds.SWAP: layout.EXCHANGE,
    kinds.RELABEL: layout.EXCHANGE,
    kinds.PLACE: layout.EXCHANGE,
}
_MAX_ORACLE_AMPLITUDES = 1 << 27  # over all contexts: Search on nine qubits


class ScoredOnly(GateType):
    """Gates that a circuit may hold to be scored. No search draws them, and no fitness counts them by type."""


class OpTable:
    """The ops of a problem: first those the search may draw, then every built-in kind, then those only scored."""

    def __init__(
        self, gate_types: Sequence[GateType], nbit: int, contexts: Sequence[Hashable], pairs: Pairs | None
    ) -> None:
        self.nbit, self.pairs = nbit, pairs
        self._arrays: list[NDArray[Any]] = []
        self.places: dict[int, NDArray[np.int64]] = {}
        listed = [(index, gate_type, kind) for index, gate_type in enumerate(gate_types) for kind in gate_type.kinds]
        drawn = [(index, gate_type, kind) for index, gate_type, kind in listed if not isinstance(gate_type, ScoredOnly)]
        scored_only = [kind for _, gate_type, kind in listed if isinstance(gate_type, ScoredOnly)]
        self.drawable = len(drawn)
        self.kinds = [*(kind for *_, kind in drawn), *kinds.BUILT_IN.values(), *scored_only]
        if len(self.kinds) > layout.MAX_OPS:
            raise InputError(f"a problem can have {layout.MAX_OPS - len(kinds.BUILT_IN)} gates, got {len(listed)}")
        self.ops = np.zeros(layout.MAX_OPS, layout.OP)
        self.ops["type"], self.ops["max_controls"], self.ops["inverse"], self.ops["product"] = -1, nbit, -1, -1
        self._controls = [gate_type.controls for _, gate_type, _ in drawn]
        self._controls += [Controls.ANY] * (len(self.kinds) - len(drawn))
        self._by_kind: dict[GateKind, list[int]] = {}
        for index, kind in enumerate(self.kinds):
            self._by_kind.setdefault(kind, []).append(index)
            self._describe(index, kind, contexts)
        for op, (type_index, gate_type, kind) in zip(self.ops, drawn, strict=False):
            counts = gate_type.controls.counts(nbit - (kind.arity or nbit))
            op["type"], op["min_controls"], op["max_controls"] = type_index, counts.start, counts.stop - 1
            widest = nbit if pairs is None or kind.is_oracle else _largest_clique(pairs)
            fits = counts and (isinstance(kind, kinds.Relabelling) or kind.arity + counts.start <= widest)
            # Types are drawn alike, but one with several gates needs more draws to find the right one.
            op["chance"] = len(gate_type.kinds) ** -0.5 if fits and kind.name != "I" else 0
        if total := self.ops["chance"].sum():
            self.ops["chance"] = np.cumsum(self.ops["chance"]) / total
        self.has_angles = any(kind.parameters for *_, kind in drawn)
        self.codes, self.types = self.ops["code"].tolist(), self.ops["type"].tolist()
        self._tabulate_rules()
        free = (op for op in self._by_kind[kinds.EULER] if op < self.drawable and not self.ops["min_controls"][op])
        self.free_rotation, self.helper_rotation = next(free, layout.NO_OP), self._by_kind[kinds.ROTATIONS["X"]][-1]

    def find(self, kind: GateKind, controls: int) -> int:
        """The op for a gate: one that the search may draw, if there is one."""
        if kind not in self._by_kind:
            raise InputError(f"gate {kind.name} is neither built in nor one of this problem's gates")
        options = self._by_kind[kind]
        return next((op for op in options if controls in self._controls[op].counts(self.nbit)), options[0])

    def allows(self, gate: Gate) -> bool:
        """Whether the search could have drawn this gate."""
        is_placed = isinstance(gate.kind, kinds.Relabelling) or is_coupled(gate, self.pairs)
        options = self._by_kind.get(gate.kind, []) if is_placed else []
        return any(op < self.drawable and len(gate.controls) in self._controls[op].counts(self.nbit) for op in options)

    def _keep(self, array: NDArray[Any]) -> int:
        self._arrays.append(array := np.ascontiguousarray(array))
        return array.ctypes.data

    def _describe(self, index: int, kind: GateKind, contexts: Sequence[Hashable]) -> None:
        op = self.ops[index]
        op["parameters"], op["arity"], op["symmetric"] = kind.parameters, kind.arity, kind.symmetric
        op["basis"] = " XYZ".index(kind.basis or " ")
        op["is_oracle"] = kind.is_oracle
        if not isinstance(kind, kinds.Relabelling):  # which costs nothing
            for controls in range(self.nbit):
                shape = GateShape(kind, (kind.arity or self.nbit) + controls, controls)
                op["weights"][controls] = [cost.weight(shape) for cost in COSTS.values()]
        op["is_relabelling"] = {kinds.PLACE.name: layout.AT_START, kinds.RELABEL.name: layout.AT_END}.get(
            kind.name, 0
        ) * isinstance(kind, kinds.Relabelling)
        op["code"] = layout.PHASE if kind.is_phase else _CODES.get(kind, layout.MATRIX)
        if kind.arity == 1 and not kind.parameters and not kind.is_oracle:
            op["matrix"] = kind.matrix((), 1).ravel()
        if not isinstance(kind, CustomKind):
            return
        controlled = index < self.drawable and self._controls[index] is not Controls.NONE
        if kind.is_oracle:
            self._describe_oracle(op, kind, contexts, controlled)
            return
        if controlled:
            custom.check(kind, kind.arity, None, controlled=True)
        if kind.parameters or kind.arity > 1:
            self._describe_entries(index, kind)

    def _describe_entries(self, index: int, kind: CustomKind) -> None:
        op, size = self.ops[index], 1 << kind.arity
        series = _series(kind)
        if series is None:
            op["code"], op["bandwidth"], used = layout.CALLED, 1.0, np.ones((size, size), bool)
        else:
            frequencies, coefficients = series
            used = np.abs(coefficients).max(axis=0) > 1e-14
            op["code"], op["terms"] = layout.SERIES if kind.parameters else layout.TABLE, len(frequencies)
            op["table"] = self._keep(coefficients[:, used])
            padded = np.pad(frequencies, ((0, 0), (0, layout.MAX_PARAMETERS - kind.parameters)))
            op["frequencies"], op["bandwidth"] = self._keep(padded), np.maximum(np.ptp(padded, axis=0), 1e-3)
        self.places[index] = np.argwhere(used)
        op["entries"], op["places"], op["adds"] = used.sum(), self._keep(self.places[index]), kind.generator is not None

    def _describe_oracle(self, op: Any, kind: CustomKind, contexts: Sequence[Hashable], controlled: bool) -> None:
        width = kind.arity or self.nbit
        if len(set(contexts)) << 2 * width > _MAX_ORACLE_AMPLITUDES:
            raise InputError(
                f"gate {kind.name} is too large to tabulate: {len(set(contexts))} contexts, {width} qubits"
            )
        # Only the non-zero entries are kept, by their flat index: most oracles are diagonal or permutations.
        sparse = {}
        for context in dict.fromkeys(contexts):
            matrix = custom.check(kind, width, context, controlled=controlled).ravel()
            sparse[context] = (where := np.flatnonzero(np.abs(matrix) > 1e-15)), matrix[where]
        blocks = [contexts[start : start + LANES] for start in range(0, len(contexts), LANES)]
        patterns = [np.unique(np.concatenate([sparse[context][0] for context in block])) for block in blocks]
        places = np.zeros((len(blocks), max(map(len, patterns))), np.int64)
        values = np.zeros((len(contexts), places.shape[1]), complex)
        for case, context in enumerate(contexts):
            pattern = patterns[case // LANES]
            places[case // LANES, : len(pattern)] = pattern
            values[case, np.searchsorted(pattern, sparse[context][0])] = sparse[context][1]
        rows, columns = np.divmod(places, 1 << width)
        op["code"], op["per_case"], op["entries"] = layout.TABLE, True, places.shape[1]
        op["places"], op["table"] = self._keep(np.stack([rows, columns], axis=-1)), self._keep(to_cells(values))
        op["diagonal"] = (rows == columns).all()
        op["basis"] = 3 * op["diagonal"]

    def _tabulate_rules(self) -> None:
        """Ask the gates without angles how they invert and merge, keeping only answers within the gate set."""
        fixed = [op for op in range(self.drawable) if not self.kinds[op].parameters]
        for first, controls in itertools.product(fixed, (0, 1)):
            gate = self._sample(first, controls)
            inverse = gate.invert()
            if inverse and inverse.kind is gate.kind.adjoint:
                inverse = None  # such a pair does not merge, so a search treats its two gates as unrelated
            self.ops["inverse"][first, controls] = self._sibling(first, inverse)
            for second in fixed:
                merged = gate.merge(self._sample(second, controls))
                if merged is not None:
                    product = self._sibling(first, merged[0]) if merged else layout.IDENTITY
                    self.ops["product"][first, second, controls] = product

    def _sample(self, op: int, controls: int) -> Gate:
        width = self.kinds[op].arity or self.nbit
        return Gate(self.kinds[op], tuple(range(width)), (), (width,) * controls)

    def _sibling(self, op: int, gate: Gate | None) -> int:
        """A drawable op for `gate` that can stand wherever `op` can."""
        options = self._by_kind.get(gate.kind, []) if gate else []
        fitting = (other for other in options if self._controls[other] in (self._controls[op], Controls.ANY))
        return next((other for other in fitting if other < self.drawable), layout.NO_OP)


def _largest_clique(pairs: Pairs) -> int:
    cliques, size = set(pairs), 1
    while cliques:
        qubits, size = frozenset().union(*cliques), size + 1
        cliques = {
            each | {new} for each in cliques for new in qubits - each if all({new, old} in pairs for old in each)
        }
    return size


def _series(kind: CustomKind) -> tuple[NDArray[np.float64], Matrix] | None:
    """The matrix as Σ coefficients[term]·exp(i·frequencies[term]·angles), or None if it is no short such sum."""
    if not kind.parameters:
        return np.zeros((1, 0)), kind.matrix((), kind.arity)[None]
    if kind.generator is not None:
        values, vectors = np.linalg.eigh(kind.generator)
        spaces = np.split(np.arange(len(values)), np.flatnonzero(np.diff(values) > 1e-12) + 1)
        projectors = [vectors[:, space] @ vectors[:, space].conj().T for space in spaces]
        return np.array([[-values[space].mean() / 2] for space in spaces]), np.array(projectors)
    # Gates written with sines, cosines and exponentials of angles and half-angles have a short Fourier series.
    axes = tuple(range(kind.parameters))
    for points in (5, 9, 17):
        if points**kind.parameters << 2 * kind.arity > 1 << 19:
            break
        grid = itertools.product((4 * math.pi * np.arange(points) / points).tolist(), repeat=kind.parameters)
        samples = np.array([kind.matrix(angles, kind.arity) for angles in grid])
        spectrum = np.fft.fftn(samples.reshape((points,) * kind.parameters + samples.shape[1:]), axes=axes)
        present = np.abs(spectrum).max(axis=(-2, -1)) > 1e-13 * len(samples)
        frequencies = (np.fft.fftfreq(points) * points / 2)[np.argwhere(present)]
        coefficients = spectrum[present] / len(samples)
        if all(
            np.abs(
                np.tensordot(np.exp(1j * frequencies @ angles), coefficients, 1)
                - kind.matrix(tuple(angles), kind.arity)
            ).max()
            < 1e-12
            for angles in np.random.default_rng(0).uniform(-15, 15, (16, kind.parameters)).tolist()
        ):
            return frequencies, coefficients
    return None
