"""Every reader of devices, pulses and calibrations, and the next step after it: nothing but an InputError comes out."""

import copy
import json
import shutil
import tomllib
import warnings
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings, strategies as st

from qga import GateEngine, InputError, Note
from qga.device.cache import Cache
from qga.protocols.report import write_report
from qga.protocols.runcard import read_runcard
from qga.pulse import read_pulses
from qga.reports.search import write_search_report

SAMPLES = Path(__file__).parents[1] / "samples"
GONE = "the entry is removed"
EXTREMES = [
    *(GONE, None, True, 0, -1, 2, 10**9, 2**63, 10**400, 0.5, 1e-320, -1e308, float("inf"), float("nan")),
    *("", "q1", "../x.py", "x" * 5000, "\0\x1b[2J\n", "\ud800", [], [[]], ["q1", "q1"], {}, {"q1": None}),
]
SCRAPS = [
    b"",
    b"\0",
    b"\xff",
    b"\n",
    b"\t",
    b"-",
    b"9" * 30,
    b"e999",
    b'"',
    b"[",
    b"{",
    b"&a ",
    b"*a",
    b"!!int ",
    b"\\U",
]


def use_device(path):
    engine = GateEngine(path)
    engine.check_size(2)
    engine.builder.get_implementation("delay", 0)(10)


def use_pulses(path):
    schedule = read_pulses(path)
    schedule.to_openpulse(), schedule.draw()
    if schedule.device.qubits == read_pulses(SAMPLES / "pulses-1.json").device.qubits:  # others take scqubits seconds
        GateEngine(schedule.device).simulate(schedule).counts()


def use_calibration(path):
    builder = GateEngine(calibration=path).builder
    for key in builder.calibration.gates():
        # With parameters missing, it would be calibrated.
        if {"amplitude", "duration"} <= set(builder.calibration.values(key)):
            builder.instantiate(key, builder.calibration.values(key))(1.0)


def use_cache(path):
    with warnings.catch_warnings(action="ignore", category=Note):
        Cache(path.parent).put("new", 1, 2)
    assert Cache(path.parent).get("new", 1) == 2


def refit(path):
    write_report(next(folder for folder in path.parents if folder.name == "calibration-run-1"), refit=True)


# Each sample, what is done with it, and how many examples that affords.
USES = {
    "device-1.toml": (use_device, 60),
    "runcard-1.yaml": (read_runcard, 40),
    "pulses-1.json": (use_pulses, 30),
    "calibration-run-1/calibration.json": (use_calibration, 30),
    "calibrations.json": (use_cache, 20),
    "result.json": (lambda path: write_search_report(path.parent), 8),
    "calibration-run-1/actions.json": (refit, 8),
    "calibration-run-1/data/01-fringes/data.json": (refit, 6),
    "calibration-run-1/data/01-fringes/data.npz": (refit, 12),
}


def lay_out(folder):
    shutil.copytree(SAMPLES, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("3d6abc7"))
    shutil.copy(SAMPLES / "result-1.json", folder / "result.json")
    shutil.copy(SAMPLES / "cache-1.json", folder / "calibrations.json")


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else "1979-05-27" if value is None else json.dumps(value)


CODECS = {
    ".json": (json.loads, json.dumps),
    ".yaml": (yaml.safe_load, yaml.safe_dump),
    ".toml": (tomllib.loads, lambda table: "\n".join(f"{key} = {as_toml(each)}" for key, each in table.items())),
}


def places(value):
    """The path to every value. A long list is stood for by its start."""
    entries = value.items() if isinstance(value, dict) else enumerate(value[:4]) if isinstance(value, list) else ()
    return [place for key, each in entries for place in [(key,), *((key, *rest) for rest in places(each))]]


def replaced(document, place, value):
    document = copy.deepcopy(document)
    parent = reduce(getitem, place[:-1], document)
    if value is GONE:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return document


def spliced(content, start, length, scrap):
    return content[:start] + scrap + content[start + length :]


def damaged(path):
    content = path.read_bytes()
    scraps = st.sampled_from(SCRAPS) | st.binary(max_size=3)
    mutated = st.builds(spliced, st.just(content), st.integers(0, len(content)), st.integers(0, 8), scraps)
    if path.suffix not in CODECS:
        return mutated
    load, dump = CODECS[path.suffix]
    document = load(content.decode())
    documents = st.builds(replaced, st.just(document), st.sampled_from(places(document)), st.sampled_from(EXTREMES))
    return documents.map(lambda each: dump(each).encode()) | mutated


@pytest.mark.parametrize("name", USES)
def test_a_damaged_file_is_used_or_refused(tmp_path, name):
    use, examples = USES[name]
    lay_out(tmp_path)
    use(tmp_path / name)  # undamaged, it is not refused

    @settings(max_examples=examples)
    @given(damaged(tmp_path / name))
    def check(content):
        lay_out(tmp_path)
        (tmp_path / name).write_bytes(content)
        try:
            use(tmp_path / name)
        except InputError as error:
            assert str(error).isprintable()

    check()
