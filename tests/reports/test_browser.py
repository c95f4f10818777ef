import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from plotly.graph_objects import Figure

from qga.reports.page import Code, Section, Table, write_page
from qga.reports.search import write_search_report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")


def rendered(path):
    """The page after its scripts have run, up to the end of its content and without its figures' JSON."""
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={path.parent / 'profile'}", "--dump-dom", path.as_uri()]
    page = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    return re.sub(r'<script type="application/json">.*?</script>', "", page.partition("</main>")[0])


def test_every_figure_of_a_search_is_drawn(run_folder):
    figures = re.findall(r"(?s)<figure>.*?</figure>", rendered(write_search_report(run_folder)))
    assert len(figures) == 5
    for figure in figures:
        assert re.search(r'class="trace (scatter|bars).*?<path [^>]*\bd="M', figure)


def test_hostile_text_stays_text(tmp_path):
    text = '</title></script><script>document.body.id="ran"</script><img src=x onerror=document.body.id="ran"><b>x</b>'
    figure = Figure(layout={"title": text, "showlegend": True}).add_scatter(y=[1, 2], name=text)
    inner = Section(text, [text, Code(text), Table([text], [[text]]), figure], note=text)
    write_page(tmp_path / "page.html", text, [Section(text, [inner], failed=True)])
    page = rendered(tmp_path / "page.html")
    assert "<body>" in page and "<img" not in page
    shown = [html.unescape(each) for each in re.findall(r">([^<>]+)<", page)]
    # The tab, headline, contents, two headings, note, paragraph, code, two cells, and the figure's title and legend.
    assert [each.strip() for each in shown].count(text) == 12


@pytest.mark.filterwarnings("ignore:.*abstract qubit")
def test_a_calibration_is_drawn_with_its_names_as_text(qga_cli):
    device, qubit, action = (f"[/b]</script><img src=x><b>{name}</b>&amp;" for name in ("device", "qubit", "action"))
    Path("chip.toml").write_text(
        f"name = '{device}'\ndt_ns = 0.25\nlimits = {{drive_ghz = 0.1, flux_ghz = 0, rise_ns = 2}}\n"
        f"qubit = [{{name = '{qubit}', type = 'abstract', frequency_ghz = 5, anharmonicity_ghz = -0.3}}]"
    )
    actions = [{"id": action, "operation": "rotation", "parameters": {"theta_step": 0.5}}]
    Path("card.yaml").write_text(json.dumps({"platform": "chip.toml", "qubits": [0], "actions": actions}))
    run = qga_cli("calibrate card.yaml --out out")
    assert f"{action}\n  {qubit}: angle_ratio" in run.out
    page = rendered(Path("out/report.html").absolute())
    assert "<img" not in page and "<b>" not in page
    assert {f"Calibration of {device}", qubit, action} <= set(map(html.unescape, re.findall(r">([^<>]+)<", page)))
    assert len(re.findall(r'class="point"', page)) == 13
    assert re.search(r'class="js-line" d="M', page)
