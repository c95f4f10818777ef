"""What a run says of its fits, and what it keeps of a user's protocol."""

import html
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from qga import Note
from qga.protocols import Estimate, Results, calibrate
from qga.protocols.json_kinds import kinds_of, restored
from qga.protocols.strict_json import as_json

SAMPLES = Path(__file__).parents[1] / "samples"
HEAD = """
import enum, pathlib, warnings
from dataclasses import dataclass, field
import numpy as np
from plotly.graph_objects import Figure
from qga import Note
from qga.protocols import Data, Estimate, FitError, Parameters, Results, Routine

def acquire(parameters: Parameters, platform, qubits) -> Data:
    return Data()

def fit(data) -> Results:
    return Results()

def plot(data, results, qubit):
    return []

def figure(name):
    return Figure().add_scatter(y=[1, 2], name=name)
"""


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr("plotly.offline.get_plotlyjs", lambda: "")


def write_card(actions, **card):
    Path("card.yaml").write_text(json.dumps({"platform": "dummy", "qubits": [0], "actions": actions} | card))


def write_protocol(source, **action):
    Path("mine.py").write_text(f"{HEAD}\n{source}\nmine = Routine(acquire, fit, plot)", encoding="utf-8")
    write_card([{"id": "a", "operation": "mine.py"} | action])


def page():
    return Path("out/report.html").read_text(encoding="utf-8")


def texts():
    """The page's pieces of text, as a browser shows them."""
    return [html.unescape(each).strip() for each in re.findall(r">([^<>]+)<", page())]


def frequencies(name):
    return json.loads(Path("out", name).read_text())["frequencies_hz"]


def test_a_failed_fit_stores_nothing_and_gives_status_1_only_if_strict(qga_cli):
    fringes = {"id": "a", "operation": "ramsey", "parameters": {"detuning_mhz": 3, "delay_end_ns": 600}}
    write_card([fringes], miscalibration={"frequency_mhz": 4})
    run = qga_cli("calibrate card.yaml --out out")
    assert run.status == 0
    assert float(re.search(r"off by (\S+) MHz, which exceeds detuning_mhz", run.out)[1]) == pytest.approx(4, abs=0.1)
    assert frequencies("calibration.json") == frequencies("start.json")
    assert qga_cli("calibrate card.yaml --out strict --strict").status == 1
    assert qga_cli("report out").status == 0
    run = qga_cli("report out --refit --strict")
    assert run.status == 1 and "a: q1: the fit failed" in run.err
    assert qga_cli("calibrate card.yaml --out other --strict --acquire-only").status == 2


def test_the_device_gives_no_alias_of_a_frequency_or_an_amplitude(qga_cli):
    fringes = {"id": "fringes", "operation": "ramsey", "parameters": {"delay_end_ns": 600}}
    flips = {"id": "flips", "operation": "flipping", "qubits": [1], "parameters": {"flips_end": 60, "flips_step": 10}}
    write_card([fringes, flips], miscalibration={"frequency_mhz": {"q1": -41}, "amplitude": {"q2": 0.1}})
    records = calibrate("card.yaml", "out")
    assert "alias" in records["fringes"].failures["q1"]
    assert "flips_step" in records["flips"].failures["q2"]
    assert Path("out/calibration.json").read_text() == Path("out/start.json").read_text()


def test_an_estimate_that_is_left_out_says_why(qga_cli):
    benchmark = {"lengths": [1, 50, 150, 400], "sequences": 4, "nshots": 10**6}
    write_card(
        [
            {"id": "a", "operation": "ramsey", "parameters": {"delay_end_ns": 600}},
            {"id": "b", "operation": "randomized_benchmarking", "parameters": benchmark},
        ]
    )
    run = qga_cli("calibrate card.yaml --out out --strict")
    again = qga_cli("report out --refit --strict")
    assert (run.status, again.status) == (0, 0)
    actions = json.loads(Path("out/actions.json").read_text())["actions"]
    for action, name, cure in zip(actions, ["t2_star_us", "gate_error"], ["delay_end_ns", "interleaved"], strict=True):
        reason = action["left_out"]["q1"][name]
        line = f"{name} is left out: {reason}"
        assert cure in reason
        assert line in run.out and line in again.err and line in texts()


def test_stored_fringes_of_one_quadrature_fail_or_get_a_note(qga_cli):
    shutil.copytree(SAMPLES / "ramsey-one-quadrature", "out")  # q1 was 4 MHz off and q2 1 MHz, with 3 MHz of detuning
    run = qga_cli("report out --refit")
    before, after = frequencies("start.json"), frequencies("calibration.json")
    assert [after[qubit] - before[qubit] for qubit in ("q1", "q2")] == pytest.approx([0, -1e6], abs=1e4)
    assert "q1: the fit failed: the fringes' phase" in run.err
    assert "note: fringes: q2: this data has one quadrature" in run.err
    assert any(text.startswith("Note: this data has one quadrature") for text in texts())


@pytest.mark.parametrize(
    ("returned", "figures", "shown"),
    [
        ("figure('f0'), figure('f1')", 2, []),
        ("[figure('f0')], '<b>bold</b> &amp;<br>'", 1, ["<b>bold</b> &amp;"]),
        ("figure('f0'), 'one<br>two', {'gain': 2.5}, ['three']", 1, ["one\ntwo", "gain", "2.5", "three"]),
        ("[figure('f0')], [('gain', 2.5), ('loss', None)]", 1, ["gain", "2.5", "loss", "–"]),
        ("{'first': figure('f0')}", 1, ["first"]),
        ("(each for each in ['alone'])", 0, ["alone"]),
        (
            "figure('f0'), object()",
            1,
            ["The plot failed: plot must return plotly figures, text or {name: value}, got object"],
        ),
    ],
)
def test_all_that_a_plot_returns_is_shown(qga_cli, returned, figures, shown):
    write_protocol(f"def plot(data, results, qubit):\n    return {returned}")
    calibrate("card.yaml", "out")
    assert re.findall(r'"name":"(f\d)"', page()) == ["f0", "f1"][:figures]
    assert set(shown) <= set(texts())


def test_all_that_a_fit_returns_is_shown(qga_cli):
    write_protocol("""
@dataclass
class Found(Results):
    ratio: float
    word: str
    spread: Estimate
    rows: np.ndarray

def acquire(parameters: Parameters, platform, qubits) -> Data:
    return Data(data={"under another name": np.zeros(0)})

def fit(data) -> Results:
    warnings.warn("a remark", Note)
    estimates = {"q1": {"odd": Estimate(np.nan, np.inf)}, "bus": {"loss": Estimate(2, 0.5)}}
    found = Found(0.8125, "<i>", Estimate(1.0, 0.25), np.array([1, -np.inf]), estimates=estimates)
    found.left_out["q1"] = {"width": "no peak"}
    found.stray = 1
    return found

def plot(data, results, qubit):
    return f"twice is {2 * results.ratio}"
""")
    with pytest.warns(Note) as notes:
        record = calibrate("card.yaml", "out")["a"]
    assert record.left_out == {"q1": {"width": "no peak"}}
    assert [str(note.message) for note in notes] == [f"a: q1: {note}" for note in record.notes["q1"]]
    assert record.notes["q1"][1].startswith("stray is not stored")
    assert qga_cli("report out").status == 0
    assert {"0.8125", "<i>", "1.00 ± 0.25", "[1, -inf]", "nan ± inf", "bus: loss", "twice is 1.625"} <= set(texts())
    assert {"width is left out: no peak", "Note: a remark"} <= set(texts())
    assert "bus: loss 2.00 ± 0.50, ratio 0.8125, word <i>" in qga_cli("calibrate card.yaml --out again").out


def test_a_users_fields_open_again_as_they_were(qga_cli):
    source = """
class Axis(enum.Enum):
    X = "x"

@dataclass
class Settings(Parameters):
    axis: Axis = Axis.X
    file: pathlib.Path = pathlib.Path("a.csv")
    levels: frozenset[int] = frozenset({1})
    limit: float = np.inf

@dataclass
class Kept(Data):
    angles: np.ndarray
    by_level: dict
    count: int = field(init=False, default=0)

def acquire(parameters: Settings, platform, qubits) -> Kept:
    data = Kept(np.array([1.5, np.nan]), {2: (3, 4)})
    data.count = 5
    data.register("q1", φ=np.inf, **{f"column number {n}": n for n in range(600)})
    data.data["../empty.npy"] = np.zeros((0, 3))
    return data

def fit(data) -> Results:
    raise FitError(f"{data.angles * 2} {data.by_level} {data.count} {data['q1'].φ} \\udc80")
"""
    write_protocol(source, id="../é *")
    expected = {"q1": r"[ 3. nan] {2: (3, 4)} 5 [inf] \udc80"}
    action = qga_cli("calibrate card.yaml --out out --json").json["actions"][0]
    assert action["parameters"] == {"axis": "x", "file": "a.csv", "levels": [1], "limit": None}
    assert action["failures"] == expected
    assert qga_cli("report out --refit").status == 0
    assert json.loads(Path("out/actions.json").read_text())["actions"] == [action]
    for path in Path("out").rglob("*.json"):
        json.loads(path.read_text(), parse_constant=pytest.fail)


def test_a_later_report_judges_what_an_action_needs(qga_cli):
    source = """
def fit(data) -> Results:
    if not pathlib.Path("mended").exists():
        raise FitError("no peak")
    return Results()
"""
    write_protocol(source)
    fringes = {"id": "b", "operation": "ramsey", "parameters": {"delay_end_ns": 600}, "needs": "a"}
    write_card([{"id": "a", "operation": "mine.py"}, fringes], miscalibration={"frequency_mhz": 1})
    assert qga_cli("calibrate card.yaml --out out --acquire-only").status == 0
    assert qga_cli("report out").status == 0
    assert "because 'a' did not succeed" in html.unescape(page())
    assert frequencies("calibration.json") == frequencies("start.json")
    Path("mended").touch()
    assert qga_cli("report out --refit --strict").status == 0
    assert frequencies("start.json")["q1"] - frequencies("calibration.json")["q1"] == pytest.approx(1e6, rel=0.05)
    Path("mended").unlink()
    assert qga_cli("report out --refit --strict").status == 1
    assert frequencies("calibration.json") == frequencies("start.json")


def test_what_would_not_open_again_costs_only_its_action(qga_cli, monkeypatch):
    write_protocol("""
@dataclass
class More(Data):
    extra: int

@dataclass
class Long(Results):
    text: str

def other(parameters: Parameters, platform, qubits) -> Data:
    return More(1)

def long(data) -> Long:
    return Long("x" * 2**21)

undeclared, large = Routine(other, fit, plot), Routine(acquire, long, plot)
""")
    write_card([{"id": name, "operation": f"mine.py:{name}"} for name in ("undeclared", "large", "mine")])
    monkeypatch.setattr("qga.protocols.records.MAX_BYTES", 2 << 20)
    records = calibrate("card.yaml", "out")
    assert "expected a table of nothing, as Data has" in records["undeclared"].fault
    assert "past its limit of 2 MB" in records["large"].failures["q1"]
    assert records["mine"].succeeded
    assert qga_cli("report out --refit").status == 0


@pytest.mark.parametrize(
    "value",
    [np.zeros((0, 2)), np.array(["ab"]), np.ones(2, np.int8), [(1, [2]), {None: 1, 0.5: ()}], {"a": np.array(1.0)}],
)
def test_json_with_its_kinds_gives_the_value(value):
    assert repr(restored(*json.loads(as_json([value, kinds_of(value)])))) == repr(value)


def test_results_with_a_constructor_of_their_own_get_every_field():
    class Own(Results):
        def __init__(self, **values):
            super().__init__(estimates=values["estimates"])
            self.doubled = 2 * values["ratio"]

    assert Own.from_json({"estimates": {}, "ratio": 3}).doubled == 6


@pytest.mark.parametrize(("value", "error"), [(3e-9, 0), (2e-15, 1e-16), (0.5, 0.01)])
def test_a_small_estimate_is_not_shown_as_zero(value, error):
    assert [float(part) for part in str(Estimate(value, error)).split("±")] == [value, error]
