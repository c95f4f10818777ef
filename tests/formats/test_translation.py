import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, random_unitary

from qga.circuit.hardware import is_coupled, read_coupling, read_gate_set
from qga.formats.qiskit.translation import translations


def circuit_of(nbit, *steps):
    circuit = QuantumCircuit(nbit)
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return circuit


def checked(source, gates, coupling="all", nbit=None):
    nbit = nbit or source.num_qubits
    types, pairs = read_gate_set(gates), read_coupling(coupling, nbit)
    found = translations(source, nbit, types, pairs)
    forms = {(kind, count) for each in types for kind in each.kinds for count in each.controls.counts(nbit)}
    for circuit in found:
        assert Operator(circuit.to_qiskit()).equiv(QuantumCircuit(nbit).compose(source), atol=1e-6)
        assert all((gate.kind, len(gate.controls)) in forms and is_coupled(gate, pairs) for gate in circuit)
    assert len(set(found)) == len(found)
    return found


def joining(circuit):
    return sum(len(gate.wires) > 1 for gate in circuit)


GENERAL = circuit_of(
    4, ("h", 0), ("cp", 0.3, 0, 3), ("swap", 1, 3), ("unitary", random_unitary(4, seed=1), [2, 0]), ("ccx", 3, 0, 1)
)
DISCRETE = circuit_of(3, ("sx", 0), ("ccx", 0, 2, 1), ("cz", 0, 2), ("cs", 1, 0), ("swap", 0, 2), ("ch", 2, 1))


@pytest.mark.parametrize("coupling", ["all", "line"])
@pytest.mark.parametrize(
    "gates", ["cx+u3", "cz+u3", "rz+sx+cx", "rx,ry,rz,cx", "h,cphase", "rx,ry,rxx", "rz,sx,x,ecr", "u,iswap", "ry,s,cy"]
)
def test_universal_sets(gates, coupling):
    assert checked(GENERAL, gates, coupling)


@pytest.mark.parametrize("coupling", ["all", "star"])
@pytest.mark.parametrize("gates", ["clifford+t", "h,t,cz"])
def test_fixed_gates(gates, coupling):
    assert checked(DISCRETE, gates, coupling, nbit=4)


def test_the_sources_own_gates_are_kept():
    source = circuit_of(3, ("ccx", 2, 0, 1), ("t", 0), ("crx", 0.4, 1, 0), ("rzz", 0.2, 0, 2), ("sx", 1), ("cx", 2, 1))
    assert len(checked(source, "ccx,t,crx,rzz,sx,cx")[0]) == len(source)


def test_a_toffoli_costs_what_the_textbook_says():
    literal = checked(circuit_of(3, ("ccx", 0, 1, 2)), "clifford+t")[0]
    assert (joining(literal), literal.counts["T"] + literal.counts["Ti"]) == (6, 7)


def test_the_optimised_one_is_shorter():
    source = circuit_of(2, *[("cx", 0, 1), ("ry", 0.3, 0), ("rx", 0.5, 1), ("cx", 1, 0), ("rz", 0.7, 0)] * 4)
    literal, optimised = checked(source, "cx+u3")
    assert joining(literal) == 8
    assert joining(optimised) <= 3


def test_wide_and_empty_circuits():
    assert checked(circuit_of(7, ("h", 0), ("cx", 0, 6)), "cz+u3", "line")
    assert [len(circuit) for circuit in checked(QuantumCircuit(2), "clifford")] == [0]


@pytest.mark.parametrize(
    ("source", "gates", "coupling"),
    [
        (circuit_of(1, ("rz", 0.3, 0)), "clifford+t", "all"),
        (circuit_of(2, ("cx", 0, 1)), "u3", "all"),
        (circuit_of(3, ("cx", 0, 2)), "cx+u3", "1-2"),
        (circuit_of(1, ("rz", Parameter("a"), 0)), "u3", "all"),
        (circuit_of(1, ("reset", 0)), "u3", "all"),
    ],
)
def test_what_does_not_fit_gives_nothing(source, gates, coupling):
    assert checked(source, gates, coupling) == []
