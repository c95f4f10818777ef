import contextlib
import math
import warnings

import pytest
from hypothesis import given, settings, strategies as st

from qga.circuit.circuit import Circuit
from qga.support.errors import InputError, Note

from references import circuits


@given(st.one_of(circuits(), circuits(min_qubits=9, max_qubits=13)))
def test_round_trip(circuit):
    again = Circuit.parse(str(circuit), circuit.nbit)
    assert [(g.kind, g.qubits, g.controls) for g in again] == [(g.kind, g.qubits, g.controls) for g in circuit]
    for first, second in zip(again, circuit, strict=True):
        assert first.angles == pytest.approx(second.angles, rel=1e-15, abs=1e-300)


@pytest.mark.parametrize("angle", ["0.25π", "0.25", "π/4", "pi/4", "1/4", "1/4π", ".25pi", "2.5e-1", " +0.25 * PI "])
def test_angles_are_multiples_of_pi(angle):
    assert Circuit.parse(f"RX1({angle})").gates[0].angles == (math.pi / 4,)


def test_wide_circuits_use_commas():
    assert Circuit.parse("P1,12(0.5π) H11").gates[1].qubits == (10,)
    assert str(Circuit.parse("NOT12[1,10]", 12)) == "NOT12[1,10]"


@pytest.mark.parametrize("text", ["H1, P12(−0.5)", "\ufeffH1;\u00a0P12(–0.5);", "H1 , P0000000001,0000000002(-0.5)"])
def test_lists_and_pasted_text(text):
    assert repr(Circuit.parse(text)) == "Circuit.parse('H1 P12(-0.5π)', 2)"


@pytest.mark.parametrize(("text", "nbit"), [("P1,99999999999999999999(1)", None), ("H1", 10**9)])
def test_a_huge_width_is_refused(text, nbit):
    with pytest.raises(InputError, match="4,096 qubits"):
        Circuit.parse(text, nbit)


def test_quantum_ga_spelling_has_the_opposite_sign():
    with pytest.warns(Note, match=r"X1\(0.5π\) is RX1\(-0.5π\)"):
        circuit = Circuit.parse("X1(0.5π) X1 U2(1,0.5,-0.25)")
    assert str(circuit) == "RX1(-0.5π) X1 ROT2(-1π,-0.5π,0.25π)"


@pytest.mark.parametrize("line", ["{0.5,2} [g12] H1 T2", " 3 {0,2} [g1] H1 T2", "H1\r\n[Id]\tT2\n"])
def test_a_line_of_a_listing_is_a_circuit(line):
    assert str(Circuit.parse(line)) == "H1 T2"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H1 H2 H3 SWP12", "unknown gate 'SWP12' at position 4; did you mean 'SWAP12'"),
        ("CNOT12", r"did you mean 'NOT2\[1\]'"),
        ("H4", "qubit 4 is outside a circuit of 3"),
        ("H0", "count from 1"),
        ("NOT1[1]", "uses a qubit twice"),
        ("NOT12", "controls go in brackets"),
        ("RX1", "takes 1 angle, got 0"),
        ("H1(1)", "takes no angles"),
        ("RX1(1/0)", "not a finite number"),
        ("RX1(1e300)", "passes the limit of 1,000,000,000π"),
        ("RX1(0,5)", "write decimals with a point"),
        pytest.param(f"RX1({'1' * 100_000}x)", "cannot read the angle '1{40}…';", id="digits"),
        pytest.param("H1 " * 100_001, "100,000 gates", id="long"),
        ("RX1(nan)", "cannot read the angle 'nan'"),
        ("RX1(0.5", "cannot read gate"),
        ("P(0.5)", "acts on 1 qubit, got 0"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        Circuit.parse(text, 3)


PIECES = [
    *"0123[](){},;./-eπ²\x1b",
    " ",
    " H1",
    " P12(",
    " ROT1(1,1,",
    " NOT2[",
    " U1(",
    "RZZ",
    "1e308",
    "9" * 30,
    "[g1]",
]


@settings(max_examples=500)
@given(
    st.text("RXYUPHNOTSWAI0123[](){},./-eπ²g ", max_size=14)
    | st.lists(st.sampled_from(PIECES), max_size=8).map("".join),
    st.sampled_from([None, 3, 12]),
)
def test_any_text_gives_a_circuit_or_an_input_error(text, nbit):
    with contextlib.suppress(InputError), warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", Note)
        circuit = Circuit.parse(text, nbit)
        assert len(Circuit.parse(str(circuit), circuit.nbit)) == len(circuit)
