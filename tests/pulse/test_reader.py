import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import qga
from qga.errors import InputError
from qga.pulse import Program, read_pulses

SAMPLE = Path(__file__).parents[1] / "samples" / "pulses-1.json"


def saved(folder, document, encoding="utf-8"):
    path = folder / "pulses.json"
    path.write_text(json.dumps(document), encoding=encoding)
    return path


def changed(place, value):
    document = target = json.loads(SAMPLE.read_text())
    for key in place[:-1]:
        target = target[key]
    target[place[-1]] = value
    return document


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_first_version_opens_with_its_labels(tmp_path, encoding):
    document = changed(["context"], 5)
    schedule = read_pulses(saved(tmp_path, document, encoding))
    assert schedule.labels == {"context": 5}
    assert schedule.to_json() == document


def test_read_pulses_do_what_the_written_ones_did(tmp_path):
    written = qga.GateEngine(nbit=2).simulate("H1 P12(1/2) H2 SWAP12", initial=1)
    schedule = read_pulses(saved(tmp_path, written.schedule.to_json()))
    assert np.allclose(qga.GateEngine(schedule.device).simulate(schedule, initial=1).state, written.state, atol=1e-9)


def test_measurements_and_feedback_survive(tmp_path):
    with Program() as program:
        program.gate("x", 0)
        program.gate("reset", 0)
        program.gate("sx", 0)
        program.gate("measure", 0, key="m")
    engine = qga.GateEngine(nbit=1)
    written = engine.compile(program)
    schedule = read_pulses(saved(tmp_path, document := written.to_json()))
    assert {"probes", "acquisitions", "conditional_plays"} <= set(document)
    assert schedule.to_json() == document
    assert engine.simulate(schedule).probabilities == pytest.approx(engine.simulate(written).probabilities)


@pytest.mark.parametrize(
    ("place", "value", "complaint"),
    [
        (["format"], "qga-pulses/2", "from a newer qga"),
        (["samples"], 10**12, "samples: .* 1000000000"),
        (["samples"], 1, "plays 1: ends at sample"),
        (["device", "dt_ns"], "fast", "device: dt_ns: expected a number"),
        (["plays", 0, "qubits"], ["q9"], "plays 1: unknown qubit 'q9'"),
        (["plays", 0, "port"], "coupler", "plays 1: qubits: a coupler port has 2"),
        (["plays", 0, "port"], "flux", "plays 1: a flux port has no carrier"),
        (["plays", 0, "q"], [0.0], "plays 1: q: has 1 samples"),
        (["plays", 0, "i", 2], float("nan"), "plays 1: i 3: "),
        (["plays", 0, "frequency_ghz"], 5214.0, "if that is in MHz"),
        (["input_qubits"], ["q1", "q1"], "input_qubits: a qubit is listed twice"),
        (["output_qubits"], [], "output_qubits: expected the input_qubits"),
    ],
)
def test_a_mistake_names_its_field(tmp_path, place, value, complaint):
    with pytest.raises(InputError, match=complaint):
        read_pulses(saved(tmp_path, changed(place, value)))


PLACES = [
    *([key] for key in ("device", "samples", "plays", "probes", "acquisitions", "input_qubits", "final_phase")),
    *(["plays", 0, key] for key in ("port", "qubits", "start", "i", "q", "frequency_ghz", "phase", "condition")),
]
VALUES = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=3) | st.sampled_from(["q1", 10**400]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)


@given(st.sampled_from(PLACES), VALUES)
def test_any_damage_gives_a_schedule_or_one_line(tmp_path, place, value):
    try:
        schedule = read_pulses(saved(tmp_path, changed(place, value)))
    except InputError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert all(0 <= signal.start < signal.stop <= schedule.samples for signal in schedule.signals)
