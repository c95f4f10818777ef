"""Child processes import the copy of qga that started them, and libraries rather than the user's files."""

import subprocess
import sys
from pathlib import Path

import pytest

import qga
from qga.cli import first_run
from qga.support.children import PYTHON, child_environment

TRAP = "open('trapped', 'w').close()\nraise SystemExit('the wrong module was imported')\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("entry", ["", "{folder}"], ids=["python -c", "python -m"])
def test_the_working_folder_is_searched_last(folder, monkeypatch, entry):
    monkeypatch.setattr(sys, "path", [entry.format(folder=folder), *sys.path])
    for name in ("fractions.py", "qga.py"):
        Path(name).write_text(TRAP)
    Path("mine.py").touch()
    command = [*PYTHON, "-c", "import fractions, mine, qga; print(qga.__file__)"]
    assert subprocess.check_output(command, env=child_environment(), text=True).strip() == qga.__file__


def test_a_clone_in_the_working_folder_wins_over_an_installed_copy(tmp_path, monkeypatch):
    (tmp_path / "qga").mkdir()
    (tmp_path / "qga/__init__.py").write_text("")
    monkeypatch.chdir(Path(qga.__file__).parents[1])
    monkeypatch.setattr(sys, "path", ["", str(tmp_path), *sys.path])
    command = [*PYTHON, "-c", "import qga; print(qga.__file__)"]
    assert subprocess.check_output(command, env=child_environment(), text=True).strip() == qga.__file__


def test_the_first_run_compiles_this_copy_even_in_a_clone(folder, compiled, monkeypatch):
    for name in ("qga/__init__.py", "problems/fourier.py", "numba.py"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(TRAP)
    children = []
    run = subprocess.run
    monkeypatch.setattr(subprocess, "run", lambda *command, **options: children.append(run(*command, **options)))
    monkeypatch.setattr(first_run, "cache_state", lambda kernel: "missing")
    assert first_run.compile_ahead(None)
    assert [(child.returncode, child.stderr) for child in children] == [(0, b"")]
    assert not Path("trapped").exists()
