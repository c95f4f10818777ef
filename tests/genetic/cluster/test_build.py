"""What a worker must have in common with the coordinator."""

import shutil

import pytest

pytest.importorskip("distributed")
from qga.genetic.cluster import tasks


@pytest.fixture
def copy(tmp_path, monkeypatch):
    package = shutil.copytree(tasks.PACKAGE, tmp_path / "qga", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(tasks, "PACKAGE", package)
    return package


@pytest.mark.parametrize(
    "name", ["genetic/scoring/device_costs.py", "support/errors.py", "support/files.py", "formats/targets/reading.py"]
)
def test_a_change_anywhere_in_the_library_is_another_build(copy, name):
    assert tasks._build() == tasks.BUILD
    with (copy / name).open("a") as file:
        file.write("CHANGED = True\n")
    assert tasks._build() != tasks.BUILD


def test_a_wheel_and_a_clone_are_one_build(copy):
    for name in ("problems/mine.py", "genetic/scoring/.ipynb_checkpoints/goal-checkpoint.py"):
        (copy / name).parent.mkdir(exist_ok=True)
        (copy / name).write_text("EXTRA = True\n")
    assert tasks._build() == tasks.BUILD
