"""The Python face of the kernels: it owns their memory, and answers their calls back."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Sequence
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
_Arrays = dict[str, NDArray[Any]]
"""Arrays by the field of the kernels' record that holds their address."""

# A cost function gets the outputs of several circuits in one call, within these limits.
_BATCH_BYTES = 1 << 22
_LARGEST_BATCH = 256
_LEAST_FOLDED_QUBITS = 6
# Tuning stops at rounding error, which comes squared in a sum of squared residuals but not in a user's cost.
_RESIDUAL_FLOOR = 1e-28
_COST_FLOOR = 1e-15
# By how much, relatively, rounding may make a user's cost complex, or lower than its stated minimum.
_IMAGINARY_SLACK = 1e-9
_LOWEST_SLACK = 1e-7

_LANE_NUMBERS = np.arange(LANES)
_LANE_MASKS = to_cells((_LANE_NUMBERS[:, None] & _LANE_NUMBERS) == _LANE_NUMBERS)


class Errors(NamedTuple):
    """How far a circuit is from its goal, in the three measures that `Goal` describes."""

    error: float
    mean_error: float
    worst_error: float


class Scorer:
    """Scores and tunes circuits of some gate types against a goal. One thread uses one; `fork` gives another.

    Args:
        goal: What circuits should do.
        gate_types: The gates that a search may draw. Any built-in gate can be scored as well.
        pairs: The qubits that are coupled, or None if all are.
        costs: What gates cost on a device, for a search that lowers the error there.

    Attributes:
        table: The ops that genes refer to.
        record: What the kernels are given (see `layout`). It points into arrays that this scorer keeps alive.
        in_hand: The genes that a kernel is working on, to report if a cost function fails.
        failure: What a callback raised inside a kernel, until `raise_failure` is called.
    """

    def __init__(
        self,
        goal: Goal,
        gate_types: Sequence[GateType],
        pairs: Pairs | None = None,
        costs: DeviceCosts | None = None,
        *,
        _parent: Scorer | None = None,
    ) -> None:
        self.goal = goal
        self.gate_types = gate_types
        self.nbit = goal.nbit
        self.costs = costs
        self.table: OpTable = _parent.table if _parent else OpTable(gate_types, goal.nbit, goal.contexts, pairs)
        self.in_hand: Genes = np.zeros(0, layout.GENE)
        self.failure: BaseException | None = None
        self._is_folded = _suits_folding(goal, self.table)
        # No kernel writes to the goal's arrays, so forks share them.
        self._goal_arrays: _Arrays = (
            _parent._goal_arrays if _parent and _parent.goal is goal else _goal_arrays(goal, self._is_folded)
        )

        self.record = np.zeros(1, layout.SIM)[0]
        self._errors = self.record["errors"]
        self._arrays: _Arrays = {}
        self._callbacks: list[Any] = []
        self._attach(self._goal_arrays)
        self._attach(self._scratch_arrays())
        self._describe_goal()
        self._describe_gates()
        if costs:
            self._describe_device(costs)
        self._attach_callback("fill_callback", self._fill_entries)
        if goal.cost:
            self._attach_callback("cost_callback", self._compute_costs)

    def fork(self, goal: Goal | None = None) -> Scorer:
        """A scorer with memory of its own and the same tables. Another `goal` needs the same qubits and contexts."""
        return Scorer(goal or self.goal, self.gate_types, costs=self.costs, _parent=self)

    def encode(self, circuit: Circuit) -> Genes:
        """The circuit as the kernels take it."""
        return encode(self.table, circuit)

    def decode(self, genes: Genes) -> Circuit:
        """The circuit that the genes stand for."""
        return decode(self.table, genes)

    def errors(self, genes: Genes) -> Errors:
        """How far the circuit is from the goal, with its angles as they are."""
        self.in_hand = genes
        tune_and_measure(self.record, genes, 0, 0.0, 0.0)
        self.raise_failure()
        return Errors(*self._errors.tolist())

    def tune(self, genes: Genes, *, iterations: int = 1000, stall: float = 1e-9, bar: float = math.inf) -> Errors:
        """Solve the angles that are not frozen, and return the errors that are left.

        Args:
            genes: The circuit, which is changed in place.
            iterations: The most steps of L-BFGS.
            stall: Stop when steps gain less than this share of the mean error.
            bar: Give up early if, at its pace, the mean error will not get under this.
        """
        self.reserve(len(genes))
        self.in_hand = genes
        tune_and_measure(self.record, genes, iterations, stall, bar)
        self.raise_failure()
        return Errors(*self._errors.tolist())

    def outputs(self, genes: Genes) -> Matrix:
        """What the circuit makes of each input, as [case, amplitude]."""
        self.errors(genes)
        cells = self._arrays["batch"][:1] if self.goal.cost else self._arrays["ket"][None]
        return self._states(cells)[0]

    def reserve(self, length: int) -> None:
        """Make room to tune circuits of this many gates."""
        angles_per_gate = max(3, int(self.table.ops["parameters"].max()))
        size = VECTORS * length * angles_per_gate
        if size > len(self._arrays["vectors"]):
            self._attach({"vectors": np.zeros(size)})

    def cancel(self, cancelled: bool = True) -> None:
        """Make a kernel that is running in another thread return soon."""
        self._arrays["cancel"][0] = cancelled

    def raise_failure(self) -> None:
        """Raise what a Python callback raised inside a kernel, if it did."""
        failure = self.failure
        if failure is not None:
            self.failure = None
            self.cancel(False)
            raise failure

    def _attach(self, arrays: _Arrays) -> None:
        """Give the kernels these arrays' addresses, and keep them alive."""
        self._arrays.update(arrays)
        for field, array in arrays.items():
            self.record[field] = array.ctypes.data

    def _attach_callback(self, field: str, function: Callable[[int], None]) -> None:
        """Let kernels call a function. An exception cannot pass through them, so it waits in `failure`."""

        def guarded(argument: int) -> None:
            try:
                if self.failure is None:
                    function(argument)
            except BaseException as error:
                self.failure = error
                self.cancel()

        callback = _Callback(guarded)
        self._callbacks.append(callback)
        self.record[field] = ctypes.cast(callback, ctypes.c_void_p).value

    def _scratch_arrays(self) -> _Arrays:
        inputs = self._goal_arrays["inputs"]
        blocks, rows = inputs.shape[:2]
        entries = max(1, self.table.ops["entries"].max())
        batch_size = max(2, min(_LARGEST_BATCH, _BATCH_BYTES // inputs.nbytes)) if self.goal.cost else 1
        return {
            "ket": aligned_cells(blocks, rows),
            "bra": aligned_cells(blocks, rows),
            "spare": aligned_cells(blocks, max(4, rows)),
            "overlaps": aligned_cells(blocks),
            "phases": aligned_cells(blocks),
            "residuals": aligned_cells(blocks),
            "entry_values": np.zeros(entries, complex),
            "entry_weights": np.zeros(entries, complex),
            "offsets": np.zeros(1 << self.nbit, np.int64),
            "batch": aligned_cells(batch_size, blocks, rows),
            "costs": np.zeros(batch_size),
            "cancel": np.zeros(1, np.int64),
            "vectors": np.zeros(0),
        }

    def _describe_goal(self) -> None:
        record = self.record
        blocks, rows = self._arrays["inputs"].shape[:2]
        record["nbit"] = self.nbit
        record["cases"] = len(self._arrays["group_of"])
        record["cells"] = blocks * rows
        record["block_bits"] = rows.bit_length() - 1
        record["batch_size"] = len(self._arrays["costs"])
        # 1 − P is the squared residual, and 1 − |overlap| is half of it.
        record["weight"] = 1.0 if self.goal.kind == "outcome" else 0.5
        record["floor"] = _floor(self.goal)
        record["anchor_phases"] = _anchor_phases(self.goal, has_anchors=self._arrays["anchors"].any())

    def _describe_gates(self) -> None:
        record = self.record
        record["ops"] = self.table.ops
        record["op_count"] = self.table.drawable
        record["free_rotation"] = self.table.free_rotation
        record["helper_rotation"] = self.table.helper_rotation
        record["all_coupled"] = self.table.pairs is None
        record["neighbours"][: self.nbit] = self.table.neighbours

    def _describe_device(self, costs: DeviceCosts) -> None:
        """Kernels number qubits by their bits, so each axis of qubits is reversed."""
        names = [kind.name for kind in self.table.kinds]
        no_cost = np.zeros_like(costs.tables["RZ"])
        tables = [costs.tables.get(name, no_cost)[::-1, ::-1] for name in names]
        self._attach({"device_table": np.array(tables)})
        record = self.record
        record["rates_per_ns"][: self.nbit] = costs.rates_per_ns[::-1]
        record["starts_idle"] = costs.starts_idle
        record["error_weight"] = costs.error_weight
        record["free_z"] = names.index("RZ")

    def _states(self, cells: NDArray[np.float64]) -> Matrix:
        """cells[circuit, block, row] as [circuit, case, amplitude]."""
        if self._is_folded:
            return from_cells(cells, LANES).reshape(len(cells), 1, -1) / math.sqrt(LANES)
        return from_cells(cells, len(self.goal.inputs))

    def _fill_entries(self, op: int) -> None:
        """Called by a kernel for the matrix of a user's gate, at the angles in the record."""
        kind = self.table.kinds[op]
        angles = tuple(self.record["parameters"][: kind.parameters].tolist())
        matrix = kind.matrix(angles, kind.arity)
        self._arrays["entry_values"][: matrix.size] = matrix.ravel()

    def _compute_costs(self, count: int) -> None:
        """Called by a kernel for the user's cost of the first `count` outputs in the batch."""
        assert self.goal.cost
        try:
            with blaming_user_code("the cost function"):
                outputs = self._states(self._arrays["batch"][:count])
                costs = np.asarray(self.goal.cost(outputs))
                _check_costs(costs, count, self.goal.lowest)
        except UserCodeError as error:
            # Read at once, since the kernel moves the angles on.
            circuit = self.decode(self.in_hand[: self.record["scored_length"]])
            raise UserCodeError(f"{error}; the circuit was {circuit}") from error.__cause__
        self._arrays["costs"][:count] = costs.real.ravel() - (self.goal.lowest or 0.0)


def _suits_folding(goal: Goal, table: OpTable) -> bool:
    """Whether to spread one wide state over all lanes.

    Tabulated gates cannot cross lanes, and neither can annealing, which serves gate sets without angles.
    """
    is_lone_state = len(goal.inputs) == 1 and goal.nbit >= _LEAST_FOLDED_QUBITS and not goal.cost
    return is_lone_state and table.has_angles and max(table.codes) <= layout.EXCHANGE


def _goal_arrays(goal: Goal, is_folded: bool) -> _Arrays:
    """Folded, a state is scored as eight cases that share a phase, each with a mean norm of 1."""
    cases = LANES if is_folded else len(goal.inputs)
    scale = math.sqrt(LANES) if is_folded else 1.0
    groups = goal.groups.repeat(LANES) if is_folded else goal.groups
    return {
        "inputs": to_cells(scale * goal.inputs.reshape(cases, -1)),
        "wanted": to_cells(scale * goal.wanted.reshape(cases, -1)),
        "anchors": to_cells(scale * goal.anchors().reshape(cases, -1)),
        "specified": to_cells(goal.specified.reshape(cases, -1)),
        "group_of": groups.astype(np.int64),
        "lane_masks": _LANE_MASKS,
    }


def _floor(goal: Goal) -> float:
    if goal.lowest is None:
        return -math.inf
    return _COST_FLOOR if goal.cost else _RESIDUAL_FLOOR


def _anchor_phases(goal: Goal, *, has_anchors: bool | np.bool_) -> int:
    if not has_anchors:
        return layout.NO_ANCHORS
    is_one_group = not goal.groups.any()
    return layout.SHARED_PHASE if is_one_group and goal.wanted.any() else layout.OWN_PHASES


def _check_costs(costs: NDArray[Any], count: int, lowest: float | None) -> None:
    if costs.size != count:
        raise InputError(f"the cost function must give one number a circuit: {count} of them, not {costs.shape}")
    if not np.isfinite(costs).all():
        raise InputError("the cost function returned NaN or infinity")
    if costs.dtype.kind == "c" and np.abs(costs.imag).max() > _IMAGINARY_SLACK * (1 + np.abs(costs.real).max()):
        raise InputError("the cost function returned complex numbers")
    if lowest is not None and costs.real.min() < lowest - _LOWEST_SLACK * (1 + abs(lowest)):
        raise InputError(
            f"the cost reached {costs.real.min():.9g}, below lowest={lowest:.9g}; give the minimum or none"
        )
