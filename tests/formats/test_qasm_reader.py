import re
import warnings
from math import pi

import pytest
from hypothesis import given, settings, strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate
from qiskit.quantum_info import Operator

from qga.formats.qasm.reader import is_unitary, read_qasm, read_unitary_qasm, without_final_measurements
from qga.formats.qiskit.control_flow import straighten
from qga.support.errors import InputError, Note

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
@pytest.mark.filterwarnings("ignore::qga.support.errors.Note")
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


def test_modifiers_in_any_order(save):
    body = "qubit[3] q; pow(3) @ negctrl @ inv @ ctrl @ h q[0], q[1], q[2];"
    body += "negctrl @ pow(2) @ ctrl @ gphase(0.3) q[2], q[0];"
    expected = QuantumCircuit(3)
    expected.append(HGate().control(2, ctrl_state=0b10, annotated=False), [0, 1, 2])
    expected.cp(0.6, 2, 0, ctrl_state=0)
    assert Operator(read_qasm(save(body))) == Operator(expected)


@pytest.mark.parametrize(
    ("index", "qubits"),
    [("0:-1", [0, 1, 2, 3]), ("2:-1:0", [2, 1, 0]), ("1:2:3", [1, 3]), ("-2:", [2, 3]), ("{3, 0}", [3, 0])],
)
@pytest.mark.filterwarnings("ignore::qga.support.errors.Note")
def test_ranges_of_qubits_include_both_ends(save, index, qubits):
    circuit = read_qasm(save(f"qubit[4] q; h q[{index}];"))
    assert [circuit.find_bit(step.qubits[0]).index for step in circuit] == qubits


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
    ("rx(1e300) q[0];", "passes the limit"),
    ("rx q[0];", "needs its angles"),
    ("gate g(t) a { x a; } g q[0];", "needs its angles"),
    ("gate g(t) a { rx(1 / t) a; } g(0) q[0];", "zero"),
    ("h q[0] ? ;", "?"),
    ("h q[0]", "end"),
    ("/* open", "never closed"),
    ('include "absent.inc";', "absent.inc"),
    ('include "circuit.qasm";', "includes itself"),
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
        (TWO + "h q[99999999999999999999999];", "too large"),
        (THREE + "h q[99999999999999999999999];", "out of range"),
        (TWO + "opaque magic a; magic q[0];", "'magic' is opaque"),
        (TWO + "rx(θ) q[0];", "'θ' only in a comment"),
        (THREE + "input float theta; rx(theta) q[0];", "'theta' has no value"),
        (THREE + "while (c[0]) { x q[0]; }", "while loop"),
        (THREE + "h q[0:2];", "out of range"),
        (THREE + "delay[1e999ns] q;", "finite"),
        (THREE + "const int n = sqrt(1e18); for int i in [0:n] x q[0];", "100,000 operations"),
        (THREE + "const int n = sqrt(1e18); qubit[n] r;", "4,096 qubits"),
        ("\n\n\nOPENQASM 4.0;", "only 2 and 3"),
    ],
)
def test_faults_of_one_version(save, capfd, text, cause):
    assert_refused_at_line_4(save(text), cause, capfd)


PAST_A_LIMIT = {
    "qubits": ("qreg big[1000000000];", "4,096 qubits"),
    "bits": ("creg big[1000000000];", "4,096 classical bits"),
    "parentheses": (f"rx({'(' * 65}1{')' * 65}) q[0];", "64 levels of brackets"),
    "sum": (f"rx({'1+' * 1000}1) q[0];", "1,000 operators"),
    "operands": (f"cx {'q[0], ' * 11_000}q[1];", "65,536 characters"),
    "blocks": ("if (c == 1) " * 33 + "x q[0];", "32 levels"),
    "exponential": (definitions(40, 2), "100,000 operations"),
    "nested": (definitions(70, 1), "64 levels"),
    "long": ("h q[0];" * 100_001, "100,000 operations"),
    "broadcast": ("qreg r[4000];" + "h r;" * 26, "100,000 operations"),
    "conditions": ("creg d[4000];" + "if (d == 0) x q[0];" * 500, "100,000 operations"),
}
PAST_A_LIMIT_OF_VERSION_3 = {
    "loop": ("const int n = 10**12; for int i in [0:n] x q[0];", "100,000 operations"),
    "empty loops": ("for int i in [0:9999] { for uint[8] j in [0:2:9999] {} }", "100,000 operations"),
    "triangle": ("for int i in {1, 200000} { for int j in [0:i] { x q[0]; } }", "100,000 operations"),
    "slices": ("qubit[4000] r; for int i in [0:99] h r[1:3999];", "100,000 operations"),
    "barriers": ("qubit[4000] r;" + "barrier;" * 26, "100,000 operations"),
    "synthesis": ("for int i in [0:999] ctrl(15) @ h q;", "100,000 operations"),
    "alias": ("qubit[4000] r; let s = r ++ r;", "4,096 bits in an alias"),
    "physical": ("x $1000000000;", "4,096 qubits"),
    "controls": ("ctrl(1000000000) @ x q[0], q[1];", "controlled gate"),
    "power": ("pow(2**40) @ h q[0];", "as a power"),
    "subroutines": (
        "def f0() { } " + " ".join(f"def f{k + 1}() {{ f{k}(); int n = f{k}(); }}" for k in range(40)),
        "100,000 operations",
    ),
    "assignments": ("int n = 0; for int i in [0:59999] n += i;", "100,000 operations"),
}


@pytest.mark.parametrize(
    ("header", "body", "cause"),
    [pytest.param(TWO, *case, id=f"2-{name}") for name, case in PAST_A_LIMIT.items()]
    + [pytest.param(THREE, *case, id=f"3-{name}") for name, case in (PAST_A_LIMIT | PAST_A_LIMIT_OF_VERSION_3).items()],
)
def test_a_limit_is_applied_before_parsing(save, capfd, header, body, cause):
    # A parser would stop at the question mark.
    assert_refused_at_line_4(save(f"{header}?; {body}"), cause, capfd)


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


PROGRAMS = [
    TWO + "gate g(t, u) a, b { rx(t/2 + sin(u)^2) a; cx a, b; } g(1, ln(2)) q[0], q[1]; barrier q; h q;",
    TWO + "opaque o(t) a; measure q -> c; if (c == 1) U(1, 2, 3) q[0]; reset q;",
    THREE + "const int n = 2; gate g(t) a { gphase(t); } for int i in [0:n-1] { g(pi / 2**i) q[i]; }",
    THREE + "let a = q[0:1]; ctrl(1) @ pow(0.5) @ z a[0], q[{1}]; c = measure q; if (!c[0]) x q; else { h q; }",
    THREE + 'angle[4] a = pi; bit[2] b = "00"; while (a > 0) { a >>= 1; rx(a) q[int(b[0])]; } delay[2 * 5ns] q;',
    THREE + "def f(qubit a, int n) -> bit { return measure a; } array[int, 2] v = {0, 1}; c[v[1]] = f(q[0], 1);",
]
WORDS = [re.findall(r'".*"|[0-9.]+|\w+|==|->|\*\*|\S', program) for program in PROGRAMS]
ODD = ["", "-1", "1e999", "4294967296", "9" * 30, "007", "0x10", "²", "\x1b", "'", "$0", "while", "/*", "(" * 40]
edits = st.tuples(
    st.integers(0, 200), st.booleans(), st.sampled_from(ODD) | st.sampled_from(sorted(set().union(*WORDS)))
)


@settings(max_examples=400)
@given(words=st.sampled_from(WORDS), edits=st.lists(edits, min_size=1, max_size=3))
def test_any_edit_gives_a_circuit_or_one_line(save, capfd, words, edits):
    words = list(words)
    for place, replaces, word in edits:
        place %= len(words)
        words[place : place + replaces] = [word]
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", Note)
        try:
            assert read_qasm(save(" ".join(words))).num_qubits
        except InputError as error:
            assert re.search(r"\.qasm: line \d+: \S", str(error))
    assert capfd.readouterr().err == ""


def test_a_note_on_version_3_names_its_line(save):
    with pytest.warns(Note, match=r"circuit\.qasm: line 4: under a control, 'U'"):
        read_qasm(save(THREE + "ctrl @ U(1, 2, 3) q[0], q[1];"))


def test_a_duration_in_dt_is_refused_unless_timing_is_set_aside(save, capfd):
    path = save(THREE + "x q[0]; delay[160dt] q[0];")
    assert_refused_at_line_4(path, "'dt'", capfd)
    with pytest.warns(Note, match="set aside 1 delay"):
        assert read_unitary_qasm(path).count_ops() == {"x": 1}
