"""Reading pulse files, sound and unsound."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import qga
from qga.device.presets import line
from qga.pulse import Program, read_pulses
from qga.support.errors import InputError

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
    document = written.to_json()
    schedule = read_pulses(saved(tmp_path, document))
    assert {"probes", "acquisitions", "conditional_plays"} <= set(document)
    assert schedule.to_json() == document
    assert engine.simulate(schedule).probabilities == pytest.approx(engine.simulate(written).probabilities)


@pytest.mark.parametrize(
    ("place", "value", "complaint"),
    [
        (["format"], "qga-pulses/2", "from a newer qga"),
        (["samples"], 10**12, "samples: expected 0 to 50,000,000 samples"),
        (["samples"], 1e12, "samples: expected 0 to 50,000,000 samples"),
        (["plays"], [0] * 500_001, "plays: has 500,001 entries; the limit is 500,000"),
        (["plays"], [[]] * 3_000_000, "arrays and objects; the limit is 3,000,000"),
        (["plays", 0], {"port": "drive", "qubits": ["q1"], "start": 0, "i": [0]}, "plays 1: frequency_ghz: missing"),
        (["plays", 0, "condition"], {"m": 1}, "plays 1: its condition needs 'm'"),
        (["samples"], 1, "plays 1: ends at sample"),
        (["device", "dt_ns"], "fast", "device: dt_ns: expected a number"),
        (["plays", 0, "qubits"], ["q9"], "plays 1: unknown qubit 'q9'"),
        (["plays", 0, "port"], "coupler", "plays 1: qubits: a coupler port has 2"),
        (["plays", 0, "port"], "flux", "plays 1: a flux port has no carrier"),
        (["plays", 0, "q"], [0.0], "plays 1: q: has 1 samples"),
        (["plays", 0, "i", 2], float("nan"), "plays 1: i 3: "),
        (["plays", 0, "frequency_ghz"], 5214.0, "if that is in MHz"),
        (["input_qubits"], ["q1", "q1"], "input_qubits: a qubit is listed twice"),
        (["output_qubits"], [], "output_qubits: has 0, but input_qubits 1"),
    ],
)
def test_a_mistake_names_its_field(tmp_path, place, value, complaint):
    with pytest.raises(InputError, match=complaint):
        read_pulses(saved(tmp_path, changed(place, value)))


@pytest.mark.parametrize("noise_model", ["none", "realistic"])
def test_other_qubits_start_and_end_in_0(tmp_path, noise_model):
    engine = qga.GateEngine(nbit=2, noise_model=noise_model)

    def fidelity(calls, output):
        with Program() as program:
            for call in calls:
                program.gate(*call)
        document = engine.compile(program).to_json() | {"input_qubits": ["q1"], "output_qubits": [output]}
        return engine.verify(read_pulses(saved(tmp_path, document)), np.diag([1, -1])).fidelity

    assert fidelity([("x", 1), ("cz", 0, 1), ("x", 1)], "q1") > 0.997
    assert fidelity([("x", 1), ("cz", 0, 1)], "q1") < 0.003
    assert fidelity([("h", 0), ("x", 0), ("h", 0), ("cnot", 0, 1), ("cnot", 1, 0)], "q2") > 0.995


def test_names_cannot_break_out_of_openpulse(tmp_path):
    names = ["a b", "a_b__4", "a_b", "x; } /* é"]
    device = line(4).to_json()
    device["qubit"] = [qubit | {"name": name} for qubit, name in zip(device["qubit"], names, strict=True)]
    document = json.loads(SAMPLE.read_text()) | {
        "device": device | {"name": "*/ }", "coupling": []},
        "plays": [{"port": "flux", "qubits": [name], "start": 0, "i": [-0.1]} for name in names],
        "acquisitions": [{"qubit": names[-1], "start": 1, "samples": 1, "key": names[-1]}],
        "input_qubits": names,
        "output_qubits": names,
        "final_phase": {},
    }
    text = read_pulses(saved(tmp_path, document)).to_openpulse()
    assert len(set(re.findall(r"(?m)^    port (\w+);$", text))) == 5
    assert text.isascii() and "*" not in text and text.count("}") == 5
