"""Files as people save them give the numbers that NumPy was given."""

import io
import os
import pickle
import threading
import warnings

import numpy as np
import pytest
import qutip
from hypothesis import given, settings, strategies as st
from qiskit.quantum_info import Operator, Statevector
from scipy.stats import unitary_group

from qga.formats.targets.reading import read_state, read_unitary
from qga.support.errors import InputError, Note

HALF = np.sqrt(0.5)
ROOT_X = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
HADAMARD = np.array([[1, 1], [1, -1]]) * HALF
PAULI_Y = np.array([[0, -1j], [1j, 0]])
pytestmark = pytest.mark.filterwarnings("ignore::qga.support.errors.Note")


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "target.txt"
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return save


def npy_bytes(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5+0.5j,0.5-0.5j\n0.5-0.5j,0.5+0.5j", ROOT_X),
        ("0.5 + 0.5i, 0.5 − 0.5i,\n\n,,\n0.5 − 0.5i, 0.5 + 0.5i,", ROOT_X),
        ("0,5+0,5i;0,5-0,5i\n0,5-0,5i;0,5+0,5i", ROOT_X),
        ("(0.5, 0.5) (0.5,-0.5)\n(0.5,-0.5) (0.5,0.5)", ROOT_X),
        ("(0.5,0.5),(0.5,-0.5)\n(0.5,-0.5),(0.5,0.5)", ROOT_X),
        ('"(0.5,0.5)","(0.5,-0.5)"\n"(0.5,-0.5)","(0.5,0.5)"', ROOT_X),
        ("U =\n\n   0.5000 + 0.5000i   0.5000 - 0.5000i\n   0.5000 - 0.5000i   0.5000 + 0.5000i\n", ROOT_X),
        ("(1+i)/2 exp(-i*pi/4)/√2\n(1 - 1i)/2 e^(iπ/4)*2^-0.5", ROOT_X),
        ("2×2 Matrix{ComplexF64}:\n 0.5+0.5im  0.5-0.5im\n 0.5-0.5im  0.5+0.5im", ROOT_X),
        ("Hadamard on 1 qubit\na\tb\n0,7071\t0,7071\n0,7071\t-0,7071", HADAMARD),
        ("0,7071 0,7071\n0,7071 -0,7071", HADAMARD),
        ("1/sqrt(2), 1/sqrt(2)  # top\n1/sqrt(2), -1/sqrt(2)", HADAMARD),
        ("H = 1/sqrt(2) * [1 1; 1 -1];", HADAMARD),
        ("np.array([[1, 1], [1, -1]]) / np.sqrt(2)", HADAMARD),
        ("{{1/Sqrt[2], 1/Sqrt[2]}, {1/Sqrt[2], -1/Sqrt[2]}}", HADAMARD),
        ("ans =\n 1.0e-01 *\n Column 1\n 7.071\n 7.071\n Column 2\n 7.071\n -7.071", HADAMARD),
        ("0 -1j\n1j 0", PAULI_Y),
        ("0 -i; i 0", PAULI_Y),
        ("0 -sqrt(-1)\nsqrt(-1) 0", PAULI_Y),
        (",0,1\n0,0,-1j\n1,1j,0", PAULI_Y),
        ("\t0\t1\n0\t0\t-1j\n1\t1j\t0", PAULI_Y),
        ("0,1\n0,-1j\n1j,0", PAULI_Y),
        (",|0>,|1>\n|0>,0,-1j\n|1>,1j,0", PAULI_Y),
        (";0;-1j\n;1j;0", PAULI_Y),
        (",,,,,,,,,0,-1j\n,,,,,,,,,1j,0", PAULI_Y),
        ("a,b,Remarks\n0,-1j,checked\n1j,0,", PAULI_Y),
    ],
)
def test_spellings_of_a_matrix(saved, text, expected):
    assert np.allclose(read_unitary(saved(text)).values, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "0.6 -0.8j",
        "0.6;-0.8j",
        "0,6\n-0,8i",
        "[3; -4i]",
        "im,re\n0,0.6\n-0.8,0",
        "re,im\n0.6,0\n0,-0.8",
        "index;real;imag\n0;0,6;0\n1;0;-0,8",
        "```csv\nim,re,remark\n0,0.6,first\n-0.8,0\n```",
        "|0> 0.6\n|1> -0.8i",
        ",0\n0,0.6\n1,-0.8j",
        "1 qubit\namplitude,Remarks\n0.6,checked\n-0.8j,",
    ],
)
def test_spellings_of_a_state(saved, text):
    assert np.allclose(read_state(saved(text)).values, [0.6, -0.8j])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_files(saved, encoding):
    assert np.array_equal(read_unitary(saved("Größe\r\n0;−1i\r\n1i;0\r\n", encoding)).values, PAULI_Y)


def pairs(array):
    """As C++ prints complex numbers."""
    return "\n".join(" ".join(f"({entry.real},{entry.imag})" for entry in row) for row in np.atleast_2d(array))


def savetxt(array):
    np.savetxt(buffer := io.StringIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "write",
    [
        str,
        repr,
        savetxt,
        pairs,
        npy_bytes,
        lambda array: npy_bytes(np.asfortranarray(array).astype(">c16")),
        lambda array: str(array.tolist()),
        lambda array: str(qutip.Qobj(array)),
        lambda array: repr((Operator if array.ndim == 2 else Statevector)(array)),
    ],
)
def test_what_programs_write(saved, write):
    for matrix in (
        unitary_group.rvs(16, random_state=1),
        np.kron(np.kron(ROOT_X, HADAMARD), np.diag([1, HALF + HALF * 1j])),
    ):
        assert np.allclose(read_unitary(saved(write(matrix))).values, matrix, atol=1e-7)
        assert np.allclose(read_state(saved(write(matrix[1]))).values, matrix[1], atol=1e-7)


def test_specification_with_free_entries(saved):
    path = saved("half\n1\n(0.6,0) (9,9)\n(0,0.8) (0,0)\n1 0\n1 0")
    target = read_unitary(path)
    assert np.allclose(target.values, [[0.6, 0], [0.8j, 0]])
    assert target.free.tolist() == [[False, True], [False, True]]
    with pytest.raises(InputError, match="qga unitary"):
        read_state(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no numbers"),
        ("1,0,0,0\n0,1,0,0\n0,0,1\n0,0,0,1", "row 3 has 3 entries, expected 4"),
        ("1 0 0\n0 1 0\n0 0 1", "size is 3, which is not a power of two"),
        ("1,0\nNaN,1", "row 2, column 1 is NaN"),
        ("1,0\n,1", "row 2, column 1: the entry is empty"),
        ("1,O\n0,1", "row 1, column 2: 'O' is not a number"),
        ("1,0\n0,#DIV/0!", "row 2, column 2"),
        ("1,0\n0,len('a')", "not a number"),
        ("1,0\n0,9^9^9^9", "no finite value"),
        ("1,0\n0,(1.0)", "negatives"),
        ("1,0\n0,2/2i", "ambiguous"),
        ("1,1\n1,-1", "row 1 has norm 1.414.*common factor"),
        ("1,0\n1,0", "rows 1 and 2 have overlap 1"),
        ("[0 1i; 1 0]'", "after the last bracket"),
        ("[[0, 1], [1, 0]] * 1 + 1", "only a factor"),
        ("|1> 0 1\n|0> 1 0", "in order"),
        (str(np.eye(64)), "leaves entries out"),
        ("name\n1\n(1,0) (0,0)\n(0,0) (1,0)\n1 1\n1 2", "row 2 of the 0/1 matrix holds '2'"),
        ("name\n40\n(1,0) (0,0)", "limit of 10"),
        ("0," * 5000, "limit"),
        ("0,1\n" * 5000, "limit"),
        (pickle.dumps([[1, 0], [0, 1]]), "pickle"),
        (npy_bytes(np.eye(2, dtype=object)), "pickle"),
        (npy_bytes(np.eye(2))[:-1], "cut short"),
        (npy_bytes(np.eye(2)).replace(b"(2, 2), }" + b" " * 12, b"(1048576, 1048576), }"), "limit"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_refusals_name_the_file_and_cause(saved, content, cause):
    with pytest.raises(InputError, match=rf"^\S*target\.txt: .*{cause}"):
        read_unitary(saved(content))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5 -0.5j 0.5 -0.5j", "one amplitude or two"),
        ("0,1\n1,0", "qga unitary"),
        ("0 0", "zero"),
        ("re,im\nn/a,0\n1,0", "row 1: 'n/a'"),
        ("k,re,im\n0,1,0\n3,1,0", "in order"),
        ("1,0\n" * 4, "re,im"),
        ("0.5 first\n0.5 second\n0.5\n0.5", "row 3 has 1 entry"),
        ("#DIV/0!\nn/a\n0.6\n0.8", "row 1, column 1: '#DIV/0!'"),
        ("a,b\n0.6,0.1x\n0.8,0.2x", "2 rows of 2"),
    ],
)
def test_doubtful_states_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_state(saved(text))


def test_blanks_that_may_stand_for_zeros_are_noted(saved):
    with pytest.warns(Note, match="skipped the blank rows"):
        assert np.allclose(read_state(saved("0.6\n\n\n0.8\n")).values, [0.6, 0.8])


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
@pytest.mark.parametrize(
    "content", [b"0 -1j\n1j 0", npy_bytes(PAULI_Y), b"qreg q[1]; y q;"], ids=["text", "npy", "qasm"]
)
def test_a_pipe_is_read_once(tmp_path, content):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    assert np.allclose(read_unitary(pipe).values, PAULI_Y)


def test_a_wide_circuit_is_refused_before_it_is_parsed(saved):
    with pytest.raises(InputError, match="40 qubits pass the limit of 10"):
        read_unitary(saved("qubit[40] q; a syntax error ?"))


def test_a_huge_file_is_refused_unread(saved):
    with (path := saved("")).open("wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(InputError, match="limit of 64 MB"):
        read_unitary(path)


PIECES = [*'011 \n\n,;\t()[]{}+-*/^ij."#=√', "0.7071", "1e308", "1e-320", "nan", "sqrt", "exp", "(1,0)", "(0,0)"]
PIECES += ["re,im\n", "|0>", "Column 1\n", "name\n1\n", "array(", "1 0\n", "0 1\n", "²", "\x0c"]
PIECES += ["a,b\n", "note", "n/a", "\x1b"]
HEADER = npy_bytes(np.eye(2))


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from(PIECES), max_size=16).map("".join)
    | st.text(max_size=20)
    | st.builds(lambda at, new: HEADER[:at] + new + HEADER[at + len(new) :], st.integers(0, 160), st.binary(max_size=3))
)
def test_any_file_gives_a_target_or_one_line(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    for read in (read_unitary, read_state):
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", Note)
            try:
                target = read(path)
            except InputError as error:
                assert str(error).isprintable()
            else:
                assert target.free is not None or np.allclose(np.linalg.norm(target.values, axis=0), 1)
