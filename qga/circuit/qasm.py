"""Writing OpenQASM 2 that needs nothing beyond the standard's own qelib1.inc."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from qga.circuit import kinds
from qga.circuit.angles import simple_fraction, write_fraction
from qga.circuit.gate import Angles, Gate
from qga.circuit.standard_gates import standard_gate

_ROUNDING = 1e-15  # radians


def program(gates: Sequence[Gate], nbit: int) -> str:
    """The text of a program that equals the gates up to a global phase."""
    writer = _Writer()
    for gate in gates:
        writer.add(gate)
    header = ["OPENQASM 2.0;", 'include "qelib1.inc";', *writer.definitions.values(), f"qreg q[{nbit}];"]
    return "\n".join([*header, *writer.statements, ""])


def _angle(angle: float) -> str:
    fraction = simple_fraction(angle, _ROUNDING)
    if fraction is None:
        # The standard's real numbers always have a decimal point.
        return np.format_float_positional(angle, trim="0")
    return write_fraction(fraction, pi="pi", times="*")


def _phase_and_euler_angles(gate: Gate) -> tuple[float, Angles]:
    """A one-qubit gate as a global phase and an element of SU(2)."""
    if gate.kind is kinds.EULER:
        return 0.0, gate.angles
    matrix = gate.matrix()
    phase = cmath.phase(np.linalg.det(matrix)) / 2
    return phase, kinds.euler_angles(matrix * cmath.exp(-1j * phase))


def _formal_qubits(count: int) -> str:
    return ",".join(f"a{index}" for index in range(count))


class _Writer:
    """Collects the statements, and the definitions that they need."""

    def __init__(self) -> None:
        self.definitions: dict[str, str] = {}
        self.statements: list[str] = []

    def add(self, gate: Gate) -> None:
        """Write a gate under its standard name, or else as other gates."""
        standard = standard_gate(gate.kind, len(gate.controls))
        if gate.kind is kinds.EULER:
            self._one_qubit(gate)
        elif standard and standard.qasm:
            self._named(gate, standard.qasm, standard.body)
        elif gate.kind.is_oracle:
            self._opaque(gate)
        elif gate.kind is kinds.SWAP:
            self._controlled_swap(gate)
        elif gate.kind is kinds.PHASE:
            self._phase(gate.angles[0], gate.wires)
        elif gate.kind.is_phase:
            self._phase(cmath.phase(gate.matrix()[1, 1]), gate.wires)
        elif len(gate.qubits) == 1:
            self._one_qubit(gate)
        else:
            from qga.circuit.qiskit_export import decompose

            for name, angles, qubits in decompose(gate):
                self._emit(name, angles, qubits)

    def _emit(self, name: str, angles: Sequence[float], qubits: Sequence[int]) -> None:
        arguments = f"({','.join(map(_angle, angles))})" if angles else ""
        operands = ",".join(f"q[{qubit}]" for qubit in qubits)
        self.statements.append(f"{name}{arguments} {operands};")

    def _named(self, gate: Gate, name: str, body: str | None) -> None:
        if body:
            parameter = "(theta)" if gate.angles else ""
            operands = ",".join("abc"[: len(gate.wires)])
            self.definitions[name] = f"gate {name}{parameter} {operands} {{ {body} }}"
        self._emit(name, gate.angles, gate.wires)

    def _opaque(self, gate: Gate) -> None:
        # A prefix keeps a user's name clear of qelib1's gates and the language's keywords.
        stem = "oracle" if gate.name == "Oracle" else f"oracle_{gate.name}"
        name = f"c{len(gate.controls)}_{stem}" if gate.controls else stem
        self.definitions[name] = f"opaque {name} {_formal_qubits(len(gate.wires))};"
        self._emit(name, (), gate.wires)

    def _controlled_swap(self, gate: Gate) -> None:
        """Of a SWAP's three CNOTs, only the middle one needs the controls."""
        first, second = gate.qubits
        outer = Gate(kinds.NOT, (first,), controls=(second,))
        middle = Gate(kinds.NOT, (second,), controls=(*gate.controls, first))
        for step in (outer, middle, outer):
            self.add(step)

    def _one_qubit(self, gate: Gate) -> None:
        phase, euler_angles = _phase_and_euler_angles(gate)
        if not gate.controls:
            first, tilt, last = euler_angles
            self._emit("u3", (tilt, last, first), gate.qubits)
            return
        # In SU(2) the gate is a rotation by θ about an axis: V·diag(e^{−iθ/2}, e^{iθ/2})·V†.
        top, bottom = kinds.EULER.matrix(euler_angles, 1)[:, 0]
        x, y, z = -bottom.imag, bottom.real, -top.imag
        angle = 2 * math.atan2(math.hypot(x, y, z), top.real)
        polar = math.atan2(math.hypot(x, y), z)
        azimuth = math.atan2(y, x)
        self._emit("u3", (-polar, 0, -azimuth), gate.qubits)
        self._phase(angle, gate.wires)
        self._emit("u3", (polar, azimuth, 0), gate.qubits)
        self._phase(phase - angle / 2, gate.controls)

    def _phase(self, angle: float, qubits: Sequence[int]) -> None:
        if abs(angle) > _ROUNDING:
            self._emit(self._phase_gate(len(qubits)), (angle,), qubits)

    def _phase_gate(self, width: int) -> str:
        """The name of the phase gate on `width` qubits, defined from narrower ones if qelib1 lacks it."""
        standard = standard_gate(kinds.PHASE, controls=width - 1)
        if standard and standard.qasm:
            return standard.qasm
        name = f"phase{width}"
        narrower = self._phase_gate(width - 1)
        # With r the product of the other bits, 2·r·b·c = r·b + r·c − r·(b xor c).
        rest = _formal_qubits(width - 2)
        plus = f"{narrower}(theta/2) {rest}"
        minus = f"{narrower}(-theta/2) {rest}"
        body = f"{plus},b; {plus},c; cx b,c; {minus},c; cx b,c;"
        self.definitions[name] = f"gate {name}(theta) {rest},b,c {{ {body} }}"
        return name
