"""Which gates of a circuit a user's own implementations play."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from qga.circuit.qiskit_order import matrix_of
from qga.pulse.builder import ScheduleBuilder
from qga.pulse.gates.table import built_in_operations
from qga.pulse.ir import Call
from qga.support.errors import InputError

if TYPE_CHECKING:
    from qiskit.circuit import Operation

Overrides = frozenset[tuple[str, tuple[str, ...]]]
"""Each operation and ordered locus whose default implementation is the user's own."""

# Every pulse is a PRX, and no measurement, reset or delay is optimised, so those reach an override by themselves.
_QUBIT_OPS = ("x", "y", "sx", "h", "rz")
PAIR_OPS = ("cz", "cnot", "cphase", "exchange")
_BUILT_IN = built_in_operations()
_SAME = 1e-24  # as 1 − |Tr U†V|/N


def overrides_on(builder: ScheduleBuilder, qubits: Sequence[str], pairs: Iterable[tuple[str, str]]) -> Overrides:
    """The overrides that can act on these qubits and coupled pairs."""
    found = set()
    for op in _QUBIT_OPS + PAIR_OPS:
        for locus in _loci(op, qubits, pairs):
            chosen = builder.operation(op).chosen_default(locus)
            if chosen and chosen not in _BUILT_IN[op].implementations:
                with suppress(InputError):  # raised if the implementation cannot act there
                    builder.key(op, locus)
                    found.add((op, locus))
    return frozenset(found)


def is_everywhere(op: str, overrides: Overrides, qubits: Sequence[str], pairs: Iterable[tuple[str, str]]) -> bool:
    """Whether the operation has an override wherever routing could put it."""
    return all((op, locus) in overrides for locus in _loci(op, qubits, pairs))


def _loci(op: str, qubits: Sequence[str], pairs: Iterable[tuple[str, str]]) -> list[tuple[str, ...]]:
    if op in _QUBIT_OPS:
        return [(qubit,) for qubit in qubits]
    return [locus for pair in pairs for locus in (pair, pair[::-1])]


def calls_for(gate: Operation, qubits: Sequence[int]) -> Iterator[Call]:
    """The operations that have the gate's matrix up to a global phase, the most fitting first."""
    # Imported here, since a placed circuit without overrides is played without Qiskit.
    from qiskit.circuit import library

    from qga.formats.qiskit.opening import distance

    if gate.num_qubits > 2:
        return
    matrix = matrix_of(gate)
    if distance(matrix, np.eye(len(matrix))) <= _SAME:
        return
    ops: tuple[str, ...] = _QUBIT_OPS if gate.num_qubits == 1 else PAIR_OPS
    if isinstance(gate, library.CZGate):
        ops = ("cz",)
    elif isinstance(gate, library.CPhaseGate | library.CU1Gate):
        ops = ("cphase", "cz")
    for op in ops:
        unitary = _BUILT_IN[op].unitary
        assert unitary
        choices = [{"angle": angle} for angle in _angles(op, gate, matrix)] if _BUILT_IN[op].params else [{}]
        for arguments in choices:
            if distance(matrix, unitary(**arguments)) <= _SAME:
                yield Call(op, tuple(qubits), arguments)
                break


def _angles(op: str, gate: Operation, matrix: np.ndarray) -> list[float]:
    """The angle as it was written, if there is one, and then the angle that the matrix would have."""
    written = [float(angle) for angle in gate.params[:1] if isinstance(angle, float | int)]
    unphased = matrix * matrix[0, 0].conjugate()
    if op == "exchange":
        return [*written, 2 * math.atan2(-unphased[1, 2].imag, unphased[1, 1].real)]
    return [*written, cmath.phase(unphased[-1, -1])]
