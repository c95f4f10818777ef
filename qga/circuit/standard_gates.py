"""The gates that Qiskit or OpenQASM know by name. Every conversion and every gate set takes their names from here."""

from dataclasses import dataclass

from qga.circuit.gate import GateKind
from qga.circuit.kinds import BuiltIn


@dataclass(frozen=True)
class StandardGate:
    """One of our gates, with a given number of controls, and its names elsewhere.

    Attributes:
        name: The name of its kind.
        controls: The number of its controls.
        qiskit: Its name among Qiskit's standard gates, if it is one.
        qasm: Its name in the OpenQASM 2 that we write, unless it is written as other gates.
        body: Its definition on the qubits a, b and c, if qelib1.inc lacks it. With a control, the phase is exact.
        nicknames: What else a gate set may call it.
    """

    name: str
    controls: int
    qiskit: str | None
    qasm: str | None
    body: str | None = None
    nicknames: tuple[str, ...] = ()


_ZZ = "cx a,b; rz(theta) b; cx a,b;"

STANDARD_GATES = (
    StandardGate("ROT", 0, "u", "u3", nicknames=("rot",)),  # ROT(a, b, c) is u(b, c, a), up to a phase
    StandardGate("NOT", 0, "x", "x"),
    StandardGate("NOT", 1, "cx", "cx", nicknames=("not",)),
    StandardGate("NOT", 2, "ccx", "ccx"),
    StandardGate("P", 0, "p", "u1", nicknames=("phase",)),
    StandardGate("P", 1, "cp", "cu1"),
    StandardGate("RX", 0, "rx", "rx"),
    StandardGate("RX", 1, "crx", "crx", "h b; crz(theta) a,b; h b;"),
    StandardGate("RY", 0, "ry", "ry"),
    StandardGate("RY", 1, "cry", "cry", "ry(theta/2) b; cx a,b; ry(-theta/2) b; cx a,b;"),
    StandardGate("RZ", 0, "rz", "rz"),
    StandardGate("RZ", 1, "crz", "crz"),
    # Fixed gates on one qubit.
    StandardGate("I", 0, "id", "id"),
    StandardGate("H", 0, "h", "h"),
    StandardGate("X", 0, "x", "x"),
    StandardGate("Y", 0, "y", "y"),
    StandardGate("Z", 0, "z", "z"),
    StandardGate("S", 0, "s", "s"),
    StandardGate("Si", 0, "sdg", "sdg"),
    StandardGate("T", 0, "t", "t"),
    StandardGate("Ti", 0, "tdg", "tdg"),
    StandardGate("SX", 0, "sx", "sx", "rx(pi/2) a;"),
    StandardGate("SXi", 0, "sxdg", "sxdg", "rx(-pi/2) a;"),
    # The same under controls.
    StandardGate("H", 1, "ch", "ch"),
    StandardGate("X", 1, "cx", "cx"),
    StandardGate("X", 2, "ccx", "ccx"),
    StandardGate("Y", 1, "cy", "cy"),
    StandardGate("Z", 1, "cz", "cz"),
    StandardGate("Z", 2, "ccz", "ccz", "h c; ccx a,b,c; h c;"),
    StandardGate("S", 1, "cs", "cs", "cu1(pi/2) a,b;"),
    StandardGate("Si", 1, "csdg", None),
    # Gates on two and three qubits.
    StandardGate("SWAP", 0, "swap", "swap", "cx a,b; cx b,a; cx a,b;"),
    StandardGate("ISWAP", 0, "iswap", "iswap", "s a; s b; h a; cx a,b; cx b,a; h b;"),
    StandardGate("ECR", 0, "ecr", "ecr", "s a; rx(pi/2) b; cx a,b; x a;"),
    StandardGate("RXX", 0, "rxx", "rxx", f"h a; h b; {_ZZ} h a; h b;"),
    StandardGate("RYY", 0, "ryy", "ryy", f"rx(pi/2) a; rx(pi/2) b; {_ZZ} rx(-pi/2) a; rx(-pi/2) b;"),
    StandardGate("RZZ", 0, "rzz", "rzz", _ZZ),
    StandardGate("RZX", 0, "rzx", "rzx", f"h b; {_ZZ} h b;"),
    StandardGate("XY", 0, None, "xy", "cx a,b; h a; crz(theta) b,a; h a; cx a,b;"),
    StandardGate("CCX", 0, "ccx", "ccx", nicknames=("toffoli",)),
    StandardGate("CCZ", 0, "ccz", "ccz", "h c; ccx a,b,c; h c;"),
    StandardGate("CSWAP", 0, "cswap", "cswap", "cx c,b; ccx a,b,c; cx c,b;", nicknames=("fredkin",)),
)

BY_NAME_AND_CONTROLS = {(gate.name, gate.controls): gate for gate in STANDARD_GATES}


def standard_gate(kind: GateKind, controls: int = 0) -> StandardGate | None:
    """The table's entry for a kind under this many controls. A user's gate has none, whatever its name."""
    if isinstance(kind, BuiltIn) or kind.qasm_name:
        return BY_NAME_AND_CONTROLS.get((kind.name, controls))
    return None
