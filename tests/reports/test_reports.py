import json
import re
from pathlib import Path

import pytest

from qga.reports.page import write_page
from qga.support.errors import InputError

SEARCH = ["Circuit", "Convergence", "Pareto front"]
PULSES = ["Pulse schedule", "Populations", "Error budget"]


def sections(path):
    """Each section's HTML, by title."""
    body = Path(path).read_text(encoding="utf-8").partition("</main>")[0]
    return dict(re.findall(r"(?s)<h2>(.*?)</h2>(.*?)</section>", body))


def traces(section):
    return [trace for text in re.findall(r'json">(.*?)</script>', section) for trace in json.loads(text)["data"]]


def amend(folder, **fields):
    path = folder / "result.json"
    path.write_text(json.dumps(json.loads(path.read_text(encoding="utf-8")) | fields))


def test_the_first_version_of_a_result_opens(qga_cli, run_folder):
    run = qga_cli("report run")
    assert run.status == 0 and "report.html" in run.out
    page, result = sections("run/report.html"), json.loads((run_folder / "result.json").read_text())
    assert list(page) == ["Solved", *SEARCH, *PULSES]
    assert f"{result['verification']['fidelity']:.5f}" in page["Solved"]
    assert traces(page["Error budget"])[0]["x"] == list(result["verification"]["error_budget"].values())
    assert traces(page["Pareto front"])[0]["y"] == [entry["error"] for entry in result["front"]]
    assert len(traces(page["Populations"])) == 2


def test_an_unsolved_search_and_its_resumption_write_reports(qga_cli):
    options = "--no-verify --workers 1 --report"
    run = qga_cli(f"fourier --nbit 5 --seed 1 --gen 1 --pop 10 --out run {options}")
    assert run.status == 1 and "report.html" in run.out.splitlines()[-1]
    assert list(sections("run/report.html")) == ["Not solved", *SEARCH]
    assert qga_cli(f"resume run --gen 3 --json {options}").json["generations"] == 3
    assert traces(sections("run/report.html")["Convergence"])[0]["x"][-1] == 3


def test_comparison_comes_first_and_drift_last(qga_cli, run_folder):
    sweep = {"x": [-1, 0, 1], "curves": {"plain": [0.1, 0.01, 0.1], "robust": [0.02, 0.02, 0.02]}}
    amend(
        run_folder,
        verification=None,
        comparison=[{"name": name, "error": 0.01, "duration_ns": 9, "native_counts": {"cz": 2}} for name in "ab"],
        pulse_front=[{"duration_ns": 30, "error": 0.001}, {"duration_ns": 20, "error": 0.01}],
        drift={"amplitude": sweep, "frequency_mhz": sweep},
    )
    assert qga_cli("report run").status == 0
    page = sections("run/report.html")
    assert list(page) == ["Comparison", "Solved", *SEARCH, "Pulse front", "Drift"]
    assert page["Comparison"].count("2 cz") == 2
    assert traces(page["Pulse front"])[0]["x"] == [20, 30]
    assert [trace["y"] for trace in traces(page["Drift"])] == 2 * list(sweep["curves"].values())


def test_populations_are_left_out_when_too_long(qga_cli, run_folder):
    path = run_folder / "pulses.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"samples": 10**7}))
    assert qga_cli("report run").status == 0
    assert "Left out" in sections("run/report.html")["Populations"]


@pytest.mark.parametrize(
    ("command", "fields", "complaint"),
    [
        ("report run", {"format": "qga-result/2"}, "from a newer qga"),
        ("report run", {"best": {}}, "best: circuit: missing"),
        ("report run --refit", {}, "--refit is for calibrations"),
        ("report .", {}, "holds neither"),
        ("report nowhere", {}, "nowhere"),
    ],
)
def test_bad_input_gets_one_line(qga_cli, run_folder, command, fields, complaint):
    amend(run_folder, **fields)
    run = qga_cli(command)
    assert run.status == 2 and complaint in run.err and run.err.count("\n") == 1


def test_a_verification_shows_tomography(qga_cli):
    run = qga_cli("verify H1 --report out.html --json")
    page = sections("out.html")
    assert list(page) == ["Verdict", *PULSES, "State tomography", "Process tomography"]
    assert f"average gate fidelity {run.json['fidelity']:.5f}" in page["Process tomography"]


def test_a_measuring_circuit_shows_outcomes(qga_cli):
    Path("coin.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; creg c[1]; h q; measure q -> c; x q; measure q -> c;'
    )
    assert qga_cli("verify coin.qasm --report out.html").status == 0
    page = sections("out.html")
    assert traces(page["Outcomes"])[0]["y"] == pytest.approx([0.5, 0.5])
    assert "mid-program" in page["Populations"]


def test_a_page_that_cannot_be_written_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        write_page(tmp_path / "missing" / "page.html", "title", [])
