"""Writing OpenQASM 2 that needs nothing beyond the standard's own qelib1.inc."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from qga.circuit import kinds
from qga.circuit.angles import simple_fraction
from qga.circuit.gate import Gate

# qelib1's gates by our name, for no control, one and two.
_STANDARD = {
    "RX": ("rx",),
    "RY": ("ry",),
    "RZ": ("rz", "crz"),
    "P": ("u1", "cu1"),
    "I": ("id",),
    "H": ("h", "ch"),
    "X": ("x", "cx", "ccx"),
    "NOT": ("x", "cx", "ccx"),
    "Y": ("y", "cy"),
    "Z": ("z", "cz"),
    "S": ("s",),
    "Si": ("sdg",),
    "T": ("t",),
    "Ti": ("tdg",),
}
_ZZ = "cx a,b; rz(theta) b; cx a,b;"
# Well-known gates that qelib1 lacks. With a control, their phase is exact.
_BODIES = {
    "sx": "rx(pi/2) a;",
    "sxdg": "rx(-pi/2) a;",
    "crx": "h b; crz(theta) a,b; h b;",
    "cry": "ry(theta/2) b; cx a,b; ry(-theta/2) b; cx a,b;",
    "cs": "cu1(pi/2) a,b;",
    "iswap": "s a; s b; h a; cx a,b; cx b,a; h b;",
    "ecr": "s a; rx(pi/2) b; cx a,b; x a;",
    "rzz": _ZZ,
    "rzx": f"h b; {_ZZ} h b;",
    "rxx": f"h a; h b; {_ZZ} h a; h b;",
    "ryy": f"rx(pi/2) a; rx(pi/2) b; {_ZZ} rx(-pi/2) a; rx(-pi/2) b;",
    "xy": "cx a,b; h a; crz(theta) b,a; h a; cx a,b;",
    "ccz": "h c; ccx a,b,c; h c;",
    "cswap": "cx c,b; ccx a,b,c; cx c,b;",
}


def program(gates: Sequence[Gate], nbit: int) -> str:
    writer = _Writer()
    for gate in gates:
        writer.add(gate)
    header = ["OPENQASM 2.0;", 'include "qelib1.inc";', *writer.definitions.values(), f"qreg q[{nbit}];"]
    return "\n".join([*header, *writer.statements, ""])


def _angle(angle: float) -> str:
    fraction = simple_fraction(angle, 1e-15)
    if fraction is None:
        # The standard's real numbers always have a decimal point.
        return np.format_float_positional(angle, trim="0")
    top = {0: "0", 1: "pi", -1: "-pi"}.get(fraction.numerator, f"{fraction.numerator}*pi")
    return top if fraction.denominator == 1 else f"{top}/{fraction.denominator}"


class _Writer:
    def __init__(self) -> None:
        self.definitions: dict[str, str] = {}
        self.statements: list[str] = []

    def add(self, gate: Gate) -> None:
        names = _STANDARD.get(gate.name, ())
        known = (
            "c" * len(gate.controls) + (gate.kind.qasm_name or gate.name.lower())
            if names or gate.kind.qasm_name
            else ""
        )
        if len(gate.controls) < len(names):
            self._emit(names[len(gate.controls)], gate.angles, gate.wires)
        elif known in _BODIES:
            wires = ",".join("abc"[: len(gate.wires)])
            self.definitions[known] = f"gate {known}{'(theta)' * len(gate.angles)} {wires} {{ {_BODIES[known]} }}"
            self._emit(known, gate.angles, gate.wires)
        elif known == "ccx":
            self._emit("ccx", (), gate.qubits)
        elif gate.kind.is_oracle:
            self._opaque(gate)
        elif gate.kind is kinds.SWAP and not gate.controls:
            self.definitions["swap"] = "gate swap a,b { cx a,b; cx b,a; cx a,b; }"
            self._emit("swap", (), gate.qubits)
        elif gate.kind is kinds.SWAP:
            first, second = gate.qubits
            outer = Gate(kinds.NOT, (first,), controls=(second,))
            for step in (outer, Gate(kinds.NOT, (second,), controls=(*gate.controls, first)), outer):
                self.add(step)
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
        self.statements.append(f"{name}{arguments} {','.join(f'q[{qubit}]' for qubit in qubits)};")

    def _opaque(self, gate: Gate) -> None:
        # A prefix keeps a user's name clear of qelib1's gates and the language's keywords.
        stem = "oracle" if gate.name == "Oracle" else f"oracle_{gate.name}"
        name = f"c{len(gate.controls)}_{stem}" if gate.controls else stem
        self.definitions[name] = f"opaque {name} {','.join(f'a{k}' for k in range(len(gate.wires)))};"
        self._emit(name, (), gate.wires)

    def _one_qubit(self, gate: Gate) -> None:
        if gate.kind is kinds.EULER:
            phase, (a, b, c) = 0.0, gate.angles
        else:
            phase = cmath.phase(np.linalg.det(gate.matrix())) / 2
            a, b, c = kinds.euler_angles(gate.matrix() * cmath.exp(-1j * phase))
        if not gate.controls:
            self._emit("u3", (b, c, a), gate.qubits)
            return
        # In SU(2) the gate is a turn by θ about an axis: V·diag(e^{−iθ/2}, e^{iθ/2})·V†.
        (top, _), (bottom, _) = kinds.EULER.matrix((a, b, c), 1)
        x, y, z = -bottom.imag, bottom.real, -top.imag
        turn = 2 * math.atan2(math.hypot(x, y, z), top.real)
        polar, azimuth = math.atan2(math.hypot(x, y), z), math.atan2(y, x)
        self._emit("u3", (-polar, 0, -azimuth), gate.qubits)
        self._phase(turn, gate.wires)
        self._emit("u3", (polar, azimuth, 0), gate.qubits)
        self._phase(phase - turn / 2, gate.controls)

    def _phase(self, angle: float, qubits: Sequence[int]) -> None:
        if abs(angle) > 1e-15:
            self._emit(self._phase_gate(len(qubits)), (angle,), qubits)

    def _phase_gate(self, width: int) -> str:
        """The name of the phase gate on `width` qubits, defined from narrower ones if qelib1 lacks it."""
        if width <= 2:
            return _STANDARD["P"][width - 1]
        name, narrower = f"phase{width}", self._phase_gate(width - 1)
        # With r the product of the other bits, 2·r·b·c = r·b + r·c − r·(b xor c).
        rest = ",".join(f"a{k}" for k in range(width - 2))
        plus, minus = f"{narrower}(theta/2) {rest}", f"{narrower}(-theta/2) {rest}"
        body = f"{plus},b; {plus},c; cx b,c; {minus},c; cx b,c;"
        self.definitions[name] = f"gate {name}(theta) {rest},b,c {{ {body} }}"
        return name
