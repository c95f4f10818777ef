"""Converting between gates, genes and the exact form in which genes are stored.

A gene (`layout.GENE`) names qubits by their bits in a basis state's number: qubit q is bit nbit − 1 − q.
In place of the angles of a rotation or a phase it holds a unit quaternion (w, x, y, z).
"""

import cmath
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from qga.circuit import kinds
from qga.circuit.circuit import Circuit
from qga.circuit.gate import Gate
from qga.genetic.scoring.kernels import layout
from qga.genetic.scoring.kernels.layout import Genes
from qga.genetic.scoring.ops import OpTable
from qga.support.errors import InputError

_QUATERNION_SIZE = 4
# A gene's `order` packs one bit number into each four bits.
_ORDER_BITS = 4
_ORDER_MASK = (1 << _ORDER_BITS) - 1

_Unpacked = tuple[int, tuple[int, ...], tuple[int, ...], list[float]]
"""A gene's op, qubits, controls and values."""


def encode(table: OpTable, circuit: Circuit) -> Genes:
    """One gene for each gate of the circuit."""
    if circuit.nbit != table.nbit:
        raise InputError(f"the circuit has {circuit.nbit} qubits, the goal {table.nbit}")
    rows = []
    for gate in circuit.gates:
        op = table.find(gate.kind, len(gate.controls))
        values = _values_of(table, op, gate.angles)
        rows.append(_packed(table, op, gate.qubits, gate.controls, values))
    return np.array(rows, dtype=layout.GENE)


def decode(table: OpTable, genes: Genes) -> Circuit:
    """The circuit that the genes stand for."""
    gates = (
        Gate(table.kinds[op], qubits, _angles_of(table, op, values), controls)
        for op, qubits, controls, values in _unpacked(table, genes)
    )
    return Circuit(table.nbit, tuple(gates))


def genes_to_json(table: OpTable, genes: Genes) -> list[list[Any]]:
    """[name, gate type's place, qubits, controls, values] for each. Values are as the kernels hold them, to the bit."""
    stored = []
    for op, qubits, controls, values in _unpacked(table, genes):
        kind = table.kinds[op]
        count = _QUATERNION_SIZE if _holds_quaternion(table, op) else kind.parameters
        stored.append([kind.name, table.types[op], qubits, controls, values[:count]])
    return stored


def genes_from_json(table: OpTable, stored: Sequence[Sequence[Any]]) -> Genes:
    """The inverse of `genes_to_json`. Raises ValueError or KeyError for what the kernels could not safely run."""
    ops = {(kind.name, table.types[op]): op for op, kind in enumerate(table.kinds[: table.drawable])}
    rows = []
    for name, gate_type, qubits, controls, values in stored:
        op = ops[name, gate_type]
        kind = table.kinds[op]
        # Making a circuit of the gate checks its wires.
        gate = Gate(kind, tuple(qubits), (0.0,) * kind.parameters, tuple(controls))
        Circuit(table.nbit, (gate,))
        if len(qubits) != (kind.arity or table.nbit) or not all(map(math.isfinite, values)):
            raise ValueError(f"a stored {name} gate is malformed")
        rows.append(_packed(table, op, qubits, controls, values or _values_of(table, op, ())))
    return np.array(rows, dtype=layout.GENE)


def _packed(table: OpTable, op: int, qubits: Sequence[int], controls: Sequence[int], values: Sequence[float]) -> Any:
    """A gene's fields, in the order of `layout.GENE`."""
    top_bit = table.nbit - 1
    target_mask = sum(1 << (top_bit - qubit) for qubit in qubits)
    control_mask = sum(1 << (top_bit - qubit) for qubit in controls)
    # A gate that spans all qubits has arity 0, and needs no order.
    ordered = qubits[: table.kinds[op].arity]
    order = sum((top_bit - qubit) << (_ORDER_BITS * place) for place, qubit in enumerate(ordered))
    padding = [0.0] * (layout.MAX_PARAMETERS - len(values))
    frozen = 0
    return op, frozen, target_mask, control_mask, order, [*values, *padding]


def _unpacked(table: OpTable, genes: Genes) -> list[_Unpacked]:
    columns = (genes[name].tolist() for name in ("op", "order", "controls", "values"))
    nbit = table.nbit
    return [
        (op, _qubits_in_order(order, table.kinds[op].arity, nbit), _qubits_in_mask(controls, nbit), values)
        for op, order, controls, values in zip(*columns, strict=True)
    ]


def _holds_quaternion(table: OpTable, op: int) -> bool:
    return table.kinds[op].parameters > 0 and table.codes[op] <= layout.PHASE


def _values_of(table: OpTable, op: int, angles: Sequence[float]) -> Sequence[float]:
    code = table.codes[op]
    if not angles:
        # A fixed phase gate such as T is applied like any other phase. Other fixed gates ignore their values.
        phase = table.ops["matrix"][op, 3]
        return phase.real, 0, 0, phase.imag
    if code <= layout.ROTATE_Z:
        quaternion = [math.cos(angles[0] / 2), 0.0, 0.0, 0.0]
        quaternion[1 + code] = math.sin(angles[0] / 2)  # the code is the axis
        return quaternion
    if code == layout.PHASE:
        return math.cos(angles[0]), 0, 0, math.sin(angles[0])
    if code == layout.ROTATE_ANY:
        # The first column of RZ(last)·RY(middle)·RZ(first) is (w − iz, y − ix).
        first, middle, last = angles
        top = cmath.rect(math.cos(middle / 2), -(first + last) / 2)
        bottom = cmath.rect(math.sin(middle / 2), (last - first) / 2)
        return top.real, -bottom.imag, bottom.real, -top.imag
    return angles


def _angles_of(table: OpTable, op: int, values: Sequence[float]) -> tuple[float, ...]:
    if not _holds_quaternion(table, op):
        return tuple(values[: table.kinds[op].parameters])
    code = table.codes[op]
    w, x, y, z = values[:_QUATERNION_SIZE]
    if code == layout.ROTATE_ANY:
        return kinds.euler_angles_of_column(complex(w, -z), complex(y, -x))
    if code == layout.PHASE:
        return (math.atan2(z, w),)
    return (2 * math.atan2(values[1 + code], w),)


@cache
def _qubits_in_order(order: int, arity: int, nbit: int) -> tuple[int, ...]:
    if not arity:
        return tuple(range(nbit))
    bits = ((order >> (_ORDER_BITS * place)) & _ORDER_MASK for place in range(arity))
    return tuple(nbit - 1 - bit for bit in bits)


@cache
def _qubits_in_mask(mask: int, nbit: int) -> tuple[int, ...]:
    return tuple(qubit for qubit in range(nbit) if (mask >> (nbit - 1 - qubit)) & 1)
