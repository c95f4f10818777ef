"""Converting between gates, genes and the exact form in which genes are stored."""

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


def encode(table: OpTable, circuit: Circuit) -> Genes:
    if circuit.nbit != table.nbit:
        raise InputError(f"the circuit has {circuit.nbit} qubits, the goal {table.nbit}")
    rows = []
    for gate in circuit.gates:
        op = table.find(gate.kind, len(gate.controls))
        rows.append(_row(table, op, gate.qubits, gate.controls, _values(table, op, gate.angles)))
    return np.array(rows, dtype=layout.GENE)


def decode(table: OpTable, genes: Genes) -> Circuit:
    gates = (
        Gate(table.kinds[op], qubits, _angles(table, op, values), controls)
        for op, qubits, controls, values in _fields(table, genes)
    )
    return Circuit(table.nbit, tuple(gates))


def genes_to_json(table: OpTable, genes: Genes) -> list[list[Any]]:
    """[name, gate type's place, qubits, controls, values] for each. Values are as the kernels hold them, to the bit."""
    stored = []
    for op, qubits, controls, values in _fields(table, genes):
        kind = table.kinds[op]
        count = 4 if kind.parameters and table.codes[op] <= layout.PHASE else kind.parameters
        stored.append([kind.name, table.types[op], qubits, controls, values[:count]])
    return stored


def genes_from_json(table: OpTable, stored: Sequence[Sequence[Any]]) -> Genes:
    """Raises ValueError or KeyError for anything that the kernels could not safely run."""
    ops = {(kind.name, table.types[op]): op for op, kind in enumerate(table.kinds[: table.drawable])}
    rows = []
    for name, gate_type, qubits, controls, values in stored:
        op = ops[name, gate_type]
        kind = table.kinds[op]
        Circuit(table.nbit, (Gate(kind, tuple(qubits), (0.0,) * kind.parameters, tuple(controls)),))
        if len(qubits) != (kind.arity or table.nbit) or not all(map(math.isfinite, values)):
            raise ValueError(f"a stored {name} gate is malformed")
        rows.append(_row(table, op, qubits, controls, values or _values(table, op, ())))
    return np.array(rows, dtype=layout.GENE)


def _row(table: OpTable, op: int, qubits: Sequence[int], controls: Sequence[int], values: Sequence[float]) -> Any:
    top = table.nbit - 1
    masks = (sum(1 << top - qubit for qubit in wires) for wires in (qubits, controls))
    order = sum(top - qubit << 4 * place for place, qubit in enumerate(qubits[: table.kinds[op].arity]))
    return op, 0, *masks, order, [*values, *[0.0] * (layout.MAX_PARAMETERS - len(values))]


def _fields(table: OpTable, genes: Genes) -> list[tuple[int, tuple[int, ...], tuple[int, ...], list[float]]]:
    columns = (genes[name].tolist() for name in ("op", "order", "controls", "values"))
    return [
        (op, _ordered(order, table.kinds[op].arity, table.nbit), _members(controls, table.nbit), values)
        for op, order, controls, values in zip(*columns, strict=True)
    ]


def _values(table: OpTable, op: int, angles: Sequence[float]) -> Sequence[float]:
    code = table.codes[op]
    if not angles:
        corner = table.ops["matrix"][op, 3]
        return corner.real, 0, 0, corner.imag
    if code <= layout.ROTATE_Z:
        return math.cos(angles[0] / 2), *[0.0] * code, math.sin(angles[0] / 2)
    if code == layout.PHASE:
        return math.cos(angles[0]), 0, 0, math.sin(angles[0])
    if code == layout.ROTATE_ANY:
        a, b, c = angles
        upper, lower = cmath.rect(math.cos(b / 2), -(a + c) / 2), cmath.rect(math.sin(b / 2), (c - a) / 2)
        return upper.real, -lower.imag, lower.real, -upper.imag
    return angles


def _angles(table: OpTable, op: int, values: Sequence[float]) -> tuple[float, ...]:
    code, count = table.codes[op], table.kinds[op].parameters
    if not count or code > layout.PHASE:
        return tuple(values[:count])
    if code == layout.ROTATE_ANY:
        return kinds.euler_angles_of_column(complex(values[0], -values[3]), complex(values[2], -values[1]))
    if code == layout.PHASE:
        return (math.atan2(values[3], values[0]),)
    return (2 * math.atan2(values[1 + code], values[0]),)


@cache
def _ordered(order: int, arity: int, nbit: int) -> tuple[int, ...]:
    return tuple(nbit - 1 - (order >> 4 * place & 15) for place in range(arity)) or tuple(range(nbit))


@cache
def _members(mask: int, nbit: int) -> tuple[int, ...]:
    return tuple(qubit for qubit in range(nbit) if mask >> (nbit - 1 - qubit) & 1)
