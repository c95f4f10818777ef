from math import pi

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from qga.circuit.control_flow import straighten
from qga.circuit.qasm_reader import is_unitary, read_qasm, read_unitary_qasm, without_final_measurements
from qga.errors import InputError, Note

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2]; creg c[2];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q; bit[2] c;\n'
both_versions = pytest.mark.parametrize("header", [TWO, THREE], ids=["2", "3"])


@pytest.fixture
def save(tmp_path):
    def write(text, name="circuit.qasm", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def definitions(count, calls):
    bodies = ["x a;", *(f"g{level} a; " * calls for level in range(count))]
    return " ".join(f"gate g{level} a {{ {body} }}" for level, body in enumerate(bodies)) + f" g{count} q[0];"


@both_versions
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_definitions_arithmetic_and_comments_as_windows_saves_them(save, header, encoding):
    body = "// θ → φ; measure\ngate g(z, a) x, y { rx(z + 1) x; cp(a / 2) x, y; }\ng(cos(0), -pi) q[1], q[0]; sx q;"
    expected = QuantumCircuit(2)
    expected.rx(2, 1)
    expected.cp(-pi / 2, 1, 0)
    expected.sx([0, 1])
    path = save((header + body + " rzz(0.3) q[0], q[1];").replace("\n", "\r\n"), encoding=encoding)
    expected.rzz(0.3, 0, 1)
    assert Operator(read_qasm(path)) == Operator(expected)


@both_versions
def test_the_files_own_definition_of_a_library_gate_wins(save, header):
    circuit = read_qasm(save(header + "gate swap a, b { cz a, b; }\nswap q[0], q[1];"))
    assert circuit.count_ops() == {"cz": 1}


@pytest.mark.parametrize(
    "text", ["qreg p[1]; qreg u[1]; cx p, u;", "qubit a; qubit b; cx a, b;", "cx $0, $1;", "qubit[2] s; CX s[0], s[1];"]
)
def test_the_version_is_told_without_its_line(save, text):
    expected = QuantumCircuit(2)
    expected.cx(0, 1)
    assert Operator(read_qasm(save(text))) == Operator(expected)


@both_versions
def test_includes_beside_the_file_keep_their_own_lines(save, header):
    save("// ψ\ngate flip a { x a; }\n", "mine.inc", "utf-16")
    path = save(header + 'include "mine.inc"; flip q;')
    assert read_qasm(path).count_ops() == {"x": 2}
    with pytest.raises(InputError, match=r"other\.qasm: line 5: .*'flop'"):
        read_qasm(save(header + 'include "mine.inc";\nflop q;', "other.qasm"))
    save("\ngate flip a { nothing a; }\n", "mine.inc")
    with pytest.raises(InputError, match=r"mine\.inc: line 2: .*'nothing'"):
        read_qasm(path)


def test_constants_loops_and_modifiers(save):
    body = """const int n = 2; gate g(t) a { ry(t) a; gphase(t); }
    for int i in [0:n-1] { rx(pi / 2**i) q[i]; }
    negctrl @ inv @ g(0.4) q[0], q[1]; pow(0.5) @ z q[1];"""
    expected = QuantumCircuit(2)
    expected.rx(pi, 0)
    expected.rx(pi / 2, 1)
    expected.x(0)
    expected.cry(-0.4, 0, 1)
    expected.p(-0.4, 0)
    expected.x(0)
    expected.s(1)
    assert Operator(read_qasm(save(THREE + body))) == Operator(expected)


@pytest.mark.parametrize(
    ("test", "values"),
    [("c == 2", {2}), ("c[0] == 1", {1, 3}), ("!c[1]", {0, 1}), ("c != 1", {0, 2, 3}), ("c[0] || c[1]", {1, 2, 3})],
)
def test_conditions(save, test, values):
    step = straighten(read_qasm(save(THREE + f"c = measure q; if ({test}) x q[0];")))[-1]
    met = [v for v in range(4) for bits in step.condition if all(v >> bit & 1 == digit for bit, digit in bits.items())]
    assert met == sorted(values)


FAULTS = [
    ("h r[0];", "'r'"),
    ("h q[2];", "range"),
    ("cx q[0], q[0];", "duplicate"),
    ("cx q[0];", "takes 2"),
    ("rx(1e999) q[0];", "finite"),
    ("gate g(t) a { rx(1 / t) a; } g(0) q[0];", "zero"),
    ("h q[0] ? ;", "?"),
    ("h q[0]", "end"),
    ("h q[99999999999999999999999];", ""),
    ("/* open", "never closed"),
    ('include "absent.inc";', "absent.inc"),
    ('include "circuit.qasm";', "includes itself"),
    ("qreg big[1000000000];", "4,096 qubits"),
    ("creg big[1000000000];", "4,096 classical bits"),
    pytest.param(f"rx({'(' * 3000}1{')' * 3000}) q[0];", "", id="parentheses"),
    pytest.param(definitions(40, 2), "100,000 operations", id="exponential"),
    pytest.param(definitions(70, 1), "64 levels", id="nested"),
    pytest.param("h q[0];" * 100_001, "100,000 operations", id="long"),
]


def assert_refused_at_line_4(path, cause, capfd):
    with pytest.raises(InputError) as refusal:
        read_qasm(path)
    place, _, message = str(refusal.value).partition(": line 4: ")
    assert place == str(path) and cause in message and "\n" not in message
    assert capfd.readouterr().err == ""


@both_versions
@pytest.mark.parametrize(("body", "cause"), FAULTS)
def test_a_fault_is_one_line_with_its_place(save, capfd, header, body, cause):
    assert_refused_at_line_4(save(header + body), cause, capfd)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TWO + "opaque magic a; magic q[0];", "'magic' is opaque"),
        (TWO + "rx(θ) q[0];", "'θ' only in a comment"),
        (THREE + "input float theta; rx(theta) q[0];", "'theta' has no value"),
        (THREE + "while (c[0]) { x q[0]; }", "while loop"),
        (THREE + "for int i in [0:9999] { for int j in [0:9999] { x q[0]; } }", "100,000 operations"),
        (THREE + "x $1000000000;", "4,096 qubits"),
        (THREE + "ctrl(1000000000) @ x q[0], q[1];", "controlled gate"),
        ("\n\n\nOPENQASM 4.0;", "only 2 and 3"),
    ],
)
def test_faults_of_one_version(save, capfd, text, cause):
    assert_refused_at_line_4(save(text), cause, capfd)


@both_versions
def test_the_deepest_nesting_allowed_is_read(save, header):
    assert read_qasm(save(header + definitions(63, 1))).count_ops() == {"x": 1}


def test_a_huge_or_empty_file_is_refused(save):
    with pytest.raises(InputError, match="4 MB"):
        read_qasm(save(" " * (5 << 20)))
    with pytest.raises(InputError, match="no qubits"):
        read_qasm(save(""))


@both_versions
def test_the_ends_of_a_circuit_are_set_aside(save, header):
    path = save(header + "reset q; h q[0]; barrier q; cx q[0], q[1]; barrier q; measure q -> c; barrier q;")
    circuit = read_qasm(path)
    rest, removed = without_final_measurements(circuit)
    assert ([step.name for step in rest.data], removed) == (["h", "barrier", "cx"], 2)
    assert is_unitary(rest) and not is_unitary(circuit)
    with pytest.warns(Note, match="2 final measurements, 2 initial resets, 3 barriers"):
        gates = read_unitary_qasm(path)
    assert (gates.count_ops(), gates.num_clbits) == ({"h": 1, "cx": 1}, 0)


@both_versions
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("measure q[0] -> c[0];\nh q[0];", "mid-circuit measurement"),
        ("measure q[0] -> c[0];\nif (c == 1) x q[1];", "mid-circuit measurement"),
        ("reset q[1];", "reset"),
        ("if (c == 1) x q[1];", "condition"),
    ],
)
def test_a_circuit_that_is_not_unitary_is_refused_with_the_line(save, header, body, message):
    path = save(header + "gate g a { h a; t a; }\ng q; barrier q;\n" + body)
    assert without_final_measurements(read_qasm(path))[1] == 0
    with pytest.raises(InputError, match=f"line 6: .*not unitary.*{message}"):
        read_unitary_qasm(path)
