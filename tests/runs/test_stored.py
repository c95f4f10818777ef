"""Checkpoints of earlier releases, and those that people and disks have changed."""

import copy
import json
import shutil
import warnings
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, random_unitary

import qga
from qga.genetic.evolution.settings import read_bounds
from qga.runs.folder import RunFolder

SAMPLES = Path(__file__).parents[1] / "samples"
STORED = json.loads((SAMPLES / "checkpoint-1.json").read_text())["run"]
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    7,
    10**6,
    2**64,
    10**400,
    0.5,
    -1e308,
    float("nan"),
    "",
    "x",
    [],
    [[]],
    [0],
    {},
    {"x": 1},
]


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("checkpoint-*.json")), ids=lambda path: path.name)
def test_checkpoints_of_every_format_open(tmp_path, sample):
    shutil.copy(sample, tmp_path / "checkpoint.json")
    stored = json.loads(sample.read_text())["run"]["search"]
    result = qga.resume(tmp_path, gen=stored["generation"] + 1)
    assert result.evaluations > stored["evaluations"]
    assert min(each.error for each in result.front) <= min(entry["error"] for entry in stored["archive"]) + 1e-9


def test_a_stored_pulse_search_goes_on_from_its_pulses(qga_cli):
    shutil.copy(SAMPLES / "checkpoint-1-pulses.json", "checkpoint.json")
    stored = json.loads((SAMPLES / "result-1-pulses.json").read_text())
    resumed = qga_cli("resume . --pulse-time 0 --json").json
    assert resumed["pulse_front"] == stored["pulse_front"]
    assert resumed["verification"]["fidelity"] == pytest.approx(stored["verification"]["fidelity"], abs=1e-6)


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("result-*.json")), ids=lambda path: path.name)
def test_results_of_every_format_make_a_report(qga_cli, sample):
    shutil.copy(sample, "result.json")
    assert qga_cli("report .").status == 0
    page, stored = Path("report.html").read_text(encoding="utf-8"), json.loads(sample.read_text())
    assert all(row["name"] in page for row in stored.get("comparison") or ())
    assert stored["problem"] in page


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_checkpoint_that_an_editor_has_saved_opens(tmp_path, encoding):
    document = json.loads((SAMPLES / "checkpoint-1.json").read_text())
    (tmp_path / "checkpoint.json").write_text(json.dumps(document, indent=2), encoding, newline="\r\n")
    assert qga.resume(tmp_path, time=0).evaluations == STORED["search"]["evaluations"]


def places(value, path=()):
    """Every path into a document, through the first item of each long list."""
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value) if len(value) <= 5 else 1):
            yield from places(value[key], (*path, key))


@settings(max_examples=80)
@given(st.sampled_from(list(places(STORED))[1:]), st.sampled_from(ODD_VALUES))
def test_a_wrong_value_behind_a_right_checksum_gives_only_input_errors(tmp_path_factory, path, value):
    parent = run = copy.deepcopy(STORED)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    with closing(RunFolder(tmp_path_factory.mktemp("run"))) as folder:
        folder.write_checkpoint(run)
    with warnings.catch_warnings(), suppress(qga.InputError):
        warnings.simplefilter("error", RuntimeWarning)
        assert qga.resume(folder.path, time=0.002).front


def test_bounds_are_read():
    assert read_bounds("error ≤ 1e-9, gates<=10,gates<=12", ["error", "gates"]) == {"error": 1e-9, "gates": 10}


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"<=≤,.-e 19_٣", "error", "<=", "inf", "nan", "\0"])).map("".join))
def test_any_bounds_are_read_or_refused(text):
    with suppress(qga.InputError):
        assert set(read_bounds(text, ["error"])) == {"error"}


@pytest.mark.parametrize("state", [False, True])
def test_a_run_goes_on_after_its_target_file_has_gone(tmp_path, state):
    target = random_unitary(4, seed=4).data
    np.save(tmp_path / "target.npy", target[:, 0] if state else target)
    qga.synthesize(tmp_path / "target.npy", state=state, endian="little", gen=0, out=tmp_path / "run")
    (tmp_path / "target.npy").unlink()
    with pytest.warns(qga.Note, match="is gone"):
        qga.resume(tmp_path / "run", gen=1)
    made = Operator(qga.resume(tmp_path / "run", until="error<=1e-12").to_qiskit()).data
    columns = 1 if state else 4
    assert np.allclose(made[:, :columns], target[:, :columns], atol=1e-5)


def test_a_qiskit_target_is_stored_for_what_it_does(tmp_path):
    block = QuantumCircuit(2, name="swap", global_phase=0.7)
    block.ry(0.8, 0)
    block.cx(0, 1)
    gate = block.to_gate()
    first = qga.synthesize(gate, gen=1, out=tmp_path)
    for result in (first, qga.resume(tmp_path, gen=2)):
        assert np.allclose(Operator(result.to_qiskit()).data, Operator(gate).data, atol=1e-5)
