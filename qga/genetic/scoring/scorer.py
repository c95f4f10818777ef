"""The Python face of the kernels: it owns their memory, and answers their calls back."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qga.circuit.circuit import Circuit
from qga.circuit.gate import Matrix
from qga.circuit.gate_types import GateType
from qga.circuit.hardware import Pairs
from qga.genetic.scoring.device_costs import DeviceCosts
from qga.genetic.scoring.genes import decode, encode
from qga.genetic.scoring.goal import Goal
from qga.genetic.scoring.kernels import layout
from qga.genetic.scoring.kernels.descend import VECTORS
from qga.genetic.scoring.kernels.entries import tune_and_measure
from qga.genetic.scoring.kernels.layout import Genes
from qga.genetic.scoring.ops import OpTable
from qga.support.compiled.cells import aligned_cells, from_cells, to_cells
from qga.support.compiled.simd import LANES
from qga.support.errors import InputError, UserCodeError, blaming_user_code

_Callback = ctypes.CFUNCTYPE(None, ctypes.c_int64)
_BATCH_BYTES = 1 << 22
_LEAST_FOLDED_QUBITS = 6


class Errors(NamedTuple):
    error: float
    mean_error: float
    worst_error: float


class Scorer:
    """Scores and tunes circuits of some gate types against a goal. One thread uses one; `fork` gives another."""

    def __init__(
        self,
        goal: Goal,
        gate_types: Sequence[GateType],
        pairs: Pairs | None = None,
        costs: DeviceCosts | None = None,
        *,
        _parent: Scorer | None = None,
    ) -> None:
        self.goal, self.gate_types, self.nbit = goal, gate_types, goal.nbit
        self.table: OpTable = _parent.table if _parent else OpTable(gate_types, goal.nbit, goal.contexts, pairs)
        self._is_folded = _suits_folding(goal, self.table)
        self._constants: dict[str, NDArray[Any]] = (
            _parent._constants if _parent and _parent.goal is goal else self._goal_arrays()
        )
        blocks, rows = self._constants["inputs"].shape[:2]
        entries = max(1, self.table.ops["entries"].max())
        batch_size = max(2, min(256, _BATCH_BYTES // self._constants["inputs"].nbytes)) if goal.cost else 1
        self._buffers: dict[str, NDArray[Any]] = {
            **self._constants,
            **{name: aligned_cells(blocks, rows) for name in ("ket", "bra")},
            "spare": aligned_cells(blocks, max(4, rows)),
            **{name: aligned_cells(blocks) for name in ("overlaps", "phases", "residuals")},
            **{name: np.zeros(entries, complex) for name in ("entry_values", "entry_weights")},
            "offsets": np.zeros(1 << goal.nbit, np.int64),
            "batch": aligned_cells(batch_size, blocks, rows),
            "costs": np.zeros(batch_size),
            "cancel": np.zeros(1, np.int64),
            "vectors": np.zeros(0),
        }
        self.record = record = np.zeros(1, layout.SIM)[0]
        for name, array in self._buffers.items():
            record[name] = array.ctypes.data
        record["nbit"], record["cases"], record["cells"] = goal.nbit, len(self._constants["group_of"]), blocks * rows
        record["block_bits"] = rows.bit_length() - 1
        record["weight"], record["batch_size"] = 1.0 if goal.kind == "outcome" else 0.5, batch_size
        record["floor"] = -math.inf if goal.lowest is None else 1e-15 if goal.cost else 1e-28
        record["ops"], record["op_count"] = self.table.ops, self.table.drawable
        record["free_rotation"], record["helper_rotation"] = self.table.free_rotation, self.table.helper_rotation
        record["anchor_phases"], record["all_coupled"] = _anchor_phases(goal), self.table.pairs is None
        for first, second in permutations(range(goal.nbit), 2):
            if self.table.pairs is None or {first, second} in self.table.pairs:
                record["neighbours"][goal.nbit - 1 - first] |= 1 << goal.nbit - 1 - second
        self.costs = costs
        if costs:
            self._enter(costs)
        self.in_hand: Genes = np.zeros(0, layout.GENE)  # what a kernel is working on, to report if a cost fails
        self.failure: BaseException | None = None
        self._callbacks = {"fill_callback": self._guarded(self._fill_entries)}
        if goal.cost:
            self._callbacks["cost_callback"] = self._guarded(self._compute_costs)
        for name, callback in self._callbacks.items():
            record[name] = ctypes.cast(callback, ctypes.c_void_p).value
        self._errors = record["errors"]

    def _goal_arrays(self) -> dict[str, NDArray[Any]]:
        """Folded, a state is scored as eight cases that share a phase, each with a mean norm of 1."""
        goal, lanes = self.goal, np.arange(LANES)
        cases, scale = (LANES, math.sqrt(LANES)) if self._is_folded else (len(goal.inputs), 1.0)
        states = {"inputs": goal.inputs, "wanted": goal.wanted, "anchors": goal.anchors()}
        return {
            **{name: to_cells(scale * values.reshape(cases, -1)) for name, values in states.items()},
            "specified": to_cells(goal.specified.reshape(cases, -1)),
            "group_of": np.resize(goal.groups, cases).astype(np.int64),
            "lane_masks": to_cells(lanes[:, None] & lanes == lanes),
        }

    def _enter(self, costs: DeviceCosts) -> None:
        """Kernels number qubits by their bits, which is backwards."""
        kinds = self.table.kinds
        blank = np.zeros_like(costs.tables["RZ"])
        self._buffers["device_table"] = np.array([costs.tables.get(kind.name, blank)[::-1, ::-1] for kind in kinds])
        self.record["device_table"] = self._buffers["device_table"].ctypes.data
        self.record["rates_per_ns"][: self.nbit] = costs.rates_per_ns[::-1]
        self.record["starts_idle"], self.record["error_weight"] = costs.starts_idle, costs.error_weight
        self.record["free_z"] = [kind.name for kind in kinds].index("RZ")

    def fork(self, goal: Goal | None = None) -> Scorer:
        """A scorer with memory of its own and the same tables. Another `goal` needs the same qubits and contexts."""
        return Scorer(goal or self.goal, self.gate_types, costs=self.costs, _parent=self)

    def reserve(self, length: int) -> None:
        """Make room to tune circuits of this many gates."""
        size = VECTORS * length * max(3, int(self.table.ops["parameters"].max()))
        if size > len(self._buffers["vectors"]):
            self._buffers["vectors"] = np.zeros(size)
            self.record["vectors"] = self._buffers["vectors"].ctypes.data

    def cancel(self, cancelled: bool = True) -> None:
        """Make a kernel that is running in another thread return soon."""
        self._buffers["cancel"][0] = cancelled

    def raise_failure(self) -> None:
        """Raise what a Python callback raised inside a kernel, if it did."""
        if (failure := self.failure) is not None:
            self.failure = None
            self.cancel(False)
            raise failure

    def errors(self, genes: Genes) -> Errors:
        self.in_hand = genes
        tune_and_measure(self.record, genes, 0, 0.0, 0.0)
        self.raise_failure()
        return Errors(*self._errors.tolist())

    def tune(self, genes: Genes, *, iterations: int = 1000, stall: float = 1e-9, bar: float = math.inf) -> Errors:
        """Solve the angles that are not frozen, in place. Gives up early if the mean error will not pass `bar`."""
        self.reserve(len(genes))
        self.in_hand = genes
        tune_and_measure(self.record, genes, iterations, stall, bar)
        self.raise_failure()
        return Errors(*self._errors.tolist())

    def outputs(self, genes: Genes) -> Matrix:
        """What the circuit makes of each input, as [case, amplitude]."""
        self.errors(genes)
        return self._states(self._buffers["batch"][:1] if self.goal.cost else self._buffers["ket"][None])[0]

    def _states(self, cells: NDArray[np.float64]) -> Matrix:
        if self._is_folded:
            return from_cells(cells, LANES).reshape(len(cells), 1, -1) / math.sqrt(LANES)
        return from_cells(cells, len(self.goal.inputs))

    def _guarded(self, function: Callable[[int], None]) -> Any:
        """A function that kernels can call. An exception cannot pass through them, so it waits in `failure`."""

        def callback(argument: int) -> None:
            try:
                if self.failure is None:
                    function(argument)
            except BaseException as error:
                self.failure = error
                self.cancel()

        return _Callback(callback)

    def _fill_entries(self, op: int) -> None:
        kind = self.table.kinds[op]
        matrix = kind.matrix(tuple(self.record["parameters"][: kind.parameters].tolist()), kind.arity)
        self._buffers["entry_values"][: matrix.size] = matrix.ravel()

    def _compute_costs(self, count: int) -> None:
        try:
            self._ask_costs(count)
        except UserCodeError as error:
            # Read at once, since the kernel moves the angles on.
            circuit = self.decode(self.in_hand[: self.record["scored_length"]])
            raise UserCodeError(f"{error}; the circuit was {circuit}") from error.__cause__

    def _ask_costs(self, count: int) -> None:
        assert self.goal.cost
        with blaming_user_code("the cost function"):
            costs = np.asarray(self.goal.cost(self._states(self._buffers["batch"][:count])))
            if costs.size != count:
                raise InputError(
                    f"the cost function must give one number a circuit: {count} of them, not {costs.shape}"
                )
            if not np.isfinite(costs).all():
                raise InputError("the cost function returned NaN or infinity")
            if costs.dtype.kind == "c" and np.abs(costs.imag).max() > 1e-9 * (1 + np.abs(costs.real).max()):
                raise InputError("the cost function returned complex numbers")
            if (lowest := self.goal.lowest) is not None and costs.real.min() < lowest - 1e-7 * (1 + abs(lowest)):
                raise InputError(
                    f"the cost reached {costs.real.min():.9g}, below lowest={lowest:.9g}; give the minimum or none"
                )
        self._buffers["costs"][:count] = costs.real.ravel() - (self.goal.lowest or 0.0)

    def encode(self, circuit: Circuit) -> Genes:
        return encode(self.table, circuit)

    def decode(self, genes: Genes) -> Circuit:
        return decode(self.table, genes)


def _suits_folding(goal: Goal, table: OpTable) -> bool:
    """Tabulated gates cannot cross lanes, and neither can annealing, which serves gate sets without angles."""
    is_lone_state = len(goal.inputs) == 1 and goal.nbit >= _LEAST_FOLDED_QUBITS and not goal.cost
    return is_lone_state and table.has_angles and max(table.codes) <= layout.EXCHANGE


def _anchor_phases(goal: Goal) -> int:
    if not goal.anchors().any():
        return layout.NO_ANCHORS
    return layout.SHARED_PHASE if goal.wanted.any() and not goal.groups.any() else layout.OWN_PHASES
