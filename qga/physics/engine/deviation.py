"""How far a compilation is from the circuit that it was made of. Importing this module imports Qiskit."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_statevector

from qga.formats.qiskit.opening import distance
from qga.physics.engine.draft import Draft

_MAX_MATRIX_QUBITS = 5

MeasuredWires = dict[tuple[int, int], int]
"""The result of each measurement, by its classical bit and by how many went to that bit before."""


def deviation(draft: Draft, compiled: QuantumCircuit, starts: Sequence[int], ends: Sequence[int]) -> float:
    """The error 1 − |Tr U†V|/N of a compilation, estimated from one random state if the circuit is wide.

    Both circuits follow the same likely outcomes of their measurements. Held calls that are no gates are left out.

    Args:
        draft: What was compiled.
        compiled: The result, on physical qubits.
        starts: The physical qubit on which each of the draft's qubits starts.
        ends: And on which it ends.
    """
    nbit = len(starts)
    if nbit <= _MAX_MATRIX_QUBITS:
        # Each qubit is maximally entangled with a spare one, so that one state carries the whole matrix.
        state = np.eye(2**nbit, dtype=complex).ravel() / np.sqrt(2**nbit)
    else:
        state = random_statevector(2**nbit, seed=0).data
    outcomes: MeasuredWires = {}
    wanted = _evolved(state, draft, draft.circuit, range(nbit), outcomes)
    wires = [starts.index(physical) for physical in range(nbit)]
    found = _evolved(state, draft, compiled, wires, outcomes)
    # Qiskit's qubit k is the k-th axis from the last.
    places = [-1 - wires[physical] for physical in ends]
    found = np.moveaxis(found.reshape((-1,) + (2,) * nbit), places, range(-1, -1 - nbit, -1))
    return distance(wanted, found.ravel())


def _evolved(
    state: np.ndarray, draft: Draft, circuit: QuantumCircuit, wires: Sequence[int], outcomes: MeasuredWires
) -> np.ndarray:
    """A measurement that is not in `outcomes` gives its likelier result, which is added there."""
    wire_of = dict(zip(circuit.qubits, wires, strict=True))
    measured: Counter[int] = Counter()
    for step in circuit.data:
        qubits = [wire_of[qubit] for qubit in step.qubits]
        if step.name == "measure":
            bit = circuit.find_bit(step.clbits[0]).index
            halves = state.reshape(-1, 2, 1 << qubits[0])
            weights = np.sum(np.abs(halves) ** 2, axis=(0, 2))
            level = outcomes.setdefault((bit, measured[bit]), int(weights.argmax()))
            measured[bit] += 1
            state = (halves * np.eye(2)[level, :, None]).ravel() / np.sqrt(weights[level] or 1)
        elif step.is_standard_gate() and len(qubits) == 1:  # most steps, so they take a shorter way
            state = (step.matrix @ state.reshape(-1, 2, 1 << qubits[0])).ravel()
        elif (gate := draft.gate_of(step)) is not None:
            state = Statevector(state).evolve(gate, qubits).data
    return state
