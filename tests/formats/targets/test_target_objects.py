"""Names, arrays and circuits as targets, against Qiskit, QuTiP and SciPy."""

import subprocess
import sys

import numpy as np
import pytest
import qutip
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import polar
from scipy.stats import unitary_group

from qga.circuit.circuit import Circuit
from qga.formats.targets.reading import read_state, read_unitary
from qga.support.errors import InputError, Note

RANDOM = unitary_group.rvs(8, random_state=2)
pytestmark = pytest.mark.filterwarnings("error::qga.support.errors.Note")


@pytest.mark.parametrize(
    ("name", "gate"),
    [
        ("Toffoli", library.CCXGate()),
        ("fredkin", library.CSwapGate()),
        ("cccx", library.C3XGate()),
        ("mcz:3", library.CCZGate()),
        ("iswap", library.iSwapGate()),
    ],
)
def test_named_gates(name, gate):
    assert np.allclose(read_unitary(name).values, Operator(gate).reverse_qargs().data)
    assert np.allclose(read_unitary(gate).values, read_unitary(name).values)


def test_named_families():
    assert np.allclose(read_unitary("qft", nbit=4).values, np.fft.ifft(np.eye(16), norm="ortho"))
    assert np.allclose(read_state("ghz:5").values, qutip.ghz_state(5).full().ravel())
    assert np.allclose(read_state("w:4").values, qutip.w_state(4).full().ravel())


@pytest.mark.parametrize(
    ("source", "nbit", "cause"),
    [
        ("tofoli", None, "did you mean 'toffoli'"),
        ("ghz:3", None, "qga state ghz:3"),
        ("qft", None, "number of qubits"),
        ("qft:40", None, "limit of 10"),
        ("toffoli", 4, "has 3 qubits, but nbit is 4"),
        ([[1, 0], [0]], None, "row 2 has 1 entry, expected 2"),
        ([[1, None], [0, 1]], None, "row 1 holds a NoneType"),
        (np.broadcast_to(0, (1 << 20, 1 << 20)), None, "limit"),
        (np.ma.array([[1, 0], [1, 0]], mask=[[0, 1], [0, 1]]), None, "not unitary"),
        (QuantumCircuit(30), None, "limit of 10"),
        (qutip.spre(qutip.sigmax()), None, "super"),
        (None, None, "got NoneType"),
    ],
)
def test_refusals(source, nbit, cause):
    with pytest.raises(InputError, match=cause):
        read_unitary(source, nbit=nbit)


def test_qubit_order():
    reversed_order = Operator(RANDOM).reverse_qargs().data
    assert np.allclose(read_unitary(RANDOM.tolist()).values, RANDOM)
    assert np.allclose(read_unitary(RANDOM, endian="little").values, reversed_order)
    for endian in ("big", "little"):
        assert np.allclose(read_unitary(Operator(RANDOM), endian=endian).values, reversed_order)
        assert np.allclose(read_unitary(qutip.Qobj(RANDOM), endian=endian).values, RANDOM)
        assert np.allclose(read_state(Statevector(RANDOM[0]), endian=endian).values, reversed_order[0])
    assert np.allclose(read_state(qutip.Qobj(RANDOM[0]).dag()).values, RANDOM[0])


def test_rounding_is_undone_and_stated():
    rounded = RANDOM.round(4)
    nearest = polar(rounded)[0]
    with pytest.warns(Note, match=f"distance of {np.linalg.norm(nearest - rounded):.2g}"):
        assert np.allclose(read_unitary(rounded).values, nearest, rtol=0, atol=1e-13)
    with pytest.warns(Note, match="from norm 5, a distance of 4"):
        assert np.allclose(read_state([[3], [4]]).values, [0.6, 0.8])


def test_rounded_columns_beside_free_ones():
    free = np.broadcast_to(np.arange(8) >= 3, (8, 8))
    with pytest.warns(Note, match="specified entries"):
        target = read_unitary(np.ma.array(RANDOM.round(4), mask=free))
    assert np.allclose(target.values[:, :3], polar(RANDOM.round(4)[:, :3])[0], rtol=0, atol=1e-13)
    assert np.array_equal(target.free, free) and not target.values[free].any()


def test_circuits_in_every_form(tmp_path):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    (tmp_path / "two.txt").write_text(qasm2.dumps(circuit))
    (tmp_path / "three.qasm").write_text(qasm3.dumps(circuit))
    expected = np.kron(np.eye(4)[[0, 1, 3, 2]] @ np.kron([[1, 1], [1, -1]], np.eye(2)), np.eye(2)) / np.sqrt(2)
    for source in (circuit, tmp_path / "two.txt", str(tmp_path / "three.qasm")):
        with pytest.warns(Note, match="set aside 3 final measurements, 1 barrier"):
            target = read_unitary(source, endian="little")
        assert np.allclose(target.values, expected)
        assert dict(target.circuit.count_ops()) == {"h": 1, "cx": 1}
    assert np.allclose(read_state(Circuit.parse("H1 NOT2[1]", 3)).values, expected[:, 0])


def test_circuits_without_a_matrix():
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    circuit.x(0)
    with pytest.raises(InputError, match="not unitary: it has 'measure'"):
        read_unitary(circuit)
    circuit.rx(Parameter("a"), 0)
    with pytest.raises(InputError, match="'a' has no value"):
        read_state(circuit)


def test_names_and_arrays_load_no_heavy_library():
    script = (
        "import sys; from qga.formats.targets.reading import *; read_unitary('toffoli'); read_state([1, 0]);"
        "sys.exit(bool({'qiskit', 'qutip', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
