"""OpenQASM 3 programs against the matrices, numbers and outcomes that the specification gives them."""

import re
import warnings
from math import acos, e, log, pi
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm

from qga.formats.qasm.reader import read_qasm
from qga.formats.qasm.source import LineError, read_source
from qga.formats.qasm.version3 import program as qasm3_import
from qga.formats.qiskit.outcomes import ideal_distribution
from qga.support.errors import InputError, Note

pytestmark = pytest.mark.filterwarnings("ignore::qga.support.errors.Note")

HEADER = 'OPENQASM 3.1;\ninclude "stdgates.inc";\n'


@pytest.fixture
def read(tmp_path):
    def circuit_of(body, nbit=2):
        path = tmp_path / "program.qasm"
        path.write_text(f"{HEADER}qubit[{nbit}] q;\n{body}", encoding="utf-8")
        return read_qasm(path)

    return circuit_of


def load(body, timed=True):
    """The circuit as the reader leaves it, and the notes on it."""
    source = read_source(Path("program.qasm"), f"{HEADER}qubit[2] q;\n{body}")
    with warnings.catch_warnings(record=True, action="always") as caught:
        circuit, _ = qasm3_import.load(source.text, source.located, timed=timed)
    return circuit, [str(warning.message) for warning in caught if warning.category is Note]


def matrix_of(circuit):
    """With the first qubit as the most significant, so that a control gives a block-diagonal matrix."""
    return Operator(circuit).reverse_qargs().data


def listing(circuit):
    return [(step.name, *(circuit.find_bit(qubit).index for qubit in step.qubits)) for step in circuit]


def built_in_u(theta, phi, lam):
    turn = np.exp(1j * theta)
    top = [1 + turn, -1j * np.exp(1j * lam) * (1 - turn)]
    bottom = [1j * np.exp(1j * phi) * (1 - turn), np.exp(1j * (phi + lam)) * (1 + turn)]
    return np.array([top, bottom]) / 2


def rotation(pauli, angle):
    return expm(-0.5j * angle * pauli)


def controlled(matrix):
    return block_diag(np.eye(len(matrix)), matrix)


def principal_power(matrix, power):
    values, vectors = np.linalg.eig(matrix)
    phases = np.angle(values)
    phases[phases < -pi + 1e-9] = pi
    return vectors @ np.diag(np.exp(1j * power * phases)) @ np.linalg.inv(vectors)


X = np.array([[0, 1], [1, 0]])
Y = np.array([[0, -1j], [1j, 0]])
Z = np.diag([1, -1])
H = (X + Z) / np.sqrt(2)
SWAP = np.eye(4)[[0, 2, 1, 3]]
PHASE = np.diag([1, np.exp(4j)])
U = built_in_u(0.8, 0.5, 4)
U3 = rotation(Z, 0.5) @ rotation(Y, 0.8) @ rotation(Z, 4)
GATES = {
    "U(0.8, 0.5, 4)": U,
    "u3(0.8, 0.5, 4)": U3,
    "u2(0.5, 4)": rotation(Z, 0.5) @ rotation(Y, pi / 2) @ rotation(Z, 4),
    "u1(4)": PHASE,
    "p(4)": PHASE,
    "phase(4)": PHASE,
    "id": np.eye(2),
    "x": X,
    "y": Y,
    "z": Z,
    "h": H,
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "t": np.diag([1, 1j**0.5]),
    "tdg": np.diag([1, 1j**-0.5]),
    "sx": H @ np.diag([1, 1j]) @ H,
    "rx(7)": rotation(X, 7),
    "ry(-7)": rotation(Y, -7),
    "rz(7)": rotation(Z, 7),
    "cx": controlled(X),
    "CX": controlled(X),
    "cy": controlled(Y),
    "cz": controlled(Z),
    "ch": controlled(H),
    "cp(4)": controlled(PHASE),
    "cphase(4)": controlled(PHASE),
    "crx(7)": controlled(rotation(X, 7)),
    "cry(7)": controlled(rotation(Y, 7)),
    "crz(7)": controlled(rotation(Z, 7)),
    "cu(0.8, 0.5, 4, 0.3)": controlled(np.exp(1j * (0.3 - 0.4)) * U),
    "swap": SWAP,
    "ccx": controlled(controlled(X)),
    "cswap": controlled(SWAP),
    "inner(0.8)": np.exp(0.8j) * U3 @ U,
    "outer": np.kron(U, np.eye(2)) @ controlled(np.exp(0.8j) * U3 @ U),
}
DEFINITIONS = """
gate inner(t) a { U(t, 0.5, 4) a; gphase(t); u3(t, 0.5, 4) a; }
gate outer a, b { ctrl @ inner(0.8) a, b; U(0.8, 0.5, 4) a; }
"""
MODIFIERS = {
    "": lambda matrix: matrix,
    "ctrl @": controlled,
    "negctrl @ inv @": lambda matrix: block_diag(matrix.conj().T, np.eye(len(matrix))),
    "pow(-3) @ ctrl @": lambda matrix: controlled(np.linalg.matrix_power(matrix, -3)),
    "ctrl @ pow(0.3) @": lambda matrix: controlled(principal_power(matrix, 0.3)),
    "pow(0.5) @ inv @": lambda matrix: principal_power(matrix.conj().T, 0.5),
    "ctrl @ negctrl @": lambda matrix: controlled(block_diag(matrix, np.eye(len(matrix)))),
}


@pytest.mark.parametrize("gate", GATES)
def test_every_standard_gate_has_its_phase_under_every_modifier(read, gate):
    for modifiers, modify in MODIFIERS.items():
        expected = modify(GATES[gate])
        nbit = len(expected).bit_length() - 1
        operands = ", ".join(f"q[{index}]" for index in range(nbit))
        definitions = DEFINITIONS if gate.startswith(("inner", "outer")) else ""
        circuit = read(f"{definitions} {modifiers} {gate} {operands};", nbit)
        assert np.allclose(matrix_of(circuit), expected, rtol=0, atol=1e-9), modifiers


@pytest.mark.parametrize(
    ("body", "diagonal"),
    [
        ("gphase(0.3); inv @ gphase(1);", np.exp([-0.7j, -0.7j])),
        ("negctrl @ gphase(0.3) q[0];", np.exp([0.3j, 0])),
        ("ctrl @ pow(0.5) @ gphase(3 * pi / 2) q[0];", np.exp([0, -0.25j * pi])),
        ("ctrl @ pow(0.5) @ gphase(-pi) q[0];", [1, 1j]),
        ("gate g a { z a; } gate z a { g a; s a; } z q[0];", [1, -1j]),
    ],
)
def test_phases(read, body, diagonal):
    assert np.allclose(matrix_of(read(body, 1)), np.diag(diagonal))


def test_qiskits_standard_gates_come_back_from_its_exporter(tmp_path):
    circuit = QuantumCircuit(3)
    for gate in get_standard_gate_name_mapping().values():
        if 1 <= gate.num_qubits <= 3 and gate.name not in ("measure", "reset", "delay"):
            circuit.append(gate.base_class(*[0.3, 1.1, -0.7, 2.0][: len(gate.params)]), range(gate.num_qubits))
    (tmp_path / "all.qasm").write_text(qasm3.dumps(circuit), encoding="utf-8")
    assert Operator(read_qasm(tmp_path / "all.qasm")).equiv(circuit)


NUMBERS = [
    ("7 / 2", 3),
    ("-7 / 2", -3),
    ("7 / -2", -3),
    ("7 / 2.0", 3.5),
    ("-7 % 3", -1),
    ("mod(7, -3)", 1),
    ("mod(-7.5, 2)", -1.5),
    ("-2 ** 2 + 2 ** 3 ** 2", 508),
    ("2 ** -1", 0.5),
    ("3 ** 40 % 7", 4),
    ("pow(2, 3) / 3", 2),
    ("pow(pow(4.0, 0.5), 3)", 8),
    ("floor(-1.2) + ceiling(1.2) / 4", -1.5),
    ("log(3) + exp(1) + sqrt(4) + arccos(0.3)", log(3) + e + 2 + acos(0.3)),
    ("tau + τ + π + euler + ℇ", 5 * pi + 2 * e),
    ("0x1f + 0b11 + 0o17 + 1_000", 1049),
    ("int(-2.7)", -2),
    ("float(1) / 4", 0.25),
    ("float[32](0.1)", 13421773 / 2**27),
    ("uint[4](19) + int[4](12)", -1),
    ("bool(0.2) + (1 < 2) + (true && !true)", 2),
    ("(1 << 4 | 3) ^ 5 & 6", 23),
    ('uint[4]("1010") + int[4]("1010")', 4),
    ("uint[4] a = 9; a << 1", 2),
    ("uint[4] a = 9; ~a", 6),
    ("uint[4] a = 9; a + a", 18),
    ("uint[4] a = 9; a += a; a", 2),
    ("uint[5] a = 19; rotl(a, 2) + 100 * rotr(a, 1) + 10000 * popcount(a)", 32514),
    ('const bit[3] b = "110"; uint[3](b >> 1) + int(b[0])', 3),
    ('int[8] a = 1; a[4:6] = "101"; a', 81),
    ("int[8] a = -2; int(a[-1]) + uint[2](a[0:1])", 3),
    ("const angle a = 5 * pi / 2; a / 2", pi / 4),
    ("angle a = -pi / 2; a", 3 * pi / 2),
    ("angle a = 6 * pi; a / 2", 0),
    ("angle a = 3 * pi / 2; 2 * a", pi),
    ("angle[3] a = 1; a", pi / 4),
    ("angle[2] a = pi / 4; a", 0),
    ("angle[3] a = 3 * pi / 4; a / 2", pi / 4),
    ("angle[3] a = pi / 4; angle[3] b = pi; a - b", 5 * pi / 4),
    ("angle[3] a = pi / 2; angle[3] b = 7 * pi / 4; b / a", 3),
    ("angle[3] a = 5 * pi / 4; a << 1", pi / 2),
    ("angle[3] a = pi / 4; -a", 7 * pi / 4),
    ('angle[3]("011")', 3 * pi / 4),
    ("angle a = pi; cos(a) + (a == pi)", 0),
    ("complex z = (1 + 2im) * (3 - 1im); real(z) - imag(sqrt(-4 + 0im))", 3),
    ("1us / 250ns + 2 * 1ms / 1s + 8dt / 2dt", 8.002),
    ("array[int, 2, 3] a = {{1, 2, 3}, {4, 5, 6}}; a[1, -1] + a[0][1] * sizeof(a, 1)", 12),
    ("array[int, 3] a = {1, 2, 3}; a[1:2] = a[0:1]; a[1] + 10 * a[2]", 21),
    ("int n = 1; { int n = 5; n += 1; } for int n in {7} { } n", 1),
    ("int n = 1; if (n == 1) { n = 3; } else { n = 4; } n", 3),
    ("float p = 0; for float x in {0.5, 1} { p += x / 2; } p", 0.75),
    ("float s = 0; for float x in [1:2] { s += x / 2; } s", 1.5),
    ("float s = 0; for angle a in {-pi / 2} { s += float(a); } s", 3 * pi / 2),
    ('int n = 0; for bit b in "110" { n = 10 * n + int(b) + 1; } n', 122),
    ("array[float, 2] a = {0.5, 2}; float s = 1; for float x in a { s += x; } s", 3.5),
    ("int n = 0; for int i in [9:-2:0] { if (i == 7) continue; if (i < 4) break; n += i; } n", 14),
    ("int n = 1; while (n < 20) { n *= 3; } n", 27),
    ("int n = 0; switch (2 + 1) { case 1 { n = 1; } case 2, 3 { n = 2; } default { n = 3; } } n", 2),
    ("def f(int n) -> int { if (n < 2) return 1; return n * f(n - 1); } f(4)", 24),
    ("def f(int n) -> uint[2] { n += 1; return n; } int n = 6; f(n) + n", 9),
    ("def f(mutable array[int, #dim=1] a) { a[0] = sizeof(a); } array[int, 2] b = {0, 0}; f(b); b[0]", 2),
    ("const int k = 2; def f() -> int { return k; } int n; for int k in {5} { n = f(); } n", 2),
]


@pytest.mark.parametrize(("text", "expected"), NUMBERS)
def test_numbers(read, text, expected):
    before, expression = re.fullmatch(r"(.*[;}])?([^;}]*)", text).groups("")
    (step,) = read(f"{before} rx({expression}) q[0];")
    assert step.params[0] == pytest.approx(expected, rel=1e-14, abs=1e-14)


@pytest.mark.parametrize(
    ("body", "steps"),
    [
        ("let a = q[2] ++ q[0:1]; let b = a[{2, 0}]; cx b[0], b[1];", [("cx", 1, 2)]),
        ("cx q[0], q[1:2]; cz q[0:1], q[1:2];", [("cx", 0, 1), ("cx", 0, 2), ("cz", 0, 1), ("cz", 1, 2)]),
        ("h q[0:2:3];", [("h", 0), ("h", 2)]),
        ("def f(qubit a, qubit[2] r) { cx a, r[1]; } f(q[2], q[0:1]);", [("cx", 2, 1)]),
        ("x q[0]; if (true) end; x q[1];", [("x", 0)]),
        ("pragma it's {odd}; /* $9999\n  #pragma more\n@note a; b\nx q[0];", [("x", 0)]),
        ("int n = 1000000; n = 1; for int i in [0:n] x q[i];", [("x", 0), ("x", 1)]),
        ("const int n = 1; { const int n = 1000000; } for int i in [0:n] x q[i];", [("x", 0), ("x", 1)]),
        ("const uint[1] n = 1000001; for int i in [0:n] x q[i];", [("x", 0), ("x", 1)]),
        ("delay[5ns] q[0], q[2];", [("barrier", 0, 2), ("delay", 0), ("delay", 2)]),
        ("delay[5ns];", [("barrier", 0, 1, 2), ("delay", 0), ("delay", 1), ("delay", 2)]),
    ],
)
def test_which_qubits_are_acted_on(read, body, steps):
    assert listing(read(body, 3)) == steps


@pytest.mark.parametrize(
    ("duration", "expected_ns"),
    [
        ("2 * 50ns", 100),
        ("pause / 4 + 1 ns", 21),
        ("0.1us - pause", 20),
        ("1\N{MICRO SIGN}s + 1\N{GREEK SMALL LETTER MU}s", 2000),
        ("1ms / 1s * pause", 0.08),
        ("0.3ns - 0.1ns - 0.2ns", 0),
    ],
)
def test_durations(read, duration, expected_ns):
    (step,) = read(f"const duration pause = 80ns; delay[{duration}] q[0];")
    assert (step.operation.duration, step.operation.unit) == (expected_ns, "ns")


def test_a_box_keeps_its_duration_and_its_qubits():
    circuit, _ = load("box[2 * 0.5us] { x q[1]; box { h q[1]; } } box[10ns] { nop q[0]; x q[1]; }")
    first, second = (step.operation for step in circuit)
    assert listing(circuit) == [("box", 1), ("box", 0, 1)]
    assert (first.duration, first.unit, second.duration) == (1000, "ns", 10)
    assert listing(first.body) == [("x", 0), ("barrier", 0), ("h", 0), ("barrier", 0)]


def test_a_duration_in_dt_is_refused_only_where_it_matters():
    body = "delay[2 * 80dt] q[0];"
    assert load(body, timed=False)[0][0].operation.duration == 160
    with pytest.raises(LineError, match="'dt' depends on the hardware"):
        load(body)


MEASURING = "def m(qubit a) -> bit { bit p; p = measure a; return p; }"


@pytest.mark.parametrize(
    ("body", "outcome"),
    [
        ("x q[0]; measure q; measure q[0];", "10"),
        ("bit c; x q[1]; measure q[0]; c = measure q[1];", "10"),
        ('bit[2] c = "01"; if (c == 1) x q[1]; c = measure q;', "01"),
        ('bit[2] c = "10"; c[0] = measure q[0]; if (c == 2) x q[1]; c[1] = measure q[1];', "01"),
        ('bit[2] c = "00"; x q[1]; c[0] = measure q[1];', "10"),
        ('const bit[2] mask = "10"; for int i in [0:1] if (mask[i]) x q[i]; bit[2] c = measure q;', "01"),
        ("bit[2] c; let d = c[1:-1:0]; x q[0]; d = measure q;", "01"),
        (MEASURING + "bit[2] c; x q[0]; c[1] = m(q[0]); bool b = !c[1]; if (!b) x q[1]; c[0] = m(q[1]);", "11"),
        (MEASURING + "bit c; x q[0]; if (m(q[0])) x q[1]; c = m(q[1]);", "11"),
    ],
)
def test_outcomes(read, body, outcome):
    assert ideal_distribution(read(body)) == pytest.approx({outcome: 1})


def test_bits_that_are_only_variables_are_no_outcomes(read):
    circuit = read('bit[2] c = "01"; if (c[0]) x q[0]; if (c[1]) x q[1];')
    assert (listing(circuit), circuit.num_clbits) == ([("x", 0)], 0)


@pytest.mark.parametrize(
    ("statement", "values"),
    [
        ("if (c > 5) FLIP", {6, 7}),
        ('if (c == "011") FLIP', {3}),
        ("if (int[3](c) == -2) FLIP", {6}),
        ("if (int[3](c) == 6 || c == 9) FLIP", set()),
        ("if (int[3](c) < 0) FLIP", {4, 5, 6, 7}),
        ("if (uint[3](c) != 6 && c[2]) FLIP", {4, 5, 7}),
        ("if (c[0] ^ c[2]) FLIP", {1, 3, 4, 6}),
        ("if (c[0] == c[1]) { } else FLIP", {1, 2, 5, 6}),
        ("if (bool(c[1:2]) == false) FLIP", {0, 1}),
        ("if (~c) FLIP", {0, 1, 2, 3, 4, 5, 6}),
        ("if (popcount(c) == 2) FLIP", {3, 5, 6}),
        ("int n = 0; for bit b in c { n += int(b); } if (n == 1) if (!c[0]) FLIP", {2, 4}),
        ("switch (int(c)) { case 1, 2 { FLIP } case 0, 4, 5, 6 { } default { FLIP } }", {1, 2, 3, 7}),
    ],
)
def test_conditions_on_measurements(read, statement, values):
    flip = statement.replace("FLIP", "x q[3];")
    circuit = read(f"h q[0:2]; bit[3] c = measure q[0:2]; {flip} bit d = measure q[3];", 4)
    expected = {f"{value:03b}"[::-1] + str(int(value in values)): 1 / 8 for value in range(8)}
    assert ideal_distribution(circuit) == pytest.approx(expected)


MEASURED = "bit[2] c = measure q; "


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('bit[2] c = "10";\nc[0] = measure q[0];', "ends with the value that 'c[1]'"),
        (MEASURED + "c[0] = 0;", "ends with the value that 'c[0]'"),
        (MEASURED + "bool old = c[0]; c = measure q; if (old) x q;", "measured into again"),
        (MEASURED + "rx(int(c)) q;", "depend on a measured"),
        (MEASURED + "int n = 0; if (c[0]) n = 1;", "assigned under a condition"),
        (MEASURED + "for int i in [0:1] { if (c[0]) break; }", "'break' cannot depend"),
        (MEASURED + "if (c[0]) reset q;", "conditional reset"),
        (MEASURED + "if (c[0]) delay[5ns] q;", "conditional delay"),
        (MEASURED + "def f() -> bool { return true; } if (c[0] && f()) x q;", "depends on a measurement"),
        ("bit c = measure q;", "2 measured bit(s)"),
        ('bit[3] c = "01";', "bit[2] cannot be converted to bit[3]"),
        ("stretch s; delay[s] q;", "stretch"),
        ("delay[durationof({x q[0];})] q;", "durationof"),
        ("delay[1dt + 1ns] q;", "'dt'"),
        ("delay[5] q;", "expected a duration"),
        ("delay[1ns - 2ns] q;", "negative"),
        ("rx(5ns) q;", "expected a real number"),
        ("rx(sqrt(-1)) q;", "no real value"),
        ("rx(1 % 0) q;", "division by zero"),
        ("rx(int(angle(1))) q;", "angle cannot be converted to int"),
        ("int n; rx(n) q;", "before it has a value"),
        ("const int n = 1; n = 2;", "constant"),
        ("int n = 1; float n = 2;", "already defined"),
        ("for int i in [0:1] { } x q[i];", "'i' is not defined"),
        ("x q[0.5];", "expected an integer"),
        ("x q[1:0];", "empty"),
        ("let a = q ++ q[0];", "part of itself"),
        ("qubit[3] r; cx q, r;", "equally long"),
        ("gate g a { cx a, q[0]; } g q[1];", "its arguments"),
        ("extern f(int) -> int; rx(f(1)) q;", "no definition"),
        ("defcal x $0 { }", "defcal"),
        ("def f() { f(); } f();", "nested too deeply"),
        ("int n = 2; while (true) n *= n;", "too large"),
        ("rx(9 ** 9 ** 9) q;", "too large"),
        ("array[int, 4000, 4000] a;", "elements in an array"),
        ("while (true) barrier q;", "100,000 operations"),
    ],
)
def test_what_cannot_be_run_is_refused_with_its_line(read, body, cause):
    with pytest.raises(InputError, match=f"program.qasm: line 4: .*{re.escape(cause)}"):
        read(body, 1000 if "while" in body else 2)


@pytest.mark.parametrize(
    ("body", "differs"),
    [
        ("ctrl @ U(0.8, 0.5, 1.3) q[0], q[1];", True),
        ("gate g a { u2(0.1, 0.2) a; } negctrl @ inv @ g q[0], q[1];", True),
        ("pow(0.5) @ U(3, 0, 3) q[0];", True),
        ("pow(0.5) @ p(4) q[0];", True),
        ("rx(-7 / 2) q[0];", True),
        ("h q[0:-1];", True),
        ("gate g(t, a) b { rx(t) b; rz(a) b; } g(1, 2) q[0];", True),
        ("U(0.8, 0.5, 1.3) q[0]; u3(1, 2, 3) q[1]; inv @ pow(2) @ u2(1, 2) q[0];", False),
        ("ctrl @ U(0, 0.5, 1.3) q[0], q[1]; ctrl @ u3(1, 2, -2) q[0], q[1]; cu(1, 2, 3, 4) q[0], q[1];", False),
        ("gate g a { U(1, 2, 3) a; inv @ U(1, 0, 0) a; } ctrl @ g q[0], q[1];", False),
        ("pow(0.5) @ x q[0]; pow(0.5) @ U(0.1, 0.2, 0.3) q[0];", False),
        ("rx(-6 / 2) q[3 / 2]; h q[0:1];", False),
    ],
)
def test_there_is_a_remark_just_where_qiskit_reads_another_operator(body, differs):
    circuit, remarks = load(body)
    theirs = qasm3.loads(f"{HEADER}qubit[2] q;\n{body}")
    assert Operator(circuit).equiv(theirs) != differs
    assert len(remarks) == differs
    assert all(re.match(r"program\.qasm: line 4: .*Qiskit", remark) for remark in remarks)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("for int i in [0:9] rx(i / 2) q[0];", ["1/2 is 0"]),
        ("pow(1 / 2) @ z q[0];", ["1/2 is 0"]),
        ("x q[0]; delay[5ns] q;", ["last of its qubits"]),
        ("h q; delay[5ns] q; x q[0]; barrier q; delay[5ns] q;", []),
        ("pragma noise 0.1\npragma again\n", ["pragmas are ignored"]),
        (MEASURED + "if (int[2](c) == 3) x q[0];", ["int[2] can never equal 3"]),
    ],
)
def test_other_remarks_are_made_once(body, words):
    _, remarks = load(body)
    assert len(remarks) == len(words)
    assert all(word in remark for word, remark in zip(words, remarks, strict=True))


def test_a_register_that_is_only_a_variable_is_no_outcome(read):
    body = 'bit[2] mask = "10";\nbit[2] c;\nfor int i in [0:1] if (mask[i]) x q[i];\nc = measure q;'
    with pytest.warns(Note, match="line 4: 'mask' .* not among the outcomes"):
        circuit = read(body)
    assert [register.name for register in circuit.cregs] == ["c"]
    assert ideal_distribution(circuit) == pytest.approx({"01": 1})


@pytest.mark.parametrize(
    ("body", "plain"),
    [
        ("pow(0.5) @ crx(1e-4) q[0], q[1];", "crx(5e-5) q[0], q[1];"),
        ("pow(1e-5) @ cx q[0], q[1];", "h q[1]; cp(1e-5 * pi) q[0], q[1]; h q[1];"),
        ("gate g a, b { crx(1e-5) a, b; } ctrl @ pow(3) @ g q[2], q[0], q[1];", "ctrl @ crx(3e-5) q[2], q[0], q[1];"),
    ],
)
def test_a_power_near_the_identity_is_exact(read, body, plain):
    assert np.abs(matrix_of(read(body, 3)) - matrix_of(read(plain, 3))).max() < 1e-9
