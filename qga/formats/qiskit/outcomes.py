"""The outcomes of a circuit on ideal qubits. Importing this module imports Qiskit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Reset
from qiskit.quantum_info import Operator

from qga.formats.qiskit.control_flow import BitCondition, Step, straighten
from qga.formats.qiskit.opening import standard_circuit
from qga.formats.qiskit.unrolling import IDLE
from qga.support.errors import InputError

_MAX_AMPLITUDES = 1 << 25
_MAX_RECORDS = 1 << 16
_NEGLIGIBLE_AMPLITUDE = 1e-11

BitValues = tuple[int, ...]
# For each record of the classical bits, a factor A of the unnormalised state A·A†, with an axis for each qubit and a
# last one for its columns. Histories that end in the same record share one factor, so their number does not matter.
IdealBranches = dict[BitValues, np.ndarray]


def ideal_distribution(circuit: QuantumCircuit) -> dict[str, float]:
    """Compute the exact probabilities of a circuit's outcomes on ideal qubits that start in |0…0⟩.

    Args:
        circuit: A Qiskit circuit. It may have mid-circuit measurements, resets and gates under conditions.

    Returns:
        The probability of each string of classical bits that can occur, with the first bit leftmost.

    Raises:
        InputError: If its control flow cannot be written out, or it has too many qubits or branches.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.x(0)
        >>> circuit.measure_all()
        >>> ideal_distribution(circuit)
        {'10': 1.0}
    """
    _check_size(1 << circuit.num_qubits, 1)
    circuit = standard_circuit(circuit, timed=False)
    steps, readout = _split_readout(straighten(circuit))
    ground = np.zeros((2,) * circuit.num_qubits + (1,), dtype=complex)
    ground.flat[0] = 1
    branches = {(0,) * circuit.num_clbits: ground}
    for step in steps:
        collapses = isinstance(step.operation, Measure | Reset)
        branches = _collapse(branches, step) if collapses else _apply(branches, step)
    return _read_out(branches, readout)


def _read_out(branches: IdealBranches, readout: dict[int, int]) -> dict[str, float]:
    """The distribution of the records, once each bit of `readout` has been read from its qubit."""
    read = sorted(set(readout.values()))
    distribution: dict[str, float] = defaultdict(float)
    for record, factor in branches.items():
        unread = tuple(axis for axis in range(factor.ndim) if axis not in read)
        weights = np.sum(np.abs(factor) ** 2, axis=unread)
        for levels in np.argwhere(weights > _NEGLIGIBLE_AMPLITUDE**2):
            bits = (levels[read.index(readout[bit])] if bit in readout else old for bit, old in enumerate(record))
            distribution["".join(map(str, bits))] += float(weights[tuple(levels)])
    return dict(sorted(distribution.items()))


def _split_readout(steps: Sequence[Step]) -> tuple[list[Step], dict[int, int]]:
    """The steps to simulate, and the qubit behind each bit that can be read from the final state without branching."""
    kept: list[Step] = []
    readout: dict[int, int] = {}
    busy: set[int] = set()
    needed: set[int] = set()
    for step in reversed(steps):
        if isinstance(step.operation, IDLE):
            continue
        if isinstance(step.operation, Measure) and step.qubits[0] not in busy and step.clbits[0] not in needed:
            readout.setdefault(step.clbits[0], step.qubits[0])
        else:
            kept.append(step)
            busy.update(step.qubits)
            needed.update(step.clbits, *step.condition)
    return kept[::-1], readout


def _apply(branches: IdealBranches, step: Step) -> IdealBranches:
    count = len(step.qubits)
    gate = Operator(step.operation).data.reshape((2,) * 2 * count)
    axes = step.qubits[::-1]  # Qiskit's first qubit is the least significant
    applied = dict(branches)
    for record, factor in branches.items():
        if _holds(step.condition, record):
            acted_first = np.tensordot(gate, factor, (range(count, 2 * count), axes))
            applied[record] = np.moveaxis(acted_first, range(count), axes)
    return applied


def _holds(condition: BitCondition, record: BitValues) -> bool:
    return any(all(record[bit] == digit for bit, digit in alternative.items()) for alternative in condition)


def _collapse(branches: IdealBranches, step: Step) -> IdealBranches:
    """The branches after a measurement or a reset."""
    parts = defaultdict(list)
    _check_size(sum(factor.size for factor in branches.values()), len(branches))
    for record, factor in branches.items():
        for level, part in _projections(factor, step.qubits[0], reset=isinstance(step.operation, Reset)):
            updated = tuple(level if bit in step.clbits else old for bit, old in enumerate(record))
            parts[updated].append(part)
    return {record: _merge(factors) for record, factors in parts.items()}


def _projections(factor: np.ndarray, qubit: int, *, reset: bool) -> Iterator[tuple[int, np.ndarray]]:
    for level in (0, 1):
        amplitudes = factor.take(level, axis=qubit)
        if np.linalg.norm(amplitudes) > _NEGLIGIBLE_AMPLITUDE:
            part = np.zeros_like(factor)
            np.moveaxis(part, qubit, 0)[0 if reset else level] = amplitudes
            yield level, part


def _merge(factors: Sequence[np.ndarray]) -> np.ndarray:
    """A factor of the summed states, with no more columns than its rank."""
    if len(factors) == 1:
        return factors[0]
    joined = np.concatenate(factors, axis=-1)
    vectors, weights, _ = np.linalg.svd(joined.reshape(-1, joined.shape[-1]), full_matrices=False)
    significant = weights > weights[0] * _NEGLIGIBLE_AMPLITUDE
    return (vectors * weights)[:, significant].reshape(*joined.shape[:-1], -1)


def _check_size(amplitudes: int, records: int) -> None:
    if amplitudes > _MAX_AMPLITUDES or records > _MAX_RECORDS:
        raise InputError(
            f"the ideal outcomes need more than the limit of {_MAX_AMPLITUDES:,} amplitudes"
            f" or {_MAX_RECORDS:,} records of mid-circuit measurements"
        )
