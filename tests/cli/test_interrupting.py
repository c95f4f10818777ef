"""The menu through a real pseudo-terminal, and signals without one."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest

import qga

from references import fourier, qasm_matrix, unitary_error

pexpect = pytest.importorskip("pexpect")
pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.skipif(os.name != "posix", reason="needs a pty")]


class Terminal:
    def __init__(self, folder, arguments):
        command = ["-m", "qga", *arguments.split(), "--out", "run"]
        environment = os.environ | {"TERM": "xterm", "NO_COLOR": "1"}
        options = {"cwd": folder, "env": environment, "encoding": "utf-8", "timeout": 120, "dimensions": (40, 200)}
        self.process = pexpect.spawn(sys.executable, command, codec_errors="replace", **options)

    def wait_for(self, text):
        self.process.expect_exact(text)
        return re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]|\r", "", self.process.before)

    def type(self, keys, until="qga> "):
        self.process.sendline(keys)
        return self.wait_for(until)

    def interrupt(self):
        self.process.expect(r"generation [1-9]")
        self.process.sendintr()
        return self.wait_for("qga> ")

    def finish(self):
        text = self.wait_for(pexpect.EOF)
        self.process.close()
        return self.process.exitstatus, text


def test_every_choice(tmp_path):
    terminal = Terminal(tmp_path, "fourier -b 3 --seed 1 --gen 20 --menu --no-verify")
    assert "The search has ended" in terminal.wait_for("qga> ")
    front = terminal.type("d")
    assert re.search(r"crossover +[\d,]+ +\d+", front)
    assert "circuits/s" in front
    best_row = next(line for line in front.splitlines() if line.startswith("  1 {0,0,"))

    terminal.type("e", until="Enter for the best: ")
    assert "did you mean 'SWAP12'" in terminal.type("SWP12", until="Enter for the best: ")
    assert "error 0, worst_error 0" in terminal.type(best_row)
    assert "|111⟩ → (1.00" in terminal.type("e 1")
    assert "the front has rows 1 to" in terminal.type("p 999", until="Enter for the best: ")
    assert "q3 ─" in terminal.type("")
    terminal.type("i H1", until="Enter for the best: ")
    terminal.process.sendeof()
    terminal.wait_for("qga> ")
    assert r"\begin{quantikz}" in terminal.type("t 2")

    terminal.type("f", until="(_ for none): ")
    rows = re.findall(r"\d \{([^}]*)\}", terminal.type("0.5 _ 2"))
    assert rows
    assert all(float(row.split(",")[0]) <= 0.5 and int(row.split(",")[2]) <= 2 for row in rows)
    assert len(re.findall(r"\[g\d+\]", terminal.type("l"))) == 20
    assert "Injected, with error" in terminal.type("i RY1(1/2) P12(1)")
    assert "average gate fidelity 0.98" in terminal.type("v 1")
    terminal.type("s 1", until="qasm: ")
    assert "Saved mine.qasm" in terminal.type("mine.qasm")
    assert unitary_error(qasm_matrix((tmp_path / "mine.qasm").read_text()), fourier(3)) < 1e-12

    assert "No choice is called 'x'" in terminal.type("x")
    assert "No choice is called 'xy'" in terminal.type("\x1b[Ay")  # up arrow, then one more letter
    assert "q3 ─" in terminal.type("pz\x7f 1")  # backspace
    assert "The search has ended" in terminal.type("r")
    terminal.process.sendline("q")
    status, text = terminal.finish()
    assert status == 0
    assert "Solved" in text


def test_pausing_stops_the_clock_and_quitting_reports(tmp_path):
    terminal = Terminal(tmp_path, "fourier -b 6 --forever --no-verify")
    assert "Paused" in terminal.interrupt()
    before = re.search(r"generation \d+, [\d.]+ s", terminal.type("d"))[0]
    time.sleep(0.3)
    assert before in terminal.type("d")
    terminal.process.sendline("c")
    terminal.interrupt()
    terminal.process.sendline("q")
    status, text = terminal.finish()
    assert status == 1
    assert "was told to quit" in text


def test_the_menu_works_on_a_local_cluster(tmp_path):
    """Ctrl-C goes to the terminal's whole process group, and must not end the workers."""
    psutil = pytest.importorskip("psutil")
    terminal = Terminal(tmp_path, "fourier -b 6 --forever --no-verify --scheduler local --workers 1")
    assert "circuits/s on 1 worker" in terminal.interrupt()
    helpers = psutil.Process(terminal.process.pid).children(recursive=True)
    assert helpers
    assert "Injected" in terminal.type("i RY1(1/2)")
    generation = int(re.findall(r"generation (\d+)", terminal.type("d"))[-1])
    terminal.process.sendline("r")
    reached = generation
    while reached <= generation:
        terminal.process.expect(r"generation (\d+),")
        reached = int(terminal.process.match[1])
        # A process that has ended counts as running until its parent collects it.
        assert psutil.STATUS_ZOMBIE not in [helper.status() for helper in helpers]
    terminal.process.sendintr()
    terminal.wait_for("qga> ")
    terminal.process.sendline("q")
    assert terminal.finish()[0] == 1
    assert all(helper.status() == psutil.STATUS_ZOMBIE for helper in psutil.wait_procs(helpers, 30)[1])


@pytest.mark.parametrize("keys", ["a\n", "\x03"])
def test_aborting_keeps_the_run(tmp_path, keys):
    terminal = Terminal(tmp_path, "fourier -b 6 --forever")
    terminal.interrupt()
    terminal.process.send(keys)
    status, text = terminal.finish()
    assert status == 130
    assert "qga resume run" in text
    assert qga.resume(tmp_path / "run", time=0).generations > 0


def start(folder, arguments):
    command = [sys.executable, "-m", "qga", *arguments.split(), "--json", "--out", "run"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = subprocess.Popen(command, cwd=folder, **pipes)
    assert process.stderr.readline().startswith(b"generation")
    return process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_without_a_terminal_a_signal_saves_and_reports(tmp_path, number):
    process = start(tmp_path, "fourier -b 6 --forever")
    process.send_signal(number)
    result = json.loads(process.communicate()[0])
    assert (process.returncode, result["stop"]) == (130, "interrupted")
    assert result == json.loads((tmp_path / "run/result.json").read_text())
    assert qga.resume(tmp_path / "run", time=0).generations == result["generations"]


def test_a_killed_run_resumes_to_the_same_front(tmp_path):
    process = start(tmp_path, "fourier -b 5 --gen 60 --seed 1 --workers 2 --no-verify")
    process.kill()
    process.communicate()
    assert qga.resume(shutil.copytree(tmp_path / "run", tmp_path / "copy"), time=0).generations < 60
    unbroken = qga.search("fourier", nbit=5, gen=60, seed=1, workers=2)
    assert list(map(str, qga.resume(tmp_path / "run").front)) == list(map(str, unbroken.front))
