import shutil
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def run_folder(tmp_path):
    """A verified search, as the first release stored it."""
    folder = tmp_path / "run"
    folder.mkdir()
    for name in ("result", "pulses"):
        shutil.copy(SAMPLES / f"{name}-1.json", folder / f"{name}.json")
    return folder
