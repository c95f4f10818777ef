"""Turning kinds of gate into the kernels' table of ops.

An *op* is a row of that table (`layout.OP`): one kind of gate, with the rule for controls of the gate type that
brought it. A gene names its op by number.
"""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qga.circuit import custom, kinds
from qga.circuit.custom import CustomKind
from qga.circuit.gate import Gate, GateKind
from qga.circuit.gate_types import Controls, GateType
from qga.circuit.hardware import Pairs, is_coupled
from qga.genetic.scoring.costs import COSTS, GateShape
from qga.genetic.scoring.entry_tables import fourier_series, oracle_entries
from qga.genetic.scoring.kernels import layout
from qga.support.compiled.cells import to_cells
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
_RELABELLING_ENDS = {kinds.PLACE.name: layout.AT_START, kinds.RELABEL.name: layout.AT_END}
_BASES = {"X": 1, "Y": 2, "Z": 3}
_NEGLIGIBLE_ENTRY = 1e-14
_LEAST_BANDWIDTH = 1e-3


class ScoredOnly(GateType):
    """Gates that a circuit may hold to be scored. No search draws them, and no fitness counts them by type."""


class OpTable:
    """The ops of a problem: first those the search may draw, then every built-in kind, then those only scored.

    Args:
        gate_types: The problem's gate types.
        nbit: The number of qubits.
        contexts: One for each case of the goal, for oracle gates.
        pairs: The qubits that are coupled, or None if all are.

    Attributes:
        ops: The table as the kernels read it.
        kinds: The kind of gate of each op.
        codes: How the kernels apply each op.
        types: The place of each op's gate type among the problem's, or −1.
        drawable: How many ops, from the first, the search may draw.
        has_angles: Whether any of those has an angle.
        free_rotation: The op of an SU(2) gate that the search may use without controls, or `NO_OP`.
        helper_rotation: An RX op for the operators' own use.
        neighbours: For each qubit's bit, a mask of the bits that it is coupled to.
    """

    def __init__(
        self, gate_types: Sequence[GateType], nbit: int, contexts: Sequence[Hashable], pairs: Pairs | None
    ) -> None:
        self.nbit = nbit
        self.pairs = pairs
        self.neighbours = _neighbour_masks(nbit, pairs)
        self._kept_alive: list[NDArray[Any]] = []

        self.kinds: list[GateKind] = []
        self._controls: list[Controls] = []
        type_places: list[int] = []
        scored_only: list[GateKind] = []
        for place, gate_type in enumerate(gate_types):
            if isinstance(gate_type, ScoredOnly):
                scored_only += gate_type.kinds
                continue
            for kind in gate_type.kinds:
                self.kinds.append(kind)
                self._controls.append(gate_type.controls)
                type_places.append(place)
        self.drawable = len(self.kinds)
        self.has_angles = any(kind.parameters for kind in self.kinds)
        _check_count(self.drawable + len(scored_only))
        for kind in (*kinds.BUILT_IN.values(), *scored_only):
            self.kinds.append(kind)
            self._controls.append(Controls.ANY)

        self.ops = _blank_ops(nbit)
        self._by_kind: dict[GateKind, list[int]] = {}
        self._found: dict[tuple[GateKind, int], int] = {}
        for op, kind in enumerate(self.kinds):
            self._by_kind.setdefault(kind, []).append(op)
            self._describe(op, kind, contexts)
        self._describe_drawing(gate_types, type_places)
        self._tabulate_rules()

        self.codes = self.ops["code"].tolist()
        self.types = self.ops["type"].tolist()
        self.free_rotation = self._find_free_rotation()
        self.helper_rotation = self._by_kind[kinds.ROTATIONS["X"]][-1]

    def find(self, kind: GateKind, controls: int) -> int:
        """The op for a gate with this many controls: one that the search may draw, if there is one."""
        if kind not in self._by_kind:
            raise InputError(f"gate {kind.name} is neither built in nor one of this problem's gates")
        if (kind, controls) not in self._found:
            options = self._by_kind[kind]
            self._found[kind, controls] = next((op for op in options if self._takes(op, controls)), options[0])
        return self._found[kind, controls]

    def allows(self, gate: Gate) -> bool:
        """Whether the search could have drawn this gate."""
        if not isinstance(gate.kind, kinds.Relabelling) and not is_coupled(gate, self.pairs):
            return False
        options = self._by_kind.get(gate.kind, [])
        return any(op < self.drawable and self._takes(op, len(gate.controls)) for op in options)

    def _takes(self, op: int, controls: int) -> bool:
        return controls in self._controls[op].counts(self.nbit)

    def _find_free_rotation(self) -> int:
        for op in self._by_kind[kinds.EULER]:
            if op < self.drawable and not self.ops["min_controls"][op]:
                return op
        return layout.NO_OP

    def _address(self, array: NDArray[Any]) -> int:
        """Where kernels find the array, for as long as this table lives."""
        array = np.ascontiguousarray(array)
        self._kept_alive.append(array)
        return array.ctypes.data

    def _describe(self, op: int, kind: GateKind, contexts: Sequence[Hashable]) -> None:
        """Fill in what follows from the kind of gate: how it is applied, and what it costs."""
        row = self.ops[op]
        row["code"] = layout.PHASE if kind.is_phase else _CODES.get(kind, layout.MATRIX)
        row["parameters"] = kind.parameters
        row["arity"] = kind.arity
        row["symmetric"] = kind.symmetric
        row["basis"] = _BASES[kind.basis] if kind.basis else 0
        row["is_oracle"] = kind.is_oracle
        if isinstance(kind, kinds.Relabelling):  # which costs nothing
            row["is_relabelling"] = _RELABELLING_ENDS[kind.name]
        else:
            for controls in range(self.nbit):
                shape = GateShape(kind, self._width(kind) + controls, controls)
                row["weights"][controls] = [cost.weight(shape) for cost in COSTS.values()]
        if kind.arity == 1 and not kind.parameters and not kind.is_oracle:
            row["matrix"] = kind.matrix((), 1).ravel()

        if not isinstance(kind, CustomKind):
            return
        controlled = op < self.drawable and self._controls[op] is not Controls.NONE
        if kind.is_oracle:
            self._describe_oracle(row, kind, contexts, controlled)
            return
        if controlled:
            custom.check(kind, kind.arity, None, controlled=True)
        if kind.parameters or kind.arity > 1:
            self._describe_entries(row, kind)

    def _describe_entries(self, row: Any, kind: CustomKind) -> None:
        """A user's gate is applied entry by entry: from its Fourier series, or else by calling its function."""
        series = fourier_series(kind)
        if series is None:
            used = np.ones((1 << kind.arity, 1 << kind.arity), bool)
            row["code"] = layout.CALLED
            row["bandwidth"] = 1.0
        else:
            used = np.abs(series.coefficients).max(axis=0) > _NEGLIGIBLE_ENTRY
            frequencies = np.pad(series.frequencies, ((0, 0), (0, layout.MAX_PARAMETERS - kind.parameters)))
            row["code"] = layout.SERIES if kind.parameters else layout.TABLE
            row["terms"] = len(frequencies)
            row["table"] = self._address(series.coefficients[:, used])
            row["frequencies"] = self._address(frequencies)
            row["bandwidth"] = np.maximum(np.ptp(frequencies, axis=0), _LEAST_BANDWIDTH)
        row["entries"] = used.sum()
        row["places"] = self._address(np.argwhere(used))
        row["adds"] = kind.generator is not None

    def _describe_oracle(self, row: Any, kind: CustomKind, contexts: Sequence[Hashable], controlled: bool) -> None:
        places, values = oracle_entries(kind, self._width(kind), contexts, controlled=controlled)
        is_diagonal = (places[..., 0] == places[..., 1]).all()
        row["code"] = layout.TABLE
        row["per_case"] = True
        row["entries"] = places.shape[1]
        row["places"] = self._address(places)
        row["table"] = self._address(to_cells(values))
        row["diagonal"] = is_diagonal
        row["basis"] = _BASES["Z"] if is_diagonal else 0

    def _describe_drawing(self, gate_types: Sequence[GateType], type_places: Sequence[int]) -> None:
        """Fill in how often the search draws each op, and with how many controls."""
        clique = self.nbit if self.pairs is None else _largest_clique(self.pairs)
        for op, place in enumerate(type_places):
            row = self.ops[op]
            kind = self.kinds[op]
            counts = self._controls[op].counts(self.nbit - self._width(kind))
            row["type"] = place
            row["min_controls"] = counts.start
            row["max_controls"] = counts.stop - 1
            widest = self.nbit if kind.is_oracle else clique
            has_room = isinstance(kind, kinds.Relabelling) or kind.arity + counts.start <= widest
            if counts and has_room and kind.name != "I":
                # Types are drawn alike, but one with several gates needs more draws to find the right one.
                row["chance"] = len(gate_types[place].kinds) ** -0.5
        total = self.ops["chance"].sum()
        if total:
            self.ops["chance"] = np.cumsum(self.ops["chance"]) / total

    def _tabulate_rules(self) -> None:
        """Ask the gates without angles how they invert and merge, keeping only answers within the gate set."""
        fixed = [op for op in range(self.drawable) if not self.kinds[op].parameters]
        for first, controls in itertools.product(fixed, (0, 1)):
            gate = self._sample(first, controls)
            inverse = gate.invert()
            if inverse and inverse.kind is gate.kind.adjoint:
                inverse = None  # such a pair does not merge, so a search treats its two gates as unrelated
            self.ops["inverse"][first, controls] = self._substitute(first, inverse)
            for second in fixed:
                merged = gate.merge(self._sample(second, controls))
                if merged is not None:
                    product = self._substitute(first, merged[0]) if merged else layout.IDENTITY
                    self.ops["product"][first, second, controls] = product

    def _width(self, kind: GateKind) -> int:
        """The number of its targets. An arity of 0 spans all qubits."""
        return kind.arity or self.nbit

    def _sample(self, op: int, controls: int) -> Gate:
        """A gate of this op on the first qubits, with no control or one."""
        width = self._width(self.kinds[op])
        return Gate(self.kinds[op], tuple(range(width)), (), (width,) if controls else ())

    def _substitute(self, op: int, gate: Gate | None) -> int:
        """A drawable op for `gate` that can stand wherever `op` can, or `NO_OP`."""
        if gate is None:
            return layout.NO_OP
        for other in self._by_kind.get(gate.kind, []):
            if other < self.drawable and self._controls[other] in (self._controls[op], Controls.ANY):
                return other
        return layout.NO_OP


def _check_count(gates: int) -> None:
    room = layout.MAX_OPS - len(kinds.BUILT_IN)
    if gates > room:
        raise InputError(f"a problem can have {room} gates, got {gates}")


def _blank_ops(nbit: int) -> NDArray[Any]:
    """Ops of no gate type, which take any controls and have no rules."""
    ops = np.zeros(layout.MAX_OPS, layout.OP)
    ops["type"] = -1
    ops["max_controls"] = nbit
    ops["inverse"] = layout.NO_OP
    ops["product"] = layout.NO_OP
    return ops


def _neighbour_masks(nbit: int, pairs: Pairs | None) -> list[int]:
    masks = [0] * nbit
    for first, second in itertools.permutations(range(nbit), 2):
        if pairs is None or {first, second} in pairs:
            masks[nbit - 1 - first] |= 1 << (nbit - 1 - second)
    return masks


def _largest_clique(pairs: Pairs) -> int:
    """The most qubits that are all coupled to each other, and so can share a gate."""
    cliques = set(pairs)
    size = 1
    while cliques:
        size += 1
        qubits = frozenset().union(*cliques)
        cliques = {
            clique | {newcomer}
            for clique in cliques
            for newcomer in qubits - clique
            if all({newcomer, member} in pairs for member in clique)
        }
    return size
