"""The gates of OpenQASM 3 with the phases that its specification gives them, and the gate modifiers."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Gate
from qiskit.circuit.library import GlobalPhaseGate, UnitaryGate
from qiskit.quantum_info import Operator, random_unitary
from scipy.linalg import schur

from qga.formats.qasm.survey import modified_size
from qga.formats.qasm.version3.progress import ReadingState

_QISKIT_GATES = {gate.name: gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in ("delay", "u0")}
_SYNONYMS = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp"}
# Every other gate of stdgates.inc has exactly the matrix that Qiskit gives it.
_EXTRA_PHASES: dict[str, Callable[..., float]] = {
    "U": lambda theta, phi, lam: theta / 2,
    "u2": lambda phi, lam: -(phi + lam) / 2,
    "u3": lambda theta, phi, lam: -(phi + lam) / 2,
}
_TOLERANCE = 1e-11
_ROUNDING = 1e-9  # in an entry of a synthesised matrix
_MAX_CHECKED_QUBITS = 5


@dataclass(frozen=True)
class Unitary:
    """The operator exp(i·extra_phase)·gate. Qiskit's own reader would leave the extra phase out."""

    gate: Gate
    extra_phase: float = 0.0
    size: int = 1  # in operations, as the survey counts them


@dataclass(frozen=True)
class GateFamily:
    """What a gate's name stands for. `build` takes its angles, in radians."""

    build: Callable[..., Unitary]
    angle_count: int


def _from_library(name: str) -> GateFamily:
    known = _QISKIT_GATES[_SYNONYMS.get(name, name)]

    def build(*angles: float) -> Unitary:
        extra_phase = _EXTRA_PHASES[name](*angles) if name in _EXTRA_PHASES else 0.0
        return Unitary(known.constructor(*angles), extra_phase)

    return GateFamily(build, known.num_params)


LIBRARY = {name: _from_library(name) for name in (*_QISKIT_GATES, *_SYNONYMS)}
LIBRARY["gphase"] = GateFamily(lambda angle: Unitary(GlobalPhaseGate(angle)), 1)


def defined_gate(name: str, definition: QuantumCircuit) -> Gate:
    """A gate that is known only by its definition."""
    # Qiskit knows gates by name, and would take the file's own `swap` for the library's.
    gate = Gate(f"defined_{name}", definition.num_qubits, [])
    gate.definition = definition
    return gate


def modified(unitary: Unitary, name: str, controls: str, powers: Sequence[float], progress: ReadingState) -> Unitary:
    """A gate under its modifiers. Controls and powers commute, so the order between the two does not matter.

    Args:
        unitary: The gate without them.
        name: What the file calls it.
        controls: The bit that each control must hold, such as `10` for `ctrl @ negctrl @`.
        powers: The exponents, from the innermost out. That of `inv` is −1.
        progress: Counts the work, and takes a remark if Qiskit would read another operator.

    Returns:
        The operator on the controls, followed by the gate's own qubits.
    """
    size = modified_size(progress.line, unitary.size, unitary.gate.num_qubits, len(controls), powers)
    progress.spend(size - unitary.size)
    for power in powers:
        unitary = _power(unitary, name, power, progress)
    if powers and isinstance(unitary.gate, UnitaryGate):
        unitary = replace(unitary, gate=_exactly_defined(unitary.gate, name))
    if controls:
        unitary = _controlled(unitary, name, controls, progress)
    return replace(unitary, size=size)


def _power(unitary: Unitary, name: str, power: float, progress: ReadingState) -> Unitary:
    gate = unitary.gate
    if isinstance(gate, GlobalPhaseGate):
        return Unitary(GlobalPhaseGate(float(_principal(gate.params[0])) * power))
    if power == -1:
        return Unitary(gate.inverse(), -unitary.extra_phase)
    if power.is_integer():
        return Unitary(gate.power(int(power)), unitary.extra_phase * power)
    # The Schur form of a unitary is diagonal, and its vectors are orthogonal even where eigenvalues repeat.
    diagonal, vectors = schur(cmath.exp(1j * unitary.extra_phase) * Operator(gate).data, output="complex")
    phases = _principal(np.angle(np.diag(diagonal)))
    matrix = (vectors * np.exp(1j * power * phases)) @ vectors.conj().T
    # Qiskit's power is often a standard gate, but may be another root.
    candidate = gate.power(power)
    candidate_matrix = Operator(candidate).data
    extra_phase = cmath.phase(np.vdot(candidate_matrix, matrix))
    difference = np.abs(cmath.exp(1j * extra_phase) * candidate_matrix - matrix).max()
    if difference < _TOLERANCE * max(abs(power), 1):
        return Unitary(candidate, extra_phase)
    progress.remark("power", f"'pow({power:g}) @ {name}' is the principal power; Qiskit takes another branch")
    return Unitary(UnitaryGate(matrix))


def _exactly_defined(gate: UnitaryGate, name: str) -> Gate:
    """Qiskit's synthesis rounds a matrix to a simpler one that is close, such as the identity.

    Where it does, the matrix is split into two factors that are close to nothing simple.
    """
    if not 2 <= gate.num_qubits <= _MAX_CHECKED_QUBITS:
        return gate
    matrix = gate.to_matrix()
    if np.abs(Operator(gate.definition).data - matrix).max() < _ROUNDING:
        return gate
    first = random_unitary(len(matrix), seed=0).data
    definition = QuantumCircuit(gate.num_qubits)
    for factor in (first, matrix @ first.conj().T):
        definition.compose(UnitaryGate(factor).definition, inplace=True)
    return defined_gate(f"power_of_{name}", definition)


def _principal(phase: float | np.ndarray) -> np.ndarray:
    """The same phase in (−π, π], where one that is −π but for rounding counts as π."""
    return phase - math.tau * np.ceil((phase - math.pi - _TOLERANCE) / math.tau)


def _controlled(unitary: Unitary, name: str, controls: str, progress: ReadingState) -> Unitary:
    def control(gate: Gate) -> Gate:
        # All at once, since controlling what is already controlled multiplies the gates.
        return gate.control(len(controls), ctrl_state=controls[::-1], annotated=False)

    gate = control(unitary.gate)
    phase = math.remainder(unitary.extra_phase, math.tau)
    if abs(phase) < _TOLERANCE:
        return Unitary(gate)
    progress.remark(
        "controlled phase",
        f"under a control, {name!r} has a phase of {phase:.4g} rad that OpenQASM 3 gives to U, u2 and u3 and Qiskit"
        " leaves out; if Qiskit wrote this file, use 'u' in their place, which has Qiskit's matrix",
    )
    definition = QuantumCircuit(gate.num_qubits)
    definition.append(gate, definition.qubits)
    definition.append(control(GlobalPhaseGate(phase)), definition.qubits[: len(controls)])
    return Unitary(defined_gate(f"controlled_{name}", definition))
