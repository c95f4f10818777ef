import errno
import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from qga.device.cache import FORMAT, Cache, CacheListing
from qga.support.errors import InputError, Note


def test_a_value_is_found_only_under_the_same_kind_and_inputs(tmp_path):
    Cache(tmp_path).put("sx", [0.25, 15.0], {"amplitude": 0.04})
    cache = Cache(tmp_path)
    assert cache.get("sx", [0.25, 15.0]) == {"amplitude": 0.04}
    assert cache.get("sx", [0.25, 15.000001]) is None
    assert cache.get("x", [0.25, 15.0]) is None
    assert json.loads(cache.path.read_text())["format"] == FORMAT


WRITER = """
import sys
from pathlib import Path
from qga.device.cache import Cache

cache = Cache(Path(sys.argv[1]))
print("ready", flush=True)
sys.stdin.read()
for number in range(int(sys.argv[2]), 60, 3):
    cache.put("square", number, number**2)
"""


def test_parallel_processes_lose_no_entry(tmp_path):
    commands = [[sys.executable, "-c", WRITER, tmp_path, str(first)] for first in range(3)]
    writers = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for command in commands]
    # All have read the empty cache before any writes.
    for writer in writers:
        with writer.stdout:
            assert writer.stdout.readline().strip() == b"ready"
    for writer in writers:
        writer.stdin.close()
    assert [writer.wait() for writer in writers] == [0, 0, 0]
    assert [Cache(tmp_path).get("square", number) for number in range(60)] == [number**2 for number in range(60)]


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:40], lambda text: "[]", lambda text: "[" * 100_000, lambda text: text.replace("0.04", "0.4")],
)
def test_a_damaged_file_is_set_aside(tmp_path, damage):
    first = Cache(tmp_path)
    first.put("sx", 1, 0.04)
    damaged = damage(first.path.read_text())
    first.path.write_text(damaged)
    with pytest.warns(Note, match="damaged"):
        second = Cache(tmp_path)
    assert (tmp_path / "calibrations.damaged").read_text() == damaged
    assert second.get("sx", 1) is None
    second.put("sx", 1, 0.05)
    assert Cache(tmp_path).get("sx", 1) == 0.05


def test_intact_entries_survive_when_the_note_is_an_error(tmp_path):
    first = Cache(tmp_path)
    first.put("sx", 1, 0.04)
    first.put("x", 1, 0.08)
    first.path.write_text(first.path.read_text().replace("0.04", "0.4"))
    with warnings.catch_warnings(action="error"), pytest.raises(Note, match="damaged"):
        Cache(tmp_path)
    assert Cache(tmp_path).get("x", 1) == 0.08


def test_a_cache_that_cannot_be_written_works_from_memory_and_says_so_once(tmp_path):
    (tmp_path / "file").touch()
    cache = Cache(tmp_path / "file" / "cache")
    with pytest.warns(Note, match="cannot write") as notes:
        cache.put("sx", 1, 0.04)
        cache.put("x", 1, 0.08)
    assert len(notes) == 1
    assert (cache.get("sx", 1), cache.get("x", 1)) == (0.04, 0.08)


def test_a_read_only_cache_still_serves_what_it_holds(tmp_path, monkeypatch):
    Cache(tmp_path).put("sx", 1, 0.04)

    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    # Permission bits would not stop a test that runs as root.
    monkeypatch.setattr("qga.device.cache.write_atomically", refuse)
    cache = Cache(tmp_path)
    with pytest.warns(Note, match="Read-only file system"):
        cache.put("x", 1, 0.08)
    assert (cache.get("sx", 1), cache.get("x", 1), Cache(tmp_path).get("x", 1)) == (0.04, 0.08, None)


def test_a_newer_format_is_never_touched(tmp_path):
    earlier = Cache(tmp_path)
    earlier.path.write_text(newer := '{"format": "qga-cache/2", "tables": []}')
    with pytest.warns(Note, match="qga-cache/2 is from a newer qga"):
        later = Cache(tmp_path)
    later.put("sx", 1, 0.04)
    with pytest.warns(Note, match="newer qga"):
        earlier.put("sx", 1, 0.04)
    with pytest.raises(InputError, match=r"cannot clear .* newer qga"):
        later.clear()
    assert later.get("sx", 1) == 0.04
    assert later.path.read_text() == newer


def test_a_running_process_does_not_undo_a_clearing(tmp_path):
    running = Cache(tmp_path)
    running.put("sx", 1, 0.04)
    assert Cache(tmp_path).clear() == 1
    running.put("x", 1, 0.08)
    assert [entry.kind for entry in Cache(tmp_path).entries()] == ["x"]


def test_the_first_version_opens_whole(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "samples" / "cache-1.json", tmp_path / "calibrations.json")
    cache = Cache(tmp_path)
    assert cache.entries() == [
        CacheListing("prx", "prx (drag) on q1 of device 'line'", 3.2e-6),
        CacheListing("spectrum", "transmon EJ=15 EC=0.25", None),
    ]
    assert cache.get("prx", [4, 0.25])["parameters"] == {"duration": 1.125e-08, "amplitude": 0.88, "drag": 0.45}
    assert cache.get("spectrum", {"EC": 0.25, "EJ": 15.0}) == {"energies_ghz": [0.0, 5.214, 10.145]}


def test_a_full_cache_drops_its_oldest_entries(tmp_path, monkeypatch):
    monkeypatch.setattr("qga.device.cache.MAX_BYTES", 1000)
    cache = Cache(tmp_path)
    for number in range(20):
        cache.put("square", number, number**2)
    assert cache.path.stat().st_size <= 1000
    assert (cache.get("square", 1), Cache(tmp_path).get("square", 1), Cache(tmp_path).get("square", 19)) == (
        1,
        None,
        361,
    )
